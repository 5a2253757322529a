# The data of claim 7 in the report: sensitivity to the start.
name: starts
description: >-
  Every method runs once from each random start, with no restarts. The Ours columns use the authors'
  working rule and λ in the middle of the paper's range. AR, which is slow, has fewer starts.
repeats: 20
seed: 0
scale: minmax
datasets: [{name: AR, repeats: 5}, JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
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
