"""Migrating a model of format 1, which release 0.1.0 wrote as nested records."""

from typing import Any

import numpy as np

from .._selection.evidence import benjamini_hochberg
from .model_schema import Record

RECORDS = ("Fitted", "Network", "Encoding", "Codec", "State")


def migrate(old: dict[str, Any]) -> Record:
    """Its p-values are kept as they are, as those of the position test, its only one."""
    fit, params = old["fit"], old["params"]
    network, encoding, state, first = (
        fit[part] for part in ("network", "encoding", "state", "first")
    )
    if (network["n"], encoding["count"]) != (len(state["means"]), len(fit["support"])):
        raise ValueError("its arrays do not fit together")

    by_test = np.full((len(fit["pvalues"]), 3), np.nan)
    by_test[:, 0] = np.where(fit["testable"], fit["pvalues"].clip(0, 1), np.nan)
    withheld = np.isnan(fit["pvalues"])
    passed, tested = np.zeros(by_test.shape, bool), ~np.isnan(by_test[:, 0])
    passed[tested, 0] = benjamini_hochberg(by_test[tested, 0]) <= 0.05
    if old["estimator"] == "JointLSMLasso":
        passed[:, 0], params = fit["support"], params | {"tests": ("position",)}

    codecs = sorted(encoding["codecs"].items())
    knots = [np.column_stack([c["values"], c["scores"], c["shares"]]) for _, c in codecs]
    unchanged = (
        "covariances losses support effect_sizes aucs covariate_weight delta converged sampled"
    )
    return {name: fit[name] for name in unchanged.split()} | {
        "estimator": old["estimator"],
        "params": params,
        "directed": network["directed"],
        "ties": network["ties"],
        "unobserved": network["unobserved"],
        "node_labels": network["names"],
        "covariate_labels": encoding["labels"],
        "codecs": [
            {
                "covariate": covariate,
                "kind": codec["kind"],
                "note": codec["note"],
                "levels": list(codec["levels"]),
                "codes": codec["codes"] | _long_levels(codec["levels"]),
                "knots": len(codec["values"]),
                "mean": codec["mean"],
            }
            for covariate, codec in codecs
        ],
        "knots": np.concatenate([np.empty((0, 3)), *knots]),
        "means": state["means"],
        "variances": state["variances"],
        "intercept": state["intercept"],
        "coef": state["coef"],
        "first_means": first["means"],
        "first_variances": first["variances"],
        "first_intercept": first["intercept"],
        "column_counts": fit["counts"],
        "column_means": fit["means"],
        "varies": fit["testable"],
        "withheld": withheld,
        "test_pvalues": by_test,
        "test_weights": np.full(3, 1 / 3),
        "tests_passed": passed,
        "lambda": fit["lam"],
    }


def _long_levels(levels: list[Any]) -> dict[str, int]:
    """Format 1 spelled a whole number as the nearest float, which changes a long one."""
    places = {level: place for place, level in enumerate(levels) if isinstance(level, int)}
    return {str(level): place for level, place in places.items() if level != float(level)}
