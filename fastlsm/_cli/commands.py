"""What each command does."""

import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._data.labels import listing
from .._estimators.joint import JointLSM
from .._estimators.lasso import JointLSMLasso
from .._io.pair_table import read_pair_covariates
from .._io.reader import NetworkData, read_network
from .._model.term_definitions import parse_terms
from .._simulate import simulate
from .._studies.goodness import GoodnessOfFit, goodness_of_fit
from .._studies.pilot import pilot_study
from ..datasets import load_karnataka
from . import outputs
from .arguments import READER_OPTIONS
from .report import Run, render

FIT_FILES = ("covariates.csv", "terms.csv", "positions.csv", "model.npz", "report.html")
# The simulations behind the report's goodness of fit, by the most nodes and ties that get them.
SIMULATIONS = {5_000: 100, 50_000: 40, 300_000: 20}


def demo(arguments: Namespace) -> None:
    outputs.check_folder(arguments.out, FIT_FILES, [])
    if arguments.karnataka is not None:
        number = 1 if arguments.village is None else arguments.village
        (village,) = load_karnataka(arguments.karnataka, [number])
        note = "The covariates are the paper's eight, in which a blank counts as 0."
        data = NetworkData(village.adjacency, village.covariates, False, (note,))
        _fit_and_write(arguments, f"Karnataka village {number}", data)
        return
    if arguments.village is not None:
        raise ValueError("--village needs --karnataka FOLDER.")
    simulated = simulate(random_state=arguments.seed)
    table = pd.DataFrame(simulated.covariates).add_prefix("x")
    note = "Simulated from the paper's sparse design, in which x0 to x4 relate to the network."
    data = NetworkData(simulated.adjacency, table, False, (note,))
    _fit_and_write(arguments, "A simulated network", data, simulated.support)


def fit(arguments: Namespace) -> None:
    inputs = [arguments.network, arguments.nodes, *arguments.pair_covariates]
    outputs.check_folder(arguments.out, FIT_FILES, inputs)
    wanted = [term.argument for term in parse_terms(arguments.terms) if term.kind == "edgecov"]
    if bool(wanted) != bool(arguments.pair_covariates):
        raise ValueError("--pair-covariates FILE and --term 'edgecov(NAME)' need each other.")
    data = _read(arguments, arguments.network, arguments.nodes)
    data, matrices = _read_pairs(arguments, data, wanted)
    _fit_and_write(arguments, arguments.network.name, data, pair_covariates=matrices)


