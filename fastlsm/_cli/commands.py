"""What each command does."""

import shlex
import sys
import warnings
from argparse import Namespace
from itertools import combinations
from statistics import median_high
from typing import Any

import pandas as pd

from .._data.layers import is_layered
from .._estimators.joint import JointLSM
from .._estimators.lasso import JointLSMLasso
from .._fitted.account import finding_lines, layer_lines
from .._io.reader import NetworkData
from .._report import pilot as pilot_report
from .._report.fit import Run, render
from .._simulate import simulate
from .._studies.dimension import DIMENSIONS, DimensionChoice, select_dimension
from .._studies.goodness import GoodnessOfFit, goodness_of_fit
from .._studies.pilot import pilot_study
from ..datasets import load_karnataka
from . import inputs, outputs
from .inputs import warnings_told
from .outputs import csv_writer, text_writer

FIT_FILES = (
    "covariates.csv", "associations.csv", "terms.csv", "positions.csv", "model.npz", "report.html",
)  # fmt: skip
LAYERS_FILE = "layers.csv"
PILOT_FILES = ("pilot.csv", "pilot.html")
# The simulations behind the report's goodness of fit, by the most nodes and ties that get them.
SIMULATIONS = {5_000: 100, 50_000: 40, 300_000: 20}


def demo(arguments: Namespace) -> None:
    arguments.outputs = outputs.check_folder(arguments.out, FIT_FILES, [])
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
    read = [arguments.network, arguments.nodes, arguments.column_nodes, *arguments.pair_covariates]
    names = [*FIT_FILES, *[LAYERS_FILE] * (arguments.layer is not None)]
    arguments.outputs = outputs.check_folder(arguments.out, names, read)
    if bool(inputs.pair_names(arguments)) != bool(arguments.pair_covariates):
        raise ValueError("--pair-covariates FILE and --term 'edgecov(NAME)' need each other.")
    data = inputs.read(arguments, arguments.network, arguments.nodes)
    data, matrices = inputs.read_pairs(arguments, data)
    _fit_and_write(arguments, arguments.network.name, data, pair_covariates=matrices)


def pilot(arguments: Namespace) -> None:
    paths, tables = arguments.networks, arguments.nodes or [None] * len(arguments.networks)
    if len(tables) != len(paths):
        raise ValueError(f"--nodes needs one table for each of the {len(paths)} networks.")
    if any(outputs.same_file(*pair) for pair in combinations(paths, 2)):
        raise ValueError("A network is given twice, which would count its evidence twice.")
    arguments.outputs = outputs.check_folder(arguments.out, PILOT_FILES, [*paths, *tables])
    distinct = len({path.name for path in paths}) == len(paths)
    networks, readings = {}, {}
    for path, table in zip(paths, tables, strict=True):
        name = path.name if distinct else str(path)
        networks[name] = data = inputs.read(arguments, path, table)
        readings[name] = data.describe()
        print(f"{path}: {readings[name]}")
        if not data.covariates.size:
            raise ValueError(f"{path} has no covariates. --nodes gives a table for each network.")
    estimator, chosen = _estimator(arguments, selects=True), arguments.k == "auto"
    with warnings_told(doubt for own in networks.values() for doubt in own.doubts) as told:
        columns = (own.column_covariates for own in networks.values())
        if any(own is not None and own.size for own in columns):
            warnings.warn("A pilot tests the rows' covariates, and not the columns'.", stacklevel=1)
        if chosen:
            choices = [_choose_dimension(arguments, own, None) for own in networks.values()]
            _use_dimension(estimator, median_high(own.n_components for own in choices), choices[0])
        study = pilot_study(
            {name: (own.adjacency, own.covariates) for name, own in networks.items()},
            estimator=estimator,
            rule=arguments.rule,
            drop_share=arguments.drop_share,
            rare_prevalence=arguments.rare_prevalence,
            n_jobs=arguments.jobs,
        )
    vote = arguments.drop_share, arguments.rare_prevalence
    method = pilot_report.method_sentences(study, estimator, bool(arguments.layer), chosen, vote)
    page = pilot_report.render(study, estimator, readings, told, method, _command(arguments))
    writers = csv_writer(study.summary()), text_writer(page)
    print(f"\n{study}")
    _write(arguments, dict(zip(PILOT_FILES, writers, strict=True)))


