# Written by `fkmwc choose`. To change a setting, change its grid and choose again.
name: paper
description: Each cell has the setting with the best mean ACC in tune, and is run here on other seeds.
repeats: 10
seed: 1
scale: minmax
labels_chose_settings: true
related: {convergence: convergence, equivalence: equivalence, lambda: lambda, literal: literal, outliers: outliers, starts: starts, untuned: untuned, tune: tune}
datasets: [AR, JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
methods:
  - {name: K-Means++, method: kmeans++}
  - {name: Ksum, method: ksum}
  - {name: Ksumx, method: ksumx}
  - {name: RKM, method: rkm}
  - {name: CDKM, method: cdkm}
  - name: MSFCM
    method: msfcm
    params: {m: 1.1}
  - {name: ULGE, method: ulge}
  - name: Ours_bw
    method: fkmwc
    params: {distance: butterworth}
  - name: Ours_d
    method: fkmwc
    params: {distance: sqeuclidean}
  - name: Ours_ker
    method: fkmwc
    params: {distance: kernel}
  - name: Ours_kd
    method: fkmwc
    params: {distance: knn}
