# `make quality` runs this. It needs a clone, since the other methods are in benchmarks/.
# benchmarks/README.md describes the files in the folder that FKMWC_SUITE names. The mixed tables
# are not listed here: benchmarks/default.py scores them, so that their text columns are used too.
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
  - {group: cells, noise: -1, path: "${FKMWC_SUITE}/cells-*.npz"}
  - {group: large, noise: -1, path: "${FKMWC_SUITE}/large-*.npz"}
  - {group: graphs, noise: -1, path: "${FKMWC_SUITE}/graphs-*.npz", kind: graph}
methods:
  - {name: FKMWC, method: fkmwc}
  - &on_features
    name: k-means
    method: benchmarks.peers:KMeans
    datasets: [shapes, tables, genes, images, words, embeddings, cells, large]
    per_dataset:
      {tables: {prepare: standard}, large: {prepare: standard}, cells: {prepare: cells}}
  - {<<: *on_features, name: Mixture, method: "benchmarks.peers:Mixture"}
  - &not_on_large
    name: Ward
    method: benchmarks.peers:Ward
    datasets: [shapes, tables, genes, images, words, embeddings, cells]
    per_dataset: &small {tables: {prepare: standard}, cells: {prepare: cells}}
  - {<<: *not_on_large, name: Genie, method: "benchmarks.peers:Genie"}
  - {<<: *not_on_large, name: Lumbermark, method: "benchmarks.peers:Lumbermark"}
  # The shapes have fewer dimensions than UMAP would give them.
  - name: UMAP+k-means
    method: benchmarks.peers:UmapKMeans
    datasets: [tables, genes, images, words, embeddings, cells]
    per_dataset: *small
  - name: Spectral
    method: benchmarks.peers:Spectral
    datasets: [shapes, tables, genes, images, words, embeddings, cells, graphs]
    per_dataset: *small
  - {name: Leiden to K, method: "benchmarks.peers:LeidenToK", datasets: cells, params: {prepare: cells}}
  - {name: Reg. spectral, method: "benchmarks.peers:RegularisedSpectral", datasets: graphs}
  - {name: Leiden, method: "benchmarks.peers:Leiden", datasets: graphs}
