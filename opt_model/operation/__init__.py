"""Solving a window, and rolling from one to the next."""
