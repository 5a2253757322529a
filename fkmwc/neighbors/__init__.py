"""Neighbour searches in squared Euclidean distance, and the graphs built from them.

`search` is the entry point, and chooses between `exact` and `approximate`. `cells` is a search that
a fitted model can store. All three get their distances from `pairwise`.
"""
