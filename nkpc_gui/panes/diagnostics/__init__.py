"""The Diagnostics pane."""
