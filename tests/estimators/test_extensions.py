"""A family and a geometry from outside the package keep the contract of test_tie_models.py."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import gammaln, log_ndtr, ndtri
from scipy.stats import poisson

import fastlsm
from fastlsm import JointLSM
from fastlsm._data.support import COUNTS
from fastlsm._model import registry
from fastlsm._model.family import Binary, Family, TieLoss
from fastlsm._model.geometry import Distance, Geometry, InnerProduct, Slopes
from fastlsm._model.statistics import NodeStatistic

from .. import laws, objectives, oracles
from . import test_tie_models as contract
from .test_tie_models import Case


class Probit(Binary):
    name = "probit"
    title = "probit"

    def pair_loss(self, logits):
        losses = -log_ndtr(-logits)
        return losses, np.exp(losses - logits**2 / 2) / np.sqrt(2 * np.pi)

    def tie_loss(self, values, means, variances):
        (absent, by_absent), (present, by_present) = self.pair_loss(means), self.pair_loss(-means)
        return TieLoss(present - absent, -by_present - by_absent)

    def link(self, density):
        return ndtri(density)


class Poisson(Family):
    name = title = "poisson"
    support = COUNTS

    def pair_loss(self, logits):
        return np.exp(logits), np.exp(logits)

    def tie_loss(self, values, means, variances):
        return TieLoss(gammaln(values + 1) - values * means, -values)

    def information(self, logits):
        return np.exp(logits)

    def link(self, density):
        return np.log(density)

    def mean(self, means, variances):
        return np.exp(means + variances / 2)

    def isf(self, shares, logits):
        return poisson.isf(shares * self.presence(logits), np.exp(logits))


class Gaussian(Geometry):
    """-|z_i - z_j|^2 / 4."""

    name = "gaussian"
    title = "squared distance"

    def moments(self, one, other):
        squares, u = (one.z - other.z) ** 2, one.s + other.s
        return -(squares + u).sum(axis=-1) / 4, (squares * u / 4 + u**2 / 8).sum(axis=-1)

    def slopes(self, one, other):
        gaps, u = one.z - other.z, one.s + other.s
        return Slopes(-gaps / 2, np.full_like(gaps, -0.25), gaps * u / 2, (gaps**2 + u) / 4)


class PoissonLaw(laws.Binary):
    def draw(self, logits, rng):
        return rng.poisson(np.exp(logits)).astype(float)

    def loss(self, fitted, y, m, v):
        return np.exp(m + v / 2) - np.exp(m) - poisson.logpmf(y, np.exp(m))

    def mean(self, fitted, m, v):
        return np.exp(m + v / 2)

    def information(self, fitted, y, m, v):
        return np.exp(m + v / 2)


class GaussianLaw(laws.InnerProduct):
    def moments(self, z, s):
        gaps, u = z[:, None] - z, s[:, None] + s
        return -(gaps**2 + u).sum(axis=2) / 4, (4 * gaps**2 * u + 2 * u**2).sum(axis=2) / 16

    def directions(self, z, s, i):
        return (z - z[i]) / 2


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(registry.FAMILIES, "probit", Probit)
    monkeypatch.setitem(registry.GEOMETRIES, "gaussian", Gaussian())
    monkeypatch.setitem(registry.FAMILIES, "poisson", Poisson)
    monkeypatch.setitem(laws.FAMILIES, "poisson", PoissonLaw())
    monkeypatch.setitem(laws.GEOMETRIES, "gaussian", GaussianLaw())


@pytest.fixture(
    params=[
        Case(False, "gaussian", False, "poisson"),
        pytest.param(Case(True, "inner", True, "poisson"), marks=pytest.mark.slow),
        pytest.param(Case(False, "gaussian", True, "binary"), marks=pytest.mark.slow),
    ],
    ids=str,
)
def case(request):
    return request.param


globals().update({name: test for name, test in vars(contract).items() if name.startswith("test_")})


def test_they_are_fitted_and_printed_as_themselves(small):
    logistic, probit = (JointLSM(family=name).fit(small.adjacency) for name in ("binary", "probit"))
    assert 1.4 < logistic.intercept_ / probit.intercept_ < 2.2
    assert "(squared distance)" in str(JointLSM(geometry="gaussian").fit(small.adjacency))


@pytest.mark.parametrize("family", list(registry.FAMILIES))
@pytest.mark.parametrize("compiled", [InnerProduct, Distance])
def test_the_kernels_agree_with_a_geometrys_own_formulas(compiled, family):
    class Plain(compiled):
        moments = compiled.moments  # which gives up its parent's loops

    network, state = contract.away_from_the_optimum(Case(True, compiled.name, True, family))
    plain = contract.replace(state, model=contract.replace(state.model, geometry=Plain()))
    assert state.model.is_compiled and not plain.model.is_compiled
    settings = contract.Settings(2, float64=True)
    (one, x), (other, _) = (
        objectives.exact(network, contract.NOTHING, each, settings) for each in (state, plain)
    )
    assert other(x)[0] == pytest.approx(one(x)[0], 1e-10)
    oracles.assert_close(other(x)[1], one(x)[1], 1e-9)


class NodeProduct(NodeStatistic):
    kind = "nodeproduct"

    @classmethod
    def formula(cls, sender, receiver):
        return sender * receiver


@pytest.mark.parametrize("dyads", ["exact", "sampled"])
def test_a_term_with_only_a_formula_fits_as_its_matrix_does(small, dyads, monkeypatch, tmp_path):
    monkeypatch.setitem(registry.NODE_TERMS, NodeProduct.kind, NodeProduct)
    A = small.adjacency
    age = np.random.default_rng(0).normal(size=A.shape[0])
    age[:5] = np.nan
    Y, matrix = pd.DataFrame({"age": age}), np.outer(age, age)
    settings = {"dyads": dyads, "random_state": 0}
    own = JointLSM(terms=["nodeproduct(age)"], **settings).fit(A, Y)
    given = JointLSM(terms=["edgecov(x)"], **settings).fit(A, pair_covariates={"x": matrix})
    columns = ["estimate", "std_error", "missing_pairs"]
    np.testing.assert_allclose(own.term_summary()[columns], given.term_summary()[columns], 1e-3)

    own.save(tmp_path / "model.npz")
    opened = fastlsm.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(opened.predict_edges(), own.predict_edges())
    placed = given.transform(A[:9], pair_covariates={"x": matrix[:9]})
    np.testing.assert_allclose(opened.transform(A[:9], Y[:9]), placed, atol=0.01)
    assert opened.sample(random_state=0).adjacency.nnz == pytest.approx(A.nnz, 0.3)


def test_a_term_with_a_direction_is_refused_for_undirected_ties(small, monkeypatch):
    class Upward(NodeStatistic):
        kind = "upward"

        @classmethod
        def formula(cls, sender, receiver):
            return 1.0 * (receiver > sender)

    monkeypatch.setitem(registry.NODE_TERMS, Upward.kind, Upward)
    with pytest.raises(ValueError, match="needs directed=True"):
        JointLSM(terms=["upward(0)"]).fit(small.adjacency, small.covariates)
    JointLSM(terms=["upward(0)"], directed=True).fit(small.adjacency, small.covariates)


def test_a_saved_model_names_the_part_that_is_not_registered(small, monkeypatch, tmp_path):
    JointLSM(family="probit").fit(small.adjacency).save(tmp_path / "model.npz")
    with monkeypatch.context() as patch, pytest.raises(ValueError, match=r"'probit'.*Register"):
        patch.delitem(registry.FAMILIES, "probit")
        fastlsm.load(tmp_path / "model.npz")


@pytest.mark.parametrize("family", ["probit", "poisson"])
def test_only_a_logistic_link_gives_odds_ratios(small, family):
    table = JointLSM(family=family).fit(small.adjacency).term_summary()
    assert "odds_ratio" not in table
    assert table["exp_estimate"].to_numpy() == pytest.approx(np.exp(table["estimate"]))


def test_a_family_is_told_what_it_lacks(small, monkeypatch):
    class Unfinished(Binary):
        name, support = "unfinished", COUNTS

        def tie_loss(self, values, means, variances):
            return super().tie_loss(values, means, variances)

    monkeypatch.setitem(registry.FAMILIES, Unfinished.name, Unfinished)
    monkeypatch.delattr(Poisson, "information")
    with pytest.raises(NotImplementedError, match="needs information"):
        _ = JointLSM(family="poisson").fit(small.adjacency).position_covariances_
    with pytest.raises(NotImplementedError, match="needs isf"):
        JointLSM(family="unfinished").fit(small.adjacency).sample()
    monkeypatch.setattr(Unfinished, "start", classmethod(lambda cls, values: cls((1.0,))))
    with pytest.raises(ValueError, match="d_parameters one entry for each"):
        JointLSM(family="unfinished").fit(small.adjacency)
