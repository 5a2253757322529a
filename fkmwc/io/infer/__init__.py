"""What a table means: which columns are ids, labels and features, or that it is a graph."""
