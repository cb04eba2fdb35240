"""From cells of dates and times to the intervals that values cover."""
