"""The Implications pane."""
