import json
import re
from decimal import Decimal
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from fastlsm import JointLSM, JointLSMLasso, load, simulate


def assert_same_model(one, other):
    assert type(one) is type(other)
    np.testing.assert_equal(one.get_params(), other.get_params())
    public = [name for name in vars(one) if name.endswith("_")]
    on_first_use = "position_covariances_", "column_position_covariances_"
    public += [name for name in on_first_use if hasattr(one, name)]
    np.testing.assert_equal(
        [getattr(other, name) for name in public], [getattr(one, name) for name in public]
    )
    draws = [own.sample(0).adjacency for own in (one, other)]
    for layer, drawn in draws[0].items() if type(draws[0]) is dict else [(None, draws[0])]:
        assert (drawn != (draws[1] if layer is None else draws[1][layer])).nnz == 0
        np.testing.assert_array_equal(*(own.predict_edges(layer=layer) for own in (one, other)))
    np.testing.assert_array_equal(one.predict_covariates(), other.predict_covariates())
    pd.testing.assert_frame_equal(one.summary(), other.summary())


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


def test_format_1_still_opens(tmp_path):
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
    assert list(model.summary()["relates_by"]) == ["position"] * 4 + [""] * 3
    assert model.tests == ("position",) and model.adjust_for is None
    model.save(tmp_path / "again.npz")
    assert_same_model(model, load(tmp_path / "again.npz"))


def test_format_2_still_opens():
    """As format_1.npz, this file must never be regenerated."""
    model = load(Path(__file__).with_name("format_2.npz"))
    expected = json.loads(Path(__file__).with_name("format_2.json").read_text())
    assert model.adjust_for == ["coin"]
    assert list(model.summary()["relates_by"]) == expected["relates_by"]
    np.testing.assert_allclose(model.pvalues_, expected["pvalues"])
    np.testing.assert_allclose(model.positions_[0], expected["position"])
    np.testing.assert_allclose(model.predict_edges([("hh 1", "hh 2")]), expected["tie"])


WITH_TERMS = Path(__file__).with_name("format_2_terms.npz")


def test_format_2_with_terms_still_opens():
    """Nor must this one. It has the distance geometry, and a term of each form."""
    model, expected = load(WITH_TERMS), json.loads(WITH_TERMS.with_suffix(".json").read_text())
    table = model.term_summary()
    assert table.index.tolist() == expected["terms"] and model.geometry == "distance"
    np.testing.assert_allclose(table[["estimate", "std_error"]], expected["estimates"])
    np.testing.assert_allclose(model.predict_edges()[0], expected["ties"])


WITH_SHAPES = Path(__file__).with_name("format_2_shapes.npz")


def test_format_2_with_counts_modes_and_relations_still_opens():
    """Nor must this one, which also has associations."""
    model, expected = load(WITH_SHAPES), json.loads(WITH_SHAPES.with_suffix(".json").read_text())
    assert list(model.column_names_) == expected["columns"] and model.size_ == expected["size"]
    np.testing.assert_allclose(model.predict_edges(layer="night")[0], expected["counts"])
    np.testing.assert_allclose(model.layer_summary(), expected["layers"])
    np.testing.assert_allclose(model.associations()["mixing_ratio"], expected["mixing"])
    assert model.summary()["mode"].tolist() == ["rows", "columns"]


def test_format_3_still_opens():
    """Nor must this one: a study of directed ratings, with a term and non-respondents."""
    path = Path(__file__).with_name("format_3.npz")
    model, expected = load(path), json.loads(path.with_suffix(".json").read_text())
    found = {
        "ratings": model.predict_edges()[0],
        "terms": model.term_summary()[["estimate", "std_error"]],
        "groups": model.group_summary()[["nodes", "respondents", "ties", "intercept"]],
        "reciprocity": [model.reciprocity_, *model.reciprocity_interval_],
        "pvalues": model.pvalues_,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, err_msg=name)


def test_terms_of_earlier_formats_say_so_until_they_are_fitted_again(tmp_path):
    model = load(Path(__file__).with_name("format_3.npz"))
    model.save(tmp_path / "again.npz")
    for each in (model, load(tmp_path / "again.npz")):
        assert each.term_summary()["note"].str.contains("fit again").tolist() == [False, True]


