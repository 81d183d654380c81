"""The Estimation pane."""
