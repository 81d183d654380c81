"""Results as neutral tables and JSON, and the writers of those tables."""
