"""The short list: what it keeps in simulation, and how well it predicts on real networks."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import fastlsm
from fastlsm._selection.adjusters import Adjusters
from fastlsm._selection.evidence import TESTS
from fastlsm._shortlist.curve import Pairs, held_out_aucs, pair_features
from fastlsm._shortlist.questions import Questions
from fastlsm._shortlist.repeats import Chooser, folds
from fastlsm._shortlist.search import Rule, search
from tests.oracles import inverse_penalty

from ..common import DATA, cora, ego_network
from ..networks import draw_network, latent_logits
from .groups import study

FROM_THE_NETWORK = "^resp|^repsc|^poly$|^oltotal$|^iol$|^opinion$"  # in Brazil's table
LASSO_STRENGTHS = (3e-2, 1e-2, 3e-3, 1e-3, 3e-4)


def _list(A: Any, Y: Any, **design: Any) -> list[Any]:
    with warnings.catch_warnings(action="ignore"):
        options = {"n_folds": 0, "n_resamples": 0, "n_jobs": 1, "random_state": 0}
        return fastlsm.shortlist(A, Y, **options, **design).covariates


def _simulated(design: str, seed: int) -> dict[str, float]:
    """Five binary causes set the positions. Each has four copies with 15% flipped."""
    rng = np.random.default_rng([seed, 23])
    causes, angles = rng.random((200, 5)) < 0.5, np.arange(5) * np.pi / 5
    loadings = 0.8 * np.eye(5) if "five" in design else 0.63 * np.c_[np.cos(angles), np.sin(angles)]
    logits = latent_logits((2 * causes - 1) @ loadings, rng.uniform(-0.5, 0.5, 200), "inner")
    A = draw_network(logits, 200, 11 / 199, rng)
    if "null" in design:
        causes = rng.random((200, 5)) < 0.5
    flips = rng.random((200, 20)) < (0.5 if design == "independent nulls" else 0.15)
    Y = np.hstack([causes, np.repeat(causes, 4, axis=1) ^ flips, rng.random((200, 25)) < 0.5])
    chosen = np.array([name.removeprefix("x") for name in _list(A, Y)], int)
    return {"causes": (chosen < 5).sum(), "others": (chosen >= 5).sum(), "empty": not len(chosen)}


def _shuffled(name: str, seed: int) -> dict[str, float]:
    """Real answers in another order, with the gaps of the least connected nodes."""
    rng = np.random.default_rng([seed, 23])
    A, Y, groups = study("Brazil")
    design = {"groups": groups}
    if name == "ego network":
        A, design = ego_network(), {}
        Y = Y.iloc[np.arange(A.shape[0]) % len(Y)]
    Y = Y.iloc[rng.permutation(len(Y))].reset_index(drop=True)
    absent = rng.random(len(Y)) < 0.6 * (A.sum(axis=1) <= np.median(A.sum(axis=1)))
    Y = Y.assign(**{column: Y[column].mask(absent) for column in Y.columns[::2]})
    return {"empty": not _list(A, Y, **design)}


def simulated(runs: int) -> pd.DataFrame:
    designs = "two dimensions", "five dimensions", "independent nulls", "correlated nulls"
    cells = [(_simulated, design) for design in designs]
    cells += [(_shuffled, name) for name in ("Brazil", "ego network")]
    rows = []
    for function, design in cells:
        found = Parallel(-1)(delayed(function)(design, seed) for seed in range(2 * runs))
        rows.append({"design": design, **pd.DataFrame(found).astype(float).mean()})
    return pd.DataFrame(rows)


def _real(name: str) -> tuple[Any, Any, dict[str, Any], bool]:
    if name.startswith("Brazil"):
        A, Y, groups = study("Brazil")
        computed = Y.filter(regex=FROM_THE_NETWORK).columns if "without" in name else []
        return A, Y.drop(columns=computed), {"groups": groups}, False
    if name == "addhealth":
        files = (DATA / f"addhealth/{each}.csv.gz" for each in ("edges", "nodes"))
        data = fastlsm.read_network(*files, groups="group", directed=True)
        return data.adjacency, data.covariates, {"groups": data.groups}, True
    if name == "Cora":
        return *cora(), {}, False
    features = np.loadtxt(DATA / "ego_facebook/107.feat", int)[:, 1:]
    return ego_network(), features, {}, False


def _lasso(questions: Questions, sample: Pairs, unseen: np.ndarray) -> np.ndarray:
    """For each strength: the AUC of a logistic lasso on every question, and how many it keeps."""
    candidates = questions.candidates.tolist()
    parts = [pair_features(questions, [each], sample.pairs) for each in candidates]
    owners = np.repeat(candidates, [part.shape[1] for part in parts])
    features, tested, rows = np.hstack(parts), unseen[sample.pairs].any(axis=1), []
    for strength in LASSO_STRENGTHS:
        penalty = inverse_penalty(LogisticRegression, 1 / (strength * (~tested).sum()))
        model = LogisticRegression(**penalty, l1_ratio=1, solver="liblinear", tol=1e-2)
        slopes = model.fit(features[~tested], sample.tied[~tested]).coef_[0]
        auc = roc_auc_score(sample.tied[tested], features[tested] @ slopes)
        rows.append([auc, len(np.unique(owners[slopes != 0]))])
    return np.array(rows)


def _fold(
    chooser: Chooser, Y: Any, sample: Pairs, unseen: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Everything is chosen from the other folds, and the selection by the estimator itself."""
    questions, nodes = chooser.questions, np.flatnonzero(~unseen)
    directed = questions.network.directed
    with warnings.catch_warnings(action="ignore"):
        features = chooser.features_among(fastlsm.JointLSM(directed=directed, n_jobs=1), nodes)
        by_rule = search(features, chooser.rule).chosen
        size = min(15, len(questions.candidates))
        short = search(features, Rule(0.05, size, [])).chosen
        model = fastlsm.JointLSMLasso(directed=directed, n_jobs=1, random_state=0)
        rows = Y.iloc[nodes] if isinstance(Y, pd.DataFrame) else Y[nodes]
        related = model.fit(features.questions.network, rows)._fitted.related
        selected = related[np.isin(related, questions.candidates)].tolist()
        lists = selected, by_rule, selected[: len(by_rule)], short, selected[:size]
        aucs = np.array([held_out_aucs(questions, some, sample, unseen) for some in lists])
        return aucs, _lasso(questions, sample, unseen), [len(some) for some in lists]


