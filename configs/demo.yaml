# What `fkmwc run` does without a config. It needs no download.
name: demo
description: >-
  The default FKMWC, two of the paper's distances and five baselines, with no search over settings,
  on the data that scikit-learn bundles.
repeats: 3
seed: 0
scale: minmax
datasets: [iris, wine, breast_cancer, digits]
methods:
  - {name: K-Means++, method: kmeans++}
  - {name: Ksum, method: ksum}
  - {name: CDKM, method: cdkm}
  # With its usual m = 2, every membership on digits is 1/K.
  - {name: FCM, method: fcm, params: {m: 1.2}}
  - {name: Spectral, method: spectral}
  - {name: Ours_d, method: fkmwc, params: {distance: sqeuclidean}}
  - {name: Ours_kd, method: fkmwc, params: {distance: knn}}
  - {name: FKMWC, method: fkmwc}
