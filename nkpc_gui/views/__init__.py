"""Widgets that show a table or a figure, with Copy and Export."""
