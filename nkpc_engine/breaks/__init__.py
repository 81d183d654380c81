"""Tests and dates of structural breaks."""
