"""The numbers that draw the default's clusters and were chosen on data.

`make ablation` takes each away in turn, and one that is not missed must go. Limits on time and
memory, tolerances and the fixed parts of formulas stand in the modules that use them.
"""

# Data pass from a table to the like of images or text between these numbers of dimensions.
NARROW_AND_WIDE = 20, 70
# Wide data are counts, such as words in documents, if a smaller share of their entries is in use.
MAX_COUNT_DENSITY = 0.15
# A column is log-compressed until one tail is at most this many times as long as the other.
MAX_TAIL_RATIO = 2.0
# How much more the spans of wide data may differ than a table's, and still count as one unit.
UNIT_SLACK = 2.5
# Wide data keep their lengths if the graph can then be cut this many times more cleanly.
PLAIN_ADVANTAGE = 4.0
# Added to each variance within clusters, as a share of their mean, so that noise is not blown up.
SHRINKAGE = 0.3
# The neighbours of a sample, unless a mean cluster has fewer samples.
NEIGHBORS = 15
# What a link counts if only one end has the other as a neighbour, as with hubs and outliers.
ONE_WAY_SHARE = 0.1
# The length of the random walks that smooth features, judge partitions and spread doubt.
WALK_STEPS = 4
# The weight of the features' own inner products beside the graph, whose eigenvalues are at most
# 1. It decides among the many near-perfect cuts of a graph on clumped features.
FEATURE_SHARE = 0.05
# The smallest clusters that linkage may cut off, as shares of the mean size: thin and dense ones.
THIN_AND_DENSE_SHARES = 0.25, 0.05
# The weight of the log-likelihood beside the cut, in one dimension. It falls as the fourth root.
LIKELIHOOD_WEIGHT = 2.4
# In wide data, the bits of entropy that it is worth to retain every walk.
RETENTION_WEIGHT = 4.0
# A candidate whose merit is m below the best has the say exp(−SHARPNESS × m).
SHARPNESS = 10.0
# With this many samples, a mixture that passes the two-sample test earns half our trust.
HALF_TRUST_SAMPLES = 200
# The log-odds of a usual document's cluster, over those of an average one.
CONCENTRATION = 6.0
# The share of the mean degree that is added to each, so that fringes do not pass for communities.
REGULARIZER = 0.3
