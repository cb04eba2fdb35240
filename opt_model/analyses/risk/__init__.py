"""Yearly probabilities of rare levels, by importance sampling of floods and outages. See docs/risk.md."""
