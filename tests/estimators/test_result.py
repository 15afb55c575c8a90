"""The one object that tables, studies, plots and reports read."""

import pickle
import re
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.exceptions import NotFittedError

import fastlsm
from fastlsm import JointLSM, JointLSMLasso, plot
from fastlsm._estimators.results import result_of
from fastlsm._fitted.result import Result


def test_every_field_is_documented():
    entries = re.findall(r"^ *([\w, ]+) : ", Result.__doc__, re.M)
    assert ", ".join(entries).split(", ") == [field.name for field in fields(Result)]


def test_it_keeps_the_parameters_of_its_fit(small, tmp_path):
    model = JointLSMLasso(fdr=0.1, random_state=0).fit(small.adjacency, small.covariates)
    parameters, text = model.get_params(), str(model)
    model.set_params(fdr=0.5, criterion="aic", family="count", n_components=5)
    model.save(tmp_path / "model.npz")
    for copy in (model, pickle.loads(pickle.dumps(model)), fastlsm.load(tmp_path / "model.npz")):
        kept = result_of(copy).parameters
        assert all(kept[name] == parameters[name] for name in ("fdr", "family", "n_components"))
        assert str(copy) == text


@pytest.mark.parametrize(
    "reader",
    [plot.latent_space, plot.evidence, plot.convergence, fastlsm.find_clusters],
)
def test_what_has_no_result_is_refused(reader):
    with pytest.raises(NotFittedError):
        reader(JointLSM())
    with pytest.raises(TypeError, match="fitted JointLSM, not str"):
        reader("model.npz")


def test_a_level_spelled_like_a_note_does_not_hold_its_column_fixed(small):
    table = pd.DataFrame({"status": small.covariates[:, 0]})
    table["status"] = table["status"].map({0: "held fixed: in a term", 1: "not tested: away"})
    model = JointLSMLasso(random_state=0).fit(small.adjacency, table)
    assert "not tested: away" in model.summary().loc["status", "note"]
    assert "The one tested covariate, status, relates to the network." in str(model)
    assert plot.evidence(model, Figure().subplots()).get_yticklabels()[0].get_text() == "status"
    assert fastlsm.pilot_study([(small.adjacency, table)], random_state=0).support.all()


@pytest.mark.parametrize("dyads", ["exact", "sampled"])
def test_what_is_computed_on_first_use_does_not_depend_on_when(dyads):
    data, rng = fastlsm.simulate(random_state=0), np.random.default_rng(0)
    prompt = fastlsm.JointLSM(dyads=dyads, random_state=np.random.default_rng(0))
    expected = prompt.fit(data.adjacency, data.covariates).position_covariances_
    Y = data.covariates.copy()
    late = fastlsm.JointLSM(dyads=dyads, random_state=rng).fit(data.adjacency, Y)
    Y[:], late.positions_[:] = 0, rng.random()
    late = pickle.loads(pickle.dumps(late.set_params(covariate_weight=0)))
    np.testing.assert_array_equal(late.position_covariances_, expected)
    np.testing.assert_array_equal(late.summary()["auc"], prompt.summary()["auc"])
    assert not hasattr(late, "column_position_covariances_")
    assert late.set_params(n_components=3).fit(data.adjacency).position_covariances_.shape[1] == 3
