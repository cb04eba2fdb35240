"""`opt-model floods`."""
