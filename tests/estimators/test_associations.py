"""associations() against plain counting and a literal jackknife, and print(model)."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fastlsm import JointLSM, JointLSMLasso, load, simulate
from fastlsm._fitted.ratios import mixing_matrix
from fastlsm._fitted.tally import Tally

from .test_saving import edited


def draw(seed, n=60, directed=False, counts=False):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "ward": rng.choice(list("abc"), n),
            "owns": rng.integers(2, size=n),
            "age": rng.normal(size=n),
        }
    )
    A = rng.poisson(0.15 + 0.2 * (table["ward"].to_numpy()[:, None] == table["ward"].to_numpy()))
    A = (A if counts else A > 0) * (1 - np.eye(n))
    table.loc[::7, "ward"] = None
    return A if directed else np.triu(A) + np.triu(A).T, table


def members(table):
    """For each row of associations(): the level's nodes, and those of the other levels."""
    for name, column in table.items():
        column = pd.qcut(column, 3) if name == "age" else column.astype("category")
        for level in column.cat.categories:
            yield (column == level).to_numpy(), ((column != level) & column.notna()).to_numpy()


def activity(degrees, own, others):
    return degrees[own].mean() / degrees[others].mean()


def mixing(A, own, sent=None, received=None):
    chances = np.outer(*(A.sum(axis=1), A.sum(axis=0)) if sent is None else (sent, received))
    np.fill_diagonal(chances, 0)
    return A[own][:, own].sum() / A.sum() / (chances[own][:, own].sum() / chances.sum())


@settings(max_examples=12)
@given(st.integers(0, 99), st.booleans(), st.booleans())
def test_ratios_are_plain_counts(seed, directed, counts):
    A, table = draw(seed, directed=directed, counts=counts)
    model = JointLSM(directed=directed, family="count" if counts else "binary", random_state=0)
    found = model.fit(A, table).associations()
    degrees = A.sum(axis=1) + directed * A.sum(axis=0)
    assert found.index.names == ["covariate", "level"] and found.index[3] == ("owns", 0)
    for row, (own, others) in zip(found.itertuples(), members(table), strict=True):
        expected = own.sum(), degrees[own].mean(), activity(degrees, own, others), mixing(A, own)
        assert (row.nodes, row.mean_degree, row.activity_ratio, row.mixing_ratio) == pytest.approx(
            expected, 1e-5
        )
        assert row.mixing_low <= row.mixing_ratio < row.mixing_high
        if directed:
            sides = [activity(A.sum(axis=side), own, others) for side in (1, 0)]
            assert [row.sending_ratio, row.receiving_ratio] == pytest.approx(sides, 1e-5)


def test_two_modes_count_shared_partners():
    B, table = draw(0, directed=True)
    B, rows, columns = B[:, :40], table[["ward"]], table[["owns"]][:40]
    model = JointLSM(two_mode=True, random_state=0).fit(B, rows, column_covariates=columns)
    found = model.associations().itertuples()
    for own_side, ties in ((rows, B), (columns, B.T)):
        shared, degrees = ties @ ties.T * (1 - np.eye(len(ties))), ties.sum(axis=1)
        for (own, others), row in zip(members(own_side), found, strict=False):
            expected = activity(degrees, own, others), mixing(shared, own, degrees, degrees)
            assert (row.activity_ratio, row.mixing_ratio) == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize("shape", ["undirected", "directed", "two_mode"])
def test_the_mixing_matrix_has_the_ratios_on_its_diagonal(shape):
    A, table = draw(1, directed=shape != "undirected")
    model = JointLSM(random_state=0, **{shape: True} if shape != "undirected" else {})
    fitted = model.fit(A, table[["ward"]], unobserved=np.array([[1, 2], [3, 9]]))._fitted
    matrix = mixing_matrix(Tally(fitted.network), fitted.associations.levels(0).codes == np.c_[:3])
    np.testing.assert_allclose(matrix.diagonal(), model.associations()["mixing_ratio"], 1e-5)
    assert np.allclose(matrix, matrix.T) == (shape != "directed")


