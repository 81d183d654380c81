"""The report: its parts, what goes into each, and the HTML page."""
