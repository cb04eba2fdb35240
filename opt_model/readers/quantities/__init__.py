"""From cells of numbers to quantities: their marks, their units and what they measure."""
