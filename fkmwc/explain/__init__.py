"""The steps of `fkmwc cluster` and `fkmwc predict`.

`missing`, `preparing` and `fitting` lead from a dataset to a fit, which `saved` keeps for new
rows. `findings`, `traits` and `layout` describe the clusters, and `summary`, `plot` and `report`
show them. `destinations` checks and writes the output files.
"""
