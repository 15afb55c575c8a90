"""From a fit to the record that a saved model holds, and back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._data.blocks import Blocks
from .._data.codecs import Codec
from .._data.covariates import Encoding
from .._data.labels import as_index
from .._data.network import NO_PAIRS, Network
from .._data.wordings import one_line
from .._fit.coefficients import Coefficients
from .._io.model_schema import Record
from .._model.layers import Layers
from .._model.registry import FAMILIES, GEOMETRIES, saved_statistics
from .._model.state import State
from .._model.statistics import DenseMatrix, NodeStatistic, SparseMatrix
from .._model.terms import Terms
from .._model.tie_model import TieModel
from .._selection.evidence import Evidence
from .associations import NO_LEVELS, Associations
from .deferred import Deferred
from .result import Result


def saved_parameters(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Without a random generator, whose state has moved on since the fit."""
    is_seed = isinstance(parameters["random_state"], int | np.integer)
    return dict(parameters) | ({} if is_seed else {"random_state": None})


def to_record(estimator: str, result: Result, threads: int) -> Record:
    codecs = sorted(result.encoding.codecs.items())
    knots = np.empty((sum(len(codec.values) for _, codec in codecs), 3), order="F")
    for column, part in zip(knots.T, ("values", "scores", "shares"), strict=True):
        np.concatenate([np.empty(0), *(getattr(codec, part) for _, codec in codecs)], out=column)
    layers = result.state.model.layers, result.first.model.layers
    associations = result.associations
    return {
        "estimator": estimator,
        "params": saved_parameters(result.parameters),
        "directed": result.network.directed,
        **_network_fields(result.network),
        "column_covariates": result.encoding.of_columns,
        "layer_shifts": np.array([own.shifts for own in layers]),
        "layer_weights": np.array([own.weights * np.ones(result.state.k) for own in layers]),
        "overlaps": np.array([own.design_effect for own in layers], float),
        "dampings": np.array([own.damping for own in layers], float),
        "covariate_labels": result.encoding.labels,
        "covariate_wordings": saved_wordings(result.encoding.names, result.encoding.wordings),
        "codecs": [
            {
                "covariate": covariate,
                "kind": codec.kind,
                "note": codec.note,
                "levels": list(codec.levels),
                "codes": codec.codes,
                "knots": len(codec.values),
                "mean": codec.mean,
            }
            for covariate, codec in codecs
        ],
        "knots": knots,
        "means": result.state.means,
        "variances": result.state.variances,
        "intercept": result.state.intercept,
        "coef": result.state.coef.reshape(-1, result.network.blocks.count, 1 + result.state.k),
        "group_shifts": np.array([result.state.group_shifts, result.first.group_shifts]),
        "first_means": result.first.means,
        "first_variances": result.first.variances,
        "first_intercept": result.first.intercept,
        "covariances": result.covariances.value,
        "covariate_weight": result.covariate_weight,
        "support": result.support,
        "varies": result.varies,
        "withheld": result.evidence.withheld,
        "test_pvalues": result.evidence.by_test,
        "test_weights": result.evidence.weights,
        "tests_passed": result.passed,
        "effect_sizes": result.evidence.effect_sizes,
        "aucs": result.aucs.value,
        "associations": associations.rows(threads) if associations.known else NO_LEVELS,
        "column_counts": result.counts,
        "column_means": result.means,
        "losses": result.losses,
        "converged": result.converged,
        "sampled": result.sampled,
        "lambda": result.lam,
        "delta": result.delta,
        "geometry": result.state.model.geometry.name,
        "least_variance": result.state.model.least_variance,
        "adjusted": associations.adjusted,
        "family": result.state.model.family.name,
        "family_parameters": np.array(
            [state.model.family.parameters for state in (result.state, result.first)], float
        ),
        "family_constants": np.array(result.state.model.family.constants, float),
        "theta": result.state.theta,
        "first_theta": result.first.theta,
        "coefficient_covariance": result.coefficients.covariance,
        "coefficients": result.coefficients.estimates,
        "terms_by_bound": result.coefficients.by_bound,
        "terms_unplaced": result.coefficients.unplaced,
        "term_freedom": result.coefficients.degrees_of_freedom,
        "term_over_groups": result.coefficients.over_groups,
        "terms_by_group": result.coefficients.by_group,
        **term_fields(result.state.model.terms, result.network.n),
    }


