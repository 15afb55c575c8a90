"""Time and memory as nodes and covariates grow, and sampled against exact dyads.

python -m bench.scale [nodes] [covariates] [sampled]
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import fastlsm

from .common import RESULTS, facebook, held_out, markdown, predicted_ties, tie_auc


def _measure(n: int, q: int, active: int, options: dict[str, Any]) -> dict[str, Any]:
    data = fastlsm.simulate(n, q, active, density=10 / n, random_state=0, **options)
    start = time.perf_counter()
    model = fastlsm.JointLSMLasso(random_state=0).fit(data.adjacency, data.covariates)
    return {
        "nodes": n,
        "covariates": q,
        "dyads": model.dyads_,
        "seconds": time.perf_counter() - start,
        "peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
        "true kept": f"{model.support_[:active].sum()} of {active}",
        "noise kept": int(model.support_[active:].sum()),
    }


def _each_in_a_fresh_process(cases: list[tuple[Any, ...]]) -> pd.DataFrame:
    """Peak memory is the whole process's, the simulated data included."""
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        table = pd.DataFrame([pool.submit(_measure, *case).result() for case in cases])
    table.insert(4, "time over previous", table["seconds"] / table["seconds"].shift())
    return table


def nodes() -> pd.DataFrame:
    table = _each_in_a_fresh_process([(10**power, 100, 10, {}) for power in range(3, 7)])
    figure = Figure((5.5, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.loglog(table["nodes"], table["seconds"], "o-", color="#0072B2")
    for row in table.itertuples():
        label = f"{row.seconds:.2g} s" if row.seconds < 10 else f"{row.seconds:.0f} s"
        place = {"xytext": (-6, 6), "textcoords": "offset points", "ha": "right"}
        axes.annotate(f"{label}, {row.dyads}", (row.nodes, row.seconds), **place)
    axes.set(
        xlabel="Nodes (mean degree 10, 100 covariates)", ylabel="Seconds for the two-stage fit"
    )
    axes.set(xlim=(100, 2e6), ylim=(None, 3 * table["seconds"].max()))
    RESULTS.mkdir(exist_ok=True)
    figure.savefig(RESULTS / "scaling.png", dpi=110)
    return table


def covariates() -> pd.DataFrame:
    options = {"prevalence": 0.01, "sparse": True}
    return _each_in_a_fresh_process([(10_000, q, q // 100, options) for q in (10_000, 100_000)])


def sampled() -> pd.DataFrame:
    cases = {"Facebook pages": facebook()}
    for name, heavy in (("simulated", False), ("simulated, heavy tails", True)):
        data = fastlsm.simulate(20_000, 100, 20, density=5e-4, heavy_tails=heavy, random_state=0)
        cases[name] = data.adjacency, data.covariates
    rows = []
    for name, (A, Y) in cases.items():
        (pairs, tied), supports = held_out(A, 0), []
        for dyads in ("exact", "sampled"):
            model = fastlsm.JointLSMLasso(dyads=dyads, random_state=0).fit(A, Y, unobserved=pairs)
            supports.append(model.support_)
            rows.append(
                {
                    "network": name,
                    "dyads": dyads,
                    "held-out AUC": tie_auc(model, pairs, tied),
                    "predicted / observed ties": predicted_ties(model),
                    "selected": int(model.support_.sum()),
                    "in both / in either": (supports[0] & supports[-1]).sum()
                    / (supports[0] | supports[-1]).sum(),
                }
            )
    return pd.DataFrame(rows)


if __name__ == "__main__":
    parts = {"nodes": nodes, "covariates": covariates, "sampled": sampled}
    for part in sys.argv[1:] or parts:
        print(f"\n{part}\n\n{markdown(parts[part]())}", flush=True)
