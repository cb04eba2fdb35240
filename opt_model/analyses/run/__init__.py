"""`opt-model run`."""
