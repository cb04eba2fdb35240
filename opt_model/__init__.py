"""Reservoir operations planning with spillway gates that fail."""
