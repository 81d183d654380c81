"""A diagnosis in words, as tables and as JSON."""
