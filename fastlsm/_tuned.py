"""The constants that change a reported result, and that were chosen rather than derived.

Each group names the tables that check it: run `make quality ARGS="TABLE ..."` after a change.
A constant that sets only speed, memory, a start or a numerical tolerance stays with its code.
"""

# ---- The priors. Tables: ties, ellipses, layers

# That on the variance of sociability is worth two nodes whose squares sum to 0.6.
PRIOR_NODES, PRIOR_SQUARES = 2, 0.6
# Left free, that variance can sink to 0 while |z| takes over the degrees, which predicts worse.
LEAST_SIGMA2 = 0.1
# Of the sampler's half-normal prior on the positions' deviation. Real ones run from 0.5 to 3.
POSITION_SCALE = 2.0
# Of a normal prior on the logarithms of a relation's weights. It holds a thin relation near 1.
WEIGHT_PRECISION = 1.0
# A deviation of 5 in a logit keeps finite a separated term, and a relation without ties.
WEAK_PRECISION = 0.04
# On a family's free parameters, which any tie informs. Poisson counts would let the size run.
FAMILY_PRECISION, SIZE_PRECISION = 0.01, 0.1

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
# The weight of the first of them, if all of the positions' variance is posterior variance.
OTHER_WEIGHT = 0.5
# The variance that a related covariate is expected to add to its score on a position.
SIGNAL = 4.0
# Up to this many other covariates, each starts at even odds of being related.
LIKELY_GUIDES = 24
# What one related covariate adds to the weight of its direction.
GUIDE_WEIGHT = 0.15
# The most that they add together, over the cube of the posterior variance fraction.
# So a sure map has no guides.
MOST_WEIGHT = 80.0
# A guide must keep this share of its variance beside the covariate. A near copy adds nothing.
LEAST_REST = 0.1

# ---- The tests' null laws. Tables: shuffled, non-response

# The continuity correction for a rare trait's statistic, as a share of its typical jump.
CONTINUITY = 0.25
# However skewed a statistic is, its lighter tail keeps a twentieth of the variance.
MOST_ONE_SIDED = 0.9
# The floor on mixing's variance, as a share of what drawing with replacement would give.
LEAST_MIXING_VARIANCE = 0.25
# Nodes are compared within this many classes of the share of their pairs that was observed.
EXPOSURE_CLASSES = 5

# ---- Holding columns fixed. Tables: adjusted, adjusted-real

# The usual rule for a regression that does not overfit.
NODES_PER_REGRESSOR = 10
# A stratum costs one degree of freedom, so this keeps four fifths of them.
SMALLEST_STRATUM = 5
# A spline misses a smooth function by a little, and two such misses can be correlated. So this
# share of the variance of a covariate or a feature is never taken as explained.
SPLINE_ERROR = 1e-3

# ---- A column's inferred type, which `covariate_types` overrides. Table: types

# Levels with fewer nodes are pooled, since each would get k slopes of its own.
RARE = 5
# Text with more common levels than this is a grouping, which only mixing tests.
MOST_INFERRED_LEVELS = 100
# Whole numbers within the span of a five-point item are levels, wherever it starts.
MOST_NUMERIC_CODES = 5
# They are a count after all if this share of them is 0.
MOSTLY = 2 / 3
# Unless this share of the nodes has its level in common with another node, the column is an id.
LEAST_SHARED = 0.2

# ---- Clusters. Table: clusters

# The search ends at this many, or this far beyond the best BIC, which is not unimodal.
MOST_CLUSTERS, FURTHER_CLUSTERS = 30, 3
# The least variance of a cluster, as a share of the prior's. A mixture is unbounded without one.
NARROWEST_CLUSTER = 1e-3

# ---- Goodness of fit of the ties' values. Table: goodness

# Up to this many levels get a bin each.
MOST_BINNED_LEVELS = 20
# Otherwise these shares of the values lie below the cuts: the deciles, and one in each tail.
BIN_SHARES = (0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98)

# ---- Uncertainty. Tables: distance, terms, terms-spreads, terms-large, referee

