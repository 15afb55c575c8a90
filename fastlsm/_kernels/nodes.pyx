"""The variational objective's loops over single nodes.

A node has m sociability effects (1, or 2 if ties are directed) and k coordinates: means (a, z)
and variances (r, s). Its features are

    a + (mu + r) / 2,    z,    s,    h = z^2 / 2 + s / 4,

so that, with the inner product, t_ij = offset_i + offset_j + z_i . z_j + s_i . h_j + h_i . s_j.
"""

import numpy as np

from libc.string cimport memset

from .dispatch cimport Loops, loops


cdef inline void write_features(const double* means, const double* variances, double mu,
                                Py_ssize_t m, Py_ssize_t k, double* features) noexcept nogil:
    cdef Py_ssize_t d
    for d in range(m):
        features[d] = means[d] + (mu + variances[d]) / 2
    for d in range(m, m + k):
        features[d], features[d + k] = means[d], variances[d]
        features[d + 2 * k] = means[d] * means[d] / 2 + variances[d] / 4


def fill_features(const double[:, ::1] means, const double[:, ::1] variances, double mu,
                  Py_ssize_t m, double[:, ::1] features):
    cdef Py_ssize_t i, k = means.shape[1] - m
    with nogil:
        for i in range(means.shape[0]):
            write_features(&means[i, 0], &variances[i, 0], mu, m, k, &features[i, 0])


cdef class NodeTerms:
    """From a vector x to `features`, and from `by_feature`, the gradient in those, back to x.

    x begins with every node's means, then their log-variances. The nodes before `split` are a
    mode of their own.
    """

    cdef const Loops* table
    cdef Py_ssize_t n, m, k, split
    cdef double[:, ::1] features, by_feature, variances
    cdef const double[:, ::1] degrees

    def __init__(self, features, by_feature, degrees, Py_ssize_t k, Py_ssize_t split):
        self.features, self.by_feature, self.degrees = features, by_feature, degrees
        (self.n, self.m), self.k, self.split = degrees.shape, k, split
        self.table, self.variances = loops(True), np.empty((self.n, self.m + k))

    def fill(self, const double[::1] x, double mu):
        """Write the features and clear their gradient.

        Returns each mode's sum of a^2 + r, and the sum of z^2 + s.
        """
        cdef Py_ssize_t i, d, width = self.m + self.k
        cdef double earlier = 0, squares = 0, position_squares = 0
        with nogil:
            self.table.exponentials(&x[self.n * width], &self.variances[0, 0], self.n * width)
            for i in range(self.n):
                if i == self.split:
                    earlier, squares = squares, 0
                for d in range(self.m):
                    squares += x[i * width + d] * x[i * width + d] + self.variances[i, d]
                for d in range(self.m, width):
                    position_squares += x[i * width + d] * x[i * width + d] + self.variances[i, d]
                write_features(
                    &x[i * width], &self.variances[i, 0], mu, self.m, self.k, &self.features[i, 0]
                )
            memset(&self.by_feature[0, 0], 0, self.n * self.by_feature.strides[0])
        return [earlier, squares] if self.split else [squares], position_squares

    def second_moments(self):
        """1, then the mean of z^2 + s in each dimension, as last filled."""
        cdef Py_ssize_t i, d, m = self.m, k = self.k
        cdef double total
        moments = np.empty(1 + k)
        moments[0] = 1
        for d in range(m, m + k):
            total = 0
            for i in range(self.n):
                total += self.features[i, d] * self.features[i, d] + self.variances[i, d]
            moments[1 + d - m] = total / self.n
        return moments

    def chain_rule(self, const double[::1] x, precisions, double position_precision,
                   double[::1] gradient):
        """Write the nodes' part of `gradient`, and add the terms of one node each.

        Those are -degree . a, and the divergence from the priors a ~ N(0, 1 / precisions[mode]) and
        z ~ N(0, I / position_precision), less its parts in the precisions' logarithms. Returns
        their sum, and the gradient in mu apart from -ties.
        """
        cdef Py_ssize_t i, d, at, m = self.m, k = self.k, size = self.n * (m + k)
        cdef double loss = 0, by_mu = 0, own, mean, variance, by_h, by_variance
        cdef double first = precisions[0], last = precisions[len(precisions) - 1], precision
        cdef const double* g
        with nogil:
            for i in range(self.n):
                own, at, g = 0, i * (m + k), &self.by_feature[i, 0]
                precision = first if i < self.split else last
                for d in range(m):
                    mean, variance = x[at + d], self.variances[i, d]
                    own += (mean * mean + variance) * precision - x[size + at + d]
                    own -= 2 * self.degrees[i, d] * mean
                    by_mu += g[d]
                    gradient[at + d] = g[d] - self.degrees[i, d] + mean * precision
                    gradient[size + at + d] = ((g[d] + precision) * variance - 1) / 2
                for d in range(m, m + k):
                    mean, variance, by_h = x[at + d], self.variances[i, d], g[d + 2 * k]
                    own += (mean * mean + variance) * position_precision - x[size + at + d]
                    gradient[at + d] = g[d] + (by_h + position_precision) * mean
                    by_variance = g[d + k] + by_h / 4 + position_precision / 2
                    gradient[size + at + d] = by_variance * variance - 0.5
                loss += own
        return loss / 2, by_mu / 2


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
