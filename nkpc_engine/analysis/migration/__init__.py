"""The step from format 1 to format 2. Everything that only files of format 1 need is here."""
