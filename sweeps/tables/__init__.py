"""Results and predictions as a table, CSV or JSON."""
