# The data of the paper's Figure 1, and of claim 6 in the report.
name: lambda
description: >-
  The paper's distances and the authors' working rule, with the same random starts at every λ.
  USPS is swept by descent, since the working rule is too slow there.
repeats: 5
seed: 0
scale: minmax
datasets: [JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
methods:
  # Each grid has both ends and the middle of the paper's range, and goes on past the λ at which
  # memberships become uniform.
  - name: Ours_d
    method: fkmwc
    params: {distance: sqeuclidean, solver: multiplicative, init: random}
    grid: {lam: [1, 2, 5, 10, 15, 20, 50, 100, 200, 500, 1000]}
    per_dataset:
      USPS: {solver: descent}
  - name: Ours_kd
    method: fkmwc
    params: {distance: knn, solver: multiplicative, init: random}
    grid: {lam: [1, 2, 5, 10, 15, 20, 50, 100, 200, 500, 1000]}
    per_dataset:
      ORL: {grid: {lam: [1, 3, 10, 20, 25, 30, 50, 100, 200, 500, 1000]}}
      UMIST: {grid: {lam: [1, 3, 10, 20, 30, 35, 40, 100, 200, 500, 1000]}}
      USPS: {solver: descent}
      Yale: {grid: {lam: [1, 3, 10, 20, 50, 60, 70, 100, 200, 500, 1000]}}
