"""Holding columns fixed, on a college network in which everything follows the class year."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from scipy.special import expit

import fastlsm

from ..common import johns_hopkins, network, network_fit, tested

PROXIES = 30


def adjusters(name: str, year: pd.Series | None) -> pd.DataFrame:
    """Numeric columns that relate strongly to the network, and the year if there is one."""
    z, rng = network_fit(name).positions_, np.random.default_rng(0)
    columns = {
        "first position": z[:, 0],
        "second position": z[:, 1] + 0.3 * z[:, 1].std() * rng.normal(size=len(z)),
        "degree": network(name).sum(axis=1),
    }
    return pd.DataFrame(columns if year is None else columns | {"year": year})


def proxies_of(table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Traits of every type that depend on the table alone, by curves and with unequal spread."""
    n, columns = len(table), {}
    for index in range(PROXIES):
        signal = np.zeros(n)
        for _, column in table.items():
            if column.dtype == "category":  # the code -1, for a gap, gets an effect too
                signal += 1.5 * rng.normal(size=len(column.cat.categories) + 1)[column.cat.codes]
            else:
                u = stats.zscore(column.to_numpy(float))
                curve = (u, np.sin(2 * u), np.abs(u), u > 0.5)[rng.integers(4)]
                signal += rng.choice([-1.5, 1.5]) * stats.zscore(curve)
        signal -= signal.mean()
        columns[f"proxy {index}"] = (
            rng.random(n) < expit(signal),
            rng.random(n) < expit(signal - 4),
            signal + np.exp(np.tanh(signal)) * rng.normal(size=n),
            rng.poisson(3 * expit(signal - 2)),
            np.array(list("abcd"))[np.digitize(signal + rng.logistic(size=n), [-1.5, 0, 1.5])],
        )[index % 5]
    return pd.DataFrame(columns)


def _selected(name: str, table: pd.DataFrame, seed: int) -> dict[str, float]:
    Y = proxies_of(table, np.random.default_rng([seed, 5]))
    adjusted = tested(name, Y.join(table), list(table))
    return {
        "kept of 30, unadjusted": (tested(name, Y).qvalues <= 0.05).sum(),
        "kept, adjusted": (adjusted.qvalues <= 0.05).sum(),
        "any kept": (adjusted.qvalues <= 0.05).any(),
        "p below 0.05": (adjusted.pvalues[:PROXIES] < 0.05).mean(),
        "p below 0.005": (adjusted.pvalues[:PROXIES] < 0.005).mean(),
    }


def proxies(runs: int) -> pd.DataFrame:
    """Every proxy is null given its source, so "any kept" is the false discovery rate."""
    year = johns_hopkins()[1]["year"]
    college, small = adjusters("johns_hopkins", year), adjusters("village 60", None)
    sources = [["year"], ["first position"], ["degree"], ["year", "degree", "second position"]]
    cases = [("johns_hopkins", college[source]) for source in sources]
    cases += [("village 60", small[source]) for source in (*sources[1:3], list(small))]
    rows = []
    for name, table in cases:
        tasks = (delayed(_selected)(name, table, seed) for seed in range(runs))
        means = pd.DataFrame(Parallel(-1)(tasks)).mean()
        rows.append({"network": name, "held fixed": ", ".join(table), **means})
    return pd.DataFrame(rows)


def college(runs: int) -> pd.DataFrame:
    """The students' own covariates, with the year held fixed."""
    model = fastlsm.JointLSMLasso(adjust_for=["year"], random_state=0).fit(*johns_hopkins())
    table = model.summary().drop("year").reset_index()
    table["q_value"] = table["q_value"].map("{:.1g}".format)
    return table[["covariate", "selected", "q_value", "relates_by"]]
