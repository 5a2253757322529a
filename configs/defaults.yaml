# The baselines untuned, to show how much of their difference from the paper our tuning causes:
#   fkmwc table --results results/defaults --vs-paper
name: defaults
description: The paper's seven baselines with one setting for all datasets.
repeats: 10
seed: 1
scale: minmax
datasets: [AR, JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
methods:
  - {name: K-Means++, method: kmeans++}
  - {name: Ksum, method: ksum}
  - {name: Ksumx, method: ksumx}
  - {name: RKM, method: rkm}
  - {name: CDKM, method: cdkm}
  # Its own default, m = 2, makes all memberships uniform on images.
  - {name: MSFCM, method: msfcm, params: {m: 1.2}}
  - {name: ULGE, method: ulge}
