"""Minimisers for many small problems at once."""