def test_a_correction_of_format_3_goes_into_its_terms_and_not_its_intercept(tmp_path):
    source = Path(__file__).with_name("format_3.npz")
    change = replace_text('"attenuation": 1.0', '"attenuation": 0.8')
    plain, corrected = load(source), load(edited(source, tmp_path / "corrected.npz", change))
    columns = ["estimate", "std_error"]
    expected = plain.term_summary()[columns] / np.array([[1], [0.8]])
    np.testing.assert_allclose(corrected.term_summary()[columns], expected)
    own = plain.term_summary().index[1]
    np.testing.assert_allclose(corrected.group_summary()[own], plain.group_summary()[own] / 0.8)


def test_format_3_of_its_release_still_opens():
    """Saved by commit e4db482: a study of two counted relations, by distance, with a term."""
    path = Path(__file__).with_name("format_3_layers.npz")
    model, expected = load(path), json.loads(path.with_suffix(".json").read_text())
    found = {
        "counts": model.predict_edges(layer="play")[0, :8],
        "positions": model.positions_[:3],
        "terms": model.term_summary()[["estimate", "std_error"]],
        "layers": model.layer_summary()[["ties", "intercept"]],
        "groups": model.group_summary()[["nodes", "ties", "intercept"]],
        "pvalues": model.pvalues_,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, err_msg=name)


@pytest.mark.parametrize(
    "labels",
    [
        pd.period_range("2020-01", periods=2, freq="M"),
        pd.cut([0.5, 1.5], [0, 1, 2]),
        pd.to_timedelta([1, 36], "h"),
        pd.date_range("2020-01-01", periods=2).date,
        [Decimal("1.10"), Decimal("2")],
    ],
    ids=lambda labels: type(labels[0]).__name__,
)
def test_groups_that_fit_are_saved_with_their_labels(small, tmp_path, labels):
    A = sparse.block_diag([small.adjacency] * 2, format="csr")
    model = JointLSM(random_state=0).fit(A, groups=pd.Series(labels).repeat(120).to_numpy())
    model.save(tmp_path / "m.npz")
    assert list(load(tmp_path / "m.npz").group_summary().index) == list(labels)


