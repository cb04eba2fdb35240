"""The lengths of a day and of a mean year."""

SECONDS_PER_DAY = 86_400
DAYS_PER_YEAR = 365.25
