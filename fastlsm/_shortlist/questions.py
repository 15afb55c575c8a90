"""A fit's questions as dense columns, a few at a time, and what other questions leave of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._data.design import Design
from .._data.network import Network
from .._data.problem import Problem
from .._kernels.strata import centre_within
from .._selection.null import Null, whitening
from .._tuned import OVERLAP

CELLS_AT_ONCE = 1 << 18
LEAST_AT_ONCE = 8  # columns, which share a pass over the basis and the ties
HELD = -1  # stands for the columns that are held fixed, among the numbers of questions
GAP_STEPS = 3  # of conjugate gradients, for a regression on a column's observed rows alone
FAINT = 1e-4  # a residual with less than this share of its column's squares is rounding


@dataclass(frozen=True)
class Batch:
    """Questions of one width. Answers are centred within strata, and 0 where they are missing."""

    questions: np.ndarray
    answers: np.ndarray  # as (nodes, questions * width), in float32
    observed: np.ndarray | None  # 1 or 0 likewise, unless there are no gaps

    @cached_property
    def squares(self) -> np.ndarray:
        """The sum of each question's squared answers."""
        by_column = np.einsum("ic,ic->c", self.answers, self.answers)
        return by_column.reshape(len(self.questions), -1).sum(axis=1)


@dataclass(frozen=True)
class Questions:
    """Nodes are compared within the strata of `null`, after a regression on `held`."""

    network: Network
    cells: sparse.csc_array  # those of the design, with NaN where they are missing
    first_columns: np.ndarray
    numeric: np.ndarray  # a mask of the design's columns
    candidates: np.ndarray  # in an order that depends on the data alone
    null: Null
    held: np.ndarray

    @classmethod
    def of(
        cls, problem: Problem, candidates: np.ndarray, strata: np.ndarray, held: np.ndarray
    ) -> "Questions":
        design: Design = problem.design
        cells = sparse.csc_array(
            (design.values, design.rows, design.starts), (design.n, len(design))
        )
        of_columns = np.arange(design.n) >= problem.network.sizes[0]
        strata = np.where(strata < 0, -1, 2 * strata + of_columns)
        return cls(
            problem.network, cells, problem.encoding.first_columns, design.gaussian > 0,
            problem.in_order(candidates), Null.within(strata), held,
        )  # fmt: skip

    def among(self, nodes: np.ndarray) -> "Questions":
        return replace(
            self,
            network=self.network.among(nodes),
            cells=self.cells[nodes],
            null=Null.within(self.null.strata[nodes]),
            held=self.held[nodes],
        )

    @property
    def candidate_cells(self) -> int:
        return self.network.n * int(self.widths[self.candidates].sum())

    @cached_property
    def widths(self) -> np.ndarray:
        """A category's last level follows from the others."""
        return np.maximum(np.diff(self.first_columns) - 1, 1)

    def centred(self, values: np.ndarray, observed: np.ndarray | None = None) -> np.ndarray:
        """`values` less their strata's means over the `observed` cells. The other cells are 0."""
        null = self.null
        if observed is None:
            return centre_within(np.ascontiguousarray(values), null.strata, null.sizes)
        means = null.totals(values * observed) / np.maximum(null.totals(observed), 1)
        return (values - means.astype(values.dtype)[null.strata]) * observed

    def batch(self, questions: np.ndarray, width: int | None = None) -> Batch:
        """The first `width` columns of each question. By default, those that are not redundant."""
        width = self.widths[questions[0]] if width is None else width
        columns = (self.first_columns[questions, None] + np.arange(width)).ravel()
        answers = np.zeros((len(columns), self.network.n), np.float32)
        for row, column in zip(answers, columns.tolist(), strict=True):  # slicing has more overhead
            stored = slice(self.cells.indptr[column], self.cells.indptr[column + 1])
            row[self.cells.indices[stored]] = self.cells.data[stored]
        answers = np.ascontiguousarray(answers.T)
        gaps, observed = np.isnan(answers), None
        if gaps.any():
            observed = (~gaps & (self.null.strata >= 0)[:, None]).astype(np.float32)
            answers[gaps] = 0
        centred = self.centred(answers, observed)
        centred *= np.abs(centred) > 1e-6  # so that a constant stays exactly one
        return Batch(questions, centred, observed)

    def runs(self, questions: np.ndarray) -> Iterator[np.ndarray]:
        """Some questions, cut into runs of one width that make a batch each."""
        for width in np.unique(self.widths[questions]).tolist():
            alike = questions[self.widths[questions] == width]
            step = max(max(CELLS_AT_ONCE // self.network.n, LEAST_AT_ONCE) // width, 1)
            for start in range(0, len(alike), step):
                yield alike[start : start + step]

    @cached_property
    def _regressors(self) -> dict[int, np.ndarray]:
        return {HELD: _unit_rows(self.centred(self.held))}

    def regressors(self, question: int) -> np.ndarray:
        """A question's columns, as rows of length 1. A number also has its square, for a curve."""
        if question not in self._regressors:
            batch = self.batch(np.array([question]))
            columns = batch.answers
            if self.numeric[self.first_columns[question]]:
                columns = np.hstack([columns, self.centred(columns**2, batch.observed)])
            self._regressors[question] = _unit_rows(columns)
        return self._regressors[question]

    def basis(self, chosen: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Orthonormal columns, for those that are held fixed and for these questions.

        It also returns the weights that make them from those `regressors`.
        """
        rows = np.vstack([self.regressors(question) for question in (HELD, *chosen)])
        runs = np.array_split(rows, rows.size // CELLS_AT_ONCE + 1, axis=1)
        gram = np.sum([np.matmul(run, run.T, dtype=float) for run in runs], axis=0)
        weights = whitening(gram, FAINT).astype(np.float32)
        return rows.T @ weights, weights

    def closest(self, question: int, others: list[int]) -> int | None:
        """The one whose answers explain the most of this one's, if that is OVERLAP or more."""
        answers = self.batch(np.array([question])).answers
        if not others or not answers.any():
            return None
        held = ((self.basis([])[0].T @ answers) ** 2).sum()
        explained = [((self.basis([other])[0].T @ answers) ** 2).sum() - held for other in others]
        overlaps = max(explained) >= OVERLAP * ((answers**2).sum() - held)
        return others[int(np.argmax(explained))] if overlaps else None

    def residuals(self, batch: Batch, basis: np.ndarray) -> np.ndarray:
        """The answers' residuals on `basis`, as (nodes, questions, width).

        A question's are orthonormal, or 0 where nothing is left.
        """
        left = batch.answers
        if basis.size and batch.observed is None:
            left = basis @ -(basis.T @ left)
            left += batch.answers
        elif basis.size:
            left = self._on_observed_rows(left, batch.observed, basis)
        left = left.reshape(len(left), len(batch.questions), -1)
        if left.shape[2] == 1:
            squares = np.einsum("iqa,iqa->qa", left, left)
            return left * _inverse_roots(squares, batch.squares)
        by_question = np.ascontiguousarray(left.transpose(1, 0, 2))
        squares, axes = np.linalg.eigh(by_question.transpose(0, 2, 1) @ by_question)
        turned = by_question @ (axes * _inverse_roots(squares, batch.squares)[:, None])
        return np.ascontiguousarray(turned.transpose(1, 0, 2))

    def _on_observed_rows(
        self, answers: np.ndarray, observed: np.ndarray | None, basis: np.ndarray
    ) -> np.ndarray:
        """Each column's residuals from a regression on its observed rows. A gap's is 0."""
        left, slopes = answers.copy(), basis.T @ answers
        direction, size = slopes, (slopes**2).sum(axis=0)
        for _ in range(GAP_STEPS):
            fitted = self.centred(basis @ direction, observed)
            fitted *= size / np.maximum(np.einsum("ic,ic->c", fitted, fitted), 1e-20)
            left -= fitted
            slopes, previous = basis.T @ left, size
            size = (slopes**2).sum(axis=0)
            direction = slopes + direction * (size / np.maximum(previous, 1e-20))
        return left


def _unit_rows(columns: np.ndarray) -> np.ndarray:
    rows = np.array(columns.T, float, order="C")
    return (rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)).astype(np.float32)


def _inverse_roots(squares: np.ndarray, before: np.ndarray) -> np.ndarray:
    kept = squares > np.maximum(FAINT * before[:, None], 1e-12)
    return kept / np.sqrt(np.where(kept, squares, 1))
