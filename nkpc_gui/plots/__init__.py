"""Draws a chart, on screen and on paper."""
