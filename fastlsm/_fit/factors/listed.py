"""Factors over listed pairs, for any family and geometry."""

from abc import abstractmethod
from functools import partial

import numpy as np

from ..._model.family import Family, TieLoss
from ..._model.tie_model import TieModel
from ..features import Gradient
from ..quadrature import expected_loss
from ..rows import Information, PairRows
from .factor import Curvature, Factor, Part, Point, Shared, in_runs

PROBED_TIES, PROBE = 2000, 1e-3


class Listed(Factor):
    """A loss summed over `rows`. With `quadrature`, each entry has its expected loss."""

    def __init__(self, rows: PairRows, threads: int, quadrature: bool = False) -> None:
        self.rows, self.threads, self.task = rows, threads, rows.nodes_per_task
        self.quadrature = quadrature

    @abstractmethod
    def amounts(self, point: Point, nodes: slice) -> np.ndarray:
        """The information that each of these nodes' entries adds."""

    def information(self, point: Point) -> Information:
        def of_run(nodes: slice) -> Information:
            return self.rows.information(point.features, self.amounts(point, nodes), nodes)

        runs = in_runs(of_run, slice(0, len(self.rows.starts) - 1), self.task, self.threads)
        return Information(*map(np.concatenate, zip(*runs, strict=True)))

    def _logits(self, point: Point, nodes: slice) -> tuple[np.ndarray, np.ndarray]:
        return self.rows.logits(point.features, point.shared.parameters.theta, nodes)

    def _moments(self, point: Point, nodes: slice) -> tuple[np.ndarray, np.ndarray]:
        """The mean m and the variance 2 (t - m) of each entry's logit."""
        means, logits = self._logits(point, nodes)
        return means, 2 * (logits - means)

    def _pull(self, point: Point, gradient: Gradient, nodes: slice, found: TieLoss) -> None:
        """Add the gradient of the entries' losses in these nodes' features."""
        d_mean = found.d_mean
        if found.d_variance is not None:
            self.rows.pull(point.features, 2 * found.d_variance, False, gradient.expected, nodes)
            d_mean = d_mean - 2 * found.d_variance
        self.rows.pull(point.features, d_mean, True, gradient.observed, nodes)


class ListedPairs(Listed):
    """The family's loss of each pair: all of a model that no kernel knows, or a kernel's gaps."""

    def add_run(self, point: Point, gradient: Gradient, nodes: slice) -> Part:
        rows, family = self.rows, point.shared.family
        if self.quadrature:
            moments = self._moments(point, nodes)
            found = expected_loss(lambda logits: TieLoss(*family.pair_loss(logits)), *moments)
            losses, slopes = found.losses, found.d_mean
            self._pull(point, gradient, nodes, found)
        else:
            losses, slopes = family.pair_loss(self._logits(point, nodes)[1])
            rows.pull(point.features, slopes, False, gradient.expected, nodes)
        part = Part(rows.share * losses.sum(), {})
        if rows.term_values.size:
            part.gradients["theta"] = rows.d_theta(slopes, nodes)
        if family.sized:
            part.gradients["family"] = d_size(family, part.loss - rows.share * slopes.sum())
        return part

    def amounts(self, point: Point, nodes: slice) -> np.ndarray:
        return point.shared.family.information(self._logits(point, nodes)[1])


