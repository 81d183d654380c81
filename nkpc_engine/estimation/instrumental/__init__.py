"""Estimators that rest on listed instruments: 2SLS, LIML and GMM."""
