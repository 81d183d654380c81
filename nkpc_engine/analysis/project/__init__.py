"""The `.nkpc` project file."""
