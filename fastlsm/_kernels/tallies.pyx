"""Arithmetic on tables with one row for each set of nodes and one column a node, in float32."""

import numpy as np

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

cdef enum:
    MOST_FACTORS = 16
    RUN = 1024  # nodes whose sums stay in cache
    PARTS = 8  # of a sum, which the compiler keeps in vectors

cdef Py_ssize_t SAMPLED = 255


def products(const int64_t[::1] starts, const int32_t[::1] rows, const float[::1] values,
             const float[::1] row_sums, const float[:, ::1] vectors):
    """The matrix times each vector. It visits only the entries that differ from the commonest."""
    cdef float[:, ::1] out = np.empty((vectors.shape[0], row_sums.shape[0]), np.float32)
    cdef Py_ssize_t v, i, c, at, lead, n = vectors.shape[1]
    cdef float usual, excess
    with nogil:
        for v in range(vectors.shape[0]):
            usual = lead = 0
            for c in range(min(n, SAMPLED)):  # Boyer and Moore's vote, on evenly spaced entries
                excess = vectors[v, c * n // min(n, SAMPLED)]
                usual = usual if lead else excess
                lead += 1 if excess == usual else -1
            for i in range(row_sums.shape[0]):
                out[v, i] = usual * row_sums[i]
            for c in range(n):
                if vectors[v, c] != usual:
                    excess = vectors[v, c] - usual
                    for at in range(starts[c], starts[c + 1]):
                        out[v, rows[at]] += excess * values[at]
    return np.asarray(out)


def weighted_sum(const float[:, ::1] weights, list factors, Py_ssize_t n):
    """Row v is the sum over t of weights[t, v] * factors[2 t][v] * factors[2 t + 1][v].

    A factor with one row serves every v.
    """
    cdef float[:, ::1] out = np.empty((weights.shape[1], n), np.float32)
    cdef const float* firsts[MOST_FACTORS]
    cdef Py_ssize_t[MOST_FACTORS] steps
    cdef const float[:, ::1] factor
    cdef Py_ssize_t v, t, i, run, start, count
    cdef const float* a
    cdef const float* b
    cdef float* to
    cdef float weight
    if len(factors) > MOST_FACTORS:
        raise ValueError(f"At most {MOST_FACTORS} factors can be combined.")
    for t, factor in enumerate(factors):
        firsts[t], steps[t] = &factor[0, 0], n if factor.shape[0] > 1 else 0
    with nogil:
        for v in range(out.shape[0]):
            for run in range((n + RUN - 1) // RUN):
                start, count = run * RUN, min(<Py_ssize_t>RUN, n - run * RUN)
                to = &out[v, start]
                memset(to, 0, count * sizeof(float))
                for t in range(weights.shape[0]):
                    a = firsts[2 * t] + v * steps[2 * t] + start
                    b = firsts[2 * t + 1] + v * steps[2 * t + 1] + start
                    weight = weights[t, v]
                    for i in range(count):
                        to[i] += weight * a[i] * b[i]
    return np.asarray(out)


def even_powers(const float[:, ::1] vectors):
    """Each row's sum of squares, and its sum of fourth powers, in float64."""
    cdef double[:, ::1] sums = np.zeros((2, vectors.shape[0]))
    cdef Py_ssize_t v, run, i, u, n = vectors.shape[1]
    cdef double[PARTS] second, fourth
    cdef double square
    with nogil:
        for v in range(vectors.shape[0]):
            memset(second, 0, sizeof(second))
            memset(fourth, 0, sizeof(fourth))
            for run in range((n + PARTS - 1) // PARTS):
                for u in range(PARTS):
                    i = run * PARTS + u
                    square = <double>vectors[v, i] * vectors[v, i] if i < n else 0
                    second[u] += square
                    fourth[u] += square * square
            for u in range(PARTS):
                sums[0, v] += second[u]
                sums[1, v] += fourth[u]
    return np.asarray(sums)
