"""Both tests of every question, and their table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.codecs import Codec
from .._data.covariates import requested_kinds
from .._data.panel import Panel
from .._fitted.tables import joined_notes, with_labels
from .._kernels.threads import run
from .._selection.evidence import benjamini_hochberg
from .._tuned import FOLLOWS_MAP, GOES_WITH_MAP, RESIZED_BELOW
from .fit import StackedFit
from .influence import InfluenceTest
from .questions import Estimate, Question
from .residuals import DyadWaves
from .selection import SelectionTest
from .sizes import resized
from .smoother import Smoother

TESTS = "selection", "influence"
IN_A_TERM = "in a term, which gives its selection"
TOO_FEW = "too few answers differ for a test of {}"
NEVER_CHANGES = "never changes, so no test of influence"
FOLLOWS = "follows the network so closely that selection is hard to tell from position"
GOES_WITH = "goes with position, which is held fixed, so selection is hard to detect"
MANY_LEVELS = "too many levels to test: use a nodematch term"


class Tested(NamedTuple):
    kind: str
    note: str
    unit: float = np.nan
    estimates: tuple[Estimate, Estimate] = Estimate(), Estimate()


@dataclass(frozen=True)
class QuestionTests:
    names: pd.Index
    types: list[str]
    notes: list[str]
    units: np.ndarray  # a round, typical difference between two answers, or NaN for levels
    estimates: np.ndarray  # as (questions, tests, the fields of `Estimate`)
    wordings: Mapping[Any, str]  # the questions' own words, by name

    @classmethod
    def none(cls) -> "QuestionTests":
        return cls(pd.Index([], dtype=object), [], [], np.empty(0), np.empty((0, 2, 4)), {})

    @classmethod
    def of(
        cls, panel: Panel, fitted: StackedFit, types: Mapping[Any, str] | None
    ) -> "QuestionTests":
        """`types` are those that the user gave."""
        problem, state = fitted.problem, fitted.state
        encoding, in_terms = problem.encoding, state.model.terms.covariates
        smoother, typed = Smoother(panel, state.positions), requested_kinds(types, encoding)
        selection = SelectionTest(panel, DyadWaves.of(panel, state, 1), smoother)
        influence = InfluenceTest(panel, smoother)

        def test(covariate: int) -> Tested:
            if not problem.fittable[covariate]:
                return _untested(encoding[covariate])
            question = Question.of(covariate, panel, problem, typed)
            smoothed = smoother(question.scores)
            chosen, note = Estimate(), IN_A_TERM
            if covariate not in in_terms:
                chosen = selection(question)
                note = _selection_note(chosen, smoothed.explained)
            spread, further = Estimate(), NEVER_CHANGES
            if question.changes:
                spread = influence(question, smoothed.fitted)
                further = TOO_FEW.format("influence") * bool(np.isnan(spread.p_value))
            return Tested(
                question.kind, joined_notes(note, further), question.unit, (chosen, spread)
            )

        encoding.name_of(0)  # so that no two threads build the same cached value
        kinds, notes, units, tested = zip(
            *run(test, encoding.count, fitted.settings.threads), strict=True
        )
        found = np.array(tested)
        for covariate, (chosen, _) in enumerate(tested):
            if chosen.p_value < RESIZED_BELOW:
                is_number = not np.isnan(units[covariate])
                found[covariate, 0] = resized(chosen, covariate, is_number, panel, fitted)
        return cls(
            encoding.names, list(kinds), list(notes), np.array(units), found, encoding.wordings
        )

    def table(self, fdr: float) -> pd.DataFrame:
        """The table of `DynamicLSM.summary()`."""
        table: dict[str, object] = {"type": self.types}
        passed = []
        by_test = self.estimates.transpose(1, 2, 0)
        for name, (effects, lows, highs, pvalues) in zip(TESTS, by_test, strict=True):
            qvalues = q_values(pvalues)
            table |= {
                name: effects,
                f"{name}_low": lows,
                f"{name}_high": highs,
                f"{name}_p_value": pvalues,
                f"{name}_q_value": qvalues,
            }
            passed.append(np.where(qvalues <= fdr, name, ""))
        table["relates_by"] = [", ".join(filter(None, own)) for own in zip(*passed, strict=True)]
        whole = pd.DataFrame(table | {"note": self.notes}, self.names.rename("covariate"))
        return with_labels(whole, self.wordings)


def _untested(codec: Codec) -> Tested:
    if codec.kind == "grouping":
        return Tested("categorical", MANY_LEVELS)
    return Tested("skip" if codec.kind == "skip" else "constant", codec.note)


def _selection_note(found: Estimate, explained: float) -> str:
    """`explained` is the share of the answers' variance that goes with people's places."""
    if np.isnan(found.p_value):
        return TOO_FEW.format("selection")
    if found.p_value >= 0.05:
        return GOES_WITH * bool(explained > GOES_WITH_MAP)
    return FOLLOWS * bool(explained > FOLLOWS_MAP)


def q_values(pvalues: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's, among the p-values that are not NaN."""
    found, tested = pvalues.copy(), ~np.isnan(pvalues)
    found[tested] = benjamini_hochberg(pvalues[tested])
    return found
