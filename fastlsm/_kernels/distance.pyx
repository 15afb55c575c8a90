"""The distance geometry's loops over nodes and listed pairs. Those over all pairs are in c/.

With u the sum of two nodes' mean variances, their distance has the mean
d = sqrt(|z_i - z_j|^2 + (k - 1/2) u) and the variance kappa u. A node's part of (k - 1/2) u is its
spread q, which stands first in the features' h. The kernels leave the sums of p / d in its
gradient. Half of the variance goes into the offsets. inner.pyi says what each function does.
"""

import numpy as np

from cython cimport floating
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t

from .dispatch cimport PREFETCH

cdef enum:
    AHEAD = 24
    BATCH = 64  # ties whose roots are taken together

BY_DISTANCE = True


cdef inline double offset_share(Py_ssize_t k) noexcept nogil:
    """kappa / 2k. Kappa is 1 for far nodes, and 1/2 where uncertainty makes most of the distance,
    as it does in many dimensions."""
    return (0.5 + 2.0 / max(k * k, 4)) / (2 * k)


def complete(floating[:, ::1] features, Py_ssize_t m, Py_ssize_t k, Py_ssize_t start,
             Py_ssize_t stop):
    cdef Py_ssize_t i, d
    cdef double total, share = 1 - 0.5 / k, lift = offset_share(k)
    with nogil:
        for i in range(start, stop):
            total = 0
            for d in range(m, m + k):
                total += features[i, k + d]
            for d in range(m):
                features[i, d] += lift * total
            features[i, m + 2 * k] = share * total


def chain_rule(const floating[:, ::1] features, floating[:, ::1] gradient, Py_ssize_t m,
               Py_ssize_t k, Py_ssize_t start, Py_ssize_t stop):
    """From the sums of p, p / d and p z_j / d to the gradient in z and s. That in h becomes 0."""
    cdef Py_ssize_t i, d
    cdef double mass, weight, half_share = 0.5 - 0.25 / k, lift = offset_share(k)
    with nogil:
        for i in range(start, stop):
            mass, weight = 0, gradient[i, m + 2 * k]
            for d in range(m):
                mass += gradient[i, d]
            for d in range(m, m + k):
                gradient[i, d] -= weight * features[i, d]
                gradient[i, k + d] = lift * mass - half_share * weight
                gradient[i, 2 * k + d] = 0


cdef inline floating squared_distance(const floating* node, const floating* other,
                                      Py_ssize_t k) noexcept nogil:
    """Both point at z, which the spread follows after s."""
    cdef floating square = node[2 * k] + other[2 * k]
    cdef Py_ssize_t d
    for d in range(k):
        square += (node[d] - other[d]) * (node[d] - other[d])
    return square


cdef double add_distances(const int64_t[::1] starts, const int32_t[::1] partners,
                          const double* weights, double sign, const floating[:, ::1] features,
                          const floating[:, ::1] others, floating[:, ::1] gradient, Py_ssize_t m,
                          Py_ssize_t k, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The sum of sign * weight * d over the listed pairs. Adds its gradient in the nodes' z and s.

    Weights of NULL are 1.
    """
    cdef Py_ssize_t i, d, j, count, first, begin = starts[start], end = starts[stop]
    cdef floating[BATCH] pulls
    cdef floating square, pull, weight, half_share = 0.5 - 0.25 / k
    cdef double total = 0
    for i in range(start, stop):
        first = starts[i]
        while first < starts[i + 1]:
            count, weight = min(starts[i + 1] - first, <Py_ssize_t>BATCH), 0
            for j in range(count):
                PREFETCH(&others[partners[min(first + j + AHEAD, end - 1)], m])
                square = squared_distance(&features[i, m], &others[partners[first + j], m], k)
                pulls[j] = <floating>(sign * weights[first + j - begin] if weights else sign)
                pulls[j] /= <floating>sqrt(square)
                total += square * pulls[j]
                weight += pulls[j]
            for d in range(m, m + k):
                pull = 0
                for j in range(count):
                    pull += pulls[j] * (features[i, d] - others[partners[first + j], d])
                gradient[i, d] += pull
                gradient[i, k + d] += half_share * weight
            first += count
    return total


def subtract_ties(const int64_t[::1] starts, const int32_t[::1] partners,
                  const floating[:, ::1] features, positions, floating[:, ::1] gradient,
                  Py_ssize_t m, Py_ssize_t k, Py_ssize_t start, Py_ssize_t stop):
    with nogil:
        loss = add_distances(
            starts, partners, NULL, 1, features, features, gradient, m, k, start, stop
        )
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
    cdef floating length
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
                length = <floating>sqrt(squared_distance(node, other, k))
                means[at - first] = effects[i, side] + other_effects[j, m - 1 - side] - length
                logits[at - first] = features[i, side] + others[j, m - 1 - side] - length
    return means_array, logits_array


def pull_rows(const int64_t[::1] starts, const int32_t[::1] partners, const uint8_t[::1] sides,
              const double[::1] slopes, bint of_means, const floating[:, ::1] features,
              const floating[:, ::1] others, floating[:, ::1] gradient, Py_ssize_t m, Py_ssize_t k,
              Py_ssize_t start, Py_ssize_t stop):
    """Add the gradient of slopes . t, or of slopes . m, over the same pairs, in `features`."""
    cdef Py_ssize_t i, at, d, first = starts[start]
    cdef double received, total, lift = 0 if of_means else offset_share(k)
    if not slopes.shape[0]:
        return
    with nogil:
        add_distances(
            starts, partners, &slopes[0], -1, features, others, gradient, m, k, start, stop
        )
        for i in range(start, stop):
            total = received = 0
            for at in range(starts[i], starts[i + 1]):
                total += slopes[at - first]
                received += slopes[at - first] if m == 2 and sides[at] else 0
            gradient[i, 0] += total - received
            gradient[i, m - 1] += received
            for d in range(m, m + k):
                gradient[i, k + d] += lift * total
