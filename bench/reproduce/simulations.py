"""The paper's two simulation tables and its box plots."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import expit
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import paper_network
from .runs import run_all

METHODS = ("network only", "joint", "lasso", "meLasso", "default")
DENSITIES, NOISE = (0.37, 0.013), (0, 10, 20)
COLOURS = ("#999999", "#E69F00", "#56B4E9", "#0072B2", "#009E73")

# From the paper's Tables 1 and 2, for 0, 10 and 20 noise covariates.
PAPER_AUC = {
    (0.37, "network only"): ("0.76 (0.01)", "0.70 (0.01)", "0.62 (0.01)"),
    (0.37, "joint"): ("0.77 (0.01)", "0.70 (0.01)", "0.62 (0.01)"),
    (0.37, "lasso"): ("0.77 (0.01)", "0.71 (0.02)", "0.73 (0.04)"),
    (0.37, "meLasso"): ("0.77 (0.01)", "0.71 (0.01)", "0.74 (0.04)"),
    (0.013, "network only"): ("0.59 (0.02)", "0.57 (0.01)", "0.56 (0.01)"),
    (0.013, "joint"): ("0.73 (0.06)", "0.67 (0.04)", "0.60 (0.02)"),
    (0.013, "lasso"): ("0.74 (0.06)", "0.68 (0.05)", "0.69 (0.14)"),
    (0.013, "meLasso"): ("0.74 (0.06)", "0.68 (0.05)", "0.69 (0.14)"),
}
PAPER_SELECTION = {
    (0.37, "lasso"): ("-, 1.00", "0.12, 1.00", "0.86, 1.00"),
    (0.37, "meLasso"): ("-, 1.00", "0.12, 1.00", "0.87, 1.00"),
    (0.013, "lasso"): ("-, 1.00", "0.03, 1.00", "0.12, 0.97"),
    (0.013, "meLasso"): ("-, 1.00", "0.12, 0.97", "0.56, 0.64"),
}


def _scores(model: Any, data: Any, chances: np.ndarray, kept: np.ndarray, seed: int) -> dict:
    """Held-out figures score the fit on a second draw from the same true parameters."""
    rng, (i, j), z = np.random.default_rng([seed, 2]), np.triu_indices(200, 1), data.positions
    truth = expit(data.sociability[i] + data.sociability[j] + (z[i] * z[j]).sum(axis=1))
    ties, cells = rng.random(len(i)) < truth, rng.random((200, 25)) < expit(z @ data.coef.T)
    predicted = model.predict_edges(np.column_stack([i, j]))
    fitted = model.positions_ - model.positions_.mean(axis=0)

    def pooled(Y: np.ndarray) -> float:
        return roc_auc_score(Y[:, kept].ravel(), chances[:, kept].ravel()) if kept.any() else np.nan

    return {
        "network AUC": roc_auc_score(data.adjacency[i, j], predicted),
        "held-out network AUC": roc_auc_score(ties, predicted),
        "covariate AUC": pooled(data.covariates),
        "held-out covariate AUC": pooled(cells),
        "error in ZZ'": ((fitted @ fitted.T - z @ z.T) ** 2).sum() / ((z @ z.T) ** 2).sum(),
        "noise dropped": 1 - kept[~data.support].mean() if not data.support.all() else np.nan,
        "true kept": kept[data.support].mean(),
        "converged": float(model.converged_),
    }


def _row(method: str, model: Any, density: float, noise: int, seed: int) -> dict:
    data, kept = paper_network(density, noise, seed), getattr(model, "support_", np.ones(25, bool))
    if len(model.coef_):
        chances = model.predict_covariates()
    else:  # regress the covariates on positions that they did not shape
        after = fastlsm.group_lasso_path(model.positions_, data.covariates, [0])
        chances = expit(model.positions_ @ after.coefs[0].T + after.intercepts[0])
    cell = {"density": density, "noise": noise, "method": method}
    return cell | _scores(model, data, chances, kept, seed)


def published(density: float, seed: int, iterations: int) -> list[dict]:
    """The paper's methods on one network, whose noise levels differ only in their covariates."""
    settings, rows = {"max_iter": iterations, "random_state": seed}, []
    alone = fastlsm.JointLSM.published(**settings).fit(paper_network(density, 0, seed).adjacency)
    for noise in NOISE:
        data = paper_network(density, noise, seed)
        A, Y = data.adjacency, data.covariates
        joint = fastlsm.JointLSM.published(**settings).fit(A, Y)
        lasso = aware = fastlsm.JointLSMLasso.published(**settings).fit(A, Y)
        if aware.delta_:  # otherwise the two are the same computation
            lasso = fastlsm.JointLSMLasso.published(delta=0, **settings).fit(A, Y)
        for method, model in zip(METHODS, (alone, joint, lasso, aware), strict=False):
            rows.append(_row(method, model, density, noise, seed) | {"delta": aware.delta_})
    return rows


