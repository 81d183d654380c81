"""Equations that are filled in from drop-downs."""