def _network_fields(network: Network) -> Record:
    relations, blocks = network.relations, network.blocks
    counts = [own.counts for own in relations if own.counts is not None]
    return {
        "ties": np.concatenate([own.ties for own in relations]),
        "tie_counts": np.concatenate([np.empty(0), *counts]),
        "unobserved": np.concatenate([own.unobserved for own in relations]),
        "layer_sizes": np.array([[len(own.ties), len(own.unobserved)] for own in relations], "i8"),
        "layer_names": as_index(network.layers) if network.layers else None,
        "rows": network.split,
        "groups": np.empty(0, np.int32) if blocks.groups is None else blocks.groups,
        "group_names": blocks.names,
        "respondents": np.empty(0, bool) if blocks.respondents is None else blocks.respondents,
        "response_name": blocks.response_name,
        "node_labels": network.names,
        "column_labels": network.column_names,
    }


def _network(record: Record) -> Network:
    cuts = np.cumsum(record["layer_sizes"], axis=0)[:-1].T
    ties, unobserved = np.split(record["ties"], cuts[0]), np.split(record["unobserved"], cuts[1])
    counts: Any = [None] * len(ties)
    if (support := FAMILIES[record["family"]].support).valued:
        counts = np.split(record["tie_counts"], cuts[0])
    n, directed, split = len(record["means"]), record["directed"], record["rows"]
    groups, respondents = (x if len(x) else None for x in (record["groups"], record["respondents"]))
    blocks = Blocks(n, split, groups, record["group_names"], respondents, record["response_name"])
    relations = [
        Network(n, tied, hidden, directed, None, values, split, ranked=support.ranked).within(
            blocks
        )
        for tied, hidden, values in zip(ties, unobserved, counts, strict=True)
    ]
    labels = [record["node_labels"], record["column_labels"]][: len(relations[0].modes)]
    if record["layer_names"] is None:
        return relations[0].labelled(labels)
    return Network.of_layers(dict(zip(record["layer_names"], relations, strict=True)), labels)


def term_fields(terms: Terms, n: int) -> Record:
    def values(kind: type) -> list[Any]:
        return [each.values for each in terms.statistics if isinstance(each, kind)]

    cells = [matrix.tocoo() for matrix in values(SparseMatrix)]
    pairs = [np.column_stack([own.row, own.col]).astype(np.int32) for own in cells]
    return {
        "terms": [
            {
                "kind": each.kind,
                "name": each.name,
                "source": each.source,
                "fill": each.fill,
                "missing": each.missing,
                "level": each.level,
                "keys": list(each.keys),
                "cells": int(each.values.nnz) if isinstance(each, SparseMatrix) else None,
                "flaw": flaw,
            }
            for each, flaw in zip(terms.statistics, terms.flaws, strict=True)
        ],
        "term_centres": terms.centres,
        "term_scalings": terms.scalings,
        "term_node_values": np.reshape(values(NodeStatistic), (-1, n)),
        "term_matrices": np.reshape(values(DenseMatrix), (-1, n, n)),
        "term_pairs": np.concatenate([NO_PAIRS, *pairs]),
        "term_pair_values": np.concatenate([np.empty(0), *(own.data for own in cells)]),
    }


