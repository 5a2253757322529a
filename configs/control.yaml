# The control experiment for claim 1 in the report on the paper. It has the seeds of paper.yaml.
name: control
description: >-
  Ours_d and Lloyd's k-means from the very same split-and-merge start, which separates what the
  model gains from what the start gains. True labels choose Ours_d's λ, in its favour.
repeats: 10
seed: 1
scale: minmax
datasets: [AR, JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
methods:
  - {name: KM-same-start, method: "fkmwc.baselines.ablations:KMeansFromSameStart"}
  - name: Ours_d
    method: fkmwc
    params: {distance: sqeuclidean}
    grid: {fuzziness: [0.2, 0.5, 0.8]}
