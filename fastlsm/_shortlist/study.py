"""The public function, and the order of the work."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_integer

from .._data.labels import as_index, listing, locate
from .._data.network import inverse
from .._estimators.joint import JointLSM
from .._fitted.numbers import counted
from .._fitted.result import Result
from .._limits import require_integer
from .._parallel import serial_blas, thread_count
from .._selection.evidence import check_tests
from .._studies.refits import Checked, random_part, run_fits, seeded, study_generator, template
from .._tuned import RESAMPLED_SHARE, STRENGTHS
from .coverage import coverage
from .curve import Pairs
from .doubts import doubt_copies_of_degree
from .listed import Shortlist, adjusters_of, described
from .questions import CELLS_AT_ONCE, Questions
from .remaining import Features
from .repeats import (
    Chooser,
    curve_table,
    fold_aucs,
    folds,
    holds_out_groups,
    resampled_list,
    uses_map,
)
from .search import Rule, search

UNLISTED = "constant, skipped, held fixed, or have too many levels"
OF_THE_MAP = "n_components", "directed", "two_mode", "family", "geometry", "dyads", "max_iter"


@dataclass(frozen=True)
class Repeats:
    """How often the list is chosen again, and where."""

    n_folds: int
    n_resamples: int
    rng: np.random.Generator
    n_jobs: int | None
    verbose: bool | None = None


def shortlist(
    A: Any,
    Y: Any,
    *,
    size: int | None = None,
    keep: Any = (),
    estimator: Any = None,
    n_folds: int = 5,
    n_resamples: int = 20,
    unobserved: Any = None,
    pair_covariates: Any = None,
    column_covariates: Any = None,
    groups: Any = None,
    respondents: Any = None,
    n_jobs: int | None = -1,
    random_state: Any = None,
    verbose: bool | None = None,
) -> Shortlist:
    """Choose the fewest questions that explain the network.

    Each step takes the question with the most evidence left, once those before it are regressed
    out. One that later steps make redundant is dropped again. docs/shortlist.md has the method.

    Parameters
    ----------
    A, Y, unobserved, pair_covariates, column_covariates, groups, respondents
        As for `fit`.
    size : int, optional
        The list's length. Without it, step s of q questions needs a p-value of at most
        `fdr * s / q`, and the list ends at 30.
    keep : list
        The names of questions that stay in any case. They come first, and count towards `size`.
    estimator : JointLSMLasso, optional
        It gives the kind of ties, the covariates' types, `fdr`, `tests`, and what is held fixed.
    n_folds : int
        For the curve, or 0 for none. They hold out whole groups if there are as many, else nodes.
    n_resamples : int
        How often the list is chosen again from 80% of the groups or nodes.
    n_jobs, random_state, verbose
        As for `pilot_study`.

    Returns
    -------
    Shortlist
        With `covariates`, `curve` and `summary()`.

    Examples
    --------
    >>> import fastlsm
    >>> data = fastlsm.read_network("examples/survey.csv", groups="class", directed=True)
    >>> result = fastlsm.shortlist(
    ...     data.adjacency, data.covariates, size=2, groups=data.groups,
    ...     respondents=data.respondents, estimator=fastlsm.JointLSMLasso(directed=True),
    ... )
    >>> len(result.covariates)
    2
    """
    if size is not None:
        require_integer("size", size, 1)
    require_integer("n_folds", n_folds, 2 if n_folds else 0)
    require_integer("n_resamples", n_resamples, 0)
    estimator = template(estimator, selects=True)
    data = Checked.of(
        estimator, A, Y, unobserved, pair_covariates, column_covariates, groups, respondents
    )
    keep = [keep] if np.ndim(keep) == 0 and not isinstance(keep, set) else list(keep)
    check_request([data.table, data.column_table], size, keep)
    rng = study_generator(random_state, estimator)
    result = data.fit(seeded(estimator, rng, n_jobs=n_jobs))
    return shortlist_of(result, size, keep, Repeats(n_folds, n_resamples, rng, n_jobs, verbose))


def check_request(tables: list[Any], size: int | None, keep: list[Any]) -> None:
    """What can be refused before the fit."""
    tables = [table for table in tables if table is not None]
    count = sum(np.shape(table)[1] if np.ndim(table) > 1 else 1 for table in tables)
    if not count:
        raise ValueError("A short list needs questions to choose from, but Y has no columns.")
    if size is not None and size > count:
        raise ValueError(
            f"A list of {size:,} was asked for, but Y has {counted(count, 'question')}."
        )
    if size is not None and size < len(set(keep)):
        raise ValueError(f"keep names {len(set(keep))} questions, which is more than size={size}.")
    if all(isinstance(table, pd.DataFrame) for table in tables):
        names = as_index([name for table in tables for name in table.columns])
        asked = as_index([name for name in keep if not is_integer(name)])
        if len(unknown := asked[locate(asked, names.unique()) < 0]):
            raise ValueError(
                f"keep names {listing(unknown)}, but the covariates are {listing(names)}."
            )


def listable(result: Result) -> np.ndarray:
    """A mask of the covariates that were tested, and have columns to regress on."""
    problem = result.associations.problem
    assert problem is not None
    return result.candidates & result.evidence.tested & problem.fittable


def questions_of(result: Result) -> Questions:
    """Those that a list can hold, with what the fit's tests hold fixed."""
    problem = result.associations.problem
    assert problem is not None
    adjusters = adjusters_of(result, result.parameters["adjust_for"])
    return Questions.of(problem, listable(result), adjusters.strata, adjusters.basis)


