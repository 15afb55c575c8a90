"""The rates of the paper's two theorems."""

import numpy as np
import pandas as pd
from scipy.special import expit

import fastlsm

SIZES = (250, 500, 1000, 2000, 4000, 8000)
C = 0.1  # the theorems leave the penalties' constants open


def _errors(n: int, q: int, error: float, seed: int, uniform: bool) -> np.ndarray:
    """|Z (estimate - beta)|^2 / n for each covariate, with positions off by at most `error`."""
    rng = np.random.default_rng([seed, n, q])
    Z, beta = rng.normal(size=(n, 2)) * (1, 0.7), rng.normal(1, 0.1, (q, 2))
    Y = rng.random((n, q)) < expit(Z @ beta.T)
    seen = Z + rng.uniform(-error, error, Z.shape)
    lam = C * np.sqrt((np.log(q) if uniform else 2) / n)
    estimate = fastlsm.group_lasso_path(seen, Y, [lam], delta=C * error).coefs[0]
    return (((estimate - beta) @ (seen.T @ seen / n)) * (estimate - beta)).sum(axis=1)


def theorems(repeats: int) -> dict[str, pd.DataFrame]:
    def slope(x: list[float], cases: list[tuple[int, int, float]], uniform: bool) -> float:
        summary = np.max if uniform else np.mean
        y = [
            np.mean([summary(_errors(*case, s, uniform)) for s in range(repeats)]) for case in cases
        ]
        return float(np.polyfit(np.log(x), np.log(y), 1)[0])

    counts, errors = (10, 30, 100, 300, 1000, 3000), (0.05, 0.1, 0.2, 0.3)
    grid = [(n, q, e) for n in (500, 4000) for q in (10, 1000) for e in (0.02, 0.1, 0.3)]
    rows = [
        ("true", "mean", "n", -1, list(SIZES), [(n, 100, 0.0) for n in SIZES]),
        ("true", "largest", "n", -1, list(SIZES), [(n, 100, 0.0) for n in SIZES]),
        ("true", "largest", "log q", 1, list(np.log(counts)), [(1000, q, 0.0) for q in counts]),
        ("off by 1/sqrt(n)", "mean", "n", -1, list(SIZES), [(n, 100, n**-0.5) for n in SIZES]),
        (
            "off by 0.05 to 0.3, n=32,000",
            "mean",
            "error",
            2,
            list(errors),
            [(32_000, 20, e) for e in errors],
        ),
        (
            "perturbed",
            "largest",
            "log(q)/n + error^2",
            1,
            [np.log(q) / n + e**2 for n, q, e in grid],
            grid,
        ),
        (
            "off by 0.02 to 0.06, n=400,000",
            "mean",
            "error",
            2,
            [0.02, 0.06],
            [(400_000, 2, e) for e in (0.02, 0.06)],
        ),
    ]
    table = pd.DataFrame(
        [(*row[:4], slope(row[4], row[5], row[1] == "largest")) for row in rows],
        columns=[
            "positions",
            "prediction error over covariates",
            "against",
            "predicted slope",
            "fitted slope",
        ],
    )
    return {"Theorems: slopes on log scales": table}
