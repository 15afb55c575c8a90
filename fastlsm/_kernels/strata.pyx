"""Sums behind the permutation tests. Each node has a stratum, which is -1 if it is left out.

Covariates are compressed columns, of which `columns` lists those to use. Ties are compressed rows
of a symmetric matrix W.
"""

import numpy as np

from cython cimport floating
from libc.math cimport INFINITY, copysign, exp, fabs, log, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from .dispatch cimport Loops, TieProducts, loops

cdef enum:
    BINS = 49  # of a histogram, even in the signed root of a standardized value
    HELD = 5  # sums that stay in registers
    CACHED = 4096  # nodes whose features stay in cache


def stratum_totals(const floating[:, ::1] values, const int32_t[::1] strata, Py_ssize_t count):
    """The sum of each stratum's rows."""
    cdef Py_ssize_t width = values.shape[1], i, d
    cdef double[:, ::1] sums = np.zeros((count, width))
    with nogil:
        for i in range(values.shape[0]):
            for d in range(width if strata[i] >= 0 else 0):
                sums[strata[i], d] += values[i, d]
    return np.asarray(sums)


def centre_within(const floating[:, ::1] features, const int32_t[::1] strata,
                  const double[::1] sizes):
    """Each row less the mean of its stratum, and zeros for the nodes left out."""
    cdef Py_ssize_t n = features.shape[0], width = features.shape[1], i, d
    cdef double[:, ::1] means = stratum_totals(features, strata, sizes.shape[0])
    cdef floating[:, ::1] centred = np.zeros_like(features)
    np.divide(means, np.asarray(sizes)[:, None], out=np.asarray(means))
    with nogil:
        for i in range(n):
            for d in range(width if strata[i] >= 0 else 0):
                centred[i, d] = <floating>(features[i, d] - means[strata[i], d])
    return np.asarray(centred)


def stratum_grams(const double[:, ::1] features, const int32_t[::1] strata, Py_ssize_t count):
    """F'F over each stratum's rows."""
    cdef Py_ssize_t width = features.shape[1], i, a, b
    cdef double[:, :, ::1] grams = np.zeros((count, width, width))
    with nogil:
        for i in range(features.shape[0]):
            for a in range(width if strata[i] >= 0 else 0):
                for b in range(width):
                    grams[strata[i], a, b] += features[i, a] * features[i, b]
    return np.asarray(grams)


def stratum_sums(const int64_t[::1] starts, const int32_t[::1] rows, const float[::1] values,
                 const int64_t[::1] columns, const int32_t[::1] strata, Py_ssize_t count,
                 const double[:, ::1] basis):
    """For each column and stratum: the sums of y to y^4, then of y times each of `basis`."""
    cdef double[:, :, ::1] sums = np.zeros((columns.shape[0], count, 4 + basis.shape[1]))
    cdef Py_ssize_t c, at, d
    cdef double y
    cdef double* own
    with nogil:
        for c in range(columns.shape[0]):
            for at in range(starts[columns[c]], starts[columns[c] + 1]):
                if strata[rows[at]] < 0:
                    continue
                y, own = values[at], &sums[c, strata[rows[at]], 0]
                own[0] += y
                own[1] += y * y
                own[2] += y * y * y
                own[3] += y * y * y * y
                for d in range(basis.shape[1]):
                    own[4 + d] += y * basis[rows[at], d]
    return np.asarray(sums)


