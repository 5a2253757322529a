# Written by `fkmwc choose`. To change a setting, change its grid and choose again.
name: paper
description: Each cell has the setting with the best mean ACC in tune, and is run here on other seeds.
repeats: 10
seed: 1
scale: minmax
labels_chose_settings: true
related: {literal: literal, untuned: untuned, lambda: lambda, convergence: convergence, starts: starts, outliers: outliers, equivalence: equivalence, control: control, tune: tune}
datasets: [AR, JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
methods:
  - {name: K-Means++, method: kmeans++}
  - name: Ksum
    method: ksum
    per_dataset:
      AR: {neighbor_ratio: 0.3}
      JAFFE: {neighbor_ratio: 0.8}
      MSRC_V2: {neighbor_ratio: 0.6}
      ORL: {neighbor_ratio: 1.2}
      UMIST: {neighbor_ratio: 0.6}
      USPS: {neighbor_ratio: 0.3}
      Yale: {neighbor_ratio: 0.6}
  - {name: Ksumx, method: ksumx}
  - name: RKM
    method: rkm
    per_dataset:
      AR: {balance: hard, init: samples}
      JAFFE: {balance: soft, init: samples, lam_ratio: 40}
      MSRC_V2: {balance: soft, init: random, lam_ratio: 40}
      ORL: {balance: hard, init: samples}
      UMIST: {balance: hard, init: random}
      USPS: {balance: hard, init: samples}
      Yale: {balance: soft, init: samples, lam_ratio: 10}
  - {name: CDKM, method: cdkm}
  - name: MSFCM
    method: msfcm
    per_dataset:
      AR: {m: 1.15}
      JAFFE: {m: 1.5}
      MSRC_V2: {m: 1.3}
      ORL: {m: 1.2}
      UMIST: {m: 1.3}
      USPS: {m: 1.15}
      Yale: {m: 1.2}
  - name: ULGE
    method: ulge
    per_dataset:
      AR: {alpha_ratio: 1, anchor_ratio: 0.9, n_neighbors: 5}
      JAFFE: {alpha_ratio: 1, anchor_ratio: 0.5, n_neighbors: 5}
      MSRC_V2: {alpha_ratio: 1, anchor_ratio: 0.9, n_neighbors: 10}
      ORL: {alpha_ratio: 1, anchor_ratio: 0.9, n_neighbors: 5}
      UMIST: {alpha_ratio: 0.001, anchor_ratio: 0.5, n_neighbors: 3}
      USPS: {alpha_ratio: 0.001, anchor_ratio: 0.5, n_neighbors: 5}
      Yale: {alpha_ratio: 1, anchor_ratio: 0.9, n_neighbors: 5}
  - name: Ours_bw
    method: fkmwc
    params: {distance: butterworth}
    per_dataset:
      AR: {anchor_ratio: 0.9, fuzziness: 0.1, n_neighbors: 10, omega: 0.003}
      JAFFE: {anchor_ratio: 0.5, fuzziness: 0.1, n_neighbors: 5, omega: 0.001}
      MSRC_V2: {anchor_ratio: 0.5, fuzziness: 0.8, n_neighbors: 10, omega: 0.003}
      ORL: {anchor_ratio: 0.9, fuzziness: 0.1, n_neighbors: 5, omega: 0.003}
      UMIST: {anchor_ratio: 0.9, fuzziness: 0.1, n_neighbors: 10, omega: 0.003}
      USPS: {anchor_ratio: 0.9, fuzziness: 0.1, n_neighbors: 5, omega: 0.003}
      Yale: {anchor_ratio: 0.9, fuzziness: 0.1, n_neighbors: 5, omega: auto}
  - name: Ours_d
    method: fkmwc
    params: {distance: sqeuclidean}
    per_dataset:
      AR: {fuzziness: 0.8, init: random}
      JAFFE: {fuzziness: 0.6, init: auto}
      MSRC_V2: {fuzziness: 0.6, init: auto}
      ORL: {fuzziness: 0.6, init: auto}
      UMIST: {fuzziness: 0.2, init: random}
      USPS: {fuzziness: 0.2, init: random}
      Yale: {fuzziness: 0.4, init: random}
  - name: Ours_ker
    method: fkmwc
    params: {distance: kernel}
    per_dataset:
      AR: {fuzziness: 0.8, init: auto, sigma_scale: 0.35}
      JAFFE: {fuzziness: 0.8, init: auto, sigma_scale: 1}
      MSRC_V2: {fuzziness: 0.8, init: auto, sigma_scale: 2}
      ORL: {fuzziness: 0.1, init: auto, sigma_scale: 0.5}
      UMIST: {fuzziness: 0.8, init: random, sigma_scale: 0.5}
      USPS: {fuzziness: 0.1, init: random, sigma_scale: 1}
      Yale: {fuzziness: 0.1, init: auto, sigma_scale: 0.5}
  - name: Ours_kd
    method: fkmwc
    params: {distance: knn}
    per_dataset:
      AR: {fuzziness: 0.1, mutual: false, n_neighbors: 3, sigma: auto}
      JAFFE: {fuzziness: 0.1, mutual: false, n_neighbors: 13, sigma: auto}
      MSRC_V2: {fuzziness: 0.8, mutual: false, n_neighbors: auto, sigma: neighbors}
      ORL: {fuzziness: 0.1, mutual: false, n_neighbors: 5, sigma: auto}
      UMIST: {fuzziness: 0.1, mutual: true, n_neighbors: 5, sigma: auto}
      USPS: {fuzziness: 0.1, mutual: false, n_neighbors: auto, sigma: auto}
      Yale: {fuzziness: 0.1, mutual: true, n_neighbors: 7, sigma: auto}
