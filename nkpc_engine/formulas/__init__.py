"""The one parser, for series formulas and equations."""
