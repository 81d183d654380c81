"""Linear rational-expectations systems: their solution, population moments and simulated paths."""
