# FKMWC as near to the paper's description as it can be run. The solver is the authors' working
# rule, since Algorithm 1 as printed breaks down. Each λ grid is the ends and the middle of the
# paper's range. Where the paper gives no range, and for k, Ω and the kernel's σ, the defaults hold.
name: literal
description: >-
  The paper's four columns with the multiplicative rule, random starts, and the paper's
  definitions and ranges of λ.
repeats: 5
seed: 0
scale: minmax
datasets: [AR, JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
methods:
  - name: Ours_bw
    method: fkmwc
    params: {distance: butterworth, solver: multiplicative, init: random}
  - name: Ours_d
    method: fkmwc
    params: {distance: sqeuclidean, solver: multiplicative, init: random}
    grid: {lam: [1, 5.5, 10]}
    per_dataset:
      MSRC_V2: {grid: {lam: [10, 15, 20]}}
      USPS: {grid: {lam: [10, 15, 20]}}
  - name: Ours_ker
    method: fkmwc
    params: {distance: kernel, solver: multiplicative, init: random}
  - name: Ours_kd
    method: fkmwc
    # Mutual neighbours, and σ the largest distance in the data.
    params: {distance: knn, mutual: true, sigma: auto, solver: multiplicative, init: random}
    per_dataset:
      JAFFE: {grid: {lam: [1, 5.5, 10]}}
      MSRC_V2: {grid: {lam: [10, 15, 20]}}
      ORL: {grid: {lam: [20, 25, 30]}}
      UMIST: {grid: {lam: [30, 35, 40]}}
      USPS: {grid: {lam: [1, 5.5, 10]}}
      Yale: {grid: {lam: [50, 60, 70]}}
