"""Results as charts, for the window and the report."""
