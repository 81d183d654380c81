"""Specifications, templates and design matrices."""