def test_adjusters_and_groupings_survive(survey, tmp_path):
    A, table = survey
    model = JointLSMLasso(adjust_for=np.array([1]), tests=["mixing", "position"], random_state=0)
    model.fit(A, table.assign(hhid=np.arange(150) // 1.5))
    assert "mixing alone" in model.summary().loc["hhid", "note"]
    model.save(tmp_path / "m.npz")
    assert_same_model(model, load(tmp_path / "m.npz"))


def edited(source, target, edit):
    """Write the model again, after `edit(header as text, arrays)` has returned a new header."""
    with np.load(source) as archive:
        arrays = dict(archive)
    text = arrays.pop("header").tobytes().decode()
    np.savez(
        target, header=np.frombuffer((edit(text, arrays) or text).encode(), np.uint8), **arrays
    )
    return target


def replace_text(old, new):
    def edit(text, arrays):
        assert old in text
        return text.replace(old, new, 1)

    return edit


def hide_the_ties(text, arrays):
    arrays.update(unobserved=arrays["ties"], layer_sizes=arrays["layer_sizes"][:, [0, 0]])


def replace_array(name, change):
    return lambda text, arrays: arrays.update({name: change(arrays[name])})


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (replace_text('"JointLSMLasso"', '"Other"'), "estimator cannot be 'Other'"),
        (replace_text('["covariate", 1]', '["covariate", -1]'), "covariate cannot be -1"),
        (replace_text('["covariate", 6]', '["covariate", 7]'), "no covariate 7"),
        (replace_text('["west", 2]', '["west", 3]'), "coding of covariate 1"),
        (replace_text('"continuous"', '"skip"'), "coding of covariate 2"),
        (replace_text('"count"', '"tally"'), "kind cannot be"),
        (replace_text('"directed": false', '"directed": true'), "means does not match"),
        (replace_text('"hh 1"', '"hh 2"'), "node_labels cannot be"),
        (replace_text('"hh 1", ', ""), "node_labels has the wrong length"),
        (replace_text('"sampled"', '"simpled"'), "lacks sampled"),
        (replace_text('"sampled"', '"more": 1, "sampled"'), "unknown field 'more'"),
        (replace_text('"n_init"', '"n_unit"'), "unknown parameter 'n_unit'"),
        (replace_array("ties", lambda a: a + 1), "does not exist"),
        (replace_array("ties", lambda a: a[::-1]), "out of order"),
        (replace_array("ties", lambda a: a[:, ::-1]), "impossible pair"),
        (replace_array("ties", lambda a: a.astype(float)), "holds float64"),
        (hide_the_ties, "also unobserved"),
        (replace_array("layer_sizes", lambda a: a + 1), "layer_sizes does not match"),
        (replace_array("layer_weights", np.negative), "out of range"),
        (replace_array("overlaps", lambda a: 2 * a), "relations are impossible"),
        (replace_array("variances", np.negative), "out of range"),
        (replace_array("means", lambda a: a * np.nan), "out of range"),
        (replace_array("aucs", lambda a: a[1:]), "aucs has the shape"),
        (replace_array("coef", lambda a: a[..., 1:]), "coef does not match"),
        (replace_array("knots", lambda a: np.vstack([a, a])), "knots does not match"),
    ],
)
def test_edited_files_are_refused(survey_model, tmp_path, edit, message):
    survey_model.save(tmp_path / "good.npz")
    with pytest.raises(ValueError, match=f"damaged.*{message}"):
        load(edited(tmp_path / "good.npz", tmp_path / "bad.npz", edit))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (replace_text('"geometry": "distance"', '"geometry": "flat"'), "does not have"),
        (replace_text('["source", 0]', '["source", 9]'), "is inconsistent"),
        (replace_text('["source", "km"]', '["source", 0]'), "is inconsistent"),
        (replace_text('["level", 2]', '["level", 3]'), "is inconsistent"),
        (replace_text('["kind", "absdiff"]', '["kind", "edgecov"]'), "do not match their arrays"),
        (replace_array("term_pairs", lambda a: a + 30), "unknown node"),
        (replace_array("term_pairs", lambda a: a[1:]), "has the shape"),
        (replace_array("term_matrices", lambda a: a[:, 1:]), "has the shape"),
        (replace_array("term_node_values", lambda a: a * np.nan), "is inconsistent"),
    ],
)
def test_edited_terms_are_refused(tmp_path, edit, message):
    with pytest.raises(ValueError, match=f"damaged.*{message}"):
        load(edited(WITH_TERMS, tmp_path / "bad.npz", edit))


@pytest.mark.parametrize(
    ("old", "new"), [('"JointLSMLasso"', '"Other"'), ('[1, {"Codec"', '[-1, {"Codec"')]
)
def test_edited_files_of_format_1_are_refused(tmp_path, old, new):
    source = Path(__file__).with_name("format_1.npz")
    with pytest.raises(ValueError, match="damaged"):
        load(edited(source, tmp_path / "bad.npz", replace_text(old, new)))


@pytest.mark.parametrize("number", [1, 2, "2_shapes"])
@pytest.mark.slow
def test_mutated_headers_open_whole_or_are_refused(tmp_path, number):
    source, rng = Path(__file__).with_name(f"format_{number}.npz"), np.random.default_rng(0)
    tokens = ["-1", "0", "99", "1e99", "NaN", "null", "true", '"x"', "[]", "{}", "[[1]]"]

    def mutate(text, arrays):
        found = re.finditer(r'(?<=: |, )(-?[\d.]+|true|false|null|"\w+")(?=[],}])', text)
        spot = rng.choice(list(found))
        return text[: spot.start()] + rng.choice(tokens) + text[spot.end() :]

    refused, whole = 0, load(source)
    for _ in range(100):
        try:
            model = load(edited(source, tmp_path / "m.npz", mutate))
        except ValueError:
            refused += 1
            continue
        assert model.summary().shape == whole.summary().shape and str(model)
        assert model.predict_covariates().shape == whole.predict_covariates().shape
    assert 15 < refused < 100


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
    np.savez(bad, header=np.frombuffer(b'{"fastlsm_format": 99, "version": "9.0"}', np.uint8))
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