def shortlist_of(result: Result, size: int | None, keep: list[Any], repeats: Repeats) -> Shortlist:
    """Make the short list of a fit that still has its data."""
    problem, parameters = result.associations.problem, result.parameters
    assert problem is not None
    if not (usable := listable(result)).any():
        raise ValueError(f"No question can be chosen. All are untested, {UNLISTED}.")
    kept = _kept(result, usable, size, keep)
    questions = questions_of(result)
    chooser = Chooser(
        questions, check_tests(parameters["tests"]), Rule(parameters["fdr"], size, kept)
    )
    positions = result.first.positions[inverse(problem.rows)]
    if not uses_map(problem.network, chooser.tests):
        positions = positions[:, :0]
    doubt_copies_of_degree(problem, result.related)
    threads = thread_count(repeats.n_jobs, worthwhile=questions.candidate_cells > 2 * CELLS_AT_ONCE)
    with serial_blas():
        features = Features.of(questions, positions, chooser.tests, threads)
        path = search(features, chooser.rule)
        covered = coverage(features, path, result.related)

    mapper = JointLSM(**{name: parameters[name] for name in OF_THE_MAP})
    curve = _curve(mapper, chooser, len(path.chosen), repeats)
    shares = _shares(mapper, chooser, path.chosen, repeats)
    chosen = list(described(path, features, chooser.rule, covered, shares))
    by_group = holds_out_groups(problem.network, repeats.n_folds)
    names = result.encoding.names[path.chosen].tolist()
    return Shortlist(names, curve, chosen, result, by_group, covered)


def _kept(result: Result, usable: np.ndarray, size: int | None, keep: list[Any]) -> list[int]:
    if size is not None and size > usable.sum():
        raise ValueError(
            f"A list of {size:,} was asked for, but only {counted(int(usable.sum()), 'question')} "
            f"can be chosen. The others are {UNLISTED}."
        )
    kept = list(dict.fromkeys(result.encoding.find(keep, "keep").tolist())) if keep else []
    if unusable := [question for question in kept if not usable[question]]:
        names = listing(result.encoding.names[unusable])
        raise ValueError(
            f"keep names {names}, but a list cannot hold questions that are {UNLISTED}."
        )
    return kept


def _curve(mapper: JointLSM, chooser: Chooser, length: int, repeats: Repeats) -> pd.DataFrame:
    network = chooser.questions.network
    if not (length and repeats.n_folds):
        return curve_table(np.empty((0, 1, len(STRENGTHS))))
    sample = Pairs.of(network, repeats.rng)
    tasks = [
        (seeded(mapper, repeats.rng), chooser, length, sample, unseen)
        for unseen in folds(network, repeats.n_folds, repeats.rng)
    ]
    aucs = run_fits(fold_aucs, tasks, network.n, repeats.n_jobs, "Folds", repeats.verbose)
    return curve_table(np.array(aucs))


def _shares(mapper: JointLSM, chooser: Chooser, chosen: list[int], repeats: Repeats) -> np.ndarray:
    """The share of the resamples that choose each of the `chosen` questions."""
    network, rng = chooser.questions.network, repeats.rng
    if not (chosen and repeats.n_resamples):
        return np.full(len(chosen), np.nan)
    tasks = [
        (seeded(mapper, rng), chooser, random_part(network, RESAMPLED_SHARE, rng))
        for _ in range(repeats.n_resamples)
    ]
    lists = run_fits(resampled_list, tasks, network.n, repeats.n_jobs, "Resamples", repeats.verbose)
    return np.mean([np.isin(chosen, each) for each in lists], axis=0)
