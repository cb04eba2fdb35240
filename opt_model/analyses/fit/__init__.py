"""`opt-model fit`."""
