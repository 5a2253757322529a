# The data of claim 4 in the report.
name: equivalence
description: >-
  Squared Euclidean distances, at λ = 0 and in the middle of the paper's range. Descent runs from
  random starts until J stops falling, and the result is then checked with explicit centroids.
repeats: 5
seed: 0
scale: minmax
record: [centroid_form]
datasets: [JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
methods:
  - name: Hard
    method: fkmwc
    params: {distance: sqeuclidean, init: random, lam: 0, tol: 0, max_iter: 2000}
  - name: Fuzzy
    method: fkmwc
    params: {distance: sqeuclidean, init: random, lam: 5, tol: 1e-13, max_iter: 2000}
    per_dataset: {MSRC_V2: {lam: 15}, USPS: {lam: 15}}
