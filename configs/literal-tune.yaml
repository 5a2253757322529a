# The grids behind literal.yaml: FKMWC as near to the paper's description as it can be run. The
# solver is the authors' working rule, since Algorithm 1 as printed breaks down. Where the paper
# gives a range of λ, the grid has its ends and its middle; elsewhere `fuzziness` sets λ.
# A fit on AR or USPS takes up to 100 times as long as on the others, so those two have fewer runs.
name: literal-tune
description: >-
  A search over what the paper leaves unstated (k, Ω, the kernel's σ and λ), with the authors'
  working rule, random starts and the paper's definitions.
repeats: 5
seed: 0
scale: minmax
datasets:
  [{name: AR, repeats: 1}, JAFFE, MSRC_V2, ORL, UMIST, {name: USPS, repeats: 2}, Yale]
methods:
  - name: Ours_bw
    method: fkmwc
    params: {distance: butterworth, solver: multiplicative, init: random}
    grid:
      anchor_ratio: [0.5, 0.9]
      n_neighbors: [5, 10]
      omega: [auto, 0.001, 0.003, 0.01]
      fuzziness: [0.2, 0.5, 0.8]
    per_dataset:
      AR: {grid: {anchor_ratio: [0.9], omega: [auto, 0.001, 0.003], fuzziness: [0.2, 0.5]}}
      USPS: {grid: {omega: [auto, 0.001, 0.003], fuzziness: [0.2, 0.5]}}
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
    grid: {sigma_scale: [0.35, 0.5, 0.7, 1, 1.4, 2], fuzziness: [0.2, 0.5, 0.8]}
    per_dataset:
      AR: {grid: {sigma_scale: [0.5, 1, 2], fuzziness: [0.2, 0.8]}}
      USPS: {grid: {sigma_scale: [0.7, 1, 2], fuzziness: [0.2, 0.5]}}
  - name: Ours_kd
    method: fkmwc
    # Mutual neighbours, and σ the largest distance in the data, as the paper defines them.
    params: {distance: knn, mutual: true, sigma: auto, solver: multiplicative, init: random}
    grid: {n_neighbors: [5, 7, 10, 15, 20, 25, 30, 45, 60]}
    per_dataset:
      AR: {grid: {n_neighbors: [5, 7, 10, 15, 25], fuzziness: [0.2, 0.5, 0.8]}}
      JAFFE: {grid: {lam: [1, 5.5, 10]}}
      MSRC_V2: {grid: {lam: [10, 15, 20]}}
      ORL: {grid: {lam: [20, 25, 30]}}
      UMIST: {grid: {lam: [30, 35, 40]}}
      USPS: {grid: {n_neighbors: [100, 200, 300, 450, 600], lam: [1, 5.5, 10]}}
      Yale: {grid: {lam: [50, 60, 70]}}
