"""Plain NumPy versions of the kernels, written from the formulas in docs/method.md."""

import numpy as np
from scipy.special import expit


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


def tie_logits(state):
    """m_ij and t_ij."""
    m = state.effects
    a, r, z, s = (
        state.means[:, :m],
        state.variances[:, :m],
        state.positions,
        state.position_variances,
    )
    mean = state.intercept + a[:, :1] + a[:, -1] + z @ z.T
    return mean, mean + (r[:, :1] + r[:, -1] + s @ (z**2 + s).T + z**2 @ s.T) / 2


def variational(A, Y, gaussian, state, weight):
    m, (mean, t) = state.effects, tie_logits(state)
    a, r, z, s = (
        state.means[:, :m],
        state.variances[:, :m],
        state.positions,
        state.position_variances,
    )
    observed = ~np.isnan(A) & ~np.eye(len(A), dtype=bool)
    network = (np.logaddexp(0, t) - A * mean)[observed].sum() / (2 if m == 1 else 1)
    sigma2 = max(((a**2 + r).sum() + 0.6) / (a.size + 2), 0.1)
    prior = ((a**2 + r) / sigma2 + np.log(sigma2 / r)).sum() + (z**2 + s - np.log(s)).sum()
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
