"""The page and the figures. They are made from stored results, and nothing is fitted."""