def _estimator(arguments: Namespace, selects: bool) -> JointLSM:
    shared = {
        "covariate_types": dict(getattr(arguments, "types", ())) or None,
        "directed": getattr(arguments, "directed", False),
        "family": getattr(arguments, "family", "binary"),
        "two_mode": getattr(arguments, "two_mode", False),
        "dyads": getattr(arguments, "dyads", "auto"),
        "terms": arguments.terms,
        "geometry": arguments.geometry,
        "max_iter": arguments.max_iter,
        "n_jobs": arguments.jobs,
        "random_state": arguments.seed,
    }
    k = 2 if arguments.k == "auto" else arguments.k
    if selects:
        return JointLSMLasso(k, fdr=arguments.fdr, adjust_for=arguments.adjust_for, **shared)
    if arguments.adjust_for:
        raise ValueError("--adjust-for needs covariates. --nodes gives a table.")
    return JointLSM(k, **shared)


def _choose_dimension(arguments: Namespace, data: NetworkData, pairs: Any) -> DimensionChoice:
    """From the ties and the terms alone, so that the covariates can still be tested against it."""
    alone = _estimator(Namespace(**vars(arguments) | {"adjust_for": None}), selects=False)
    alone.set_params(covariate_weight=0)
    tables: tuple[Any, Any] = data.covariates, data.column_covariates
    if not arguments.terms:
        alone.set_params(covariate_types=None)
        tables = None, None
    nodes = min(len(own) for own in (data.covariates, data.column_covariates) if own is not None)
    return select_dimension(
        data.adjacency, tables[0], [k for k in DIMENSIONS if k < max(nodes, 2)], estimator=alone,
        pair_covariates=pairs, column_covariates=tables[1], n_jobs=arguments.jobs,
    )  # fmt: skip


def _use_dimension(estimator: JointLSM, k: int, choice: DimensionChoice) -> None:
    candidates = choice.summary()["n_components"].tolist()
    estimator.set_params(n_components=k)
    print(f"\nCross-validation chose k = {k} of {', '.join(map(str, candidates))}.", flush=True)
    if k >= max(candidates):
        warnings.warn(
            f"-k auto chose {k}, the largest candidate, so more dimensions may fit better still. "
            f"Try -k {2 * k}.",
            stacklevel=2,
        )


def _fit_and_write(
    arguments: Namespace,
    title: str,
    data: NetworkData,
    truth: Any = None,
    pair_covariates: Any = None,
) -> None:
    print(f"{title}: {data.describe()}", flush=True)
    tables = data.covariates, data.column_covariates
    model = _estimator(arguments, selects=any(own is not None and own.size for own in tables))
    with warnings_told(data.doubts) as told:
        choice = (
            _choose_dimension(arguments, data, pair_covariates) if arguments.k == "auto" else None
        )
        if choice is not None:
            _use_dimension(model, choice.n_components, choice)
        more = {"pair_covariates": pair_covariates, "column_covariates": tables[1]}
        model.fit(data.adjacency, tables[0], **more)
        table, terms = model.summary(), model.term_summary()
        if truth is not None:
            table.insert(2, "truth", truth)
        _print_results(model, table, terms)
        goodness = _goodness(model, arguments.jobs)
    run = Run(
        title=title, model=model, table=table, terms=terms, goodness=goodness, dimension=choice,
        doubts=told, notes=list(data.notes), command=_command(arguments),
        node_data=arguments.node_data,
    )  # fmt: skip
    writers = (
        *map(csv_writer, (table, model.associations(), terms, outputs.positions_table(model))),
        model.save,
        text_writer(render(run)),
    )
    files = dict(zip(FIT_FILES, writers, strict=True))
    if is_layered(data.adjacency):
        files[LAYERS_FILE] = csv_writer(model.layer_summary())
    elif (arguments.out / LAYERS_FILE).exists():
        print(f"warning: {arguments.out / LAYERS_FILE} is not from this run.", file=sys.stderr)
    _write(arguments, files)


def _print_results(model: JointLSM, table: pd.DataFrame, terms: pd.DataFrame) -> None:
    parts = [outputs.term_text(terms) * (len(terms) > 1), outputs.covariate_text(table)]
    if is_layered(model.unobserved_):
        parts.insert(0, layer_lines(model.layer_summary()))
    if len(table):
        parts += finding_lines(model, table)
    print("\n" + "\n\n".join(filter(None, parts)), flush=True)


def _goodness(model: JointLSM, jobs: int) -> GoodnessOfFit | None:
    size = sum(own.n + len(own.ties) for own in model._fitted.network.relations)
    for most, count in SIMULATIONS.items():
        if size <= most:
            return goodness_of_fit(model, n_simulations=count, n_jobs=jobs)
    return None


def _command(arguments: Namespace) -> str:
    return shlex.join(["fastlsm", *arguments.words])


def _write(arguments: Namespace, writers: dict[str, outputs.Writer]) -> None:
    writers = {arguments.outputs[name]: write for name, write in writers.items()}
    outputs.write_all(arguments.out, writers)
    print(f"\nWrote {', '.join(writers)} to {arguments.out}.")
