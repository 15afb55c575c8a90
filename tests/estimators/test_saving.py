import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastlsm import JointLSM, JointLSMLasso, load, simulate


def assert_same_model(one, other):
    assert type(one) is type(other)
    np.testing.assert_equal(one.get_params(), other.get_params())
    public = [name for name in vars(one) if name.endswith("_")]
    np.testing.assert_equal(
        [getattr(other, name) for name in public], [getattr(one, name) for name in public]
    )
    np.testing.assert_array_equal(one.predict_edges(), other.predict_edges())
    np.testing.assert_array_equal(one.predict_covariates(), other.predict_covariates())
    pd.testing.assert_frame_equal(one.summary(), other.summary())
    assert (one.sample(0).adjacency != other.sample(0).adjacency).nnz == 0


@settings(max_examples=10)
@given(seed=st.integers(0, 99), k=st.integers(1, 3), directed=st.booleans(), selects=st.booleans())
def test_a_saved_model_predicts_identically(tmp_path_factory, seed, k, directed, selects):
    data = simulate(50, 4, 2, density=0.2, directed=directed, random_state=seed)
    model = (JointLSMLasso if selects else JointLSM)(k, directed=directed, random_state=seed)
    model.fit(data.adjacency, data.covariates, unobserved=[(0, 1)])
    model.save(path := tmp_path_factory.mktemp("model") / "any name")
    assert_same_model(model, load(path))


def test_encodings_and_labels_survive(survey, survey_model, tmp_path):
    survey_model.save(tmp_path / "m.npz")
    opened, new = load(tmp_path / "m.npz"), survey[1].iloc[:3]
    assert_same_model(survey_model, opened)
    np.testing.assert_array_equal(opened.transform(None, new), survey_model.transform(None, new))
    assert opened.set_params(warm_start=True).fit(*survey).n_iter_ < survey_model.n_iter_

    grid = JointLSM(random_state=0).fit(nx.grid_2d_graph(5, 5))
    grid.save(tmp_path / "grid.npz")
    assert load(tmp_path / "grid.npz").predict_edges([((0, 0), (0, 1))]) == grid.predict_edges(
        [((0, 0), (0, 1))]
    )


def test_format_1_still_opens():
    """The file was saved by release 0.1.0, and must never be regenerated."""
    model = load(Path(__file__).with_name("format_1.npz"))
    expected = json.loads(Path(__file__).with_name("format_1.json").read_text())
    assert model.summary()["type"].to_dict() == expected["types"]
    np.testing.assert_allclose(model.pvalues_, expected["pvalues"])
    np.testing.assert_allclose(model.positions_[0], expected["position"])
    np.testing.assert_allclose(model.position_covariances_[0], expected["covariance"])
    np.testing.assert_allclose(model.predict_edges([("hh 1", "hh 2")]), expected["tie"])
    np.testing.assert_allclose(model.predict_covariates().iloc[0, :-1], expected["covariates"])
    placed = model.transform(None, pd.DataFrame([expected["new node"]]))
    np.testing.assert_allclose(placed, expected["placed"], atol=1e-3)


def test_bad_files_are_explained(fitted, tmp_path):
    fitted.save(good := tmp_path / "good.npz")
    whole, bad = good.read_bytes(), tmp_path / "bad.npz"
    flipped = bytearray(whole)
    flipped[len(whole) // 2] ^= 1
    for contents, message in [
        (whole[:-50], "truncated"), (whole[:10], "truncated"), (flipped, "damaged"),
        (b"", "not a fastlsm model"), (b"a,b\n", "not a fastlsm model"),
    ]:  # fmt: skip
        bad.write_bytes(contents)
        with pytest.raises(ValueError, match=message):
            load(bad)
    np.savez(bad, x=np.array([{}], object))
    with pytest.raises(ValueError, match="not a fastlsm model"):
        load(bad)
    np.savez(bad, header=np.frombuffer(b'{"fastlsm_format": 2, "version": "9.0"}', np.uint8))
    with pytest.raises(ValueError, match=r"newer fastlsm 9\.0.*upgrade"):
        load(bad)


def test_a_failed_save_leaves_the_old_file(fitted, tmp_path, monkeypatch):
    (path := tmp_path / "m.npz").write_bytes(b"earlier")

    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="No space"):
        fitted.save(path)
    assert path.read_bytes() == b"earlier" and list(tmp_path.iterdir()) == [path]
