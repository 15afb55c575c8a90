"""The result of `shortlist`, as tables and as text."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._data.labels import listed
from .._data.network import inverse
from .._fitted.account import ratio_note, wrap
from .._fitted.associations import Associations, Secret
from .._fitted.findings import Finding, findings_of
from .._fitted.notebook import cell_html
from .._fitted.numbers import counted
from .._fitted.result import Result
from .._fitted.tables import with_labels
from .._selection.adjusters import Adjusters
from .._selection.evidence import TESTS
from .coverage import Coverage
from .remaining import Features
from .search import Path, Rule

AFTER_SELECTION = (
    "Each p-value is the evidence left at its step. It was picked as the best of many, so it comes "
    "after selection: use it to compare questions, and not as a test."
)


@dataclass(frozen=True)
class Chosen:
    """One question of the list."""

    covariate: int
    p_value: float
    tests: list[str]  # whose evidence is left at its step, strongest first
    reason: str  # "rule", or else "keep" or "size"
    overlaps: int | None  # an earlier question that says much the same
    stands_for: list[int]
    share: float  # of the resamples that choose it


def described(
    path: Path, features: Features, rule: Rule, covered: Coverage, shares: np.ndarray
) -> Iterator[Chosen]:
    """The facts about each question of the list, in its order."""
    threshold = rule.log_threshold(len(path.chosen) - len(rule.keep), features)
    for step, question in enumerate(path.chosen):
        logs, log_p = path.steps[step].logs[question], path.steps[step].log_pvalues[question]
        yield Chosen(
            covariate=question,
            p_value=float(np.exp(log_p)),
            tests=[TESTS[test] for test in np.argsort(logs) if logs[test] <= threshold],
            reason="keep" if question in rule.keep else "rule" if step < path.passed else "size",
            overlaps=features.questions.closest(question, path.chosen[:step]),
            stands_for=covered.stood_for[question],
            share=shares[step],
        )


@dataclass(frozen=True)
class Shortlist:
    """The result of `shortlist`. Printing it gives the list in words.

    Attributes
    ----------
    covariates : list
        The questions' names, in the order chosen.
    curve : DataFrame
        For the first 1, 2, 3... questions: `auc` on held-out ties, `auc_of_all` for all the
        questions that relate, and `gap_std_error`, the error of their difference over the folds.
        Each fold chooses its own list.
    """

    covariates: list[Any]
    curve: pd.DataFrame = field(repr=False)
    _chosen: list[Chosen] = field(repr=False)
    _result: Result = field(repr=False)
    _by_group: bool = field(repr=False)  # whether the folds held out whole groups
    _coverage: Coverage = field(repr=False)

    def summary(self) -> pd.DataFrame:
        """One row for each question, in the order chosen.

        Returns
        -------
        DataFrame
            `chosen_by` is "rule", "keep", or "size" if the question only fills up the list.
            `p_value` and `relates_by` give the evidence left at its step, after selection.
            `level` and the ratios, with their 95% intervals, are its clearest row of
            `associations()`. If an earlier question says much the same, the ratios hold that
            one fixed, and `held_fixed` names it. `stands_for` lists the related questions that lose
            over half their evidence when it alone is held fixed, and no more to another.
            `resamples` is the share of them that choose it. `auc` is the curve's.
        """
        names, rows = self._result.encoding.names, []
        for each, finding in zip(self._chosen, self._findings, strict=True):
            level = finding.levels.iloc[finding.described]
            rows.append(
                {
                    "chosen_by": each.reason,
                    "p_value": each.p_value,
                    "relates_by": ", ".join(each.tests),
                    "level": level.name,
                    **{name: level[name] for name in self._ratio_columns()},
                    "held_fixed": None if each.overlaps is None else names[each.overlaps],
                    "stands_for": names[each.stands_for].tolist(),
                    "resamples": each.share,
                }
            )
        columns = ["chosen_by", "p_value", "relates_by", "level", *self._ratio_columns()]
        index = names[[each.covariate for each in self._chosen]].rename("covariate")
        table = pd.DataFrame(rows, index, [*columns, "held_fixed", "stands_for", "resamples"])
        table["auc"] = self.curve["auc"].reindex(range(1, len(rows) + 1)).to_numpy()
        return with_labels(table, self._result.encoding.wordings)

    @cached_property
    def _findings(self) -> list[Finding]:
        return _count_findings(self, None)

    def _ratio_columns(self) -> list[str]:
        sides = ["sending", "receiving"] if self._result.network.directed else ["activity"]
        ratios = [*sides, "mixing"]
        return [f"{ratio}_{part}" for ratio in ratios for part in ("ratio", "low", "high")]

    def _repr_html_(self) -> str:
        return cell_html(self._in_a_notebook())

    def _in_a_notebook(self) -> Iterator[str | pd.DataFrame]:
        yield " ".join(verdict(self))
        if self._chosen:
            table = self.summary()
            table["stands_for"] = [
                listed(names, 6) if names else "" for names in table["stands_for"]
            ]
            yield table.filter(
                regex="^(p_value|relates_by|level|.*_ratio|stands_for|resamples|auc)$"
            )
            yield AFTER_SELECTION

    def __str__(self) -> str:
        parts = [wrap(" ".join(verdict(self)))]
        names = self._result.encoding.names
        for place, (each, finding) in enumerate(zip(self._chosen, self._findings, strict=True)):
            text = f"{finding.name} ({', '.join(facts(each))}). {finding.told()}"
            if each.stands_for:
                text += f" It stands for {listed(list(names[each.stands_for]), 6)}."
            parts.append(wrap(text, f"{place + 1}. "))
        if self._chosen:
            parts.append(wrap(f"{ratio_note(self._result)} {AFTER_SELECTION}"))
        return "\n\n".join(parts)


def fit_of(short: Shortlist) -> Result:
    return short._result


def findings_in(short: Shortlist, secret: Secret = None) -> list[Finding]:
    """A finding for each listed question, which does not repeat an earlier one's."""
    return short._findings if secret is None else _count_findings(short, secret)


