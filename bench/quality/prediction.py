"""Held-out ties, on real and simulated networks."""

from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import DATA, cora, held_out, tie_auc, villages
from ..rivals.fastlsm_fit import predicted_ties


def _scores(A: Any, Y: Any, k: int, seed: int) -> dict[str, float]:
    pairs, tied = held_out(A, seed)
    estimator = fastlsm.JointLSM if Y is None else fastlsm.JointLSMLasso
    model = estimator(k, random_state=seed).fit(A, Y, unobserved=pairs)
    ratio = predicted_ties(model)
    return {"auc": tie_auc(model, pairs, tied), "ratio": ratio, "error": abs(ratio - 1)}


def real_networks(runs: int) -> pd.DataFrame:
    """AUC on a held-out tenth of the dyads, and predicted over observed ties on the rest."""
    A, words = cora()
    splits = max(runs // 100, 1)
    cases = [("75 villages", k, [tuple(village) for village in villages()]) for k in (2, 8)]
    cases += [("Cora, with words", 8, [(A, words)]), ("Cora, network alone", 8, [(A, None)])]
    rows = []
    for name, k, networks in cases:
        tasks = (delayed(_scores)(*net, k, seed) for seed, net in enumerate(networks * splits))
        scores = pd.DataFrame(Parallel(-1)(tasks))
        rows.append(
            {
                "data": name,
                "k": k,
                "held-out AUC": scores["auc"].mean(),
                "predicted / observed ties": scores["ratio"].mean(),
                "worst error in ties": scores["error"].max(),
            }
        )
    return pd.DataFrame(rows)


def _directed_scores(A: Any, seed: int) -> dict[str, float]:
    one_way = held_out(A, seed)[0]
    pairs = np.concatenate([one_way, one_way[:, ::-1]])  # both arcs, so that neither fit sees one
    tied = A[pairs[:, 0], pairs[:, 1]] > 0
    fits = {
        "directed": fastlsm.JointLSM(directed=True, random_state=seed).fit(A, unobserved=pairs),
        "symmetrized": fastlsm.JointLSM(random_state=seed).fit(A + A.T > 0, unobserved=pairs),
    }
    return {name: tie_auc(model, pairs, tied) for name, model in fits.items()}


def directed_ties(runs: int) -> pd.DataFrame:
    """Held-out AUC of the directed fit and of the symmetrized one, on the same arcs."""
    runs = max(runs // 2, 1)
    advice = fastlsm.read_network(DATA / "lazega/advice.csv", directed=True).adjacency
    cases = {"Lazega's advice network": [sparse.csr_array(advice)] * runs}
    for density in (0.013, 0.05, 0.37):
        cases[f"simulated, density {density}"] = [
            fastlsm.simulate(density=density, directed=True, random_state=seed).adjacency
            for seed in range(runs)
        ]
    rows = []
    for name, networks in cases.items():
        scores = Parallel(-1)(delayed(_directed_scores)(A, s) for s, A in enumerate(networks))
        rows.append({"data": name, **pd.DataFrame(scores).mean()})
    return pd.DataFrame(rows)


def new_nodes(runs: int) -> pd.DataFrame:
    """Cora at k=8: ties from a held-out tenth of the papers, placed by their words alone."""
    (A, words), rows = cora(), []
    for estimator in (fastlsm.JointLSMLasso, fastlsm.JointLSM):
        aucs = []
        for seed in range(max(runs // 100, 1)):
            new = np.random.default_rng(seed).random(A.shape[0]) < 0.1
            model = estimator(8, random_state=seed).fit(A[~new][:, ~new], words[~new])
            logits = model.transform(None, words[new]) @ model.positions_.T + model.sociability_
            aucs.append(roc_auc_score(A[new][:, ~new].toarray().ravel(), logits.ravel()))
        rows.append({"estimator": estimator.__name__, "tie AUC": float(np.mean(aucs))})
    return pd.DataFrame(rows)
