"""From what the user passes to `fit` to the ordered matrix that a distance is built from."""
