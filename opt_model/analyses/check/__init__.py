"""`opt-model check`."""
