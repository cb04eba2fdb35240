"""From a grid to its table: the header, the rows of data, and the notes around them."""
