"""Paired ensembles, workers and rare-event estimates."""
