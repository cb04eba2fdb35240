"""Flood frequency by Bulletin 17C, and the floods that are drawn from such a curve."""
