"""Several networks as the groups of one study."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._data.blocks import Blocks
from .._data.covariates import Encoding
from .._data.labels import match
from .._data.network import NO_PAIRS, Network, inverse
from .refits import Checked


def stacked(networks: list[Checked], columns: pd.Index) -> Checked:
    """Their covariates are put in the order of `columns`. In two modes, all rows come first."""
    blocks = [data.network.blocks for data in networks]
    is_column = np.concatenate([np.arange(each.n) >= (each.split or each.n) for each in blocks])
    order = np.argsort(is_column, kind="stable").astype(np.int32)
    places = np.split(inverse(order), np.cumsum([each.n for each in blocks])[:-1])

    firsts = np.cumsum([0, *(each.count for each in blocks)])
    groups = np.concatenate(
        [each.codes + first for each, first in zip(blocks, firsts, strict=False)]
    )
    asked = np.concatenate([each.asked for each in blocks])[order]
    study = Blocks(
        n=len(order),
        split=sum(each.split for each in blocks),
        groups=groups[order].astype(np.int32),
        names=pd.RangeIndex(firsts[-1]),
        respondents=None if all(each.respondents is None for each in blocks) else asked,
    )
    pairs = {
        name: sparse.csr_array(
            sparse.block_diag([sparse.coo_array(data.pairs[name]) for data in networks])
        )
        for name in networks[0].pairs
    }
    return Checked(
        _network([data.network for data in networks], places, study),
        _table([data.table for data in networks], columns),
        {name: matrix[order][:, order] for name, matrix in pairs.items()},
    )


def _network(networks: list[Network], places: list[np.ndarray], study: Blocks) -> Network:
    names = list(dict.fromkeys(name for network in networks for name in network.layers))
    if not names:
        return _relation(networks, places, study)
    layers = {
        name: _relation([_layer(network, name) for network in networks], places, study)
        for name in names
    }
    return Network.of_layers(layers, [None] * len(study.modes))


def _layer(network: Network, name: Any) -> Network:
    """A relation that it lacks is one without ties, as a file that lists none would have it."""
    if name in network.layers:
        return network.layers[name]
    if not network.layers:
        raise ValueError("To pool them, every pilot network must be a dict of relations, or none.")
    first = network.relations[0]
    counts = None if first.counts is None else first.counts[:0]
    return replace(first, ties=NO_PAIRS, unobserved=NO_PAIRS, counts=counts)


def _relation(relations: list[Network], places: list[np.ndarray], study: Blocks) -> Network:
    """Each network's nodes keep their order, so the pairs stay sorted."""
    first, placed = relations[0], list(zip(relations, places, strict=True))
    return Network(
        n=study.n,
        ties=np.concatenate([place[each.ties] for each, place in placed]),
        unobserved=np.concatenate([place[each.unobserved] for each, place in placed]),
        directed=first.directed,
        counts=None if first.counts is None else np.concatenate([x.values for x in relations]),
        split=study.split,
        ranked=first.ranked,
        study=study,
    )


def _table(tables: list[Any], columns: pd.Index) -> Any:
    if not any(isinstance(table, pd.DataFrame) for table in tables):
        is_sparse = any(map(sparse.issparse, tables))
        return (
            sparse.vstack(list(map(sparse.csr_array, tables))) if is_sparse else np.vstack(tables)
        )
    frames = []
    for table in tables:
        frame = pd.DataFrame(table.toarray() if sparse.issparse(table) else table)
        frame = frame.iloc[:, match(columns, Encoding.of(table).names, "", "")]
        frames.append(frame.set_axis(columns, axis=1))
    joined = pd.concat(frames, ignore_index=True)
    is_unlabelled = Encoding.of(tables[0]).labels is None
    return joined.set_axis(pd.RangeIndex(len(columns)), axis=1) if is_unlabelled else joined