def terms_of(record: Record, n: int) -> Terms:
    columns, matrices, first = iter(record["term_node_values"]), iter(record["term_matrices"]), 0
    statistics = []
    for saved in record["terms"]:
        kind: Any
        if saved["kind"] in saved_statistics():
            kind, values = saved_statistics()[saved["kind"]], next(columns)
        elif saved["cells"] is None:
            kind, values = DenseMatrix, next(matrices)
        else:
            own, first = slice(first, first + saved["cells"]), first + saved["cells"]
            cells = record["term_pair_values"][own], tuple(record["term_pairs"][own].T)
            kind, values = SparseMatrix, sparse.csr_array(cells, shape=(n, n))
        named = saved["name"], saved["source"]
        rest = saved["fill"], saved["missing"], saved["level"], tuple(saved["keys"])
        statistics.append(kind(*named, values, *rest))
    scales = record["term_centres"], record["term_scalings"]
    flaws = tuple(saved["flaw"] for saved in record["terms"])
    return Terms(tuple(statistics), np.arange(n, dtype=np.int32), *scales, record["theta"], flaws)


def from_record(record: Record) -> Result:
    network, n = _network(record), len(record["means"])
    coef = record["coef"] if record["group_names"] is not None else record["coef"][:, 0]
    shifts, first_shifts = record["group_shifts"]
    first = record["first_means"], record["first_variances"], record["first_intercept"]
    blocks, family = network.blocks, FAMILIES[record["family"]]
    model = TieModel(
        blocks, record["directed"], GEOMETRIES[record["geometry"]], terms_of(record, n)
    )
    by_layer = (
        record["layer_shifts"],
        record["layer_weights"],
        record["overlaps"],
        record["dampings"],
    )
    model, first_model = (
        replace(
            model,
            family=family(tuple(parameters), tuple(record["family_constants"].tolist())),
            layers=layers,
            one_chance=network.one_chance,
            least_variance=record["least_variance"],
        )
        for parameters, layers in zip(
            record["family_parameters"].tolist(), map(Layers, *by_layer), strict=True
        )
    )
    levels = record["associations"]  # empty in a file from before they were kept
    labels, of_columns = record["covariate_labels"], record["column_covariates"]
    encoding = Encoding(len(record["support"]), labels, _codecs(record), of_columns)
    return Result(
        network=network,
        encoding=replace(encoding, wordings=loaded_wordings(encoding.names, record)),
        first=State(first_model, *first, coef[:0], record["first_theta"], first_shifts),
        state=State(
            model,
            record["means"],
            record["variances"],
            record["intercept"],
            coef,
            record["theta"],
            shifts,
        ),
        covariances=Deferred(record["covariances"]),
        coefficients=Coefficients(
            record["coefficients"],
            record["coefficient_covariance"],
            record["term_freedom"],
            record["term_over_groups"],
            record["terms_by_group"],
            record["terms_by_bound"],
            record["terms_unplaced"],
        ),
        covariate_weight=record["covariate_weight"],
        support=record["support"],
        varies=record["varies"],
        evidence=Evidence(
            record["test_pvalues"],
            record["withheld"],
            record["effect_sizes"],
            record["test_weights"],
            of_columns,
        ),
        passed=record["tests_passed"],
        aucs=Deferred(record["aucs"]),
        associations=Associations(
            counted=levels if len(levels) or not record["varies"].any() else None,
            adjusted=record["adjusted"],
        ),
        counts=record["column_counts"],
        means=record["column_means"],
        losses=record["losses"],
        converged=record["converged"],
        sampled=record["sampled"],
        lam=record["lambda"],
        delta=record["delta"],
    )


def _codecs(record: Record) -> dict[int, Codec]:
    codecs, start = {}, 0
    for saved in record["codecs"]:
        values, scores, shares = record["knots"][start : start + saved["knots"]].T
        described = saved["kind"], saved["note"], tuple(saved["levels"]), saved["codes"]
        codecs[saved["covariate"]] = Codec(*described, values, scores, shares, saved["mean"])
        start += saved["knots"]
    return codecs


def saved_wordings(names: pd.Index, wordings: Mapping[Any, str]) -> list[str]:
    """A text for each covariate, or none at all."""
    return [wordings.get(name, "") for name in names] if wordings else []


def loaded_wordings(names: pd.Index, record: Record) -> dict[Any, str]:
    given = zip(names, map(one_line, record["covariate_wordings"]), strict=False)
    return {name: words for name, words in given if words}
