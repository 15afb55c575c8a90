"""Drawing a network from the model without visiting every pair."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, exp, expm1, fabs, floor, isnan, log, log1p, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t

from .scramble cimport scramble

cdef enum:
    LEAF = 8  # nodes in a box that is not split
    FEW = 16  # expected candidates that make splitting a pair of boxes not worth while


cdef class TieDrawer:
    """Independent ties i -> j, j < i, with logit sender_i + receiver_j + affinity + gaps.

    `nodes` has rows (sender, receiver, z, values), ordered so that nearby rows are alike. The
    affinity is z_i . z_j or minus the distance. Each value adds its slope times the two nodes'
    absolute difference, or times its fill if either is NaN.

    Halving the rows gives a tree of bounding boxes. Two boxes bound their pairs' probabilities,
    so candidates can be reached by geometric skips and then thinned, which is exact.
    """

    cdef const double[:, ::1] nodes
    cdef double[:, ::1] low, high
    cdef int32_t[:, ::1] found
    cdef const double[::1] slopes, fills, widest
    cdef Py_ssize_t count, visits, values  # the last: the column where they begin
    cdef bint distance
    cdef double size
    cdef uint64_t state

    def __init__(self, nodes, bint distance, slopes, fills, uint64_t seed, double size):
        self.size = size
        self.distance, self.slopes, self.fills = distance, slopes, fills
        self.values = nodes.shape[1] - len(slopes)
        self.widest = np.nanmax(nodes[:, self.values:], 0) - np.nanmin(nodes[:, self.values:], 0)
        boxes = 4 * (len(nodes) // LEAF + 1)
        self.nodes, self.state = nodes, seed
        self.low, self.high = np.empty((2, boxes, nodes.shape[1]))
        self.found = np.empty((1024, 2), np.int32)

    def draw(self, const int64_t[::1] bounds):
        """The ties within each run of rows bounds[c]:bounds[c + 1]."""
        cdef Py_ssize_t c
        with nogil:
            for c in range(bounds.shape[0] - 1):
                self.bound(1, bounds[c], bounds[c + 1])
                self.descend(1, bounds[c], bounds[c + 1], 1, bounds[c], bounds[c + 1])
        return np.asarray(self.found)[:self.count]

    cdef double uniform(self) noexcept nogil:
        self.state += 0x9E3779B97F4A7C15ULL
        return ((scramble(self.state) >> 12) + 0.5) / 4503599627370496.0

    cdef void bound(self, Py_ssize_t box, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t d, i
        if stop - start > LEAF:
            self.bound(2 * box, start, (start + stop) // 2)
            self.bound(2 * box + 1, (start + stop) // 2, stop)
        for d in range(self.nodes.shape[1]):
            if stop - start > LEAF:
                self.low[box, d] = min(self.low[2 * box, d], self.low[2 * box + 1, d])
                self.high[box, d] = max(self.high[2 * box, d], self.high[2 * box + 1, d])
                continue
            self.low[box, d], self.high[box, d] = INFINITY, -INFINITY
            for i in range(start, stop):
                if isnan(self.nodes[i, d]):  # then the gap can be anything
                    self.low[box, d], self.high[box, d] = -INFINITY, INFINITY
                    break
                self.low[box, d] = min(self.low[box, d], self.nodes[i, d])
                self.high[box, d] = max(self.high[box, d], self.nodes[i, d])

    cdef double presence(self, double logit) noexcept nogil:
        """The chance that a negative binomial count is not 0. At size 1 it is the sigmoid."""
        if self.size == 1:
            return 1 / (1 + exp(-logit))
        return -expm1(-self.size * (max(logit, 0.0) + log1p(exp(-fabs(logit)))))

    cdef double highest(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        """A bound on the logits from box a to box b."""
        cdef double logit = self.high[a, 0] + self.high[b, 1], square = 0, gap
        cdef Py_ssize_t d
        for d in range(2, self.nodes.shape[1]):
            gap = max(self.low[a, d] - self.high[b, d], self.low[b, d] - self.high[a, d], 0.0)
            if d >= self.values:
                if self.slopes[d - self.values] > 0:
                    gap = max(self.high[a, d] - self.low[b, d], self.high[b, d] - self.low[a, d])
                    gap = min(gap, self.widest[d - self.values])
                logit += self.slopes[d - self.values] * gap
            elif self.distance:
                square += gap * gap
            else:
                logit += max(
                    self.low[a, d] * self.low[b, d], self.low[a, d] * self.high[b, d],
                    self.high[a, d] * self.low[b, d], self.high[a, d] * self.high[b, d],
                )
        return logit - sqrt(square)

    cdef double logit(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef double logit = self.nodes[i, 0] + self.nodes[j, 1], square = 0, gap
        cdef Py_ssize_t d
        for d in range(2, self.nodes.shape[1]):
            gap = fabs(self.nodes[i, d] - self.nodes[j, d])
            if d >= self.values:
                gap = self.fills[d - self.values] if isnan(gap) else gap
                logit += self.slopes[d - self.values] * gap
            elif self.distance:
                square += gap * gap
            else:
                logit += self.nodes[i, d] * self.nodes[j, d]
        return logit - sqrt(square)

    cdef int descend(self, Py_ssize_t a, Py_ssize_t a0, Py_ssize_t a1, Py_ssize_t b,
                     Py_ssize_t b0, Py_ssize_t b1) except -1 nogil:
        """Draw the ties from box a, which holds rows a0:a1, to box b."""
        cdef double ceiling
        cdef Py_ssize_t middle
        if b0 >= a1 - 1:
            return 0
        self.visits += 1
        if self.visits % 1000000 == 0:
            with gil:
                PyErr_CheckSignals()
        ceiling = self.presence(self.highest(a, b))
        if ceiling * (a1 - a0) * (b1 - b0) <= FEW or max(a1 - a0, b1 - b0) <= LEAF:
            return self.thin(a0, a1, b0, b1, ceiling)
        if a1 - a0 >= b1 - b0:
            middle = (a0 + a1) // 2
            self.descend(2 * a, a0, middle, b, b0, b1)
            return self.descend(2 * a + 1, middle, a1, b, b0, b1)
        middle = (b0 + b1) // 2
        self.descend(a, a0, a1, 2 * b, b0, middle)
        return self.descend(a, a0, a1, 2 * b + 1, middle, b1)

    cdef int thin(self, Py_ssize_t a0, Py_ssize_t a1, Py_ssize_t b0, Py_ssize_t b1,
                  double ceiling) except -1 nogil:
        cdef double at = -1, rate = log1p(-ceiling)
        cdef Py_ssize_t i, j
        while ceiling > 0:
            at += 1 + floor(log(self.uniform()) / rate)
            if at >= <double>(a1 - a0) * (b1 - b0):
                break
            i, j = a0 + <Py_ssize_t>at // (b1 - b0), b0 + <Py_ssize_t>at % (b1 - b0)
            if j >= i:
                continue
            if self.uniform() * ceiling < self.presence(self.logit(i, j)):
                if self.count == self.found.shape[0]:
                    with gil:
                        self.found = np.concatenate([self.found, np.empty_like(self.found)])
                self.found[self.count, 0], self.found[self.count, 1] = i, j
                self.count += 1
        return 0
