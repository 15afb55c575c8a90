"""The pilot study, the choice of dimension and goodness of fit."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fastlsm

from ..common import paper_network, villages, with_noise


def pilots(runs: int) -> pd.DataFrame:
    """Random ten-village pilots, each with 24 fresh noise covariates."""
    everything = villages()

    def kept(networks: list[tuple[object, pd.DataFrame]], seed: int) -> dict[str, int]:
        rng = np.random.default_rng([seed, 1])
        noisy = [(A, with_noise(Y, rng)) for A, Y in networks]
        support = fastlsm.pilot_study(noisy, random_state=seed).support
        return {"real kept, of 8": support[:8].sum(), "noise kept, of 24": support[8:].sum()}

    choices = (np.random.default_rng(seed).choice(75, 10, replace=False) for seed in range(runs))
    tasks = (delayed(kept)([tuple(everything[v]) for v in c], s) for s, c in enumerate(choices))
    return pd.DataFrame([pd.DataFrame(Parallel(-1)(tasks)).mean()])


def _chosen(k: int, seed: int) -> int:
    A = fastlsm.simulate(500, density=0.1, n_components=k, random_state=seed).adjacency
    return fastlsm.select_dimension(A, random_state=seed).n_components


def dimensions(runs: int) -> pd.DataFrame:
    """select_dimension with its defaults, at n=500 and density 0.1."""
    rows, runs = [], max(runs // 10, 2)
    for k in (1, 2, 4):
        chosen = np.array(Parallel(-1)(delayed(_chosen)(k, seed) for seed in range(runs)))
        rows.append({"true k": k, "networks": runs, "found": (chosen == k).mean()})
    return pd.DataFrame(rows)


def _flagged(density: float, seed: int) -> dict[str, bool]:
    def flagged(A: object) -> bool:
        return not fastlsm.goodness_of_fit(fastlsm.JointLSM(random_state=seed).fit(A)).passed

    A = paper_network(density, 20, seed).adjacency
    gaps = np.abs(np.arange(200)[:, None] - np.arange(200))
    gaps = np.minimum(gaps, 200 - gaps)
    return {
        "simulated": flagged(A),
        "drawn from a fit": flagged(
            fastlsm.JointLSM(random_state=seed).fit(A).sample(seed).adjacency
        ),
        "ring lattice": flagged((gaps > 0) & (gaps <= np.ceil(100 * density))),
    }


def goodness(runs: int) -> pd.DataFrame:
    """The share of networks that goodness_of_fit flags, each after its own fit."""
    rows, runs = [], max(runs // 20, 2)
    for density in (0.013, 0.37):
        flags = Parallel(-1)(delayed(_flagged)(density, seed) for seed in range(runs))
        rows.append({"density": density, "networks": runs, **pd.DataFrame(flags).mean()})
    return pd.DataFrame(rows)