def test_intervals_follow_a_jackknife_over_nodes_less_one_over_ties():
    data = simulate(300, 1, 1, density=0.03, random_state=0)
    A, own = data.adjacency.toarray(), data.covariates[:, 0] > 0
    row = JointLSM(random_state=0).fit(A, own).associations().iloc[1]

    def logs(A, own):
        return np.log([activity(A.sum(axis=1), own, ~own), mixing(A, own)])

    by_node = [logs(np.delete(np.delete(A, i, 0), i, 1), np.delete(own, i)) for i in range(300)]
    by_tie = []
    for i, j in np.argwhere(np.triu(A)):
        A[i, j] = A[j, i] = 0
        by_tie.append(logs(A, own))
        A[i, j] = A[j, i] = 1
    nodes, ties = (len(own) * np.var(own, axis=0) for own in (by_node, by_tie))
    reach = np.log([row.activity_high / row.activity_ratio, row.mixing_high / row.mixing_ratio])
    np.testing.assert_allclose(reach, 1.98 * np.sqrt(np.maximum(nodes - ties, ties)), 0.07)


def upper_limit(ratio, by_node, second_sum, most_degrees):
    first_sum = (by_node**2).sum()
    degrees = min(2 * first_sum**2 / (by_node**4).sum(), most_degrees)
    variance = max(first_sum - second_sum, second_sum)
    return ratio * np.exp(stats.t.ppf(0.975, degrees) * np.sqrt(variance))


@pytest.mark.parametrize("directed", [False, True])
def test_intervals_have_the_formulas_of_the_method(directed):
    A, table = draw(2, directed=directed)
    L = table["owns"].to_numpy(float)
    others, either, sent, received = 1 - L, A + A.T, A.sum(axis=1), A.sum(axis=0)
    row = JointLSM(directed=directed, random_state=0).fit(A, L).associations().iloc[1]
    pairs = np.triu(np.ones(A.shape, bool), 1)
    within = pairs & (np.outer(L, L) > 0)

    def c(some):
        return either[some].var() / (either[some] ** 2).mean()

    degrees = sent + received
    by_tie = either * (L / (L @ degrees) - others / (others @ degrees))[:, None]
    by_pair = by_tie + by_tie.T
    by_node = by_pair.sum(axis=1) - L / L.sum() + others / others.sum()
    second_sum, most = c(pairs) * (by_pair[pairs] ** 2).sum(), min(L.sum(), others.sum()) - 1
    assert row.activity_high == pytest.approx(
        upper_limit(row.activity_ratio, by_node, second_sum, most), 1e-5
    )

    def on_mixing(per_sent, per_received):
        phi = np.outer(L, L) / (L @ A @ L) + 1 / A.sum() - L[:, None] * per_sent - L * per_received
        return A * phi + (A * phi).T

    per_end = 1 / (L @ sent), 1 / (L @ received)
    squares = on_mixing(np.mean(per_end), np.mean(per_end)) ** 2
    second_sum = c(within) * squares[within].sum() + c(pairs) * squares[pairs & ~within].sum()
    by_node = on_mixing(*per_end).sum(axis=1)
    assert row.mixing_high == pytest.approx(
        upper_limit(row.mixing_ratio, by_node, second_sum, L.sum() - 1), 1e-5
    )


def test_unknown_ties_do_not_look_like_inactivity():
    data, silent = simulate(400, 1, 0, density=0.1, random_state=0), np.arange(0, 200, 2)
    order = np.random.default_rng(0).permutation(400)  # so that the trait is unrelated
    A = data.adjacency.toarray()[order][:, order]
    A[silent] = A[:, silent] = np.nan
    row = JointLSM(random_state=0).fit(A, np.arange(400) < 200).associations().iloc[1]
    assert row.activity_low < 1 < row.activity_high and row.mixing_low < 1 < row.mixing_high
    assert row.mean_degree == pytest.approx(40, 0.1)


def test_many_small_groups_share_one_row():
    home, A = np.arange(300) // 2, simulate(300, density=0.03, random_state=0).adjacency.toarray()
    A[np.arange(0, 100, 2), np.arange(1, 100, 2)] = 1
    A, same = np.triu(A) + np.triu(A).T, (home[:, None] == home) & ~np.eye(300, dtype=bool)
    model = JointLSMLasso(random_state=0).fit(A, pd.DataFrame({"home_id": home}))
    chances = np.outer(A.sum(0), A.sum(0)) * (1 - np.eye(300))
    expected = A[same].sum() / A.sum() / (chances[same].sum() / chances.sum())
    assert model.associations().loc[("home_id", "(same level)"), "mixing_ratio"] == pytest.approx(
        expected, 1e-5
    )
    assert "Nodes with the same home_id have" in str(model)


