"""`opt-model water-values`."""
