"""The published algorithm's step and projections. Column 0 is alpha, and the rest are Z."""

import numpy as np

from libc.math cimport atan, cos, fabs, pow, sin, sqrt

cdef double EPSILON = 1e-8


cdef class Stepper:
    """Adagrad or Adam on `means`, in place. `coef` turns with Z, so predictions do not change."""

    cdef double[:, :] means, gradient, coef
    cdef double[:, ::1] squares, momentum
    cdef bint adam
    cdef Py_ssize_t t, n, width

    def __init__(self, means, gradient, coef, bint adam):
        self.means, self.gradient, self.coef, self.adam = means, gradient, coef, adam
        self.squares, self.momentum = np.zeros((2, *means.shape))
        self.n, self.width = means.shape

    def step(self, double eta):
        """Step by eta / 2n in alpha and eta / |Z|^2 in Z, centre both, and make Z'Z diagonal.

        Returns the mean that was taken out of alpha.
        """
        cdef Py_ssize_t d
        cdef double norm = 1e-12, centre
        with nogil:
            self.t += 1
            for d in range(1, self.width):
                norm += self.product(d, d)
            for d in range(1, self.width):
                self.move(d, eta / norm)
            centre = self.move(0, eta / (2 * self.n))
            self.diagonalize()
        return centre

    cdef double move(self, Py_ssize_t d, double size) noexcept nogil:
        cdef double g, centre = 0, first = 1 - pow(0.9, self.t), second = 1 - pow(0.999, self.t)
        cdef Py_ssize_t i
        for i in range(self.n):
            g = self.gradient[i, d]
            if self.adam:
                self.momentum[i, d] += 0.1 * (g - self.momentum[i, d])
                self.squares[i, d] += 0.001 * (g * g - self.squares[i, d])
                g = self.momentum[i, d] / first / (sqrt(self.squares[i, d] / second) + EPSILON)
            else:
                self.squares[i, d] += g * g
                g /= sqrt(self.squares[i, d] + EPSILON)
            self.means[i, d] -= size * g
            centre += self.means[i, d]
        centre /= self.n
        for i in range(self.n):
            self.means[i, d] -= centre
        return centre

    cdef double product(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.n):
            total += self.means[i, a] * self.means[i, b]
        return total

    cdef void diagonalize(self) noexcept nogil:
        """Jacobi's rotations. Each is under 45 degrees, so no axis flips or swaps, and the
        optimizer's history for each coordinate stays meaningful."""
        cdef Py_ssize_t a, b
        cdef double cross, one, other, angle
        cdef bint turned
        for _ in range(50):
            turned = False
            for a in range(1, self.width):
                for b in range(a + 1, self.width):
                    cross, one, other = self.product(a, b), self.product(a, a), self.product(b, b)
                    if fabs(cross) > 1e-12 * (one + other):
                        angle = atan(2 * cross / (one - other)) / 2
                        turn(self.means, a, b, angle)
                        turn(self.coef, a, b, angle)
                        if self.adam:
                            turn(self.momentum, a, b, angle)
                        turned = True
            if not turned or self.width == 3:
                return


cdef void turn(double[:, :] rows, Py_ssize_t a, Py_ssize_t b, double angle) noexcept nogil:
    cdef double c = cos(angle), s = sin(angle)
    cdef Py_ssize_t i
    for i in range(rows.shape[0]):
        rows[i, a], rows[i, b] = c * rows[i, a] + s * rows[i, b], c * rows[i, b] - s * rows[i, a]
