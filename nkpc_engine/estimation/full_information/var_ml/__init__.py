"""Maximum likelihood on a VAR under the restrictions of one equation (Kurmann 2007)."""
