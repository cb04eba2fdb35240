"""From what is known to a plan: forecast, window and solving."""
