"""A history made to fit: changes to a stock, rebuilding its past, and its productivity."""
