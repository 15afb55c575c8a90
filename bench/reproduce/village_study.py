"""The paper's emulated pilot study on the Karnataka villages."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import PILOT_VILLAGES, villages, with_noise
from .runs import run_all


@cache
def _networks() -> dict[int, tuple[Any, pd.DataFrame]]:
    return {
        v.number: (v.adjacency, with_noise(v.covariates, np.random.default_rng(v.number)))
        for v in villages()
    }


def _estimator(kind: type, method: str, iterations: int) -> Any:
    if method == "default":
        return kind(random_state=0)
    return kind.published(max_iter=iterations, random_state=0)


def pilot(method: str, iterations: int) -> list[str]:
    study = fastlsm.pilot_study(
        [_networks()[number] for number in PILOT_VILLAGES],
        estimator=_estimator(fastlsm.JointLSMLasso, method, iterations),
        rule="pooled" if method == "default" else "vote",
    )
    return study.summary().index[study.support].tolist()


def village(method: str, iterations: int, number: int, kept: list[str]) -> dict[str, float]:
    (A, Y), estimator = _networks()[number], _estimator(fastlsm.JointLSM, method, iterations)
    pairs, scores = np.column_stack(np.triu_indices(len(Y), 1)), {}
    for name, columns in (("all", list(Y.columns)), ("kept", kept)):
        model = estimator.fit(A, Y[columns])
        aucs = model.summary()["auc"]
        scores[f"network, {name}"] = roc_auc_score(A[*pairs.T], model.predict_edges(pairs))
        scores[f"covariates, {name}"] = aucs.mean()
        scores[f"kept covariates, {name}"] = aucs[kept].mean()
    return scores


def pooled_gain(number: int, iterations: int, kept: list[str]) -> float:
    """The change in covariate AUC with all cells pooled, as the authors' utilities compute it."""
    (A, Y), estimator = _networks()[number], _estimator(fastlsm.JointLSM, "published", iterations)
    aucs = [
        roc_auc_score(np.ravel(table), np.ravel(estimator.fit(A, table).predict_covariates()))
        for table in (Y, Y[kept])
    ]
    return aucs[1] - aucs[0]


def village_study(count: int, iterations: int, folder: Path) -> dict[str, pd.DataFrame]:
    """Covariate AUC is the mean over the covariates that vary in a village."""
    others = [number for number in _networks() if number not in PILOT_VILLAGES][:count]
    methods, figure = ("published", "default"), Figure((10, 4), layout="constrained")
    choices = run_all(pilot, [(method, iterations) for method in methods], folder)
    rows = [("paper", "7", "3", "69%", "0.000 (0.002)", "0.09 (0.02)", "religion")]
    for method, kept, axes in zip(
        methods, choices, figure.subplots(1, 2, sharey=True), strict=True
    ):
        tasks = [(method, iterations, number) for number in others]
        scores = pd.DataFrame(run_all(village, tasks, folder, kept))
        real = _networks()[others[0]][1].columns[:8]
        network, covariates = (
            scores[f"{what}, kept"] - scores[f"{what}, all"] for what in ("network", "covariates")
        )
        rows.append(
            (
                method,
                str(real.isin(kept).sum()),
                str(len(kept) - real.isin(kept).sum()),
                f"{1 - len(kept) / 32:.0%}",
                f"{network.mean():.3f} ({network.std():.3f})",
                f"{covariates.mean():.2f} ({covariates.std():.2f})",
                ", ".join(real[~real.isin(kept)]) or "none",
            )
        )
        scores = scores.sort_values("covariates, kept", ignore_index=True)
        axes.plot(scores["covariates, all"], "o", ms=4, color="black", label="all 32 covariates")
        axes.plot(
            scores["kept covariates, all"],
            "o",
            ms=4,
            color="#D55E00",
            label="kept ones, from the fit to all",
        )
        axes.plot(scores["covariates, kept"], "x", color="#0072B2", label="kept ones, fitted alone")
        axes.set(
            title=method.capitalize(),
            xlabel="Village, in order of AUC",
            ylabel="Mean covariate AUC",
        )
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(folder / "villages.png", dpi=100)
    columns = [
        "source",
        "real kept",
        "noise kept",
        "saved",
        "change in network AUC",
        "change in covariate AUC",
        "real dropped",
    ]
    gains = run_all(
        pooled_gain, [(number,) for number in others[::16]], folder, iterations, choices[0]
    )
    pooled = {
        "villages": len(gains),
        "change in covariate AUC": np.mean(gains),
        "SD": np.std(gains, ddof=1),
    }
    return {
        "Village study": pd.DataFrame(rows, columns=columns),
        "As published, with cells pooled, on every sixteenth village": pd.DataFrame([pooled]),
    }