def column_products(const int64_t[::1] starts, const int32_t[::1] rows, const float[::1] values,
                    const int64_t[::1] columns, const int32_t[::1] strata,
                    const double[:, ::1] features):
    """Y' features. All columns visit one run of nodes before the next, while that is in cache."""
    cdef double[:, ::1] sums = np.zeros((columns.shape[0], features.shape[1]))
    cdef int64_t[::1] cursors = np.asarray(starts)[columns]
    cdef Py_ssize_t chunk, c, at = 0, stop, run, u, last = features.shape[1] - 1
    cdef Py_ssize_t[HELD] places
    cdef double[HELD] held
    with nogil:
        for chunk in range(features.shape[0] // CACHED + 1):
            for c in range(columns.shape[0]):
                stop = starts[columns[c] + 1]
                for run in range((last + HELD) // HELD):
                    for u in range(HELD):
                        places[u], held[u] = min(run * HELD + u, last), 0
                    at = cursors[c]
                    while at < stop and rows[at] < (chunk + 1) * CACHED:
                        if strata[rows[at]] >= 0:
                            for u in range(HELD):
                                held[u] += values[at] * features[rows[at], places[u]]
                        at += 1
                    for u in range(min(<Py_ssize_t>HELD, last + 1 - run * HELD)):
                        sums[c, places[u]] += held[u]
                cursors[c] = at
    return np.asarray(sums)


def ties_by_stratum(const int64_t[::1] starts, const int32_t[::1] partners,
                    const float[::1] weights, const int32_t[::1] strata, Py_ssize_t count):
    """Each node's sums of W and of W^2 over its partners in each stratum, as compressed rows.

    Also returns the totals of W^3, of W^4, and of each node's sum of W^2, squared.
    """
    cdef Py_ssize_t n = strata.shape[0], room = min(partners.shape[0], n * count), i, at, to = 0, s
    cdef int64_t[::1] new_starts = np.zeros(n + 1, np.int64), place = np.full(count, -1, np.int64)
    cdef int32_t[::1] met = np.empty(room, np.int32)
    cdef double[::1] sums = np.zeros(room), squares = np.zeros(room)
    cdef double w, own, cubes = 0, fourths = 0, row_fourths = 0
    with nogil:
        for i in range(n):
            own = 0
            for at in range(starts[i], starts[i + 1] if strata[i] >= 0 else starts[i]):
                s, w = strata[partners[at]], weights[at]
                if s < 0:
                    continue
                if place[s] < new_starts[i]:
                    place[s], met[to] = to, s
                    to += 1
                sums[place[s]] += w
                squares[place[s]] += w * w
                own += w * w
                cubes += w * w * w
                fourths += w * w * w * w
            row_fourths += own * own
            new_starts[i + 1] = to
    rows = np.asarray(new_starts), np.asarray(met)[:to], np.asarray(sums)[:to]
    return rows, np.asarray(squares)[:to], (cubes, fourths, row_fourths)


def tie_products(const int64_t[::1] starts, const int32_t[::1] rows, const float[::1] values,
                 const int64_t[::1] columns, const int32_t[::1] strata,
                 const int64_t[::1] tie_starts, const int32_t[::1] partners,
                 const float[::1] weights, const int64_t[::1] met_starts, const int32_t[::1] met,
                 const double[::1] met_sums, const double[:, ::1] means):
    """y'W(y - 2m) for each column, where m is the mean of each node's stratum.

    The first set of compressed rows holds W above its diagonal. The second is `ties_by_stratum`.
    """
    cdef double[::1] products = np.zeros(columns.shape[0])
    cdef float[::1] y = np.zeros(strata.shape[0], np.float32)
    cdef Py_ssize_t c, at, first, last, i, tie
    cdef double total, own
    with nogil:
        for c in range(columns.shape[0]):
            first, last, total = starts[columns[c]], starts[columns[c] + 1], 0
            for at in range(first, last):
                if strata[rows[at]] >= 0:
                    y[rows[at]] = values[at]
            for at in range(first, last):
                i, own = rows[at], 0
                for tie in range(tie_starts[i], tie_starts[i + 1]):
                    own += <double>weights[tie] * y[partners[tie]]
                for tie in range(met_starts[i], met_starts[i + 1]):
                    own -= met_sums[tie] * means[c, met[tie]]
                total += own * y[i]
            for at in range(first, last):
                y[rows[at]] = 0
            products[c] = 2 * total
    return np.asarray(products)


def dense_tie_products(const float[:, ::1] residuals, Py_ssize_t width,
                       const int64_t[::1] tie_starts, const int32_t[::1] partners,
                       const float[::1] weights):
    """The sums over the ties of W (e_i . e_j), and of its square, for each run of `width` columns.

    The compressed rows hold W above its diagonal.
    """
    cdef double[:, ::1] sums = np.zeros((2, residuals.shape[1] // width))
    cdef const Loops* table = loops(False)
    if not partners.shape[0]:
        return np.asarray(sums)
    cdef TieProducts job = TieProducts(
        &residuals[0, 0], residuals.shape[0], sums.shape[1], width, &tie_starts[0], &partners[0],
        &weights[0], &sums[0, 0], &sums[1, 0],
    )
    with nogil:
        table.tie_products(&job)
    return np.asarray(sums)


cdef struct Histogram:
    double mass[BINS]
    double value[BINS]  # the sum of each bin, and once closed its standardized mean
    double squares
    int count


cdef inline void add(Histogram* h, double x, double mass) noexcept nogil:
    cdef int place = BINS // 2 + <int>copysign(min(4 * sqrt(fabs(x)) + 0.5, BINS // 2), x)
    h.mass[place] += mass
    h.value[place] += mass * x
    h.squares += mass * x * x


cdef double close(Histogram* h) noexcept nogil:
    """Keep the bins in use, as a standardized distribution. Returns the variance between them."""
    cdef double total = 0, mean = 0, kept = 0, deviation
    cdef int place
    for place in range(BINS):
        total += h.mass[place]
        mean += h.value[place]
    if not total > 0:
        return 0
    mean /= total
    deviation = sqrt(max(h.squares / total - mean * mean, 1e-300))
    for place in range(BINS):
        if h.mass[place] > 1e-13 * total:
            h.value[h.count] = (h.value[place] / h.mass[place] - mean) / deviation
            h.mass[h.count] = h.mass[place] / total
            kept += h.mass[h.count] * h.value[h.count] * h.value[h.count]
            h.count += 1
    return kept


cdef double generating(const Histogram* x, const Histogram* f, double t) noexcept nogil:
    """The lesser of E_x log E_f exp(t x f) and E_f log E_x exp(t x f)."""
    cdef double by_f[BINS]
    cdef double by_x, term, one = 0, other = 0
    cdef int i, j
    memset(by_f, 0, sizeof(by_f))
    for i in range(x.count):
        by_x = 0
        for j in range(f.count):
            term = t * x.value[i] * f.value[j]
            if term > 600:
                return INFINITY
            term = exp(term)
            by_x += f.mass[j] * term
            by_f[j] += x.mass[i] * term
        one += x.mass[i] * log(by_x)
    for j in range(f.count):
        other += f.mass[j] * log(by_f[j])
    return min(one, other)


def tail_lengths(const int64_t[::1] starts, const int32_t[::1] rows, const float[::1] values,
                 const int64_t[::1] columns, const int32_t[::1] strata,
                 const double[:, ::1] sizes, const double[:, ::1] means,
                 const double[:, ::1] variances, const int64_t[::1] nodes,
                 const double[:, ::1] features, const double[::1] masses,
                 const double[:, ::1] directions, const double[::1] offsets,
                 const double[::1] lengths):
    """For each standardized score z, the normal deviate that is as rare, or z if that is less.

    The score is the sum of x f over the nodes, with x the centred column and f the features along
    its direction, at unit variance. The deviate is the root of 2 max_t (t z - K(t)). K bounds the
    score's cumulant generating function under permutation, by drawing x or f with replacement.
    `features` has a column for each of `nodes`, which may be a weighted sample. Along a direction
    they have the mean `offsets`. A node whose cell is NaN is left out.
    """
    cdef double[::1] found = np.array(lengths)
    cdef Py_ssize_t c, s, at, i, d
    cdef double[::1] along = np.empty(nodes.shape[0])
    cdef int32_t[::1] last_gap = np.full(strata.shape[0], -1, np.int32)  # the column that had it
    cdef int64_t[::1] stored = np.empty(sizes.shape[1], np.int64)
    cdef double n, scale, rest, z, t, rate, best, weight
    cdef const double* feature
    cdef double* sums = &along[0]
    cdef Histogram x, f
    with nogil:
        for c in range(columns.shape[0]):
            memset(&x, 0, sizeof(x))
            memset(&f, 0, sizeof(f))
            n = scale = 0
            for s in range(sizes.shape[1]):
                n, scale, stored[s] = n + sizes[c, s], scale + sizes[c, s] * variances[c, s], 0
            scale = sqrt(n / scale)
            for at in range(starts[columns[c]], starts[columns[c] + 1]):
                s = strata[rows[at]]
                if values[at] != values[at]:
                    last_gap[rows[at]] = <int32_t>c
                elif s >= 0:
                    stored[s] += 1
                    add(&x, (values[at] - means[c, s]) * scale, 1)
            for s in range(sizes.shape[1]):
                add(&x, -means[c, s] * scale, sizes[c, s] - stored[s])

            for i in range(nodes.shape[0]):
                sums[i] = -offsets[c]
            for d in range(features.shape[0]):
                feature, weight = &features[d, 0], directions[c, d]
                for i in range(nodes.shape[0]):
                    sums[i] += weight * feature[i]
            for i in range(nodes.shape[0]):
                if last_gap[nodes[i]] != c:
                    add(&f, sums[i], masses[i] * variances[c, strata[nodes[i]]])
            rest = 1 - close(&x) * close(&f)  # the variance within bins counts as normal
            z = t = lengths[c]
            best = 0
            while t > 1e-3:
                rate = t * z - n * generating(&x, &f, t / sqrt(n)) - rest * t * t / 2
                if best > 0 and rate < best:
                    break
                best = max(best, rate)
                if 2 * best >= z * z:
                    break
                t *= 0.8
            found[c] = min(z, sqrt(2 * best))
    return np.asarray(found)
