"""The steps of `fkmwc cluster` and `fkmwc predict`.

`preparing` and `fitting` lead from a dataset to a fit, which `saved` keeps for new rows.
`findings` and `traits` describe the clusters, and `summary`, `plot` and `report` show them.
"""
