"""Loops over listed pairs of nodes, held as compressed rows."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from .dispatch cimport PREFETCH, Loops, Listed, loops
from .scramble cimport scramble

cdef enum:
    AHEAD = 24
    FAR_AHEAD = 64


def compress(Py_ssize_t n, const int32_t[:, ::1] pairs, bint forward, bint backward,
             const double[::1] weights=None):
    """(starts, partners, weights) that list j under i if `forward`, and i under j if `backward`."""
    cdef int64_t[::1] starts = np.zeros(n + 2, np.int64)
    cdef int32_t[::1] partners = np.empty(pairs.shape[0] * (forward + backward), np.int32)
    cdef bint weighted = weights is not None
    cdef double[::1] listed = np.empty(partners.shape[0] if weighted else 0)
    cdef Py_ssize_t pair, side, i, at, last = pairs.shape[0] - 1
    with nogil:
        for pair in range(pairs.shape[0]):
            for side in range(1 - forward, 1 + backward):
                starts[pairs[pair, side] + 2] += 1
        for i in range(n):
            starts[i + 2] += starts[i + 1]
        for pair in range(pairs.shape[0]):
            PREFETCH(&starts[pairs[min(pair + FAR_AHEAD, last), 1] + 1])
            PREFETCH(&partners[0] + starts[pairs[min(pair + AHEAD, last), 1] + 1])
            for side in range(1 - forward, 1 + backward):
                at = starts[pairs[pair, side] + 1]
                starts[pairs[pair, side] + 1] = at + 1
                partners[at] = pairs[pair, 1 - side]
                if weighted:
                    listed[at] = weights[pair]
    return np.asarray(starts)[:n + 1], np.asarray(partners), np.asarray(listed)


def subtract_ties(const int64_t[::1] starts, const int32_t[::1] partners, const double[::1] weights,
                  const double[:, ::1] features, const double[:, ::1] others,
                  double[:, ::1] gradient, Py_ssize_t first, Py_ssize_t k,
                  Py_ssize_t start, Py_ssize_t stop):
    """Minus the sum of weight * z_i . z_j over rows of `features` and their partners in `others`.

    z is the columns first:first + k. Only the gradient in `features` is added.
    Weights of None are 1.
    """
    cdef Py_ssize_t i, at, d, end = starts[stop], stride = others.shape[1]
    cdef double loss = 0, one, two, weight
    cdef const double* column
    cdef const double* row
    cdef bint weighted = weights is not None
    cdef bint distant = others.shape[0] > 20000
    with nogil:
        for i in range(start, stop):
            if distant:
                for at in range(starts[i] + AHEAD, min(starts[i + 1] + AHEAD, end)):
                    PREFETCH(&others[partners[at], first])
            for d in range(first, first + k - 1, 2):
                one = two = 0
                column = &others[0, d]
                for at in range(starts[i], starts[i + 1]):
                    weight, row = weights[at] if weighted else 1, column + partners[at] * stride
                    one += weight * row[0]
                    two += weight * row[1]
                gradient[i, d] -= one
                gradient[i, d + 1] -= two
                loss -= one * features[i, d] + two * features[i, d + 1]
            if k % 2:
                d, one = first + k - 1, 0
                for at in range(starts[i], starts[i + 1]):
                    one += (weights[at] if weighted else 1) * others[partners[at], d]
                gradient[i, d] -= one
                loss -= one * features[i, d]
    return loss


def write_ties(const int64_t[::1] starts, const int32_t[::1] partners, const double[::1] weights,
               const float[:, ::1] positions, float[:, ::1] out, Py_ssize_t m, Py_ssize_t start,
               Py_ssize_t stop):
    """Half of the same, in float32. It overwrites the gradient in z and s.

    `positions` is z alone, so that more of it stays in cache, and can be read past its end.
    """
    cdef Py_ssize_t i, at, d, u, k = positions.shape[1], end = starts[stop]
    cdef const float* z = &positions[0, 0]
    cdef const float* row
    cdef float[4] sums
    cdef bint weighted = weights is not None
    cdef double total = 0
    with nogil:
        for i in range(start, stop):
            for d in range((k + 3) // 4):  # four at a time, which makes one vector
                memset(sums, 0, sizeof(sums))
                for at in range(starts[i], starts[i + 1]):
                    PREFETCH(z + partners[min(at + FAR_AHEAD, end - 1)] * k)
                    row = z + partners[at] * k + 4 * d
                    if weighted:
                        for u in range(4):
                            sums[u] += <float>weights[at] * row[u]
                    else:
                        for u in range(4):
                            sums[u] += row[u]
                for u in range(min(4, k - 4 * d)):
                    out[i, m + 4 * d + u], out[i, m + k + 4 * d + u] = -sums[u], 0
                    total -= sums[u] * z[i * k + 4 * d + u]
    return total / 2


def add_listed(const int64_t[::1] starts, const int32_t[::1] partners, const double[::1] weights,
               const double[:, ::1] features, const double[:, ::1] others,
               double[:, ::1] gradient, const int32_t[::1] left, const int32_t[::1] right,
               distance, const double[::1] shifts, double[::1] chances, Py_ssize_t start,
               Py_ssize_t stop):
    """Sum of weight * softplus(t_ij) over rows i of `features` and their partners in `others`.

    t_ij is as in TileSum, with `shifts` for its terms, and `chances` gets each weight * p. Only
    the gradient in `features` is added. Rows of `others` hold a multiple of 4 numbers.
    """
    cdef const Loops* table = loops(True)
    cdef double[:, ::1] work = np.zeros((2, others.shape[1] + 8))
    cdef Py_ssize_t i, d, at, j, end = starts[stop], k = distance[0], power = distance[1]
    cdef Py_ssize_t longest = np.diff(starts[start:stop + 1]).max() if k else 0
    cdef double[::1] lengths = np.empty(longest), shifted = np.empty(longest)
    cdef double loss = 0, square, gap, weight
    cdef const double* other
    cdef bint distant = others.shape[0] > 20000
    cdef Listed job = Listed(
        &others[0, 0], others.shape[1], &work[0, 0], 0, NULL, NULL, 0, &work[1, 0], 0, NULL, NULL
    )
    work[0, right[0]] = 1
    with nogil:
        for i in range(start, stop):
            job.count = starts[i + 1] - starts[i]
            if job.count == 0:
                continue
            if distant:
                for at in range(starts[i] + AHEAD, min(starts[i + 1] + AHEAD, end)):
                    PREFETCH(&others[partners[at], 0])
            job.partners, job.weights = &partners[starts[i]], &weights[starts[i]]
            job.offset = features[i, left[0]]
            job.shifts, job.chances = &shifts[starts[i]], &chances[starts[i]]
            for d in range(1, 1 if k else left.shape[0]):
                work[0, right[d]] = features[i, left[d]]
            for j in range(job.count if k else 0):
                other = &others[job.partners[j], 0]
                square = features[i, left[1]] + other[right[1]]
                for d in range(2, 2 + k):
                    gap = features[i, left[d]] - other[right[d]]
                    square += gap * gap
                lengths[j] = sqrt(square)
                shifted[j], job.shifts = shifts[starts[i] + j] - lengths[j], &shifted[0]
            loss += table.listed(&job)
            gradient[i, left[0]] += job.mass
            for d in range(1, 1 if k else left.shape[0]):
                gradient[i, left[d]] += work[1, right[d]]
            for j in range(job.count if k else 0):
                other = &others[job.partners[j], 0]
                weight = job.chances[j] / (lengths[j] * lengths[j] if power == 2 else lengths[j])
                gradient[i, left[1]] += weight
                for d in range(2, left.shape[0]):
                    gradient[i, left[d]] += weight * other[right[d]]
    return loss


def refine_hashes(const uint64_t[::1] hashes, const int32_t[:, ::1] pairs, bint directed):
    """One round of colour refinement: mix each node's hash with those of its partners."""
    # A node's hash and its sum share a cache line, since each tie reads one and adds to the other.
    cdef uint64_t[:, ::1] nodes = np.repeat(hashes, 2).reshape(-1, 2)
    cdef uint64_t[::1] refined = np.empty(hashes.shape[0], np.uint64)
    cdef Py_ssize_t pair, i, j, last = pairs.shape[0] - 1
    with nogil:
        for pair in range(pairs.shape[0]):
            PREFETCH(&nodes[pairs[min(pair + AHEAD, last), 1], 0])
            i, j = pairs[pair, 0], pairs[pair, 1]
            nodes[i, 1] += scramble(nodes[j, 0] + 1)
            nodes[j, 1] += scramble(nodes[i, 0] + 1 + directed)
        for i in range(refined.shape[0]):
            refined[i] = scramble(nodes[i, 1])
    return np.asarray(refined)


def upper_pairs(const int64_t[::1] starts, const int32_t[::1] partners):
    """The pairs i < j of a symmetric pattern with sorted rows, no repeats and no diagonal.

    Returns None for any other pattern.
    """
    cdef Py_ssize_t n = starts.shape[0] - 1, entries = starts[n], i, j, at, mirror, previous
    cdef int32_t[:, ::1] pairs = np.empty((entries // 2, 2), np.int32)
    cdef Py_ssize_t count = 0, room = entries // 2
    cdef int64_t[::1] mirrors = np.array(starts)  # where each row's next entry should be
    for i in range(n):
        previous = i
        if mirrors[i] > starts[i + 1]:
            return None
        for at in range(mirrors[i], starts[i + 1]):
            j = partners[at]
            if not previous < j < n or count == room:
                return None
            mirror = mirrors[j]
            if mirror == entries or partners[mirror] != i:
                return None
            PREFETCH(&partners[0] + mirror + 8)  # half a cache line on, in the same row
            mirrors[j], previous = mirror + 1, j
            pairs[count, 0], pairs[count, 1] = i, j
            count += 1
    return np.asarray(pairs)
