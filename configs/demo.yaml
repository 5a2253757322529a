# What `fkmwc run` does without a config. It needs no download.
name: demo
description: The default FKMWC beside untuned baselines, on the data that scikit-learn bundles.
repeats: 3
seed: 0
scale: minmax
datasets: [iris, wine, breast_cancer, digits]
methods:
  - {name: K-Means++, method: kmeans++}
  - {name: Ksum, method: ksum}
  - {name: CDKM, method: cdkm}
  - {name: FCM, method: fcm}
  - {name: Spectral, method: spectral}
  - {name: FKMWC, method: fkmwc}