def _count_findings(short: Shortlist, secret: Secret) -> list[Finding]:
    found, results = [], dict[int | None, Result]({None: short._result})
    for each in short._chosen:
        if each.overlaps is not None and each.overlaps not in results:
            results[each.overlaps] = _holding(short._result, each.overlaps)
        found += findings_of(results[each.overlaps], {each.covariate: each.tests}, 1, secret)
    return found


def adjusters_of(result: Result, adjust_for: Any) -> Adjusters:
    """The adjusters for these columns and the fit's terms, in the problem's order of nodes."""
    problem = result.associations.problem
    assert problem is not None
    return Adjusters.of(problem, adjust_for, result.state.model.terms.take(inverse(problem.rows)))


def _holding(result: Result, covariate: int) -> Result:
    """The result with the ratios that it would have if `adjust_for` named this covariate too."""
    problem, held = result.associations.problem, result.held.copy()
    assert problem is not None
    held[covariate] = True
    with warnings.catch_warnings(action="ignore"):  # they concern the tests
        try:
            strata = adjusters_of(result, result.encoding.names[held]).strata
        except ValueError:  # no two nodes are alike in them
            return result
    evidence = replace(result.evidence, withheld=held)
    return replace(result, evidence=evidence, associations=Associations.of(problem, strata, held))


def verdict(short: Shortlist) -> Iterator[str]:
    """How long the list is, and how well it does."""
    result, length = short._result, len(short.covariates)
    related = len(result.related)
    if not length:
        yield "The short list is empty: no question passes its first step."
        if related:
            yield f"Its tests are more cautious than the fit's, which selects {related:,}."
        return
    yield (
        f"The short list has {length:,} of {counted(int(result.candidates.sum()), 'question')}: "
        f"{listed(short.covariates, 30)}."
    )
    if fillers := [each.covariate for each in short._chosen if each.reason == "size"]:
        names = listed(list(result.encoding.names[fillers]), 30)
        yield f"To fill it up, it takes {names}, for which there is too little evidence."
    if stood_for := sum(len(each.stands_for) for each in short._chosen):
        yield f"It stands for {counted(stood_for, 'more related question')}."
    for questions, relation in (
        (short._coverage.together, "Only as a whole does it cover"),
        (short._coverage.uncovered, "It does not cover"),
    ):
        if questions:
            yield f"{relation} {listed(list(result.encoding.names[questions]), 6)}."
    if np.isfinite(short.curve["auc"].to_numpy()[-1:]).any():
        last = short.curve.iloc[-1]
        unseen = "groups" if short._by_group else "nodes"
        yield (
            f"For held-out {unseen}, a list of this length predicts ties with AUC {last.auc:.3f}, "
            f"and all the related questions with {last.auc_of_all:.3f}."
        )


def facts(chosen: Chosen) -> Iterator[str]:
    if chosen.reason != "rule":
        yield "kept as asked" if chosen.reason == "keep" else "only fills up the list"
    yield "p < 1e-99" if chosen.p_value < 1e-99 else f"p = {chosen.p_value:.1g}"
    if np.isfinite(chosen.share):
        yield f"in {chosen.share:.0%} of resamples"
