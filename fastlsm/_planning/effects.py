"""The covariates' true effects given a pilot, by a prior that is learnt from all of them.

An effect is the shift of a test's statistic in the pilot, in standard deviations under the null.
Its prior is a mixture, whose components give each of the three tests a typical size. The weights
have a Dirichlet prior, and a Gibbs sampler draws them. So a covariate that stood out by luck is
drawn back towards the others, which removes the winner's curse.
"""

from itertools import product

import numpy as np
import scipy

from .statistics import ACTIVITY, MIXING, POSITION, Statistics

SIZES = np.append(0, np.geomspace(0.05, 400, 80))  # that an effect can have
SIGNED = np.append(SIZES, -SIZES)  # for mixing, where like nodes may also avoid each other
TYPICAL_SIZES = 2.0 ** np.arange(-2, 6)
CONCENTRATION = 3.0  # the prior on the weights is worth this many covariates
WARM_UP = 100


def noncentralities(effects: np.ndarray, test: int, degrees_of_freedom: np.ndarray) -> np.ndarray:
    """Activity and mixing square a score, and the position statistic is a sum of squares."""
    return effects * np.sqrt(2 * degrees_of_freedom) if test == POSITION else effects**2


def inflation(heterogeneity: np.ndarray, squares: np.ndarray, units: float) -> np.ndarray:
    """The variance of a score that is pooled over `units`, if its mean's square is `squares`."""
    return 1 + heterogeneity[0] + heterogeneity[1] * squares / units


def draw_effects(pilot: Statistics, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws from the posterior, as (draws, covariates, tests)."""
    likelihoods, laws = _likelihoods(pilot), _laws()
    components = np.array(list(product(*(range(len(law)) for law in laws))))
    by_test = [own @ law.T for own, law in zip(likelihoods, laws, strict=True)]
    by_component = np.prod([own[:, components[:, t]] for t, own in enumerate(by_test)], axis=0)

    weights = prior = CONCENTRATION * _expected_weights(components)
    draws = np.empty((count, *pilot.whole.shape))
    for step in range(-WARM_UP, count):
        chosen = _choose(by_component * weights, rng)
        weights = rng.gamma(prior + np.bincount(chosen, minlength=len(prior)))
        for test, sizes in enumerate((SIZES, SIZES, SIGNED) if step >= 0 else ()):
            chances = likelihoods[test] * laws[test][components[chosen, test]]
            draws[step, :, test] = sizes[_choose(chances, rng)]
    return draws


def _laws() -> list[np.ndarray]:
    """For each test, the laws that a component can give its effect, with a row for each.

    The first is no effect. The others are log-normal around the typical sizes, and as wide as the
    steps between those.
    """
    laws = np.zeros((1 + len(TYPICAL_SIZES), len(SIZES)))
    laws[0, 0] = 1
    laws[1:, 1:] = scipy.stats.norm.pdf(np.log2(SIZES[1:] / TYPICAL_SIZES[:, None]))
    laws /= laws.sum(axis=1, keepdims=True)
    nothing = np.zeros(laws.shape)
    return [laws, laws, np.block([[laws, nothing], [nothing[1:], laws[1:]]])]


def _expected_weights(components: np.ndarray) -> np.ndarray:
    """Half goes to no effect at all. The rest favours like sizes for position and for mixing.

    Both tests measure how alike tied nodes are.
    """
    alike = np.where(components[:, MIXING] <= len(TYPICAL_SIZES), components[:, MIXING], 0)
    weights = np.exp(-np.abs(components[:, POSITION] - alike))
    weights[0] += weights.sum()
    return weights / weights.sum()


def _likelihoods(pilot: Statistics) -> list[np.ndarray]:
    """For each test, of each size of each covariate's effect. Flat where it does not apply."""
    heterogeneity, logs = pilot.heterogeneity(), []
    for test in (POSITION, ACTIVITY):
        observed, free = pilot.whole[:, [test]], pilot.degrees_of_freedom[:, [test]]
        shifts = noncentralities(SIZES, test, free)
        scales = inflation(heterogeneity[test], shifts / free, pilot.units)
        logs.append(scipy.stats.ncx2.logpdf(observed, free, shifts / scales + 1e-9, scale=scales))
    scores = pilot.mixing_signs * np.sqrt(pilot.whole[:, MIXING])
    scales = inflation(heterogeneity[MIXING], SIGNED**2, pilot.units)
    logs.append(scipy.stats.norm.logpdf(scores[:, None], SIGNED, np.sqrt(scales)))

    logs = [np.nan_to_num(own, nan=-1e9, neginf=-1e9) for own in logs]
    return [np.exp(np.maximum(own - own.max(axis=1, keepdims=True), -100)) for own in logs]


def _choose(chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A column for each row, with chances in proportion to the row's entries."""
    totals = chances.cumsum(axis=1)
    return (totals < rng.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)
