"""What each command does."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Container, Iterable
from itertools import combinations
from statistics import median_high
from typing import Any

import pandas as pd

from .._estimators.joint import JointLSM
from .._estimators.lasso import JointLSMLasso
from .._estimators.results import result_of
from .._fitted.account import doubt_lines, finding_lines, layer_lines, reciprocity_sentences, wrap
from .._fitted.result import Result
from .._fitted.tables import group_table, layer_table
from .._io.network_data import NetworkData
from .._model.registry import FAMILIES, GEOMETRIES
from .._parallel import thread_count
from .._planning.plan import checked_sizes, plan_study, require_groups, require_pooled
from .._posterior.sample import require_sampler, sample_posterior
from .._progress import progress_bar
from .._report import pilot as pilot_report
from .._report.extras import quick_goodness
from .._report.fit import Run, render
from .._shortlist.listed import verdict
from .._simulate import simulate
from .._studies.dimension import DIMENSIONS, DimensionChoice, select_dimension
from .._studies.pilot import pilot_study, require_margin
from ..datasets import load_karnataka
from . import inputs, outputs, shortlist
from .inputs import warnings_told
from .outputs import csv_writer, text_writer
from .panel import fit_panel

FIT_FILES = (
    "covariates.csv", "associations.csv", "terms.csv", "positions.csv", "model.npz", "report.html",
)  # fmt: skip
LAYERS_FILE, GROUPS_FILE, SHORTLIST_FILE = "layers.csv", "groups.csv", "shortlist.csv"
PILOT_FILES = ("pilot.csv", "pilot.html")
PLAN_FILES = ("plan.csv", "power.csv")


def demo(arguments: Namespace) -> None:
    arguments.outputs = outputs.check_folder(arguments.out, [*FIT_FILES, SHORTLIST_FILE], [])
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
    if bool(inputs.pair_names(arguments)) != bool(arguments.pair_covariates):
        raise ValueError("--pair-covariates FILE and --term 'edgecov(NAME)' need each other.")
    if arguments.geometry is None:
        arguments.geometry = "distance" if arguments.waves else "inner"
    if arguments.waves:
        fit_panel(arguments)
        return
    if len(arguments.networks) > 1:
        raise ValueError("fit takes one network. For one file a wave, add --waves.")
    network, nodes = arguments.networks[0], next(reversed(arguments.nodes), None)
    read = [network, nodes, arguments.column_nodes, arguments.codebook, *arguments.pair_covariates]
    further = {LAYERS_FILE: arguments.layer, GROUPS_FILE: arguments.groups}
    names = [*FIT_FILES, SHORTLIST_FILE]
    names += [name for name, option in further.items() if option is not None]
    arguments.outputs = outputs.check_folder(arguments.out, names, read)
    if arguments.posterior:
        if not arguments.terms:
            raise ValueError("--posterior gives the terms' intervals, so it needs a --term.")
        layered = arguments.layer is not None
        require_sampler(
            FAMILIES[arguments.family], GEOMETRIES[arguments.geometry], arguments.two_mode, layered
        )
    data = inputs.read(arguments, network, nodes)
    columns = None if data.column_covariates is None else data.column_covariates.index
    data, matrices = inputs.read_pairs(arguments, data, data.covariates.index, columns)
    _fit_and_write(arguments, network.name, data, pair_covariates=matrices)


def pilot(arguments: Namespace) -> None:
    paths, tables = arguments.networks, arguments.nodes or [None] * len(arguments.networks)
    if len(tables) != len(paths):
        raise ValueError(f"--nodes needs one table for each of the {len(paths)} networks.")
    if any(outputs.same_file(one, other) for one, other in combinations(paths, 2)):
        raise ValueError("A network is given twice, which would count its evidence twice.")
    require_margin(arguments.margin)
    if arguments.plan:
        checked_sizes(arguments.plan)
        require_pooled(arguments.rule)
    names = [*PILOT_FILES, *PLAN_FILES * bool(arguments.plan)]
    arguments.outputs = outputs.check_folder(
        arguments.out, names, [*paths, *tables, arguments.codebook]
    )
    distinct = len({path.name for path in paths}) == len(paths)
    networks, readings = {}, {}
    for path, table in zip(paths, tables, strict=True):
        name = path.name if distinct else str(path)
        networks[name] = data = inputs.read(arguments, path, table)
        readings[name] = data.describe()
        print(f"{path}: {readings[name]}")
        if not data.covariates.size:
            raise ValueError(f"{path} has no covariates. --nodes gives a table for each network.")
    estimator = _estimator(arguments, selects=True)
    chosen = arguments.k == "auto"
    designs = [inputs.study(arguments, data) for data in networks.values()]
    groups = sum(1 if own.groups is None else own.groups.nunique() for own in networks.values())
    if arguments.plan:
        require_groups(groups)
    with warnings_told(networks.values()) as told:
        if any(_has_cells(data.column_covariates) for data in networks.values()):
            warnings.warn("A pilot tests the rows' covariates, and not the columns'.", stacklevel=1)
        if chosen:
            choices = [_choose_dimension(arguments, data, None) for data in networks.values()]
            k = median_high(choice.n_components for choice in choices)
            _use_dimension(estimator, k, choices[0])
        study = pilot_study(
            {name: (data.adjacency, data.covariates) for name, data in networks.items()},
            groups=[each["groups"] for each in designs],
            respondents=[each["respondents"] for each in designs],
            estimator=estimator,
            rule=arguments.rule,
            margin=arguments.margin,
            drop_share=arguments.drop_share,
            rare_prevalence=arguments.rare_prevalence,
            n_jobs=arguments.jobs,
        )
        plan = plan_study(study, arguments.plan) if arguments.plan else None
    parameters = estimator.get_params()
    method = pilot_report.method_sentences(
        study,
        parameters,
        layered=bool(arguments.layer),
        chosen=chosen,
        margin=arguments.margin,
        drop_share=arguments.drop_share,
        rare_prevalence=arguments.rare_prevalence,
    )
    command = outputs.command(arguments)
    page = pilot_report.render(study, plan, parameters, readings, groups, told, method, command)
    files = {"pilot.csv": csv_writer(study.summary()), "pilot.html": text_writer(page)}
    print(f"\n{study}")
    if plan is not None:
        print(f"\n{plan}")
        files |= {"plan.csv": csv_writer(plan.summary()), "power.csv": csv_writer(plan.power)}
    _tell_stale(arguments, PLAN_FILES, files)
    outputs.write_results(arguments, files)


def _tell_stale(arguments: Namespace, optional: Iterable[str], written: Container[str]) -> None:
    for name in optional:
        if name not in written and (arguments.out / name).exists():
            print(f"warning: {arguments.out / name} is not from this run.", file=sys.stderr)


def _has_cells(table: pd.DataFrame | None) -> bool:
    return table is not None and table.size > 0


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
    rows = data.covariates
    columns = data.column_covariates
    nodes = min(len(table) for table in (rows, columns) if table is not None)
    if not arguments.terms:
        alone.set_params(covariate_types=None)
        kept = [name for name in rows.columns if name == getattr(arguments, "respondents", None)]
        rows, columns = rows[kept], None
    return select_dimension(
        data.adjacency,
        rows,
        [k for k in DIMENSIONS if k < max(nodes, 2)],
        estimator=alone,
        pair_covariates=pairs,
        column_covariates=columns,
        **inputs.study(arguments, data),
        n_jobs=arguments.jobs,
    )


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
    selects = inputs.covariate_count(arguments, data) > 0
    shortlist.check(arguments, data)
    model = _estimator(arguments, selects)
    threads = thread_count(arguments.jobs)
    with warnings_told([data]) as told:
        choice = None
        if arguments.k == "auto":
            choice = _choose_dimension(arguments, data, pair_covariates)
            _use_dimension(model, choice.n_components, choice)
        model.fit(
            data.adjacency,
            data.covariates,
            pair_covariates=pair_covariates,
            column_covariates=data.column_covariates,
            **inputs.study(arguments, data),
        )
        result = result_of(model)
        table, terms = model.summary(), model.term_summary()
        associations = model.associations()  # all at once, before the findings ask for some
        if getattr(arguments, "posterior", False):
            terms = sample_posterior(
                model, n_jobs=arguments.jobs, random_state=arguments.seed
            ).term_summary()
        if truth is not None:
            table.insert(2, "truth", truth)
        _print_results(result, table, terms, threads)
        if (short := shortlist.make(arguments, result)) is not None:
            print(f"\n{wrap(' '.join(verdict(short)))}", flush=True)
        goodness = quick_goodness(result, arguments.seed, arguments.jobs)
    run = Run(
        title=title,
        result=result,
        table=table,
        terms=terms,
        shortlist=short,
        goodness=goodness,
        dimension=choice,
        doubts=told,
        notes=list(data.notes),
        command=outputs.command(arguments),
        node_data=arguments.node_data,
        threads=threads,
    )
    with progress_bar("Drawing the report", None):
        page = render(run)
    files = {
        "covariates.csv": csv_writer(table),
        "associations.csv": csv_writer(associations),
        "terms.csv": csv_writer(terms),
        "positions.csv": csv_writer(outputs.positions_table(result)),
        "model.npz": model.save,
        "report.html": text_writer(page),
    }
    if result.network.layers:
        files[LAYERS_FILE] = csv_writer(layer_table(result))
    if data.groups is not None:
        files[GROUPS_FILE] = csv_writer(group_table(result))
    if short is not None:
        files[SHORTLIST_FILE] = csv_writer(shortlist.table(short))
    _tell_stale(arguments, (LAYERS_FILE, GROUPS_FILE, SHORTLIST_FILE), files)
    outputs.write_results(arguments, files)


def _print_results(result: Result, table: pd.DataFrame, terms: pd.DataFrame, threads: int) -> None:
    parts = []
    if result.network.layers:
        parts.append(layer_lines(layer_table(result)))
    if len(terms) > 1:
        parts.append(outputs.term_text(terms))
    parts += map(wrap, reciprocity_sentences(result))
    parts.append(outputs.covariate_text(table))
    parts += doubt_lines(result)
    if len(table):
        parts += finding_lines(result, threads)
    print("\n" + "\n\n".join(parts), flush=True)
