"""Panels: which rows a model uses, the removal of its effects, and the rule for its defaults."""
