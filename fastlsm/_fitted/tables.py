"""A result's tables of covariates, of groups and of relations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._data.labels import as_index
from .._tuned import FARTHEST_OWN
from .result import MODES, Result


def covariate_table(result: Result) -> pd.DataFrame:
    """The table of `summary()`, with a row for each covariate."""
    encoding, evidence = result.encoding, result.evidence
    first_columns = encoding.first_columns[:-1]
    observed = result.counts[first_columns]
    has_prevalence = (encoding.field("kind") == "binary") & (observed > 0)
    table = {
        "type": _types(result, observed),
        "selected": result.support,
        "p_value": evidence.pvalues,
        "effect_size": evidence.effect_sizes,
        "auc": result.aucs.value,
        "prevalence": np.where(has_prevalence, result.means[first_columns], np.nan),
        "note": _notes(result, observed),
        "q_value": evidence.qvalues,
        "relates_by": evidence.names(result.passed),
    }
    if result.network.split:
        table["mode"] = np.array(MODES, object)[encoding.modes]
    return with_labels(pd.DataFrame(table, encoding.names.rename("covariate")), encoding.wordings)


def with_labels(table: pd.DataFrame, wordings: Mapping[Any, str]) -> pd.DataFrame:
    """A table by covariate ends with `label`, if any question has words of its own."""
    if not wordings:
        return table
    return table.assign(label=[wordings.get(name, "") for name in table.index])


def _types(result: Result, observed: np.ndarray) -> np.ndarray:
    types = result.encoding.field("kind")
    usable = types != "skip"
    types[types == "grouping"] = "categorical"
    types[usable & ~result.varies] = "constant"
    types[usable & (observed == 0)] = "empty"
    return types


def _notes(result: Result, observed: np.ndarray) -> np.ndarray:
    encoding = result.encoding
    notes = encoding.field("note")
    usable = encoding.field("kind") != "skip"
    remarks = (
        (usable & (observed == 0), "all values are missing"),
        (usable & (observed > 0) & ~result.varies, "constant: one value on every observed node"),
        (result.held & ~result.conditioned, "held fixed"),
        (result.conditioned, "held fixed: in a term"),
        (result.untestable, f"not tested: {result.why_untested}"),
    )
    for mask, remark in remarks:
        for covariate in np.flatnonzero(mask):
            notes[covariate] = joined_notes(notes[covariate], remark)
    missing = np.array(result.network.sizes)[encoding.modes] - observed
    for covariate in np.flatnonzero(result.varies & (missing > 0)):
        notes[covariate] = joined_notes(notes[covariate], f"{missing[covariate]:,.0f} missing")
    return notes


def joined_notes(*notes: str) -> str:
    return "; ".join(note for note in notes if note)


def group_table(result: Result) -> pd.DataFrame:
    """The table of `group_summary()`, with a row for each group."""
    network, blocks = result.network, result.network.blocks
    if blocks.names is None:
        raise ValueError("The model has no groups. To fit a study, pass groups to fit.")
    columns = {"nodes": blocks.sizes}
    if blocks.respondents is not None:
        columns["respondents"] = blocks.stratum_sizes[0, :, 1]
    columns["ties"] = np.sum([network.by_group(each.ties) for each in network.relations], axis=0)
    columns["intercept"] = result.intercept - result.state.mean_shift + result.state.group_shifts
    if result.coefficients.by_group.size:
        columns |= _own_estimates(result)
    return pd.DataFrame(columns, blocks.names.rename("group"))


def _own_estimates(result: Result) -> dict[str, np.ndarray]:
    """Each group's estimate of each term and its error, and a note if some group lacks one."""
    terms, found = result.state.model.terms, result.coefficients
    estimates, errors = found.by_group.transpose(2, 0, 1)
    known = np.maximum(np.abs(estimates - found.estimates[1:]), errors) <= FARTHEST_OWN
    known &= np.equal(terms.flaws, "")
    scalings = np.where(known, terms.scalings, np.nan)
    names, columns = np.array([each.name for each in terms.statistics]), dict[str, np.ndarray]()
    for name, own, error in zip(
        names.tolist(), (estimates * scalings).T, (errors * scalings).T, strict=True
    ):
        columns |= {name: own, f"{name}_std_error": error}
    if not known.all():
        blanks = [", ".join(names[~row]) for row in known]
        columns["note"] = np.array([each and f"its ties cannot estimate {each}" for each in blanks])
    return columns


def layer_table(result: Result) -> pd.DataFrame:
    """The table of `layer_summary()`, with a row for each relation."""
    network, layers = result.network, result.state.model.layers
    if not network.layers:
        raise ValueError("The model has one relation. To fit several, pass A as a dict.")
    columns = {
        "ties": [len(relation.ties) for relation in network.relations],
        "unobserved": [len(relation.unobserved) for relation in network.relations],
        "intercept": result.intercept + layers.shifts,
    }
    weights = (layers.weights * np.ones(result.state.k)) @ result.rotation**2
    for dimension in range(result.state.k):
        columns[f"weight_{dimension + 1}"] = weights[:, dimension]
    table = pd.DataFrame(columns, as_index(network.layers).rename("layer"))
    table.attrs["overlap"] = layers.design_effect
    return table
