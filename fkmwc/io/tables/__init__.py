"""From a grid of text cells to a `Dataset`: find the table, then what each column holds."""
