"""Rolling windows, sweeps over specifications and Monte Carlo."""
