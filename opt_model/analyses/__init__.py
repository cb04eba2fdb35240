"""A folder for each command, with its options, work, result and report."""
