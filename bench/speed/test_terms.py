"""What terms and distance cost, and the terms' estimates against a sampler's."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import fastlsm

from ..common import DATA, undirected, village
from .conftest import Stopwatch, needs_data

TERMS = ["nodematch(group)", "absdiff(age)", "nodecov(wealth)"]


def with_terms(n: int) -> tuple[sparse.csr_array, pd.DataFrame]:
    """Mean degree about 9: a denser simulated network, thinned by the three terms."""
    rng = np.random.default_rng(0)
    group, (age, wealth) = rng.choice(list("abcd"), n), rng.normal(size=(2, n))
    dense = fastlsm.simulate(n, 0, 0, density=25 / n, random_state=0).adjacency
    i, j = sparse.triu(dense).nonzero()
    logits = (
        0.8 * (group[i] == group[j]) - 0.5 * abs(age[i] - age[j]) + 0.2 * (wealth[i] + wealth[j])
    )
    kept = rng.random(len(i)) < 0.45 * np.exp(logits)
    table = pd.DataFrame({"group": group, "age": age, "wealth": wealth})
    return undirected(np.column_stack([i, j])[kept], n), table


@pytest.mark.table("terms")
@pytest.mark.parametrize("n", [2000, 100_000])
def test_cost(stopwatch: Stopwatch, n: int) -> None:
    A, Y = with_terms(n)
    model = partial(fastlsm.JointLSM, random_state=0)
    calls = {
        "the network alone": lambda: model().fit(A),
        "three terms, with errors": lambda: model(terms=TERMS).fit(A, Y).term_summary(),
        "distance": lambda: model(geometry="distance").fit(A),
    }
    results = stopwatch.race(f"Simulated, n={n:,}", calls, 9 if n < 10_000 else 3)
    assert (results["three terms, with errors"]["p_value"] < 1e-6).all()


def _real(name: str) -> tuple[Any, pd.DataFrame, list[str]]:
    if name == "Village 1":
        A, Y = village(1)
        return A, Y[["latrine", "rooms", "leader"]], ["nodematch", "nodematch", "nodecov"]
    files = DATA / "sampson/edges.csv", DATA / "sampson/nodes.csv"
    data = fastlsm.read_network(*files, directed=True, weight="none")
    table = data.covariates[["group", "cloisterville"]].apply(lambda own: pd.factorize(own)[0])
    return data.adjacency, table, ["nodematch", "nodematch"]


@pytest.mark.table("terms-sampler")
@needs_data
@pytest.mark.parametrize("geometry", ["inner", "distance"])
@pytest.mark.parametrize("name", ["Sampson's monks", "Village 1"])
def test_against_a_sampler(stopwatch: Stopwatch, name: str, geometry: str) -> None:
    if stopwatch.quick and name == "Village 1":
        pytest.skip("the sampler takes minutes here")
    A, Y, kinds = _real(name)
    A, columns, directed = sparse.csr_array(A), Y.to_numpy(float), name != "Village 1"
    terms = [f"{kind}({place})" for place, kind in enumerate(kinds)]
    shared = {"geometry": geometry, "directed": directed}

    model = fastlsm.JointLSM(terms=terms, n_jobs=1, random_state=0, **shared).fit(A, columns)
    sampler = partial(stopwatch.remote, "rivals", "ergmx_terms", A=A, columns=columns, kinds=kinds)
    calls = {"ergmx": sampler(**shared)}
    if directed:  # 18 nodes hardly inform the latent variances, so each program's priors set them
        state = model._fitted.state
        squares = (state.means**2 + state.variances).mean(axis=0)
        variances = [squares[2:].mean(), *squares[:2]]
        who = f"ergmx, with fastlsm's variances ({variances[0]:.2f} for positions)"
        calls[who] = sampler(variances=variances, **shared)
    reference = list(calls)[-1]
    calls["fastlsm"] = lambda: model.fit(A, columns).term_summary().iloc[1:, :2].to_numpy().T
    results = stopwatch.race(f"{name}, {geometry}", calls, 3 if directed else 1)
    for who, found in results.items():
        estimates = ", ".join(f"{mean:.2f} ({sd:.2f})" for mean, sd in found.T)
        stopwatch.note(who, {"estimates": estimates})
    mean, deviation = results[reference]
    assert (np.abs(results["fastlsm"][0] - mean) < deviation).all()
