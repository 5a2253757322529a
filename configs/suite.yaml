# `make quality` runs this from a checkout, where the peers are. FKMWC_SUITE names a folder of files
# KIND-NAME.npz, each with labels `y` and either `X` or the parts of a CSR matrix.
name: suite
description: >-
  The default FKMWC on features as their source gives them, beside peers that get the usual
  preparation. Every method but Leiden is told K, and nothing is tuned.
repeats: 1
seed: 0
scale: none
datasets:
  - {group: shapes, noise: -1, path: "${FKMWC_SUITE}/shapes-*.npz"}
  - {group: tables, noise: -1, path: "${FKMWC_SUITE}/tables-*.npz"}
  - {group: genes, noise: -1, path: "${FKMWC_SUITE}/genes-*.npz"}
  - {group: images, noise: -1, path: "${FKMWC_SUITE}/images-*.npz"}
  - {group: words, noise: -1, path: "${FKMWC_SUITE}/words-*.npz"}
  - {group: embeddings, noise: -1, path: "${FKMWC_SUITE}/embeddings-*.npz"}
  - {group: graphs, noise: -1, path: "${FKMWC_SUITE}/graphs-*.npz", kind: graph}
methods:
  - {name: FKMWC, method: fkmwc}
  - &on_features
    name: k-means
    method: benchmarks.peers:KMeans
    datasets: [shapes, tables, genes, images, words, embeddings]
    per_dataset: &tables {tables: {standardise: true}}
  - {<<: *on_features, name: Mixture, method: "benchmarks.peers:Mixture"}
  - {<<: *on_features, name: Ward, method: "benchmarks.peers:Ward"}
  - {<<: *on_features, name: Genie, method: "benchmarks.peers:Genie"}
  - {<<: *on_features, name: Lumbermark, method: "benchmarks.peers:Lumbermark"}
  # The shapes have fewer dimensions than UMAP would give them.
  - name: UMAP+k-means
    method: benchmarks.peers:UmapKMeans
    datasets: [tables, genes, images, words, embeddings]
    per_dataset: *tables
  - {name: Spectral, method: "benchmarks.peers:Spectral", per_dataset: *tables}
  - {name: Reg. spectral, method: "benchmarks.peers:RegularisedSpectral", datasets: graphs}
  - {name: Leiden, method: "benchmarks.peers:Leiden", datasets: graphs}
