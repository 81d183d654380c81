"""Robust tests and confidence sets in words, as tables and as JSON."""
