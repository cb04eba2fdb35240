"""`opt-model yield`."""
