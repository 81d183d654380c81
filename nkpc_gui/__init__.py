"""The desktop window. It draws what the engine computes, and holds no econometrics."""
