"""Results and predictions as tables and as data."""
