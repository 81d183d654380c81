"""Figures, as plain functions of results."""