# Under distance a node shares its neighbours' errors, which widens its covariance by this over
# about twice its degree. It was fitted to simulations, and the table referee checks it.
SHARED_ERROR = 16
# The terms' fit lets the positions' prior variance sink to this share of the map's floor. Going on
# to 0 takes twice the steps, and moves a term by about 1%.
FREED_FLOOR = 0.25
# A map can stop where it is nearly flat in some direction, though only for a short way. So the
# terms' errors add this share of the prior's precision to the positions' curvature.
DAMPING = 0.1
# The variational fit's bias can be this share of a coefficient, however large the network. A term
# with a smaller error gets a note that says so. No interval is changed.
BIASED_BELOW = 0.08
# Below this many nodes the priors' scales are so uncertain that a term gets a note too.
FEW_NODES = 50
# Above this posterior variance fraction, the terms' fit may have missed positions that are there.
# That can flatten a term by the second share, so a term with a smaller error gets a note.
UNPLACED, FLATTENED = 0.5, 0.16

# ---- Reciprocity. Table: reciprocity

# Of what the fit knows of a dyad, the share that it can owe to that dyad.
MOST_OWN = 0.5

# ---- Studies. Table: groups-terms

# From this many groups on, their spread gives an interval. Fewer would make it very wide.
ENOUGH_GROUPS = 10
# A group with more of the information than this outweighs the rest, which then say little of it.
LARGEST_GROUP = 0.5
# A group's own estimate is one Newton step from the study's. It is blank if that step or its error
# is beyond this, in log-odds for a typical difference in the term.
FARTHEST_OWN = 3.0

# ---- Predicting from the other ties. Table: given-ties

# A refit leaves out one of these, so it is nearly as good as the fit.
FOLDS = 10
# The regression has about a dozen coefficients. With this many ties, it needs no more folds.
ENOUGH_TIES = 10_000
# Of a normal prior on each coefficient: a deviation of a half, about the plain fit.
SURROUNDINGS_PRECISION = 4.0

# ---- The short list. Tables: shortlist, shortlist-real

# Without a size it ends here. In a large network every question has some evidence left.
LONGEST_LIST = 30
# A column with this correlation explains half of degree, which an answer rarely does.
NEARLY_DEGREE = 0.7
# Two questions that share this much variance (a correlation of 0.5) would report one fact twice.
OVERLAP = 0.25
# Of the nodes or groups, in each resample.
RESAMPLED_SHARE = 0.8
# The curve takes the best of these values of scikit-learn's C, on features of unit variance.
STRENGTHS = (1e-4, 1e-3, 1e-2, 1e-1)

# ---- Several relations. Tables: layers, layers-real

# The power of the Jaccard index that counts near copies. At 0.92, a relation is half a copy.
SHARPNESS = 8

# ---- Panels. Tables: panel-forecasts, panel-nulls, panel-power, panel-movement

# The floor on the variance of a step. Below it nobody moves visibly, and the fit only slows.
LEAST_STEP = 0.002
# The prior on a step's variance is worth this many coordinates that took the typical step.
TYPICAL_STEPS = 3.0
# Of the circles that moved, those members are named who went this share of the longest way.
SHARE_OF_MOVE = 0.5
# In a forecast, a wave counts this share of the next one.
FADING = 0.5
# Of a normal prior on each slope of the regression on the history.
HISTORY_PRECISION = 1.0
# The tests hold fixed a fit by distance in this many dimensions, whatever the map has. With fewer
# than the truth, a trait that follows a missing one is taken for selection. With many more, the
# positions shrink, and so is one that follows any.
TEST_DIMENSIONS = 4
# A wave of a group gets one regressor on its people's places for this many of them.
NODES_PER_PLACE = 5
# Of the polynomial in the positions. A lower one misses traits that rise and fall across the map.
# A higher one absorbs more of a trait that selects, which costs power.
HIGHEST_DEGREE = 3
# With more than the first share of its variance explained by those, a question's selection is hard
# to detect. With more than the second, an error in the positions can pass for it. Each gets a note.
GOES_WITH_MAP, FOLLOWS_MAP = 0.2, 0.6
# A selection with a p-value below this gets a fit of its own, for its size.
RESIZED_BELOW = 0.01

# ---- Stopping and warning. Tables: sampled, terms-large, spare-dimensions

# A sampled fit stops at a gain of this many times `tol`, below which held-out AUC barely moves.
LOOSER = 18.0
# The terms still move there by up to a standard error, so their fit goes on to a smaller gain.
STRICTER_FOR_TERMS = 25.0
# Above this posterior variance fraction of the positions, the map shows nothing.
MOST_VARIANCE_FRACTION = 0.9
