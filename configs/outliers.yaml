# The data of claim 7 in the report: sensitivity to noise.
name: outliers
description: >-
  The methods of `starts`, with up to 20% more points drawn uniformly from the data's bounding box.
  All methods meet the same points, and only the original samples are scored. AR and USPS, which
  are slow, have fewer repeats.
repeats: 10
seed: 0
scale: minmax
outliers: [0, 0.05, 0.1, 0.2]
datasets: [{name: AR, repeats: 2}, JAFFE, MSRC_V2, ORL, UMIST, {name: USPS, repeats: 5}, Yale]
methods:
  - {name: K-Means++, method: kmeans++}
  # The usual m = 2 gives uniform memberships on these sets.
  - {name: FCM, method: fcm, params: {m: 1.2}}
  - {name: RSFKM, method: rsfkm}
  - name: Ours_d
    method: fkmwc
    params: {distance: sqeuclidean, solver: multiplicative, init: random, lam: 5}
    per_dataset: {MSRC_V2: {lam: 15}, USPS: {lam: 15}}
  - name: Ours_kd
    method: fkmwc
    params: {distance: knn, solver: multiplicative, init: random, lam: 5}
    per_dataset:
      AR: {lam: auto}  # the paper gives no range
      MSRC_V2: {lam: 15}
      ORL: {lam: 25}
      UMIST: {lam: 35}
      Yale: {lam: 60}
