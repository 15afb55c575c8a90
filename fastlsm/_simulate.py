"""The paper's simulation design, at any size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse as scipy_sparse
from scipy.optimize import brentq
from scipy.special import expit, logit

from ._data.blocks import Blocks
from ._data.network import pair_matrix
from ._limits import MAX_COMPONENTS, MAX_NODES, require_integer, require_memory, require_number
from ._model.draw import draw_ties
from ._model.tie_model import TieModel
from ._parallel import serial_blas
from ._random import generator

CALIBRATION_PAIRS = 500_000


@dataclass(frozen=True)
class Simulation:
    """A simulated network, its covariates, and the parameters that made them.

    Attributes
    ----------
    adjacency : sparse array of shape (n, n)
    covariates : int8 array or sparse array of shape (n, q)
    positions : ndarray of shape (n, k)
    sociability : ndarray of shape (n,), or (n, 2) for senders and receivers
        It includes the network's intercept: the logit of a tie is a_i + a_j + z_i . z_j.
    coef : ndarray of shape (q, k)
    covariate_intercept : ndarray of shape (q,)
    support : boolean array of shape (q,)
        The covariates that depend on the positions. They come first.
    """

    adjacency: scipy_sparse.csr_array
    covariates: Any
    positions: np.ndarray
    sociability: np.ndarray
    coef: np.ndarray
    covariate_intercept: np.ndarray
    support: np.ndarray


@serial_blas()
def simulate(
    n_nodes: int = 200,
    n_covariates: int = 25,
    n_active: int = 5,
    *,
    density: float = 0.013,
    n_components: int = 2,
    sociability_range: float = 1.0,
    heavy_tails: bool = False,
    directed: bool = False,
    prevalence: float = 0.5,
    sparse: bool = False,
    random_state: Any = None,
) -> Simulation:
    """Draw a network and binary covariates from the joint latent space model.

    Positions are unit normals around k centres, scaled so that |ZZ'| = n. An active covariate's
    coefficients are N(1, 0.1^2). Memory grows with the ties, and most pairs are never visited.

    Parameters
    ----------
    n_nodes, n_covariates, n_active : int
        The nodes, the covariates, and how many of those depend on the positions.
    density : float
        The expected share of pairs that are tied.
    n_components : int
        Latent dimensions.
    sociability_range : float
        The width of the uniform distribution of sociability.
    heavy_tails : bool
        Add an exponential term to sociability, so that degrees have a power-law tail.
    directed : bool
        Draw each direction separately, with separate sender and receiver effects.
    prevalence : float
        The probability of a 1 in a noise covariate, and in an active one at the origin.
    sparse : bool
        Return the covariates as a sparse array.
    random_state : int, Generator or None
        The same integer gives the same data.

    Returns
    -------
    Simulation
        With `adjacency`, `covariates` and the true parameters.

    Examples
    --------
    >>> import fastlsm
    >>> fastlsm.simulate(300, 10, 3, random_state=0).covariates.shape
    (300, 10)
    """
    require_integer("n_components", n_components, 1, MAX_COMPONENTS)
    require_integer("n_nodes", n_nodes, n_components + 1, MAX_NODES)
    require_integer("n_covariates", n_covariates, 0)
    require_integer("n_active", n_active, 0, n_covariates)
    require_number("density", density, 1)
    require_number("prevalence", prevalence, 1)
    require_number("sociability_range", sociability_range, 20, zero=True)
    n, q, k = int(n_nodes), int(n_covariates), int(n_components)
    require_memory(
        40.0 * density * n * n + n * q * (16 * prevalence if sparse else 1),
        f"Simulating {density * n * n / 2:,.0f} ties and {q:,} covariates",
        "Lower density (mean degree / n_nodes), or set sparse=True with a low prevalence.",
    )
    rng = generator(random_state)

    z = rng.normal(size=(n, k)) + rng.uniform(-1, 1, (k, k))[np.arange(n) * k // n]
    z -= z.mean(axis=0)
    scatter, axes = np.linalg.eigh(z.T @ z)
    z = z @ axes * np.sqrt(n / np.linalg.norm(scatter))
    alpha = sociability_range * rng.uniform(-0.5, 0.5, (n, 1 + directed))
    if heavy_tails:
        alpha += rng.exponential(1 / 1.5, (n, 1))
    alpha += _intercept(alpha, z, density, rng) / 2
    adjacency = pair_matrix(
        draw_ties(TieModel(Blocks(n), directed), alpha, z, np.empty(0), rng), n, directed
    )

    coef = np.zeros((q, k))
    coef[:n_active] = rng.normal(1, 0.1, (n_active, k))
    gamma = np.full(q, logit(prevalence))
    ones = (
        np.flatnonzero(rng.random(n) < expit(gamma[c] + z @ coef[c]))
        if c < n_active
        else np.sort(rng.choice(n, rng.binomial(n, prevalence), replace=False, shuffle=False))
        for c in range(q)
    )
    if sparse:
        columns = [np.empty(0, np.int32), *(rows.astype(np.int32) for rows in ones)]
        rows, starts = np.concatenate(columns), np.cumsum([len(rows) for rows in columns])
        covariates = scipy_sparse.csc_array((np.ones(len(rows), np.int8), rows, starts), (n, q))
    else:
        covariates = np.zeros((n, q), np.int8, order="F")
        for c, rows in enumerate(ones):
            covariates[rows, c] = 1
    sociability = alpha if directed else alpha[:, 0]
    return Simulation(adjacency, covariates, z, sociability, coef, gamma, np.arange(q) < n_active)


def _intercept(alpha: np.ndarray, z: np.ndarray, density: float, rng: np.random.Generator) -> float:
    """The intercept that gives `density`, from pairs sampled in proportion to sociability."""
    n, size = len(z), min(CALIBRATION_PAIRS, 100 * len(z))
    weights = np.exp(alpha.mean(axis=1) + (z**2).sum(axis=1) / 4)
    weights = weights / weights.mean() + 1
    i, j = rng.choice(n, (2, size), p=weights / weights.sum())
    i, j = i[i != j], j[i != j]
    logits = alpha[i, 0] + alpha[j, -1] + np.einsum("ij,ij->i", z[i], z[j])
    share = 1 / (weights[i] * weights[j])
    share /= share.sum()
    return brentq(lambda mu: share @ expit(logits + mu) - density, -200, 200, xtol=1e-4)
