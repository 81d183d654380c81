"""Whether a curve bends: the tests of equal slopes, and its shape beside the data."""
