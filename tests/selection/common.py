"""Networks for the selection's tests, and a way to test many tables against one fit."""

from functools import cache

import networkx as nx
import numpy as np
from scipy import sparse

from fastlsm import JointLSM, simulate
from fastlsm._data.align import align
from fastlsm._data.problem import prepare
from fastlsm._selection.adjusters import Adjusters
from fastlsm._selection.evidence import TESTS
from fastlsm._selection.screen import screen


@cache
def fitted_network(name):
    """None but the first is drawn from the model."""
    if name == "simulated":
        A = simulate(300, density=0.04, random_state=0).adjacency
    elif name == "hubs":
        A = nx.to_scipy_sparse_array(nx.powerlaw_cluster_graph(400, 2, 0.6, seed=0))
    elif name == "large":
        A = nx.to_scipy_sparse_array(nx.powerlaw_cluster_graph(2500, 2, 0.6, seed=0))
    else:
        sizes = [150, 80, 40, 15, 8, 4, 3]
        blocks = nx.random_partition_graph(sizes, 0.15, 0.004, seed=0)
        A = nx.to_scipy_sparse_array(blocks, nodelist=range(300))
    A = sparse.csr_array(A, dtype=float)
    return A, JointLSM(random_state=0).fit(A)


def screened(name, Y, adjust_for=None, tests=TESTS, types=None):
    A, model = fitted_network(name)
    problem = prepare(*align(A, Y), 2, types)
    state = model._fitted.state.take(np.argsort(problem.rows))
    return screen(problem, state, Adjusters.of(problem, adjust_for), tests)


def assert_valid(pvalues, levels=(0.05, 0.005, 0.001)):
    """At most 1.5 times as often as they should, give or take two standard errors."""
    for level in levels:
        expected = len(pvalues) * level
        assert (np.sum(pvalues < level, axis=0) <= 1.5 * expected + 2 * np.sqrt(expected)).all()
