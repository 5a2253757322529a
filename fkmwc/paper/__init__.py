"""This paper alone: its datasets, its published values, its claims, and the report on them.

`datasets` and `harness` serve `fkmwc run`. The rest only reads stored results, in this order:

published   the values that the paper prints
study       stored results, with their names matched to the paper's
comparison  our means beside the published values
tries       each published value among our single runs
claims      a verdict on each of the paper's claims
report      the page and the figures
"""
