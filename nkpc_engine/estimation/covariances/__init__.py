"""Long-run covariances of moments: kernels, bandwidths and moving averages."""
