import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score

import fastlsm
from fastlsm import JointLSM, find_clusters
from fastlsm._studies.clusters import Mixture, NodeLikelihoods


def blocks(sizes, inside=0.3, between=0.01):
    truth = np.repeat(np.arange(len(sizes)), sizes)
    chances = np.where(truth[:, None] == truth, inside, between)
    return np.triu(np.random.default_rng(0).random(chances.shape) < chances, 1), truth


def test_the_mixture_is_that_of_noisy_observations():
    """A posterior under the prior N(0, 2 I) comes from an observation y with the error E."""
    rng = np.random.default_rng(0)
    roots, y = rng.normal(size=(20, 3, 3)), rng.normal(size=(20, 3))
    errors = roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(3)
    covariances = np.linalg.inv(np.linalg.inv(errors) + np.eye(3) / 2)
    z = (covariances @ np.linalg.solve(errors, y[..., None]))[..., 0]
    evidence = NodeLikelihoods.of(z, covariances, 2)
    mixture = Mixture(np.array([0.3, 0.7]), rng.normal(size=(2, 3)), np.array([0.5, 1.5]))
    expected = np.array(
        [
            [share * multivariate_normal.pdf(own, centre, error + variance * np.eye(3))
             for share, centre, variance in zip(*vars(mixture).values(), strict=True)]
            for own, error in zip(y, errors, strict=True)
        ]
    )  # fmt: skip
    np.testing.assert_allclose(
        mixture.posterior(evidence)[1], expected / expected.sum(1, keepdims=True)
    )
    scores = []
    for _ in range(10):
        score, mixture = mixture.improved(evidence, 1e-9)
        scores.append(score)
    assert (np.diff(scores) > 0).all()


@pytest.mark.parametrize("geometry", ["inner", "distance"])
def test_blocks_are_found_and_an_unknown_node_stays_unsure(geometry, tmp_path):
    A, truth = blocks([70, 50, 30])
    A = np.where((np.arange(150) == 0) | (np.arange(150) == 0)[:, None], np.nan, A + A.T)
    model = JointLSM(geometry=geometry, random_state=0).fit(A)
    clusters = find_clusters(model)
    assert (clusters.labels[1:] == truth[1:]).mean() > 0.97
    np.testing.assert_allclose(clusters.probabilities[0], np.array([70, 50, 30]) / 150, atol=0.05)
    assert clusters.summary()["nodes"].tolist() == np.bincount(clusters.labels).tolist()
    assert find_clusters(model, 2).probabilities.shape == (150, 2)
    model.save(tmp_path / "m.npz")
    np.testing.assert_array_equal(
        find_clusters(fastlsm.load(tmp_path / "m.npz")).labels, clusters.labels
    )


@pytest.mark.parametrize("geometry", ["inner", "distance"])
def test_a_random_graph_is_one_cluster(geometry):
    model = JointLSM(geometry=geometry, random_state=0).fit(blocks([200], 0.05)[0])
    assert len(find_clusters(model).summary()) == 1


def test_sampsons_three_groups(data_folder):
    data = fastlsm.read_network(
        *(data_folder / f"sampson/{name}.csv" for name in ("edges", "nodes")), directed=True
    )
    model = JointLSM(geometry="distance", directed=True, random_state=0).fit(data.adjacency)
    assert adjusted_rand_score(data.covariates["group"], find_clusters(model).labels) == 1


def test_bad_requests_are_refused(fitted, small):
    with pytest.raises(ValueError, match="n_clusters must be an integer from 1 to 120"):
        find_clusters(fitted, 0)
    with pytest.raises(TypeError, match="not ndarray"):
        find_clusters(fitted.positions_)
    with pytest.raises(ValueError, match="published method"):
        find_clusters(JointLSM.published(tol=1e-2).fit(small.adjacency))