def real(runs: int) -> pd.DataFrame:
    """Five folds. Each entrant gets the strength that is best for it on the held-out pairs."""
    rows = []
    for name in ("Brazil", "Brazil, without network columns", "addhealth", "Cora", "ego network"):
        with warnings.catch_warnings(action="ignore"):
            A, Y, design, directed = _real(name)
            result = fastlsm.JointLSMLasso(directed=directed).fit(A, Y, **design)._fitted
        problem, rng = result.associations.problem, np.random.default_rng(0)
        held = Adjusters.of(problem)
        usable = result.candidates & problem.fittable
        chooser = Chooser(
            Questions.of(problem, usable, held.strata, held.basis), TESTS, Rule(0.05, None, [])
        )
        order = np.argsort(problem.rows)
        Y = Y[result.encoding.names].iloc[order] if isinstance(Y, pd.DataFrame) else Y[order]
        sample, repeats = Pairs.of(problem.network, rng), 3 if "Brazil" in name else 1
        unseen = [mask for _ in range(repeats) for mask in folds(problem.network, 5, rng)]
        found = Parallel(-1)(delayed(_fold)(chooser, Y, sample, mask) for mask in unseen)
        aucs, lasso, sizes = (np.mean(each, axis=0) for each in zip(*found, strict=True))
        entrants = "all selected", "by the rule", "as many least p", "size=15", "15 least p"
        cells = zip(entrants, sizes, aucs.max(axis=1), strict=True)
        row = {entrant: f"{size:.0f}: {auc:.3f}" for entrant, size, auc in cells}
        auc, size = lasso[lasso[:, 0].argmax()]
        rows.append({"network": name, **row, "lasso": f"{size:.0f}: {auc:.3f}"})
    return pd.DataFrame(rows)
