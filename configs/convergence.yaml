# The data of the paper's Figure 2, and of claim 5 in the report.
name: convergence
description: >-
  The three solvers from the same random starts, with squared Euclidean distances and λ in the
  middle of the paper's range. The working rule may run to 4,000 iterations, to show what happens
  after the paper's 2,000.
repeats: 3
seed: 0
scale: minmax
record: [trace]
datasets: [JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
methods:
  - name: Working rule
    method: fkmwc
    params: {distance: sqeuclidean, solver: multiplicative, init: random, lam: 5, max_iter: 4000}
    per_dataset: &lam {MSRC_V2: {lam: 15}, USPS: {lam: 15}}
  - name: Printed rule
    method: fkmwc
    params: {distance: sqeuclidean, solver: printed, init: random, lam: 5}
    per_dataset: *lam
  - name: Descent
    method: fkmwc
    params: {distance: sqeuclidean, init: random, lam: 5}
    per_dataset: *lam
