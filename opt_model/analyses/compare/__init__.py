"""`opt-model compare`."""
