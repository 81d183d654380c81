"""The panes, in working order."""
