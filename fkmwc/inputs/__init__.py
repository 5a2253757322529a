"""From what the user passes to `fit` to the ordered matrix that a distance is built from.

`prepare` calls the rest: `dataframe` encodes a table, `pairwise` checks distances or a network,
`order` puts the rows in canonical order, and `metric` applies a metric other than the Euclidean.
"""
