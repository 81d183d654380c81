"""Structural breaks in words, tables and JSON."""
