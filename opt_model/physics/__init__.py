"""Curves, outlets, turbines, the river network and level-pool routing."""
