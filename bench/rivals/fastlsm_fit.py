"""A whole fit by whichever fastlsm the environment has, with its defaults."""

from collections.abc import Callable
from typing import Any

import numpy as np

import fastlsm

EXACTLY_SUMMED = 30_000  # nodes; above this, predicted ties are summed over a sample of pairs


def predicted_ties(model: Any) -> float:
    """The sum of the fitted probabilities over every observed pair, over the ties.

    It calls the exact kernel, since `predict_edges` would take minutes on 20,000 nodes.
    """
    n, ties = len(model.positions_), model.adjacency_.nnz
    if n > EXACTLY_SUMMED:
        rng = np.random.default_rng(0)
        means = [model.predict_edges(rng.integers(n, size=(10**6, 2))).mean() for _ in range(20)]
        return float(np.mean(means)) * n * n / ties
    fitted = model._fitted
    if fastlsm.__version__ == "0.1.0":
        from fastlsm._fit.likelihood import NetworkLoss

        from fastlsm._fit.place import node_features

        layout, features = node_features(fitted.state)
        sums = layout.zeros(n)
        NetworkLoss(fitted.network, layout, True, 2).add_softplus(features, sums)
        return sums[:, 0].sum() / ties

    from fastlsm._data.design import Design
    from fastlsm._fit.objective import Objective
    from fastlsm._fit.settings import Settings
    from fastlsm._fit.vector import VectorObjective

    state, settings = fitted.state, Settings(fitted.state.k, float64=True, threads=2)
    function = VectorObjective(Objective.of(fitted.network, Design.empty(n), state, settings))
    function(function.pack(state))
    return function.gradient.expected[:, 0].sum() / ties


def prepare(
    A: Any, pairs: np.ndarray, k: int, jobs: int, Y: Any = None
) -> Callable[[], Callable[[], np.ndarray]]:
    """The result is predicted over observed ties, the covariates selected, then `pairs`' scores."""
    estimator = fastlsm.JointLSM if Y is None else fastlsm.JointLSMLasso

    def run() -> Callable[[], np.ndarray]:
        model = estimator(int(k), n_jobs=int(jobs), random_state=0).fit(A, Y, unobserved=pairs)
        return lambda: np.r_[
            predicted_ties(model), model.summary()["selected"].sum(), model.predict_edges(pairs)
        ]

    return run
