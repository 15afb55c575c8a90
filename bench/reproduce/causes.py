"""Two departures of the authors' scripts from their paper, and what each does to the tables."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import paper_network
from .runs import run_all

# Their scripts pass this grid to a solver that keeps a coefficient for each class, so that it
# penalizes |beta| / sqrt(2). Ours penalizes sqrt(k) |beta|, which is twice that.
THEIR_GRID = np.linspace(0.3, 0.01, 10) / 2
CASES = {
    "lasso, density 0.37, 20 noise: their lambda grid": (0.37, 20, {"lambdas": THEIR_GRID}),
    "joint, density 0.013, 0 noise: their effective weight, 0.05": (
        0.013,
        0,
        {"covariate_weight": 0.05},
    ),
}


def cause(case: int, seed: int, iterations: int) -> dict[str, float]:
    density, noise, params = list(CASES.values())[case]
    data, kind = (
        paper_network(density, noise, seed),
        fastlsm.JointLSMLasso if noise else fastlsm.JointLSM,
    )
    model = kind.published(max_iter=iterations, random_state=seed, **params)
    kept = model.fit(data.adjacency, data.covariates).summary()["selected"].to_numpy()
    auc = roc_auc_score(
        data.covariates[:, kept].ravel(), model.predict_covariates()[:, kept].ravel()
    )
    return {
        "covariate AUC": auc,
        "noise dropped": 1 - kept[~data.support].mean() if noise else np.nan,
    }


def causes(networks: int, iterations: int, folder: Path) -> dict[str, pd.DataFrame]:
    rows = []
    for case, name in enumerate(CASES):
        count = networks if case == 0 else max(networks // 5, 1)
        found = run_all(cause, [(case, seed) for seed in range(count)], folder, iterations)
        rows.append({"change": name, "networks": count, **pd.DataFrame(found).mean()})
    return {"With the scripts' own settings": pd.DataFrame(rows)}
