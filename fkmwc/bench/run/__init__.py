"""From a config to its runs, and from those to stored results.

`plan` lists the runs. `runner` asks `reuse` for those that are stored, and hands the others to a
pool of `workers` or to a `remote` cluster, where `fit` fits each. `publish` stores the records.
"""
