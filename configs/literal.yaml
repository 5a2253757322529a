# Written by `fkmwc choose`. To change a setting, change its grid and choose again.
name: literal
description: Each cell has the setting with the best mean ACC in literal-tune, and is run here on other seeds.
repeats: 10
seed: 1
scale: minmax
labels_chose_settings: true
related: {tune: literal-tune}
datasets:
  - {name: AR, repeats: 5}
  - JAFFE
  - MSRC_V2
  - ORL
  - UMIST
  - USPS
  - Yale
methods:
  - name: Ours_bw
    method: fkmwc
    params: {distance: butterworth, init: random, solver: multiplicative}
    per_dataset:
      AR: {anchor_ratio: 0.9, fuzziness: 0.2, n_neighbors: 10, omega: auto}
      JAFFE: {anchor_ratio: 0.9, fuzziness: 0.8, n_neighbors: 10, omega: 0.003}
      MSRC_V2: {anchor_ratio: 0.5, fuzziness: 0.8, n_neighbors: 10, omega: auto}
      ORL: {anchor_ratio: 0.9, fuzziness: 0.8, n_neighbors: 5, omega: 0.003}
      UMIST: {anchor_ratio: 0.9, fuzziness: 0.5, n_neighbors: 10, omega: 0.001}
      USPS: {anchor_ratio: 0.5, fuzziness: 0.5, n_neighbors: 10, omega: 0.001}
      Yale: {anchor_ratio: 0.9, fuzziness: 0.8, n_neighbors: 5, omega: auto}
  - name: Ours_d
    method: fkmwc
    params: {distance: sqeuclidean, init: random, solver: multiplicative}
    per_dataset:
      AR: {lam: 10}
      JAFFE: {lam: 10}
      MSRC_V2: {lam: 10}
      ORL: {lam: 10}
      UMIST: {lam: 1}
      USPS: {lam: 15}
      Yale: {lam: 10}
  - name: Ours_ker
    method: fkmwc
    params: {distance: kernel, init: random, solver: multiplicative}
    per_dataset:
      AR: {fuzziness: 0.8, sigma_scale: 2}
      JAFFE: {fuzziness: 0.8, sigma_scale: 1.4}
      MSRC_V2: {fuzziness: 0.8, sigma_scale: 0.7}
      ORL: {fuzziness: 0.8, sigma_scale: 0.5}
      UMIST: {fuzziness: 0.5, sigma_scale: 0.5}
      USPS: {fuzziness: 0.5, sigma_scale: 0.7}
      Yale: {fuzziness: 0.8, sigma_scale: 0.5}
  - name: Ours_kd
    method: fkmwc
    params: {distance: knn, init: random, mutual: true, sigma: auto, solver: multiplicative}
    per_dataset:
      AR: {fuzziness: 0.2, n_neighbors: 10}
      JAFFE: {lam: 5.5, n_neighbors: 20}
      MSRC_V2: {lam: 20, n_neighbors: 30}
      ORL: {lam: 30, n_neighbors: 15}
      UMIST: {lam: 40, n_neighbors: 15}
      USPS: {lam: 10, n_neighbors: 300}
      Yale: {lam: 60, n_neighbors: 7}
