import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse, stats

from fastlsm import JointLSM, JointLSMLasso, simulate


@pytest.mark.parametrize("directed", [False, True])
def test_new_nodes_land_near_their_true_positions(directed):
    data = simulate(330, 20, 20, density=0.2, directed=directed, random_state=0)
    A, Y = data.adjacency.toarray(), data.covariates
    model = JointLSM(directed=directed, random_state=0).fit(A[30:, 30:], Y[30:])
    truth = (
        data.positions[:30] @ linalg.orthogonal_procrustes(data.positions[30:], model.positions_)[0]
    )
    ties = (A[:30, 30:], A[30:, :30].T) if directed else sparse.csr_array(A[:30, 30:])
    errors = [
        ((model.transform(*given) - truth) ** 2).mean() / (truth**2).mean()
        for given in ((ties,), (ties, Y[:30]), (None, Y[:30]))
    ]
    assert max(errors[:2]) < 0.15 and errors[2] < 0.8


def test_a_fitted_node_is_placed_where_the_fit_put_it(small):
    model = JointLSM(tol=1e-9, precision="float64", random_state=0).fit(
        small.adjacency, small.covariates
    )
    rows = small.adjacency.toarray()[:10]
    np.fill_diagonal(rows, np.nan)
    np.testing.assert_allclose(
        model.transform(rows, small.covariates[:10]), model.positions_[:10], atol=2e-3
    )


def test_a_batch_equals_one_at_a_time_and_follows_labels(survey, survey_model):
    A, table = (part.iloc[:6] for part in survey)
    batch = survey_model.transform(A, table)
    singles = [survey_model.transform(A.iloc[[i]], table.iloc[[i]]) for i in range(6)]
    np.testing.assert_array_equal(np.vstack(singles), batch)
    np.testing.assert_array_equal(
        survey_model.transform(A.iloc[:, ::-1], table.iloc[::-1, ::-1]), batch
    )
    np.testing.assert_allclose(
        survey_model.transform(A * np.nan, table), survey_model.transform(None, table)
    )


def test_transform_refuses_bad_input(survey, survey_model):
    A, table = (part.iloc[:2] for part in survey)
    for given, message in [
        ((None,), "or both"),
        ((np.zeros((2, 5)),), "150 fitted"),
        ((-A,), "negative"),
        ((A.to_numpy()[:1], table), "one row a new node"),
        ((None, table.assign(ward="north")), "never saw.*north"),
        ((None, table.drop(columns="ward")), "ward"),
    ]:
        with pytest.raises(ValueError, match=message):
            survey_model.transform(*given)


def test_samples_look_like_the_data(survey, survey_model):
    (A, table), draws = survey, [survey_model.sample(seed) for seed in range(40)]
    mean = sum(draw.adjacency for draw in draws).toarray() / 40
    assert mean.sum() == pytest.approx(A.to_numpy().sum(), rel=0.02)
    assert np.corrcoef(mean.ravel(), survey_model.predict_edges().ravel())[0, 1] > 0.85
    assert (mean == mean.T).all() and not mean.diagonal().any()
    drawn = pd.concat(draw.covariates for draw in draws)
    assert set(drawn["ward"]) == {"east", "mid", "west"} and set(drawn["smokes"]) == {"Yes", "no"}
    assert drawn["visits"].mean() == pytest.approx(table["visits"].mean(), rel=0.1)
    assert drawn["income"].median() == pytest.approx(table["income"].median(), rel=0.15)
    assert drawn["name"].isna().all()
    pd.testing.assert_frame_equal(survey_model.sample(0).covariates, draws[0].covariates)


@pytest.mark.parametrize("density", [0.013, 0.37])
def test_ellipses_cover_the_truth(density):
    covered = []
    for seed in range(12):
        data = simulate(density=density, random_state=seed)
        model = JointLSMLasso(random_state=0).fit(data.adjacency, data.covariates)
        z = model.positions_ - model.positions_.mean(axis=0)
        errors = data.positions @ linalg.orthogonal_procrustes(data.positions, z)[0] - z
        distances = np.einsum(
            "ia,iab,ib->i", errors, np.linalg.inv(model.position_covariances_), errors
        )
        covered.append(distances < stats.chi2.ppf(0.9, 2))
    assert 0.8 < np.mean(covered) < 0.97


def test_dropped_columns_need_not_be_collected(survey, survey_model):
    table = survey[1].iloc[:2]
    np.testing.assert_array_equal(
        survey_model.transform(None, table.loc[:, survey_model.support_]),
        survey_model.transform(None, table),
    )
