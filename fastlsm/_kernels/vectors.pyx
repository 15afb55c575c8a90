"""The long-vector arithmetic of Lanczos iteration and of L-BFGS, in float32.

Called through NumPy, each step would cost more in calls than in arithmetic on a small network.
"""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from .dispatch cimport Loops, loops

from .threads import NODES_PER_TASK, over_nodes


cdef class History:
    """L-BFGS's latest steps and changes of the gradient, and the direction that they give."""

    cdef const Loops* table
    cdef float[:, ::1] steps, changes
    cdef float[::1] gradient, direction, work
    cdef double[::1] curvatures, amounts
    cdef object work_array
    cdef Py_ssize_t size, added
    cdef public Py_ssize_t count  # of the pairs in use

    def __init__(self, const double[::1] gradient, Py_ssize_t most):
        cdef Py_ssize_t i
        self.table, self.size = loops(False), gradient.shape[0]
        self.steps, self.changes = np.empty((2, most + 1, self.size), np.float32)
        self.gradient, self.direction, self.work_array = np.empty((3, self.size), np.float32)
        self.work = self.work_array
        self.curvatures, self.amounts = np.empty((2, most + 1))
        for i in range(self.size):
            self.gradient[i] = gradient[i]

    cdef inline Py_ssize_t row(self, Py_ssize_t age) noexcept:
        return (self.added - 1 - age) % self.steps.shape[0]

    def aim(self, inverse, float longest):
        """Find the direction by the two-loop recursion, clip it, and return its slope."""
        cdef Py_ssize_t i, age, row, size = self.size
        cdef const Loops* table = self.table
        cdef const float[::1] product
        cdef float* direction = &self.direction[0]
        cdef float* work = &self.work[0]
        cdef const float* gradient = &self.gradient[0]
        cdef double scale = 1, amount
        if self.count:
            memcpy(work, &self.changes[self.row(0), 0], size * sizeof(float))
            product = inverse(self.work_array)
            scale = self.curvatures[self.row(0)] / max(table.dot(work, &product[0], size), 1e-30)
        for i in range(size):
            work[i] = -gradient[i]
        for age in range(self.count):
            row = self.row(age)
            self.amounts[row] = table.dot(&self.steps[row, 0], work, size) / self.curvatures[row]
            table.add_multiple(work, -self.amounts[row], &self.changes[row, 0], size)
        product = inverse(self.work_array)
        for i in range(size):
            direction[i] = <float>scale * product[i]
        for age in range(self.count - 1, -1, -1):
            row = self.row(age)
            amount = table.dot(&self.changes[row, 0], direction, size) / self.curvatures[row]
            table.add_multiple(direction, self.amounts[row] - amount, &self.steps[row, 0], size)
        for i in range(size):
            direction[i] = min(max(direction[i], -longest), longest)
        return table.dot(gradient, direction, size)

    def move(self, const double[::1] x, float shrink, double[::1] out):
        """Shorten the direction, and write x plus it."""
        cdef Py_ssize_t i
        for i in range(self.size):
            self.direction[i] *= shrink
            out[i] = x[i] + self.direction[i]

    def accept(self, const double[::1] gradient):
        """Record the last move, and the gradient after it."""
        cdef Py_ssize_t i, row = self.row(-1)
        for i in range(self.size):
            self.steps[row, i] = self.direction[i]
            self.changes[row, i] = <float>gradient[i] - self.gradient[i]
            self.gradient[i] = gradient[i]
        self.curvatures[row] = self.table.dot(
            &self.steps[row, 0], &self.changes[row, 0], self.size
        )
        if self.curvatures[row] > 1e-30:
            self.added += 1
            self.count = min(self.count + 1, self.steps.shape[0] - 1)


