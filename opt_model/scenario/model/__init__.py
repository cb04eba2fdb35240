"""A checked scenario, in the model's units."""
