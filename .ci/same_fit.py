"""Checks that another platform's `fastlsm fit` of examples/ agrees with this machine's.

Usage: same_fit.py RESULTS
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import fastlsm

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"

results = Path(sys.argv[1])
data = fastlsm.read_network(EXAMPLES / "ties.csv", EXAMPLES / "people.csv")
ours = fastlsm.JointLSMLasso(random_state=0).fit(data.adjacency, data.covariates)
theirs = fastlsm.load(results / "model.npz")

selected = pd.read_csv(results / "covariates.csv")["selected"]
np.testing.assert_array_equal(selected, ours.support_)
np.testing.assert_allclose(np.log(theirs.pvalues_), np.log(ours.pvalues_), rtol=0.02)
np.testing.assert_allclose(theirs.predict_edges(), ours.predict_edges(), atol=0.01)
assert "ward" in (results / "report.html").read_text("utf-8")
print("The fit agrees with this machine's.")