cdef class Lanczos:
    """An orthonormal Krylov basis of S A S - hub hub', with S = diag(scale).

    A is compressed rows, whose entries are 1 if `weights` is None.
    """

    cdef const Loops* table
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] partners
    cdef const float[::1] weights, scale, hub
    cdef float[:, ::1] rows
    cdef float[::1] scaled
    cdef double[:, ::1] parts  # one row of sums for each task
    cdef double[::1] sums
    cdef Py_ssize_t n, threads, task
    cdef bint weighted
    cdef readonly Py_ssize_t size  # the vectors whose products are known; one more is ready
    cdef readonly object basis, diagonal, couplings

    def __init__(self, starts, partners, weights, scale, hub, Py_ssize_t most, Py_ssize_t threads):
        self.starts, self.partners, self.scale, self.hub = starts, partners, scale, hub
        self.table, self.weights, self.weighted = loops(False), weights, weights is not None
        self.n, self.threads, self.task = len(scale), threads, NODES_PER_TASK
        self.rows = self.basis = np.empty((most + 1, self.n), np.float32)
        self.scaled = np.empty(self.n, np.float32)
        self.parts = np.zeros(((self.n - 1) // self.task + 1, most + 1))
        self.sums = np.zeros(most + 1)
        self.diagonal, self.couplings = np.zeros((2, most))

    def restart(self, vector):
        """Go on from a new direction."""
        self.basis[self.size] = vector
        self.finish()

    def extend(self, Py_ssize_t size):
        """Grow to `size`. Returns False early if the space is exhausted and needs a restart."""
        cdef double length
        while self.size < size:
            self.each(self.multiply, 1)
            self.diagonal[self.size] = self.sums[0]
            self.sums[1] = self.couplings[self.size - 1] if self.size else 0
            self.size += 1
            self.each(self.recur, 0)
            length = self.finish()
            if length < 1e-5:
                return False
            self.couplings[self.size - 1] = length
        return True

    cdef double finish(self) except -1:
        """Make the ready vector orthonormal to the others. Returns its length before scaling."""
        cdef double length
        self.each(self.overlaps, self.size)
        self.each(self.subtract, 1)
        length = sqrt(self.sums[0])
        self.sums[0] = 1 / max(length, 1e-20)
        self.each(self.normalize, 1)
        return length

    cdef void each(self, kernel, Py_ssize_t count) except *:
        cdef Py_ssize_t task, j
        if self.n <= self.task:
            kernel(0, self.n)
        else:
            over_nodes(kernel, self.n, self.threads, size=self.task)
        for j in range(count):
            self.sums[j] = 0
            for task in range(self.parts.shape[0]):
                self.sums[j] += self.parts[task, j]

    def multiply(self, Py_ssize_t start, Py_ssize_t stop):
        cdef Py_ssize_t i, at
        cdef float total, along = self.sums[0]
        cdef float* out = &self.rows[self.size + 1, 0]
        with nogil:
            for i in range(start, stop):
                total = 0
                if self.weighted:
                    for at in range(self.starts[i], self.starts[i + 1]):
                        total += self.weights[at] * self.scaled[self.partners[at]]
                else:
                    for at in range(self.starts[i], self.starts[i + 1]):
                        total += self.scaled[self.partners[at]]
                out[i] = total * self.scale[i] - along * self.hub[i]
            self.parts[start // self.task, 0] = self.table.dot(
                out + start, &self.rows[self.size, start], stop - start
            )

    def recur(self, Py_ssize_t start, Py_ssize_t stop):
        cdef Py_ssize_t back
        with nogil:
            for back in range(min(self.size, 2)):
                self.table.add_multiple(&self.rows[self.size, start], -self.sums[back],
                                        &self.rows[self.size - 1 - back, start], stop - start)

    def overlaps(self, Py_ssize_t start, Py_ssize_t stop):
        cdef Py_ssize_t j
        with nogil:
            for j in range(self.size):
                self.parts[start // self.task, j] = self.table.dot(
                    &self.rows[self.size, start], &self.rows[j, start], stop - start
                )

    def subtract(self, Py_ssize_t start, Py_ssize_t stop):
        cdef Py_ssize_t j
        cdef float* ready = &self.rows[self.size, start]
        with nogil:
            for j in range(self.size):
                self.table.add_multiple(ready, -self.sums[j], &self.rows[j, start], stop - start)
            self.parts[start // self.task, 0] = self.table.dot(ready, ready, stop - start)

    def normalize(self, Py_ssize_t start, Py_ssize_t stop):
        cdef Py_ssize_t i
        cdef float factor = self.sums[0]
        cdef float* ready = &self.rows[self.size, 0]
        with nogil:
            for i in range(start, stop):
                ready[i] *= factor
                self.scaled[i] = ready[i] * self.scale[i]
            self.parts[start // self.task, 0] = self.table.dot(
                ready + start, &self.hub[start], stop - start
            )
