"""A model's implications in words, charts, tables and JSON."""
