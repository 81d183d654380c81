"""The Simulation pane."""
