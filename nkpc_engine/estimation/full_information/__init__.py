"""What FIML and OI-GMM are built from: searches over the parameters of a solved model."""