def default(density: float, seed: int) -> list[dict]:
    rows = []
    for noise in NOISE:
        data = paper_network(density, noise, seed)
        model = fastlsm.JointLSMLasso(random_state=seed).fit(data.adjacency, data.covariates)
        rows.append(_row("default", model, density, noise, seed))
    return rows


def simulations(networks: int, iterations: int, folder: Path) -> dict[str, pd.DataFrame]:
    tasks = [(density, seed) for seed in range(networks) for density in DENSITIES]
    found = run_all(published, tasks, folder, iterations) + run_all(default, tasks, folder)
    runs = pd.DataFrame([row for rows in found for row in rows])
    _box_plots(runs).savefig(folder / "simulations.png", dpi=100)
    cells = runs.groupby(["density", "method", "noise"])
    means, spreads = cells.mean(), cells.std()
    auc, selection, other = [], [], []
    for density in DENSITIES:
        for method in METHODS:
            key, mean = {"density": density, "method": method}, means.loc[density, method]
            areas = zip(
                mean["covariate AUC"], spreads.loc[density, method]["covariate AUC"], strict=True
            )
            ours = [f"{area:.2f} ({spread:.2f})" for area, spread in areas]
            auc.append(key | _beside(PAPER_AUC.get((density, method)), ours))
            if method not in METHODS[:2]:
                ours = [
                    f"{mean['noise dropped'][n]:.2f}, {mean['true kept'][n]:.2f}".replace(
                        "nan", "-"
                    )
                    for n in NOISE
                ]
                selection.append(key | _beside(PAPER_SELECTION.get((density, method)), ours))
            dropped = ["delta", "covariate AUC", "noise dropped", "true kept"]
            other.append(key | mean.drop(columns=dropped).loc[20].to_dict())
    return {
        "Covariate AUC: mean (SD)": pd.DataFrame(auc),
        "Noise dropped, true kept": pd.DataFrame(selection),
        "With 20 noise covariates": pd.DataFrame(other),
        "meLasso": pd.DataFrame([{"largest delta chosen": runs["delta"].max()}]),
    }


def _beside(paper: tuple[str, ...] | None, ours: list[str]) -> dict[str, str]:
    row = {}
    for noise, theirs, own in zip(NOISE, paper or ("",) * 3, ours, strict=True):
        row |= {f"{noise} noise: paper": theirs, f"{noise}: ours": own}
    return row


def _box_plots(runs: pd.DataFrame) -> Figure:
    figure = Figure((10, 7), layout="constrained")
    for row, measure in zip(
        figure.subplots(2, 2, sharey="row"), ("network AUC", "covariate AUC"), strict=True
    ):
        for axes, density in zip(row, DENSITIES[::-1], strict=True):
            handles = []
            for place, (method, colour) in enumerate(zip(METHODS, COLOURS, strict=True)):
                own = runs[(runs["density"] == density) & (runs["method"] == method)]
                boxes = axes.boxplot(
                    [own[measure][own["noise"] == noise].dropna() for noise in NOISE],
                    positions=6 * np.arange(3) + place, widths=0.8, patch_artist=True,
                    boxprops={"facecolor": colour}, medianprops={"color": "black"},
                    flierprops={"markersize": 3},
                )  # fmt: skip
                handles.append(boxes["boxes"][0])
            axes.set_xticks(6 * np.arange(3) + 2, [f"{noise} noise" for noise in NOISE])
            axes.set(title=f"Density {density}", ylabel=f"In-sample {measure}")
    figure.legend(handles, METHODS, loc="outside lower center", ncols=5, frameon=False)
    return figure
