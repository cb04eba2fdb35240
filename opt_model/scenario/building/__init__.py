"""From the keys of a file to the checked scenario."""