@pytest.mark.parametrize(
    ("values", "levels"),
    [
        (
            np.arange(60) + 0.5,
            ["low (0.5 to 19.5)", "middle (20.5 to 39.5)", "high (40.5 to 59.5)"],
        ),
        (
            10 + np.arange(60) / 1000,
            ["low (10 to 10.019)", "middle (10.02 to 10.039)", "high (10.04 to 10.059)"],
        ),
        (np.maximum(np.arange(60) - 49, 0), ["low (0)", "high (1 to 10)"]),
        (np.minimum(np.arange(60), 9), ["low (0 to 8)", "high (9)"]),
    ],
)
def test_equal_numbers_stay_in_one_level(values, levels):
    found = JointLSM(random_state=0).fit(draw(0)[0], values).associations()
    assert list(found.loc["x0"].index) == levels and found["nodes"].sum() == 60


def test_they_survive_saving_and_pickling(survey_model, tmp_path):
    survey_model.save(tmp_path / "m.npz")
    for copy in (load(tmp_path / "m.npz"), pickle.loads(pickle.dumps(survey_model))):
        pd.testing.assert_frame_equal(copy.associations(), survey_model.associations())
        assert str(copy) == str(survey_model)


@pytest.mark.parametrize(("column", "value"), [(0, 7), (0, np.nan), (1, 2), (4, 1e30)])
def test_a_saved_row_must_name_a_level(survey_model, tmp_path, column, value):
    def edit(text, arrays):
        arrays["associations"][0, column] = value

    survey_model.save(tmp_path / "m.npz")
    edited(tmp_path / "m.npz", tmp_path / "bad.npz", edit)
    with pytest.raises(ValueError, match="associations names no"):
        load(tmp_path / "bad.npz")


def test_an_earlier_file_says_that_it_has_none():
    model = load(Path(__file__).with_name("format_1.npz"))
    assert "4 of 6 tested covariates relate" in str(model)
    with pytest.raises(ValueError, match="Fit it again"):
        model.associations()


def test_print_fits_80_columns_and_cuts_nothing(survey):
    A, table = survey
    name = (
        "whether anyone in the household has smoked tobacco in the twelve months before the visit"
    )
    model = JointLSMLasso(terms=["absdiff(height)"], random_state=0)
    assert str(model) == repr(model)
    text = str(model.fit({"a": A, "b": A}, table.rename(columns={"smokes": name})))
    assert max(map(len, text.splitlines())) <= 80 and repr(model).startswith("JointLSMLasso(")
    row = model.associations().loc["ward"].query("adjusted_mixing_low > 1")
    assert any(f"{ratio:.2f} (" in text for ratio in row["adjusted_mixing_ratio"])
    assert name in " ".join(text.split()) and "absdiff(height)" in text and "weights" in text


def test_sentences_for_awkward_covariates():
    home, A = np.arange(120) // 3, simulate(120, density=0.03, random_state=0).adjacency.toarray()
    A = np.maximum(A, (home[:, None] == home) & (home < 25)) * (1 - np.eye(120))
    table = pd.DataFrame({"home": [f"h{i}" for i in home], "here": A.any(axis=0)})
    text = " ".join(str(JointLSMLasso(random_state=0).fit(A, table)).split())
    assert "Nodes with the same home have" in text and "?" not in text
    assert "controls no error rate" in str(JointLSMLasso(criterion="aic").fit(A, table))
    assert "with here held fixed" in str(JointLSMLasso(adjust_for="here").fit(A, table))


def test_no_ratio_is_quoted_against_a_handful_of_nodes():
    A = simulate(heavy_tails=True, density=0.05, random_state=0).adjacency
    table = pd.DataFrame({"lay": np.ones(200, int)})
    table.iloc[np.argsort(A.sum(axis=1))[-3:]] = 0
    text = str(JointLSMLasso(random_state=0).fit(A, table))
    assert "Nearly all nodes have the same lay" in text and "times as many" not in text