def pilot(arguments: Namespace) -> None:
    paths, tables = arguments.networks, arguments.nodes or [None] * len(arguments.networks)
    if len(tables) != len(paths):
        raise ValueError(f"--nodes needs one table for each of the {len(paths)} networks.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("A network is given twice, which would count its evidence twice.")
    outputs.check_folder(arguments.out, ("pilot.csv",), [*paths, *tables])
    networks = {}
    for path, table in zip(paths, tables, strict=True):
        data = _read(arguments, path, table)
        print(f"{path}: {data.describe()}")
        networks[str(path)] = data.adjacency, data.covariates
    with _warnings_told():
        study = pilot_study(
            networks,
            estimator=_estimator(arguments, selects=True),
            rule=arguments.rule,
            drop_share=arguments.drop_share,
            rare_prevalence=arguments.rare_prevalence,
            n_jobs=arguments.jobs,
        )
    outputs.write_all(arguments.out, {"pilot.csv": outputs.csv_writer(study.summary())})
    print(f"\n{study}\nWrote {arguments.out / 'pilot.csv'}.")


def _read(arguments: Namespace, network: Path, nodes: Path | None) -> NetworkData:
    options = {name: getattr(arguments, name) for name in (*READER_OPTIONS, "family")}
    paired = {term.argument for term in parse_terms(arguments.terms) if term.kind == "edgecov"}
    missing = {name: codes for name, codes in _missing(arguments).items() if name not in paired}
    with _warnings_told():
        return read_network(network, nodes, directed=arguments.directed, missing=missing, **options)


def _missing(arguments: Namespace) -> dict[str | None, list[str]]:
    missing: dict[str | None, list[str]] = {}
    for column, _, code in (text.rpartition("=") for text in arguments.missing):
        missing.setdefault(column or None, []).append(code)
    return missing


def _read_pairs(
    arguments: Namespace, data: NetworkData, wanted: list[str]
) -> tuple[NetworkData, dict[str, Any]]:
    """The `wanted` pair covariates, and `data` with what their files gave to tell."""
    matrices: dict[str, Any] = {}
    for path in arguments.pair_covariates:
        with _warnings_told(data.doubts) as doubts:
            given = path, data.covariates.index, wanted, arguments.directed, _missing(arguments)
            found, notes = read_pair_covariates(*given)
        if twice := [name for name in wanted if name in found and name in matrices]:
            raise ValueError(f"Two files hold the pair covariate {twice[0]!r}. Rename one.")
        data, matrices = (
            replace(data, notes=(*data.notes, *notes), doubts=tuple(doubts)),
            matrices | found,
        )
    if absent := [name for name in wanted if name not in matrices]:
        raise ValueError(
            f"edgecov({absent[0]}) names no pair covariate. "
            f"The files have {listing(list(matrices))}."
        )
    return data, {name: matrices[name] for name in wanted}


def _estimator(arguments: Namespace, selects: bool) -> JointLSM:
    shared = {
        "covariate_types": dict(getattr(arguments, "types", ())) or None,
        "directed": getattr(arguments, "directed", False),
        "family": getattr(arguments, "family", "binary"),
        "dyads": getattr(arguments, "dyads", "auto"),
        "terms": arguments.terms,
        "geometry": arguments.geometry,
        "max_iter": arguments.max_iter,
        "n_jobs": arguments.jobs,
        "random_state": arguments.seed,
    }
    if selects:
        return JointLSMLasso(
            arguments.k, fdr=arguments.fdr, adjust_for=arguments.adjust_for, **shared
        )
    if arguments.adjust_for:
        raise ValueError("--adjust-for needs covariates. --nodes gives a table.")
    return JointLSM(arguments.k, **shared)


def _fit_and_write(
    arguments: Namespace,
    title: str,
    data: NetworkData,
    truth: Any = None,
    pair_covariates: Any = None,
) -> None:
    print(f"{title}: {data.describe()}", flush=True)
    model = _estimator(arguments, selects=data.covariates.shape[1] > 0)
    with _warnings_told(data.doubts) as told:
        model.fit(data.adjacency, data.covariates, pair_covariates=pair_covariates)
        table, terms = model.summary(), model.term_summary()
        if arguments.terms:
            print(f"\n{outputs.term_text(terms)}")
        if truth is not None:
            table.insert(2, "truth", truth)
        print(f"\n{outputs.covariate_text(table)}", flush=True)
        goodness = _goodness(model, arguments.jobs)
    command = shlex.join(["fastlsm", *arguments.words])
    page = render(Run(title, data.describe(), model, table, terms, goodness, told, command))
    writers = (
        outputs.csv_writer(table),
        outputs.csv_writer(terms),
        outputs.csv_writer(outputs.positions_table(model)),
        model.save,
        lambda path: path.write_text(page, "utf-8"),
    )
    outputs.write_all(arguments.out, dict(zip(FIT_FILES, writers, strict=True)))
    print(f"\nWrote {', '.join(FIT_FILES)} to {arguments.out}.")


def _goodness(model: JointLSM, jobs: int) -> GoodnessOfFit | None:
    size = len(model.positions_) + model.adjacency_.nnz / (1 if model.directed else 2)
    for most, count in SIMULATIONS.items():
        if size <= most:
            return goodness_of_fit(model, n_simulations=count, n_jobs=jobs)
    return None


@contextmanager
def _warnings_told(already: Iterable[str] = ()) -> Iterator[list[str]]:
    """Print warnings as plain lines, each once, and keep them for the report."""
    told = list(already)

    def tell(message: Warning | str, *_: Any, **__: Any) -> None:
        if not any(earlier.lower().endswith(str(message).lower()) for earlier in told):
            told.append(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = tell
        yield told
