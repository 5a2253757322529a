# No method here has a setting that depends on the dataset. The last three columns run
# scikit-learn on the default's features, graph and coordinates, to show what each stage adds.
name: untuned
description: >-
  FKMWC with no parameters, beside untuned k-means, fuzzy c-means and spectral clustering, and
  beside k-means and spectral clustering on the default's own features, graph and coordinates.
  The default's rule was developed on these datasets.
repeats: 10
seed: 0
scale: minmax
datasets: [AR, JAFFE, MSRC_V2, ORL, UMIST, USPS, Yale]
methods:
  - {name: FKMWC, method: fkmwc}
  - {name: K-Means++, method: kmeans++}
  - {name: FCM, method: fcm}
  # The usual m = 2 makes all memberships uniform on images, so a working value stands beside it.
  - {name: FCM-1.2, method: fcm, params: {m: 1.2}}
  - {name: Spectral, method: spectral}
  - {name: KM-features, method: "fkmwc.baselines.ablations:KMeansOnFeatures"}
  - {name: SC-graph, method: "fkmwc.baselines.ablations:SpectralOnGraph"}
  - {name: KM-coords, method: "fkmwc.baselines.ablations:KMeansOnCoordinates"}
