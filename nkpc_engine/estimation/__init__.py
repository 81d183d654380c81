"""Long-run covariances, and one module per family of estimators."""
