"""A block preconditioner for the means: one small matrix a node.

Moving z_i towards its partners' centre c raises its expected degree w, just as raising a_i does.
The two are nearly interchangeable for an outlying node, which a diagonal cannot express. The
block is w (1, c)(1, c)' plus a diagonal, and is inverted in closed form.
"""

import numpy as np


cdef class NodeBlocks:
    cdef Py_ssize_t m, k
    # For each node: 1 / (w + precision) and w times that for each of m effects; c; the inverse
    # of the diagonal for z; and the weight of the rank-one correction.
    cdef float[:, ::1] parts

    def __init__(self, Py_ssize_t n, Py_ssize_t m, Py_ssize_t k):
        self.m, self.k = m, k
        self.parts = np.empty((n, 2 * (m + k) + 1), np.float32)

    def update(self, const float[:, ::1] sums, const double[:, ::1] gradient,
               const double[:, ::1] degrees, double precision, Py_ssize_t start, Py_ssize_t stop):
        """`sums` holds each node's sums of p and of p z, and `gradient` is in the features."""
        cdef Py_ssize_t i, d, m = self.m, k = self.k
        cdef double w, total, pinned, length, c, rest
        with nogil:
            for i in range(start, stop):
                total, pinned, length = 1e-6, 0, 0
                for d in range(m):
                    total += max(sums[i, d], 0)
                    w = max(sums[i, d], (sums[i, d] + degrees[i, d]) / 2, 0)
                    self.parts[i, d] = 1 / (w + precision)
                    self.parts[i, m + d] = w / (w + precision)
                    pinned += w * precision / (w + precision)
                for d in range(k):
                    c = sums[i, m + d] / total
                    rest = 2 * gradient[i, m + k + d] + gradient[i, m + 2 * k + d] / 2
                    rest = 1 + max(rest - total * c * c, rest / 20, 0)
                    self.parts[i, 2 * m + d], self.parts[i, 2 * m + k + d] = c, 1 / rest
                    length += c * c / rest
                self.parts[i, 2 * (m + k)] = pinned / (1 + pinned * length)

    def solve(self, const float[::1] vector, float[::1] out, Py_ssize_t start, Py_ssize_t stop):
        """Multiply the nodes' part of `vector` by the inverse blocks."""
        cdef Py_ssize_t i, d, at, m = self.m, k = self.k
        cdef float pull, along
        cdef const float* centre
        with nogil:
            for i in range(start, stop):
                at, pull, along, centre = i * (m + k), 0, 0, &self.parts[i, 2 * m]
                for d in range(m):
                    pull += self.parts[i, m + d] * vector[at + d]
                for d in range(k):
                    out[at + m + d] = (vector[at + m + d] - pull * centre[d]) * centre[k + d]
                    along += centre[d] * out[at + m + d]
                pull, along = along * centre[2 * k], 0
                for d in range(k):
                    out[at + m + d] -= pull * centre[d] * centre[k + d]
                    along += centre[d] * out[at + m + d]
                for d in range(m):
                    out[at + d] = vector[at + d] * self.parts[i, d] - self.parts[i, m + d] * along
