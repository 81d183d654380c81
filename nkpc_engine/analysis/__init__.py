"""The Analysis value, its files, and running it."""
