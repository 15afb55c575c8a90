"""Plain NumPy versions of the kernels, written from the formulas in docs/method.md."""

from inspect import signature

import numpy as np
from scipy import sparse
from scipy.special import expit

from . import laws


def random_network(n, rng, density=0.2, directed=False):
    A = (rng.random((n, n)) < density) & ~np.eye(n, dtype=bool)
    return (A if directed else np.triu(A) | np.triu(A).T).astype(float)


def dyadic(A, Z, alpha):
    observed = ~np.isnan(A) & ~np.eye(len(A), dtype=bool)
    A, Z, alpha = np.nan_to_num(A), Z.astype(float), alpha.astype(float)
    logits = alpha + alpha[:, None] + Z @ Z.T
    residuals = (expit(logits) - A) * observed
    return (
        (np.logaddexp(0, logits) - A * logits)[observed].sum() / 2,
        residuals @ Z,
        residuals.sum(1),
    )


def term_matrix(term, table, pair_covariates):
    """x_ij. A missing value gets the mean over pairs or, in a sum, over nodes."""
    kind, name = term[:-1].split("(")
    if kind == "edgecov":
        x = sparse.csr_array(pair_covariates[name]).toarray()
    elif kind == "nodematch":
        codes = table[name].astype("category").cat.codes.replace(-1, np.nan).to_numpy(float)
        x = 1 - np.abs(np.sign(codes[:, None] - codes))
    elif kind == "absdiff":
        x = np.abs(table[name].to_numpy()[:, None] - table[name].to_numpy())
    else:
        c = table[name].fillna(table[name].mean()).to_numpy()
        x = c[:, None] * (kind != "receivercov") + c * (kind != "sendercov")
    return np.where(np.isnan(x), np.nanmean(x[~np.eye(len(x), dtype=bool)]), x)


def affinities(z, geometry):
    return laws.GEOMETRIES[geometry].moments(z, 0 * z)[0]


def laws_of(state):
    return laws.FAMILIES[state.model.family.name], laws.GEOMETRIES[state.model.geometry.name]


def tie_moments(state, shifts=0):
    """The logits' means and variances. `shifts` is what the terms add."""
    a, r = state.means[:, : state.effects], state.variances[:, : state.effects]
    affinity, variance = laws_of(state)[1].moments(state.positions, state.position_variances)
    intercept = state.intercept - np.log(state.model.family.size)
    return intercept + a[:, :1] + a[:, -1] + affinity + shifts, r[:, :1] + r[:, -1] + variance


def tie_logits(state, shifts=0):
    """m_ij and t_ij."""
    mean, variance = tie_moments(state, shifts)
    return mean, mean + variance / 2


def prior_variances(state):
    """Of sociability, and of the positions."""
    squares, m = state.means**2 + state.variances, state.effects
    sigma2 = max((squares[:, :m].sum() + 0.6) / (squares[:, :m].size + 2), 0.1)
    return sigma2, laws_of(state)[1].prior_variance(squares[:, m:])


def position_covariances(A, state, shifts):
    family, geometry = laws_of(state)
    w = family.information(state.model.family, A, *tie_moments(state, shifts))
    w = w * (~np.isnan(A) & ~np.eye(len(A), dtype=bool))
    z, (sigma2, tau2) = state.positions, prior_variances(state)
    degrees = (A > 0).sum(axis=1) + state.model.directed * (A > 0).sum(axis=0)
    for i, widening in enumerate(geometry.widening(degrees)):
        e = geometry.directions(z, state.position_variances, i)
        sides = np.array([w[i], w[:, i]][: state.effects])
        both, totals = sides.sum(axis=0), sides.sum(axis=1)
        centre = both @ e / both.sum()
        information = np.eye(state.k) / tau2 + (e - centre).T @ ((e - centre) * both[:, None])
        information += (totals / (1 + totals * sigma2)).sum() * np.outer(centre, centre)
        yield np.linalg.inv(information) * widening


def variational(A, Y, gaussian, state, weight, shifts=0, priors_of=None, quadrature=False):
    m, family, fitted = state.effects, laws_of(state)[0], state.model.family
    a, r = state.means[:, :m], state.variances[:, :m]
    z, s = state.positions, state.position_variances
    observed = ~np.isnan(A) & ~np.eye(len(A), dtype=bool)
    means, variances = (x[observed] for x in tie_moments(state, shifts))
    losses = family.loss(fitted, A[observed], means, variances)
    if quadrature:
        points, weights = np.polynomial.hermite_e.hermegauss(3)
        known = [means + point * np.sqrt(variances) for point in points]
        losses = np.average([family.loss(fitted, A[observed], x, 0 * x) for x in known], 0, weights)
    network = losses.sum() / (2 if m == 1 else 1) + family.prior(fitted)
    sigma2, tau2 = prior_variances(priors_of or state)
    prior = ((a**2 + r) / sigma2 + np.log(sigma2 / r)).sum()
    prior += ((z**2 + s) / tau2 + np.log(tau2 / s)).sum()
    prior += 0.6 / sigma2 + 2 * np.log(sigma2)
    beta = state.coef[:, 1:]
    theta, v = state.coef[:, 0] + z @ beta.T, s @ (beta**2).T
    kappa = (1 + np.pi / 8 * v) ** -0.5
    cells = np.where(
        gaussian, ((theta - Y) ** 2 + v) / 2, np.logaddexp(0, kappa * theta) / kappa - Y * theta
    )
    return network + prior / 2 + weight * (np.nansum(cells) + (beta**2).sum() / 2)


def slope(function, x, direction, step=1e-5):
    return (function(x + step * direction) - function(x - step * direction)) / (2 * step)


def lasso_violation(Z, y, intercept, beta, lam, delta):
    """The distance from the group lasso's optimality conditions."""
    Z, y, root = Z[~np.isnan(y)], y[~np.isnan(y)], np.sqrt(Z.shape[1])
    residuals = expit(intercept + Z @ beta) - y
    gradient = Z.T @ residuals / len(y) + 2 * delta * root * beta
    if beta.any():
        excess = np.linalg.norm(gradient + lam * root * beta / np.linalg.norm(beta))
    else:
        excess = np.linalg.norm(gradient) - lam * root
    return max(excess, abs(residuals.mean()))


def assert_close(actual, expected, tolerance):
    """Relative to the largest expected entry."""
    assert np.abs(actual - expected).max() <= tolerance * np.abs(expected).max()


def inverse_penalty(model, c):
    """LogisticRegression's C. From 1.10 on, scikit-learn takes its inverse, as alpha."""
    return {"alpha": 1 / c} if "alpha" in signature(model).parameters else {"C": c}
