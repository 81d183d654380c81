"""File formats, table layouts, periods and filters."""
