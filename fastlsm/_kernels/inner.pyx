"""The inner product's loops over nodes and listed pairs. Those over all pairs are in c/.

The features of nodes.pyx are its own, so they need no completing. inner.pyi says what each function
does.
"""

import numpy as np

from cython cimport floating
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from .dispatch cimport PREFETCH

cdef enum:
    AHEAD = 24
    FAR_AHEAD = 64

BY_DISTANCE = False


def complete(features, m, k, start, stop):
    pass


def chain_rule(features, sums, m, k, start, stop):
    pass


def subtract_ties(const int64_t[::1] starts, const int32_t[::1] partners,
                  const floating[:, ::1] features, const floating[:, ::1] positions,
                  floating[:, ::1] gradient, Py_ssize_t m, Py_ssize_t k, Py_ssize_t start,
                  Py_ssize_t stop):
    with nogil:
        if floating is float:
            loss = subtract_in_fours(starts, partners, positions, gradient, m, start, stop)
        else:
            loss = subtract_in_twos(starts, partners, features, gradient, m, k, start, stop)
    return loss


cdef double subtract_in_twos(const int64_t[::1] starts, const int32_t[::1] partners,
                             const double[:, ::1] features, double[:, ::1] gradient, Py_ssize_t m,
                             Py_ssize_t k, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t i, at, d, end = starts[stop], stride = features.shape[1]
    cdef double loss = 0, one, two
    cdef const double* column
    cdef const double* row
    cdef bint distant = features.shape[0] > 20000
    for i in range(start, stop):
        if distant:
            for at in range(starts[i] + AHEAD, min(starts[i + 1] + AHEAD, end)):
                PREFETCH(&features[partners[at], m])
        for d in range(m, m + k - 1, 2):
            one = two = 0
            column = &features[0, d]
            for at in range(starts[i], starts[i + 1]):
                row = column + partners[at] * stride
                one += row[0]
                two += row[1]
            gradient[i, d] -= one
            gradient[i, d + 1] -= two
            loss -= one * features[i, d] + two * features[i, d + 1]
        if k % 2:
            d, one = m + k - 1, 0
            for at in range(starts[i], starts[i + 1]):
                one += features[partners[at], d]
            gradient[i, d] -= one
            loss -= one * features[i, d]
    return loss


cdef double subtract_in_fours(const int64_t[::1] starts, const int32_t[::1] partners,
                              const float[:, ::1] positions, float[:, ::1] gradient, Py_ssize_t m,
                              Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """`positions` is z alone, so that more of it stays in cache, and can be read past its end."""
    cdef Py_ssize_t i, at, d, u, k = positions.shape[1], end = starts[stop]
    cdef const float* z = &positions[0, 0]
    cdef const float* row
    cdef float[4] sums
    cdef double loss = 0
    for i in range(start, stop):
        for d in range((k + 3) // 4):  # four at a time, which makes one vector
            memset(sums, 0, sizeof(sums))
            for at in range(starts[i], starts[i + 1]):
                PREFETCH(z + partners[min(at + FAR_AHEAD, end - 1)] * k)
                row = z + partners[at] * k + 4 * d
                for u in range(4):
                    sums[u] += row[u]
            for u in range(min(4, k - 4 * d)):
                gradient[i, m + 4 * d + u] -= sums[u]
                loss -= sums[u] * z[i * k + 4 * d + u]
    return loss


def row_logits(const int64_t[::1] starts, const int32_t[::1] partners, const uint8_t[::1] sides,
               const floating[:, ::1] features, const floating[:, ::1] effects,
               const floating[:, ::1] others, const floating[:, ::1] other_effects, Py_ssize_t k,
               Py_ssize_t start, Py_ssize_t stop):
    """m and t, without the terms, for each of the listed pairs of the nodes start:stop."""
    cdef Py_ssize_t i, j, at, d, side = 0, m = effects.shape[1]
    cdef Py_ssize_t first = starts[start], end = starts[stop]
    cdef const floating* node
    cdef const floating* other
    cdef floating affinity, half_variance
    means_array, logits_array = np.empty(end - first), np.empty(end - first)
    cdef double[::1] means = means_array, logits = logits_array
    with nogil:
        for i in range(start, stop):
            node = &features[i, m]
            for at in range(starts[i], starts[i + 1]):
                j = partners[min(at + AHEAD, end - 1)]
                PREFETCH(&others[j, 0])
                PREFETCH(&other_effects[j, 0])
                j, side = partners[at], sides[at] if m == 2 else 0
                other = &others[j, m]
                affinity = half_variance = 0
                for d in range(k):
                    affinity += node[d] * other[d]
                    half_variance += node[k + d] * other[2 * k + d] + node[2 * k + d] * other[k + d]
                means[at - first] = effects[i, side] + other_effects[j, m - 1 - side] + affinity
                logits[at - first] = (
                    features[i, side] + others[j, m - 1 - side] + affinity + half_variance
                )
    return means_array, logits_array


def pull_rows(const int64_t[::1] starts, const int32_t[::1] partners, const uint8_t[::1] sides,
              const double[::1] slopes, bint of_means, const floating[:, ::1] features,
              const floating[:, ::1] others, floating[:, ::1] gradient, Py_ssize_t m, Py_ssize_t k,
              Py_ssize_t start, Py_ssize_t stop):
    """Add the gradient of slopes . t, or of slopes . m, over the same pairs, in `features`."""
    cdef Py_ssize_t i, at, d, first = starts[start]
    cdef const floating* other
    cdef double by_z, by_s, by_h, received, total
    with nogil:
        for i in range(start, stop):
            total = received = 0
            for at in range(starts[i], starts[i + 1]):
                total += slopes[at - first]
                received += slopes[at - first] if m == 2 and sides[at] else 0
            gradient[i, 0] += total - received
            gradient[i, m - 1] += received
            for d in range(m, m + k):
                by_z = by_s = by_h = 0
                for at in range(starts[i], starts[i + 1]):
                    other = &others[partners[at], d]
                    by_z += slopes[at - first] * other[0]
                    if not of_means:
                        by_s += slopes[at - first] * other[2 * k]
                        by_h += slopes[at - first] * other[k]
                gradient[i, d] += by_z
                gradient[i, k + d] += by_s
                gradient[i, 2 * k + d] += by_h
