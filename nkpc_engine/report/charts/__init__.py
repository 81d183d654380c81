"""Figures described once, for the window, HTML and print."""
