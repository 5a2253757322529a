# The grids behind paper.yaml, and behind every config that extends it.
name: tune
description: A search over each method's parameters on the paper's seven datasets.
repeats: 5
seed: 0
scale: minmax
datasets: [AR, JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
methods:
  - {name: K-Means++, method: kmeans++}
  - name: Ksum
    method: ksum
    grid: {neighbor_ratio: [0.2, 0.3, 0.4, 0.6, 0.8, 1.0, 1.2, 1.6]}
  - {name: Ksumx, method: ksumx}
  - name: RKM
    method: rkm
    grid:
      - {balance: [hard], init: [random, samples]}
      - {balance: [soft], lam_ratio: [2, 10, 40], init: [random, samples]}
  - {name: CDKM, method: cdkm}
  - name: MSFCM
    method: msfcm
    grid: {m: [1.05, 1.1, 1.15, 1.2, 1.3, 1.5]}
  - name: ULGE
    method: ulge
    grid: {alpha_ratio: [0.001, 1], anchor_ratio: [0.5, 0.9], n_neighbors: [3, 5, 10]}
  # `fuzziness` sets λ as a share of the value at which clusters start to merge, so one grid
  # suits every dataset and distance. The λ that was used is in runs.csv.
  - name: Ours_bw
    method: fkmwc
    params: {distance: butterworth}
    grid:
      anchor_ratio: [0.5, 0.9]
      n_neighbors: [5, 10]
      omega: [auto, 0.001, 0.003]
      fuzziness: [0.1, 0.8]
  - name: Ours_d
    method: fkmwc
    params: {distance: sqeuclidean}
    grid: {init: [auto, random], fuzziness: [0, 0.2, 0.4, 0.6, 0.8, 0.95]}
  - name: Ours_ker
    method: fkmwc
    params: {distance: kernel}
    grid: {init: [auto, random], sigma_scale: [0.35, 0.5, 1, 2], fuzziness: [0.1, 0.8]}
  - name: Ours_kd
    method: fkmwc
    params: {distance: knn}
    # n_neighbors runs from about a tenth of N/K, but at least 3, up to N/K, which is `auto`.
    grid:
      n_neighbors: [3, 5, 13, auto]
      mutual: [true, false]
      sigma: [auto, neighbors]
      fuzziness: [0.1, 0.8]
    per_dataset:
      ORL: {grid: {n_neighbors: [3, 5, 7, auto]}}
      USPS: {grid: {n_neighbors: [30, 60, 150, auto]}}
      Yale: {grid: {n_neighbors: [3, 5, 7, auto]}}
