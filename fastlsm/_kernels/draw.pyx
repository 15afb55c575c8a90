"""Drawing a network from the model without visiting every pair."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport exp, floor, log, log1p
from libc.stdint cimport int32_t, uint64_t

from .scramble cimport scramble

cdef enum:
    LEAF = 8  # nodes in a box that is not split
    FEW = 16  # expected candidates that make splitting a pair of boxes not worth while


cdef class TieDrawer:
    """Independent ties i -> j, j < i, with logit sender_i + receiver_j + z_i . z_j.

    `nodes` has rows (sender, receiver, z), ordered so that nearby rows are alike. Halving the
    rows gives a tree of bounding boxes. Two boxes bound their pairs' probabilities, so
    candidates can be reached by geometric skips and then thinned, which is exact.
    """

    cdef const double[:, ::1] nodes
    cdef double[:, ::1] low, high
    cdef int32_t[:, ::1] found
    cdef Py_ssize_t count, visits
    cdef uint64_t state

    def __init__(self, nodes, uint64_t seed):
        boxes = 4 * (len(nodes) // LEAF + 1)
        self.nodes, self.state = nodes, seed
        self.low, self.high = np.empty((2, boxes, nodes.shape[1]))
        self.found = np.empty((1024, 2), np.int32)

    def draw(self):
        cdef Py_ssize_t n = self.nodes.shape[0]
        with nogil:
            self.bound(1, 0, n)
            self.descend(1, 0, n, 1, 0, n)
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
            self.low[box, d] = self.high[box, d] = self.nodes[start, d]
            for i in range(start + 1, stop):
                self.low[box, d] = min(self.low[box, d], self.nodes[i, d])
                self.high[box, d] = max(self.high[box, d], self.nodes[i, d])

    cdef int descend(self, Py_ssize_t a, Py_ssize_t a0, Py_ssize_t a1, Py_ssize_t b,
                     Py_ssize_t b0, Py_ssize_t b1) except -1 nogil:
        """Draw the ties from box a, which holds rows a0:a1, to box b."""
        cdef double logit = self.high[a, 0] + self.high[b, 1], ceiling
        cdef Py_ssize_t d, middle
        if b0 >= a1 - 1:
            return 0
        self.visits += 1
        if self.visits % 1000000 == 0:
            with gil:
                PyErr_CheckSignals()
        for d in range(2, self.nodes.shape[1]):
            logit += max(
                self.low[a, d] * self.low[b, d], self.low[a, d] * self.high[b, d],
                self.high[a, d] * self.low[b, d], self.high[a, d] * self.high[b, d],
            )
        ceiling = 1 / (1 + exp(-logit))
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
        cdef double at = -1, rate = log1p(-ceiling), logit
        cdef Py_ssize_t i, j, d
        while ceiling > 0:
            at += 1 + floor(log(self.uniform()) / rate)
            if at >= <double>(a1 - a0) * (b1 - b0):
                break
            i, j = a0 + <Py_ssize_t>at // (b1 - b0), b0 + <Py_ssize_t>at % (b1 - b0)
            if j >= i:
                continue
            logit = self.nodes[i, 0] + self.nodes[j, 1]
            for d in range(2, self.nodes.shape[1]):
                logit += self.nodes[i, d] * self.nodes[j, d]
            if self.uniform() * ceiling * (1 + exp(-logit)) < 1:
                if self.count == self.found.shape[0]:
                    with gil:
                        self.found = np.concatenate([self.found, np.empty_like(self.found)])
                self.found[self.count, 0], self.found[self.count, 1] = i, j
                self.count += 1
        return 0
