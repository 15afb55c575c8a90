"""Power and false discoveries in simulation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import expit, ndtr, softmax

import fastlsm

from ..common import paper_network, selection_errors

Design = Callable[[int], tuple[Any, Any, np.ndarray]]


def _errors(design: Design, seed: int, params: dict[str, Any]) -> dict[str, float]:
    A, Y, truth = design(seed)
    model = fastlsm.JointLSMLasso(random_state=seed, **params).fit(A, Y)
    return selection_errors(model.support_, truth)


def _average(design: Design, runs: int, **params: Any) -> dict[str, float]:
    errors = Parallel(-1)(delayed(_errors)(design, seed, params) for seed in range(runs))
    return pd.DataFrame(errors).mean().to_dict()


def paper_cells(runs: int) -> pd.DataFrame:
    """The paper's six cells, only noise, and noise that shares a factor of its own.

    These are the main claims, so each cell gets three times the runs.
    """

    def plain(density: float, noise: int) -> Design:
        def design(seed: int) -> tuple[Any, Any, np.ndarray]:
            data = paper_network(density, noise, seed)
            return data.adjacency, data.covariates, data.support

        return design

    def shared_factor(density: float, loading: float) -> Design:
        def design(seed: int) -> tuple[Any, Any, np.ndarray]:
            data, rng = paper_network(density, 20, seed), np.random.default_rng([seed, 1])
            block = loading * rng.normal(size=(200, 1)) + rng.logistic(size=(200, 20)) > 0
            return data.adjacency, np.hstack([data.covariates[:, :20], block]), np.arange(40) < 5

        return design

    rows = []
    for density in (0.013, 0.37):
        designs = {
            f"{25 - noise} true, {noise} noise": plain(density, noise) for noise in (0, 10, 20, 25)
        }
        for loading in (1.0, 2.0):
            name = f"5 true, 15 noise, 20 on a factor (loading {loading:g})"
            designs[name] = shared_factor(density, loading)
        rows += [
            {"density": density, "covariates": name, **_average(design, 3 * runs)}
            for name, design in designs.items()
        ]
    return pd.DataFrame(rows)


def correlated(
    density: float, rho: float, seed: int, turned: bool = False
) -> tuple[Any, np.ndarray, np.ndarray]:
    """5 true covariates of 25, all of which share a source of noise with the weight `rho`.

    If `turned`, the first varies at right angles to the other four.
    """
    data, rng = paper_network(density, 20, seed), np.random.default_rng([seed, 2])
    coef = data.coef.copy()
    coef[0, 1] *= -1 if turned else 1
    noise = np.sqrt(rho) * rng.normal(size=(200, 1)) + np.sqrt(1 - rho) * rng.normal(size=(200, 25))
    return data.adjacency, ndtr(noise) < expit(data.positions @ coef.T), data.support


def _varied(density: float, rho: float, seed: int) -> tuple[Any, np.ndarray, np.ndarray]:
    """As `correlated`, with rare traits, and gaps in half of the columns that follow position."""
    data, rng = paper_network(density, 20, seed), np.random.default_rng([seed, 2])
    noise = np.sqrt(rho) * rng.normal(size=(200, 1)) + np.sqrt(1 - rho) * rng.normal(size=(200, 25))
    logits = data.positions @ data.coef.T - np.arange(25) % 5 * (np.arange(25) >= 5)
    Y = (ndtr(noise) < expit(logits)).astype(float)
    Y[:, 1::2][rng.random((200, 12)) < expit(2 * data.positions[:, :1] - 1)] = np.nan
    return data.adjacency, Y, data.support


def correlated_cells(runs: int) -> pd.DataFrame:
    rows = []
    for density in (0.013, 0.37):
        designs = [("correlated", rho, partial(correlated, density, rho)) for rho in (0, 0.3, 0.5)]
        designs += [
            ("correlated", 0.9, partial(correlated, density, 0.9)),
            ("one at right angles", 0, partial(correlated, density, 0, turned=True)),
            ("rare nulls and gaps", 0.5, partial(_varied, density, 0.5)),
        ]
        for name, rho, design in designs:
            errors = _average(design, 3 * runs)
            del errors["any selected"]
            rows.append({"density": density, "design": name, "rho": float(rho), **errors})
    return pd.DataFrame(rows)


def correlated_pilots(runs: int) -> pd.DataFrame:
    """Pilots of ten networks of the correlated design, at density 0.013 and rho 0.3."""

    def kept(seed: int) -> dict[str, int]:
        networks = [correlated(0.013, 0.3, 10 * seed + index)[:2] for index in range(10)]
        support = fastlsm.pilot_study(networks, random_state=seed).support
        return {"true kept, of 5": support[:5].sum(), "nulls kept, of 20": support[5:].sum()}

    return pd.DataFrame([pd.DataFrame(Parallel(-1)(map(delayed(kept), range(runs)))).mean()])


def _column(kind: str, signal: np.ndarray, rng: np.random.Generator) -> Any:
    n = len(signal)
    if kind == "categorical":  # three common levels and three rare ones
        logits = np.outer(signal, [1, 0, -1, 0, 0, 0]) + np.array([0, 0, 0, -3.5, -4, -4])
        return np.array(list("abcdef"))[(softmax(logits, 1).cumsum(1) < rng.random((n, 1))).sum(1)]
    if kind == "continuous":
        return signal + 1.5 * rng.normal(size=n)
    if kind == "skewed":
        return np.exp(1.5 * (signal + 1.5 * rng.normal(size=n)))
    if kind == "overdispersed count":
        return rng.poisson(np.exp(0.7 * signal) * rng.gamma(0.7, 3, n))
    return (signal + rng.logistic(size=n) > (4 if kind == "rare binary" else 0)).astype(float)


def covariate_kinds(runs: int) -> pd.DataFrame:
    """5 true covariates and 20 of noise, of each type, with gaps, and with directed ties."""
    kinds = ["binary", "rare binary", "categorical", "continuous", "skewed", "overdispersed count"]

    def typed(density: float, used: list[str], missing: float, directed: bool) -> Design:
        def design(seed: int) -> tuple[Any, Any, np.ndarray]:
            data = fastlsm.simulate(density=density, directed=directed, random_state=seed)
            rng, signals = np.random.default_rng([seed, 1]), data.positions @ data.coef.T
            table = pd.DataFrame(
                {f"c{c}": _column(used[c % len(used)], signals[:, c], rng) for c in range(25)}
            )
            return data.adjacency, table.mask(rng.random(table.shape) < missing), data.support

        return design

    cases = {kind: ([kind], 0.0, False) for kind in kinds} | {
        "binary, 30% missing": (["binary"], 0.3, False),
        "mixed, 30% missing": (kinds, 0.3, False),
        "binary, directed ties": (["binary"], 0.0, True),
    }
    rows = []
    for name, case in cases.items():
        rows.append({"covariates": name})
        for density in (0.013, 0.05):
            errors = _average(typed(density, *case), runs, directed=case[2])
            rows[-1][f"power at {density}"] = errors["true kept"]
            rows[-1][f"FDR at {density}"] = errors["false discovery rate"]
    return pd.DataFrame(rows)
