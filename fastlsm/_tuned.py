"""The constants that change a reported result, and that were chosen rather than derived.

Each group names the tables that check it: run `make quality ARGS="TABLE ..."` after a change.
A constant that sets only speed, memory, a start or a numerical tolerance stays with its code.
"""

# ---- The priors. Tables: ties, ellipses, layers

# That on the variance of sociability is worth two nodes whose squares sum to 0.6.
PRIOR_NODES, PRIOR_SQUARES = 2, 0.6
# Left free, that variance can sink to 0 while |z| takes over the degrees, which predicts worse.
LEAST_SIGMA2 = 0.1
# Of a normal prior on the logarithms of a relation's weights. It holds a thin relation near 1.
WEIGHT_PRECISION = 1.0

# ---- The tests' power. These weigh directions and tests, so they leave each null law valid.
# ---- Tables: selection, correlated, planted, seeds

# The shares of the error rate for position, activity and mixing. Position is the method's question.
TEST_WEIGHTS = (0.7, 0.15, 0.15)
# Mixing adds this share of the mean degree to each degree, so that ties between leaves do not rule.
ADDED_DEGREE = 0.125
# Up to this many nodes power is scarce, and the fitted positions give more than eigenvectors do.
SMALL_NETWORK = 2_000
# The eigenvectors that join the positions, for the structure that k dimensions miss.
OTHER_DIRECTIONS = 8
# The weight of the first of them, if the fit leaves the positions wholly open.
OTHER_WEIGHT = 0.5
# The variance that a related covariate is expected to add to its score on a position.
SIGNAL = 4.0
# Up to this many other covariates, each starts at even odds of being related.
LIKELY_GUIDES = 24
# What one related covariate adds to the weight of its direction.
GUIDE_WEIGHT = 0.15
# The most that they add together, over the cube of the open share: a sure map needs no guides.
MOST_WEIGHT = 80.0

# ---- The tests' null laws. Tables: shuffled, non-response

# The continuity correction for a rare trait's statistic, as a share of its typical jump.
CONTINUITY = 0.25
# However skewed a statistic is, its lighter tail keeps a twentieth of the variance.
MOST_ONE_SIDED = 0.9
# The floor on mixing's variance, as a share of what drawing with replacement would give.
LEAST_MIXING_VARIANCE = 0.25
# Nodes are compared within this many classes of the share of their pairs that was observed.
EXPOSURE_CLASSES = 5

# ---- Uncertainty. Both were fitted to simulations, so their tables are no independent check.
# ---- Tables: distance, terms, terms-large

# Under distance a node shares its neighbours' errors, which widens its covariance by this over
# about twice its degree.
SHARED_ERROR = 16
# The variational fit is biased by about this share of a coefficient, however large the network.
APPROXIMATION = 0.02

# ---- Several relations. Tables: layers, layers-real

# The power of the Jaccard index that counts near copies. At 0.92, a relation is half a copy.
SHARPNESS = 8

# ---- Stopping and warning. Tables: sampled, spare-dimensions

# A sampled fit stops at a gain of this many times `tol`, below which held-out AUC barely moves.
LOOSER = 36.0
# If more than this share of the positions' variance stays open, the map shows nothing.
MOST_OPEN = 0.9
