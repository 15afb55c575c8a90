"""Cutting nodes into groups that stand close together."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t, uint64_t

from .dispatch cimport BLOCK, PREFETCH
from .scramble cimport scramble

cdef enum:
    PROBED = 192  # nodes from which a group's shape is estimated
    POWER_STEPS = 3
    AHEAD = 32


cdef class Splitter:
    """Splits the group with the most scatter, weighted by mass, across its widest axis.

    Hubs and outlying nodes thus get small groups. Only the last group has a part block.
    """

    cdef const float[:, ::1] points
    cdef const float[::1] masses
    cdef int32_t[::1] order
    cdef float[::1] keys
    cdef Py_ssize_t[:, ::1] spans
    cdef double[::1] scatters, work
    cdef double[:, ::1] centres, axes
    cdef uint64_t state

    def __init__(self, points, masses, Py_ssize_t most, uint64_t seed):
        self.points, self.masses, self.state = points, masses, seed
        self.order = np.arange(len(points), dtype=np.int32)
        self.keys = np.empty(len(points), np.float32)
        self.spans, self.scatters = np.zeros((most, 2), np.intp), np.zeros(most)
        self.centres, self.axes = np.zeros((2, most, points.shape[1]))
        self.work = np.zeros(points.shape[1])

    def split(self):
        """The nodes in their new order, and where each group begins, then n."""
        cdef Py_ssize_t count = 1, group, widest, cut
        self.spans[0, 1] = self.order.shape[0]
        with nogil:
            self.measure(0)
            while count < self.spans.shape[0]:
                widest = 0
                for group in range(count):
                    widest = group if self.scatters[group] > self.scatters[widest] else widest
                if self.scatters[widest] < 0:
                    break
                cut = self.cut(widest)
                self.spans[count, 0], self.spans[count, 1] = cut, self.spans[widest, 1]
                self.spans[widest, 1] = cut
                self.measure(widest)
                self.measure(count)
                count += 1
        firsts = np.sort(np.asarray(self.spans)[:count, 0])
        return np.asarray(self.order), np.append(firsts, self.order.shape[0]).astype(np.int64)

    cdef Py_ssize_t below(self, Py_ssize_t limit) noexcept nogil:
        self.state += 0x9E3779B97F4A7C15ULL
        return scramble(self.state) % <uint64_t>limit

    cdef void measure(self, Py_ssize_t group) noexcept nogil:
        """Find a group's centre, axis and scatter, which is -1 if it is too small to split."""
        cdef Py_ssize_t start = self.spans[group, 0], size = self.spans[group, 1] - start
        cdef Py_ssize_t count = min(size, <Py_ssize_t>PROBED), width = self.points.shape[1], i, d
        cdef double* centre = &self.centres[group, 0]
        cdef double* axis = &self.axes[group, 0]
        cdef int32_t[PROBED] nodes
        cdef double mass = 0, along, length = 0
        if size < 2 * BLOCK:
            self.scatters[group] = -1
            return
        for d in range(width):
            centre[d], axis[d] = 0, self.below(1001) - 500.5
        for i in range(count):
            nodes[i] = self.order[start + i * size // count]
            mass += self.masses[nodes[i]]
            for d in range(width):
                centre[d] += self.masses[nodes[i]] * self.points[nodes[i], d]
        for d in range(width):
            centre[d] /= mass
        for _ in range(POWER_STEPS):
            self.work[:] = 0
            for i in range(count):
                along = 0
                for d in range(width):
                    along += (self.points[nodes[i], d] - centre[d]) * axis[d]
                along *= self.masses[nodes[i]]
                for d in range(width):
                    self.work[d] += along * (self.points[nodes[i], d] - centre[d])
            length = 0
            for d in range(width):
                length += self.work[d] * self.work[d]
            length = sqrt(length)
            for d in range(width):
                axis[d] = self.work[d] / length if length > 0 else 1
        self.scatters[group] = length * size / count

    cdef Py_ssize_t cut(self, Py_ssize_t group) noexcept nogil:
        """Partition the group at the whole block nearest to its centre."""
        cdef Py_ssize_t low = self.spans[group, 0], high = self.spans[group, 1], i, d
        cdef Py_ssize_t lower = 0, cut, to
        cdef float along, pivot
        cdef int32_t node
        cdef bint large = high - low > 64 * BLOCK  # then a few nodes on the wrong side do no harm
        cdef const double* centre = &self.centres[group, 0]
        for i in range(low, high):
            PREFETCH(&self.points[self.order[min(i + AHEAD, high - 1)], 0])
            along = 0
            for d in range(self.points.shape[1]):
                along += (self.points[self.order[i], d] - centre[d]) * self.axes[group, d]
            # A little noise tells equal points apart.
            self.keys[i] = along + <float>1e-5 * (scramble(self.state + i) >> 54) / 1024
            lower += along < 0
        cut = low + BLOCK * min(max((lower + BLOCK // 2) // BLOCK, 1), (high - low) // BLOCK - 1)
        pivot = 0
        for _ in range(60):  # quickselect, without a branch to mispredict
            to = low
            for i in range(low, high):
                along, node = self.keys[i], self.order[i]
                self.keys[i], self.order[i] = self.keys[to], self.order[to]
                self.keys[to], self.order[to] = along, node
                to += along < pivot
            low, high = (to, high) if to <= cut else (low, to)
            if low == cut or high - low <= 2 or (large and -BLOCK < to - cut < BLOCK):
                break
            pivot = self.keys[low + self.below(high - low)]
        return cut
