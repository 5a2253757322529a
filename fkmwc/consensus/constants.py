"""The numbers that steer the default's clusters, most of them chosen on data.

`make ablation` measures the default without each part that they can switch off. Tolerances,
limits on running time and the fixed parts of formulas stand in the modules that use them.
"""

import numpy as np

# The subsample has this many rows, or this many for each cluster if that is more.
SUBSAMPLE_ROWS, ROWS_PER_CLUSTER = 10_000, 50
# The rows that are added to it for lying far from the rest, as a share of its size.
REMOTE_SHARE = 0.05
# With fewer distinct rows than either, there is no graph and no mixture.
MIN_SAMPLES, MIN_SAMPLES_PER_CLUSTER = 12, 3

# Data are narrow up to the first number of dimensions, and wide from the second; see `wideness`.
NARROW_AND_WIDE = 20, 70
# Wide data are treated as words in documents if at most this share of their entries is non-zero.
MAX_WORD_DENSITY = 0.15
# Whole numbers are bounded like pixels, and so are not counts, if a tenth of the columns reach
# this share of the largest value.
CEILING_SHARE = 0.9
# The columns of counts that are kept (those that vary most), and the levels of a category.
MAX_COUNT_COLUMNS, MAX_LEVELS = 2000, 32
# At each end of a column, up to this many values may be outliers.
MAX_OUTLIERS = 4
# A column is log-compressed until one tail is at most this many times as long as the other.
MAX_TAIL_RATIO = 2.0
# Columns of similar range are taken to share a unit. In wide data the logarithm of the ranges'
# ratio may be this many times larger.
WIDE_UNIT_TOLERANCE = 2.5
# A table is also tried in its own units if its columns' spans differ by less than this factor.
MAX_SPAN_RATIO = 10
# What an indicator is divided by when numbers are standardised.
INDICATOR_SPREAD = 0.25
# A column's weight rises from 0 to 1 between these normal scores of its evidence of clusters.
CHANCE_AND_CERTAIN = 1.0, 3.0
# A scaling is skipped if the cosine between its distances and an earlier one's is this high.
MAX_SIMILARITY = 0.999
# The principal components that are kept, unless there are many clusters.
COMPONENTS = 100

# Wide data are compared by angles, unless Euclidean distances give a cut this many times lower.
EUCLIDEAN_ADVANTAGE = 4.0
# Added to each variance within clusters, as a share of their mean, so that noise is not blown up.
SHRINKAGE = 0.3
# The neighbours of a sample, unless a mean cluster has fewer samples.
NEIGHBORS = 15
# The weight of a link if only one end has the other as a neighbour, as with hubs and outliers.
ONE_WAY_SHARE = 0.1
# The length of the random walks that smooth features, judge partitions and spread uncertainty.
WALK_STEPS = 4
# The weight of the features' own inner products beside the graph, whose eigenvalues are at most 1.
FEATURE_SHARE = 0.05

# For each linkage: the neighbour that sets a sample's density, and the smallest cluster as a share
# of the mean size. Two neighbours make a chain; five is HDBSCAN's default.
LINKAGES = {"thin linkage": (2, 0.25), "dense linkage": (5, 0.05)}
# The penalty on the entropy of the sizes in a mixture's second start, in variances within clusters.
SIZE_PENALTY = 3.0
# The two-sample test needs this many rows for each dimension, and has half its power at this many.
TEST_ROWS_PER_DIMENSION, HALF_POWER_ROWS = 5, 200
# A mixture is well separated if its components are all this many standard deviations apart.
MIN_SEPARATION = 3.0

# The weights a, b, c and r in `criterion.score`.
LIKELIHOOD_WEIGHT, SPHERICAL_SHARE, ENTROPY_WEIGHT, STABILITY_WEIGHT = 1.6, 0.2, 0.4, 2.0
# Added to a score for passing the two-sample test at full power, and for agreeing with all others.
MIXTURE_BONUS, AGREEMENT_WEIGHT = 0.7, 1.0
# A candidate that scores m below the best has a share in proportion to exp(−SHARPNESS·m) in the
# clusters, and to exp(−m²/SCORE_TOLERANCE) in their uncertainty.
SHARPNESS, SCORE_TOLERANCE = 7.0, 1.5
# The share of a membership that comes from all plausible candidates over the neighbourhood.
NEIGHBOR_SHARE = 0.5
# The user is warned below this mean adjusted Rand index between the result and its close rivals.
MIN_AGREEMENT = 0.5

# The median document's log-odds of its own cluster against an average cluster.
CONCENTRATION = 6.0
# The share of the mean degree added to every degree, so that dangling chains are no communities.
REGULARIZER = 0.3
# A network's components below this share of a mean cluster are left out of its spectrum.
MIN_COMPONENT_SHARE = 0.05

# In choosing K: what is added to the power of the modularity in wide data.
WIDE_MODULARITY = 0.25
# The factor within which two values of K are tied, and that by which K must beat random data.
TIED_SCORES, ABOVE_CHANCE = 1.05, 1.12


def wideness(n_dimensions: float) -> float:
    """0 for narrow data and 1 for wide data; in between, linear in log(`n_dimensions`)."""
    return float(np.interp(np.log(max(n_dimensions, 1)), np.log(NARROW_AND_WIDE), [0, 1]))
