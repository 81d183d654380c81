"""Draws a chart on the screen."""
