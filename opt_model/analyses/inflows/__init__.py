"""`opt-model inflows`."""
