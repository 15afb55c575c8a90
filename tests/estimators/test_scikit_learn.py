import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import parametrize_with_checks

from fastlsm import JointLSM, JointLSMLasso, LatentPositions, simulate


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([LatentPositions(random_state=0)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_transform_on_a_real_fit(small):
    """scikit-learn's checks tie every pair, so this repeats their demands on a real fit."""
    A, transformer = small.adjacency, LatentPositions(random_state=0)
    fitted = transformer.fit_transform(A, np.arange(120))
    np.testing.assert_array_equal(fitted, JointLSM(random_state=0).fit_transform(A))
    placed, some = transformer.transform(A), [7, 3, 90]
    assert np.abs(placed - fitted).mean() < 0.05 * fitted.std()
    np.testing.assert_array_equal(transformer.transform(A.toarray()[some]), placed[some])


def test_node_classification_in_a_grid_search():
    data = simulate(240, density=0.15, random_state=0)
    pipeline = make_pipeline(LatentPositions(random_state=0), LogisticRegression())
    search = GridSearchCV(pipeline, {"latentpositions__n_components": [1, 2]}, cv=3)
    assert search.fit(data.adjacency, data.positions[:, 0] > 0).best_score_ > 0.75
    noise = np.random.default_rng(0).random(240) < 0.5
    assert search.fit(data.adjacency, noise).best_score_ < 0.62


def test_set_output(survey):
    found = LatentPositions().set_output(transform="pandas").fit_transform(survey[0])
    assert list(found) == ["latentpositions0", "latentpositions1"]
    pd.testing.assert_index_equal(found.index, survey[0].index)


@pytest.mark.parametrize("kind", [JointLSM, JointLSMLasso])
def test_a_pipelines_target_is_warned_of(small, kind, recwarn):
    kind().fit_transform(small.adjacency, small.covariates[:, 0])
    assert not recwarn.list
    with pytest.warns(UserWarning, match="leak.*LatentPositions"):
        make_pipeline(kind(), LogisticRegression()).fit(small.adjacency, small.covariates[:, 0])
    tags = get_tags(kind())
    assert tags.input_tags.pairwise and tags.target_tags.required == (kind is JointLSMLasso)
