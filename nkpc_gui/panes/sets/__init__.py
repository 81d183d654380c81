"""The Confidence sets pane."""
