"""The default: a weighted average of FKMWC under several distances, and of a few other methods.

`pipeline.fit_consensus` calls the stages in this order. The modules in brackets are a stage's
tools, and `constants` has the numbers that steer them all.

1. `subsample`   The n distinct rows on which every choice is made.
2. `scale`       Up to three scalings of their columns (`relevance`).
3. `project`     Each scaling's principal components: n points in m dimensions.
4. `space`       Euclidean or angular distances among the points, and their graph (`graph`).
5. `candidates`  Several clusterings of each space (`fit`, `spectral`, `linkage`, `mixture`).
6. `criterion`   A score for each candidate, which needs no labels.
7. `average`     The candidates' mean, weighted by their scores (`words`).
8. `result`      The memberships, and a predictor that carries them to any row.

A sparse graph of distances starts at stage 5, and so does a `network`; their candidates are scored
by their cut and their modularity. With ``n_clusters="auto"``, `n_clusters` chooses K after stage 3.

Data are "narrow" if they have few dimensions, as a table has, and "wide" if they have many, as
images and text have. Several stages blend between two methods by `constants.wideness`.
"""
