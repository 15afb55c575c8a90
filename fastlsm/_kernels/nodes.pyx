"""The variational objective's loops over single nodes.

A node has m sociability effects (1, or 2 if ties are directed) and k coordinates: means (a, z)
and variances (r, s). Its features are

    a + (mu + r) / 2,    z,    s,    h = z^2 / 2 + s / 4,

so that, with the inner product, t_ij = offset_i + offset_j + z_i . z_j + s_i . h_j + h_i . s_j.
Its effects are a + mu / 2, which make the mean logit.

A gradient in the features comes in two parts of their shape. The offsets of `expected` stand for
the features' own, and those of `observed` for the effects. A mode's `totals` are its sums of a as sender
and as receiver, of a^2 + r, of z^2 + s, and of the variances' logarithms.
"""

import numpy as np

from cython cimport floating

from .dispatch cimport Loops, loops


cdef class NodeMap:
    """From the nodes' parameters to their features, and from a gradient in those back again.

    `nodes` and `by_nodes` hold the means, then the log-variances.
    """

    cdef const Loops* table
    cdef Py_ssize_t m, k
    cdef const double[:, ::1] means, logs, expected, observed
    cdef double[:, ::1] variances, features, effects, by_means, by_logs

    def __init__(self, nodes, by_nodes, features, effects, expected, observed):
        (self.means, self.logs), (self.by_means, self.by_logs) = nodes, by_nodes
        self.features, self.effects = features, effects
        self.expected, self.observed = expected, observed
        self.m, self.k = effects.shape[1], nodes.shape[2] - effects.shape[1]
        self.table, self.variances = loops(True), np.empty(nodes.shape[1:])

    def fill(self, double mu, Py_ssize_t start, Py_ssize_t stop):
        """Write the features and effects of these nodes, and return their totals."""
        cdef Py_ssize_t i, d, m = self.m, k = self.k
        cdef double mean, variance, squares = 0, position_squares = 0, logs = 0
        cdef double[2] sums = [0, 0]
        with nogil:
            self.table.exponentials(
                &self.logs[start, 0], &self.variances[start, 0], (stop - start) * (m + k)
            )
            for i in range(start, stop):
                for d in range(m):
                    mean, variance = self.means[i, d], self.variances[i, d]
                    self.effects[i, d] = mean + mu / 2
                    self.features[i, d] = mean + (mu + variance) / 2
                    sums[d] += mean
                    squares += mean * mean + variance
                    logs += self.logs[i, d]
                for d in range(m, m + k):
                    mean, variance = self.means[i, d], self.variances[i, d]
                    self.features[i, d], self.features[i, d + k] = mean, variance
                    self.features[i, d + 2 * k] = mean * mean / 2 + variance / 4
                    position_squares += mean * mean + variance
                    logs += self.logs[i, d]
        return sums[0], sums[1], squares, position_squares, logs

    def chain_rule(self, const double[:, ::1] centres, double precision, double position_precision,
                   Py_ssize_t start, Py_ssize_t stop):
        """Write these nodes' gradient, with that of their priors, and return the one in mu.

        The priors are a ~ N(centres or 0, 1 / precision) and z ~ N(0, I / position_precision).
        """
        cdef Py_ssize_t i, d, m = self.m, k = self.k
        cdef double by_mu = 0, gap, by_h, by_variance
        cdef bint centred = centres is not None
        cdef const double* expected
        cdef const double* observed
        with nogil:
            for i in range(start, stop):
                expected, observed = &self.expected[i, 0], &self.observed[i, 0]
                for d in range(m):
                    gap = self.means[i, d] - centres[i, d] if centred else self.means[i, d]
                    by_mu += expected[d] + observed[d]
                    self.by_means[i, d] = expected[d] + observed[d] + gap * precision
                    self.by_logs[i, d] = ((expected[d] + precision) * self.variances[i, d] - 1) / 2
                for d in range(m, m + k):
                    by_h = expected[d + 2 * k]
                    self.by_means[i, d] = (
                        expected[d] + observed[d] + (by_h + position_precision) * self.means[i, d]
                    )
                    by_variance = expected[d + k] + observed[d + k] + by_h / 4
                    by_variance += position_precision / 2
                    self.by_logs[i, d] = by_variance * self.variances[i, d] - 0.5
        return by_mu / 2


def second_moments(features, m, k, step):
    """1, then the mean of z^2 + s in each dimension, over the nodes that are `step` apart."""
    if features.itemsize == 4:
        return _second_moments[float](features, m, k, step)
    return _second_moments[double](features, m, k, step)


cdef _second_moments(const floating[:, ::1] features, Py_ssize_t m, Py_ssize_t k, Py_ssize_t step):
    cdef Py_ssize_t i, d, count = (features.shape[0] + step - 1) // step
    cdef double total
    moments = np.empty(1 + k)
    cdef double[::1] out = moments
    out[0] = 1
    for d in range(m, m + k):
        total = 0
        for i in range(count):
            total += features[i * step, d] * features[i * step, d] + features[i * step, k + d]
        out[1 + d - m] = total / count
    return moments


def invert(double[:, :, ::1] matrices, Py_ssize_t start, Py_ssize_t stop):
    """In place, by Gauss-Jordan elimination. They are positive definite, so need no pivoting."""
    cdef Py_ssize_t i, pivot, row, column, k = matrices.shape[1]
    cdef double factor
    cdef double* own
    cdef double* other
    with nogil:
        for i in range(start, stop):
            for pivot in range(k):
                own = &matrices[i, pivot, 0]
                factor, own[pivot] = 1 / own[pivot], 1
                for column in range(k):
                    own[column] *= factor
                for row in range(k):
                    if row != pivot:
                        other = &matrices[i, row, 0]
                        factor, other[pivot] = other[pivot], 0
                        for column in range(k):
                            other[column] -= factor * own[column]