class Ties(Listed):
    """What the ties add to their pairs' loss. A tie without a value may count several times."""

    def __init__(self, rows: PairRows, threads: int, quadrature: bool = False) -> None:
        super().__init__(rows, threads, quadrature)
        valued = rows.values if rows.model.family.support.valued else np.empty(0)
        self.distinct, times = np.unique(valued, return_counts=True)
        self.times = rows.share * times

    def add_run(self, point: Point, gradient: Gradient, nodes: slice) -> Part:
        rows, family, moments = self.rows, point.shared.family, self._moments(point, nodes)
        if self.quadrature:
            known = partial(self._losses, point, nodes, variances=np.zeros(len(moments[0])))
            tied = expected_loss(known, *moments)
        else:
            tied = self._losses(point, nodes, *moments)
        self._pull(point, gradient, nodes, tied)
        part = Part(rows.share * tied.losses.sum(), {})
        if rows.term_values.size:
            part.gradients["theta"] = rows.d_theta(tied.d_mean, nodes)
        if family.parameters:
            if not family.sized and np.shape(tied.d_parameters) != (len(family.parameters),):
                raise ValueError(
                    f"{type(family).__name__}.tie_loss must give d_parameters one entry for each "
                    "parameter, summed over the ties."
                )
            through_size = d_size(family, -tied.d_mean.sum()) if family.sized else 0
            part.gradients["family"] = rows.share * (tied.d_parameters + through_size)
        return part

    def shared_terms(self, shared: Shared) -> list[Part]:
        if not len(self.distinct):
            return []
        losses, slopes = shared.family.value_loss(self.distinct, self.times)
        return [Part(self.times @ losses, {"family": slopes})]

    def amounts(self, point: Point, nodes: slice) -> np.ndarray:
        """What a value tells beyond the tie's presence: twice the slope in the variance."""
        tied = self._losses(point, nodes, *self._moments(point, nodes))
        return np.zeros(len(tied.losses)) if tied.d_variance is None else 2 * tied.d_variance

    def curvatures(self, point: Point, gradient: Gradient) -> list[Curvature]:
        """Approximate inverse Hessians in the terms' and the family's parameters.

        At the optimum the model's sums of x match the ties', and those of x x' nearly do.
        """
        rows, found, every = self.rows, [], slice(0, len(self.rows.starts) - 1)
        share = rows.share / point.shared.layers.design_effect
        if rows.term_values.size:
            tied, x = self._losses(point, every, *self._moments(point, every)), rows.term_values
            weights = -tied.d_mean if tied.d_variance is None else 1 + 2 * tied.d_variance
            found.append(theta_curvature(rows.model, share * x.T @ (x * weights[:, None])))
        if point.shared.family.parameters:
            inverse = np.linalg.inv(
                share * self._family_curvature(point) + np.eye(len(point.shared.family.parameters))
            )
            found.append(Curvature("family", inverse, np.arange(len(inverse))))
        return found

    def _family_curvature(self, point: Point) -> np.ndarray:
        """The Hessian in the family's parameters, by finite differences on some of the ties."""
        rows, family, n = self.rows, point.shared.family, len(self.rows.starts) - 1
        if family.sized:  # only counts above 1 tell of the size
            shares = (self.distinct - 1) / (self.distinct + family.size)
            return np.diag(d_size(family, float(self.times @ shares**2)))
        step = max(len(rows.partners) // PROBED_TIES, 1)
        means, variances = (x[::step] for x in self._moments(point, slice(0, n)))
        values, free = rows.values[::step], family.free()

        def gradient(moved: Family) -> np.ndarray:
            slopes = moved.tie_loss(values, means, variances).d_parameters
            return step * slopes + moved.value_loss(self.distinct, self.times / rows.share)[1]

        changes = [gradient(family.with_free(free + move)) for move in PROBE * np.eye(len(free))]
        sizes, axes = np.linalg.eigh((np.array(changes) - gradient(family)) / PROBE)
        return axes * np.abs(sizes) @ axes.T

    def _losses(
        self, point: Point, nodes: slice, means: np.ndarray, variances: np.ndarray
    ) -> TieLoss:
        family, values = point.shared.family, self.rows.values[self.rows.entries(nodes)]
        tied = family.tie_loss(values, means, variances)
        if family.support.valued or not point.shared.layers.damping:
            return tied
        losses, slopes = family.pair_loss(means)  # each further time adds -log P(1)
        return TieLoss(
            values * (tied.losses + losses) - losses, values * (tied.d_mean + slopes) - slopes
        )


def d_size(family: Family, slope: float) -> np.ndarray:
    """The gradient in a sized family's free parameters, from that in the size's logarithm."""
    gradient = np.zeros(len(family.parameters))
    gradient[0] = slope
    return gradient


def theta_curvature(model: TieModel, squares: np.ndarray) -> Curvature:
    return Curvature("theta", np.linalg.inv(squares + np.eye(len(squares))), model.terms.paired)
