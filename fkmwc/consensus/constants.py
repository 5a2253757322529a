"""The numbers that steer the default's clusters, most of them chosen on data.

`make ablation` takes away each that can be taken away. Tolerances, limits on time and the fixed
parts of formulas stand in the modules that use them.
"""

import numpy as np

# The subsample has this many rows, or this many for each cluster if that is more.
SUBSAMPLE_ROWS, ROWS_PER_CLUSTER = 10_000, 50
# The rows that are added to it for lying far from the rest, as a share of its size.
REMOTE_SHARE = 0.05
# With fewer distinct rows than either, there is no graph and no mixture.
MIN_SAMPLES, MIN_SAMPLES_PER_CLUSTER = 12, 3

# Data pass from a table to the like of images or text between these numbers of dimensions.
NARROW_AND_WIDE = 20, 70
# Wide data are words in documents, or the like, if a smaller share of their entries is in use.
MAX_WORD_DENSITY = 0.15
# Whole numbers have a ceiling, and so are no counts, if a tenth of the columns come this near it.
CEILING_SHARE = 0.9
# Of counts, the columns that vary most are kept; of a category, the commonest levels.
MAX_COUNT_COLUMNS, MAX_LEVELS = 2000, 32
# At each end of a column, up to this many values may be errors.
MAX_WILD_VALUES = 4
# A column is log-compressed until one tail is at most this many times as long as the other.
MAX_TAIL_RATIO = 2.0
# How much more the spans of wide data may differ than a table's, and still count as one unit.
UNIT_SLACK = 2.5
# A table is also tried in its own units if its columns' spans differ by less than this factor.
MAX_SPAN_RATIO = 10
# What an indicator is divided by when numbers are standardised.
INDICATOR_SPREAD = 0.25
# A column's weight rises from 0 to 1 between these normal scores of its evidence of clusters.
CHANCE_AND_CERTAIN = 1.0, 3.0
# A scaling is skipped if the cosine between its distances and an earlier one's is this high.
ALIKE = 0.999
# The principal components that are kept, unless there are many clusters.
COMPONENTS = 100

# Wide data keep their lengths if the graph can then be cut this many times more cleanly.
PLAIN_ADVANTAGE = 4.0
# Added to each variance within clusters, as a share of their mean, so that noise is not blown up.
SHRINKAGE = 0.3
# The neighbours of a sample, unless a mean cluster has fewer samples.
NEIGHBORS = 15
# What a link counts if only one end has the other as a neighbour, as with hubs and outliers.
ONE_WAY_SHARE = 0.1
# The length of the random walks that smooth features, judge partitions and spread uncertainty.
WALK_STEPS = 4
# The weight of the features' own inner products beside the graph, whose eigenvalues are at most 1.
FEATURE_SHARE = 0.05

# For each linkage: the neighbour that sets a sample's density, and the smallest cluster as a share
# of the mean size. Two neighbours make a chain; five is HDBSCAN's default.
LINKAGES = {"thin linkage": (2, 0.25), "dense linkage": (5, 0.05)}
# What the entropy of the sizes costs in a mixture's second start, in variances within clusters.
SIZE_PRICE = 3.0
# The two-sample test needs this many rows for each dimension, and has half its power at this many.
TEST_ROWS_PER_DIMENSION, HALF_POWER_ROWS = 5, 200
# A mixture is clear if its components are all this many standard deviations apart.
CLEAR_GAP = 3.0

# The weights a, b, c and r in `vote.score`.
LIKELIHOOD_WEIGHT, ROUND_SHARE, EVENNESS_WEIGHT, RETENTION_WEIGHT = 1.6, 0.2, 0.4, 2.0
# What is added to a score for passing the test at full power, and for agreeing with all others.
MIXTURE_BONUS, AGREEMENT_WEIGHT = 0.7, 1.0
# A candidate that scores m below the best has a share in proportion to exp(−SHARPNESS·m) in the
# clusters, and to exp(−m²/TOLERANCE) in their uncertainty.
SHARPNESS, TOLERANCE = 7.0, 1.5
# The share of a membership that comes from all plausible candidates over the neighbourhood.
NEIGHBOR_SHARE = 0.5
# The user is warned below this mean adjusted Rand index between the result and its close rivals.
MIN_AGREEMENT = 0.5

# The log-odds of a usual document's cluster, over those of an average one.
CONCENTRATION = 6.0
# The share of the mean degree that is added to each, so that fringes do not pass for communities.
REGULARIZER = 0.3
# A network's smaller components, as shares of a mean cluster, are left out of its spectrum.
LEAST_COMPONENT = 0.05

# In choosing K: what is added to the power of the modularity in wide data; the factor within which
# scores are level; and that by which the best must beat random data.
WIDE_MODULARITY, LEVEL_SCORES, ABOVE_CHANCE = 0.25, 1.05, 1.12


def wideness(n_dimensions: float) -> float:
    """0 for a few dimensions, each with its own meaning, rising smoothly to 1 for many alike."""
    return float(np.interp(np.log(max(n_dimensions, 1)), np.log(NARROW_AND_WIDE), [0, 1]))
