"""The distance geometry's loops over nodes and ties. Those over all pairs are in c/.

With u the sum of two nodes' mean variances, their distance has the mean
d = sqrt(|z_i - z_j|^2 + (k - 1/2) u) and the variance kappa u. A node's part of (k - 1/2) u is its
spread q, which stands first in the features' h. The kernels leave the sums of p / d in its
gradient. Half of the variance goes into the offsets.
"""

from cython cimport floating
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t

from .dispatch cimport PREFETCH

cdef enum:
    AHEAD = 24
    BATCH = 64  # ties whose roots are taken together


cdef inline double offset_share(Py_ssize_t k) noexcept nogil:
    """kappa / 2k. Kappa is 1 for far nodes, and 1/2 where uncertainty makes most of the distance,
    as it does in many dimensions."""
    return (0.5 + 2.0 / max(k * k, 4)) / (2 * k)


def add_spreads(floating[:, ::1] features, Py_ssize_t m, Py_ssize_t k, Py_ssize_t start,
                Py_ssize_t stop):
    """Complete the features."""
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


def add_ties(const int64_t[::1] starts, const int32_t[::1] partners, const double[::1] weights,
             const floating[:, ::1] features, const floating[:, ::1] others,
             floating[:, ::1] gradient, Py_ssize_t m, Py_ssize_t k, bint overwrite,
             Py_ssize_t start, Py_ssize_t stop):
    """The sum of weight * d over rows of `features` and their partners in `others`.

    Adds its gradient in the first one's z and s. Weights of None are 1.
    """
    cdef Py_ssize_t i, d, j, count, first, spread = m + 2 * k, end = starts[stop]
    cdef floating[BATCH] pulls
    cdef floating square, gap, pull, weight, half_share = 0.5 - 0.25 / k
    cdef const floating* other
    cdef double total = 0
    cdef bint weighted = weights is not None
    with nogil:
        for i in range(start, stop):
            for d in range(m, m + 2 * k if overwrite else m):
                gradient[i, d] = 0
            first = starts[i]
            while first < starts[i + 1]:
                count, weight = min(starts[i + 1] - first, <Py_ssize_t>BATCH), 0
                for j in range(count):
                    PREFETCH(&others[partners[min(first + j + AHEAD, end - 1)], m])
                    other = &others[partners[first + j], 0]
                    square = features[i, spread] + other[spread]
                    for d in range(m, m + k):
                        gap = features[i, d] - other[d]
                        square += gap * gap
                    pulls[j] = <floating>(weights[first + j] if weighted else 1)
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
