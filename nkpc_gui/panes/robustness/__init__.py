"""The Robustness pane."""
