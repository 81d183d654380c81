"""The Specification pane."""
