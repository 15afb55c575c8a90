"""Loops over listed pairs of nodes, held as compressed rows."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t

from .dispatch cimport PREFETCH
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
