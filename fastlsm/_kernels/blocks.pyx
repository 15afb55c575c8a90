"""A block preconditioner for the means, one small matrix a node, and the steps that use it.

Moving z_i towards its partners' centre c raises its expected degree w, just as raising a_i does.
The two are nearly interchangeable for an outlying node, which a diagonal cannot express. The
block is w (1, c)(1, c)' plus a diagonal, and is inverted in closed form.
"""

import numpy as np

from libc.math cimport fabsf, log

cdef enum:
    BATCH = 16  # nodes that take a step together
    WIDEST = 130  # the most effects and coordinates that a node can have


cdef inline void factor(Py_ssize_t m, Py_ssize_t k, const float* sums, const float* degrees,
                        const float* curvatures, float precision, float position_precision,
                        float* parts) noexcept nogil:
    """`sums` holds the node's sums of p and of p z, and `curvatures` the diagonal for z.

    `parts` gets 1 / (w + precision) and w times that for each of m effects; c; the inverse of
    the diagonal for z; and the weight of the rank-one correction.
    """
    cdef Py_ssize_t d
    cdef float w, c, rest, share, total = 1e-6, pinned = 0, length = 0, zero = 0, one = 1
    for d in range(m):
        total += max(sums[d], zero)
        w = max(sums[d], (sums[d] + degrees[d]) * <float>0.5, zero)
        parts[d] = one / (w + precision)
        parts[m + d] = w * parts[d]
        pinned += precision * parts[m + d]
    share = one / total
    for d in range(k):
        c = sums[m + d] * share
        rest = max(curvatures[d] - total * c * c, curvatures[d] * <float>0.05, zero)
        rest += position_precision
        parts[2 * m + d], parts[2 * m + k + d] = c, one / rest
        length += c * c * parts[2 * m + k + d]
    parts[2 * (m + k)] = pinned / (one + pinned * length)


cdef inline void solve(Py_ssize_t m, Py_ssize_t k, const float* parts, const float* vector,
                       float* out) noexcept nogil:
    cdef Py_ssize_t d
    cdef float pull = 0, along = 0
    cdef const float* centre = parts + 2 * m
    for d in range(m):
        pull += parts[m + d] * vector[d]
    for d in range(k):
        out[m + d] = (vector[m + d] - pull * centre[d]) * centre[k + d]
        along += centre[d] * out[m + d]
    pull, along = along * centre[2 * k], 0
    for d in range(k):
        out[m + d] -= pull * centre[d] * centre[k + d]
        along += centre[d] * out[m + d]
    for d in range(m):
        out[d] = vector[d] * parts[d] - parts[m + d] * along


cdef require_room(Py_ssize_t width):
    """The loops keep a node's numbers on the stack."""
    if width > WIDEST:
        raise ValueError(f"A node has {width} effects and coordinates, and the limit is {WIDEST}.")


cdef class NodeBlocks:
    """The preconditioner for a vector of the means, the log-variances, and then the rest."""

    cdef Py_ssize_t n, m, k
    cdef float[:, ::1] parts
    cdef float[::1] scales
    cdef readonly object rest  # the inverses of the curvatures of what follows the log-variances

    def __init__(self, Py_ssize_t n, Py_ssize_t m, Py_ssize_t k, Py_ssize_t rest):
        self.n, self.m, self.k = n, m, k
        require_room(m + k)
        self.parts = np.empty((n, 2 * (m + k) + 1), np.float32)
        self.scales = scales = np.ones(n * (m + k) + rest, np.float32)
        self.rest = scales[n * (m + k):]

    def update(self, const double[:, ::1] expected, const double[:, ::1] observed,
               const double[:, ::1] by_logs, float precision, float position_precision,
               Py_ssize_t start, Py_ssize_t stop):
        """From these nodes' gradients in their features, as in nodes.pyx, and log-variances.

        Returns their summed degrees.
        """
        cdef double degrees = 0
        cdef Py_ssize_t i, d, m = self.m, k = self.k
        cdef float[WIDEST] sums, guesses
        with nogil:
            for i in range(start, stop):
                for d in range(m + k):
                    sums[d] = expected[i, d]
                    # A log-variance's curvature is its gradient plus 1/2, and so 1/2 at the optimum.
                    self.scales[i * (m + k) + d] = 1 / (max(by_logs[i, d], 0.0) + 0.5)
                for d in range(m):
                    guesses[d] = -observed[i, d]
                    degrees += guesses[d]
                for d in range(m, m + k):
                    guesses[d] = 2 * (expected[i, k + d] + observed[i, k + d])
                    guesses[d] += expected[i, 2 * k + d] / 2
                factor(m, k, sums, guesses, guesses + m, precision, position_precision,
                       &self.parts[i, 0])
        return degrees

    def solve(self, const float[::1] vector):
        """The inverse times `vector`."""
        cdef Py_ssize_t i, width = self.m + self.k, size = self.n * width
        product = np.empty(vector.shape[0], np.float32)
        cdef float[::1] out = product
        with nogil:
            if self.m == 1 and self.k == 2:  # the compiler unrolls this copy
                for i in range(self.n):
                    solve(1, 2, &self.parts[i, 0], &vector[3 * i], &out[3 * i])
            else:
                for i in range(self.n):
                    solve(self.m, self.k, &self.parts[i, 0], &vector[i * width], &out[i * width])
            for i in range(self.scales.shape[0]):
                out[size + i] = vector[size + i] * self.scales[i]
        return product


cdef struct Pace:
    float size, renewal, momentum, longest, precision, position_precision


cdef class NodeSteps:
    """Steps with momentum on noisy gradients. `nodes` is changed in place.

    Its row for a node has four parts of m + k numbers: the means, the inverses of the variances,
    the velocities, and the degrees followed by the running mean of the sum of p z.
    """

    cdef Py_ssize_t m, k
    cdef float[:, ::1] nodes
    cdef float momentum, longest

    def __init__(self, nodes, Py_ssize_t m, float momentum, float longest):
        self.momentum, self.longest = momentum, longest
        self.nodes, self.m, self.k = nodes, m, nodes.shape[1] // 4 - m
        require_room(m + self.k)

    def fill(self, float mu, float[:, ::1] features, float[:, ::1] effects,
             float[:, ::1] positions, Py_ssize_t start, Py_ssize_t stop):
        """Write the features and effects of nodes.pyx, and z. Returns these nodes' totals."""
        cdef Py_ssize_t i, d, m = self.m, k = self.k
        cdef float mean, variance, half = 0.5, one = 1
        cdef double squares = 0, position_squares = 0, logs = 0, product = 1
        cdef double[2] sums = [0, 0]
        with nogil:
            for i in range(start, stop):
                for d in range(m):
                    mean, variance = self.nodes[i, d], one / self.nodes[i, m + k + d]
                    effects[i, d] = mean + mu * half
                    features[i, d] = mean + (mu + variance) * half
                    sums[d] += mean
                    squares += mean * mean + variance
                    product *= variance
                for d in range(m, m + k):
                    mean, variance = self.nodes[i, d], one / self.nodes[i, m + k + d]
                    features[i, d], features[i, d + k], positions[i, d - m] = mean, variance, mean
                    features[i, d + 2 * k] = (mean * mean + variance * half) * half
                    position_squares += mean * mean + variance
                    product *= variance
                    if not 1e-200 < product < 1e200:
                        logs, product = logs + log(product), 1
        return sums[0], sums[1], squares, position_squares, logs + log(product)

    def add_means(self, float[:, ::1] total, Py_ssize_t start, Py_ssize_t stop):
        cdef Py_ssize_t i, d
        with nogil:
            for i in range(start, stop):
                for d in range(self.m + self.k):
                    total[i, d] += self.nodes[i, d]

    def step(self, const float[:, ::1] expected, const float[:, ::1] observed,
             const float[:, :] centres, float precision, float position_precision, float size,
             float renewal, Py_ssize_t start, Py_ssize_t stop):
        """The gradients and the priors are as in nodes.pyx."""
        cdef Py_ssize_t batch, first, count, m = self.m, k = self.k
        cdef Pace pace = Pace(
            size, renewal, self.momentum, self.longest, precision, position_precision
        )
        with nogil:
            for batch in range((stop - start + BATCH - 1) // BATCH):
                first = start + batch * BATCH
                count = min(<Py_ssize_t>BATCH, stop - first)
                if m == 1 and k == 2:  # the compiler unrolls this copy
                    step_nodes(&pace, 1, 2, &self.nodes[first, 0], first, count, centres,
                               &expected[first, 0], &observed[first, 0], expected.shape[1])
                else:
                    step_nodes(&pace, m, k, &self.nodes[first, 0], first, count, centres,
                               &expected[first, 0], &observed[first, 0], expected.shape[1])


cdef inline void step_nodes(const Pace* pace, Py_ssize_t m, Py_ssize_t k, float* rows,
                            Py_ssize_t first, Py_ssize_t count, const float[:, :] centres,
                            const float* all_expected, const float* all_observed,
                            Py_ssize_t stride) noexcept nogil:
    """Each stage is a loop of its own, so that the nodes' divisions overlap."""
    cdef Py_ssize_t i, d, width = m + k, size = 2 * width + 1
    cdef float[BATCH * WIDEST] sums, curvatures, slopes, directions
    cdef float[BATCH * (2 * WIDEST + 1)] parts
    cdef float precision = pace.precision, prior = pace.position_precision
    cdef float renewal = pace.renewal, momentum = pace.momentum, limit = pace.longest
    cdef float target, longest, scale, step, full = pace.size * limit, half = 0.5
    cdef float* means
    cdef float* inverses
    cdef float* velocities
    cdef float* running
    cdef const float* g
    cdef const float* others

    # At the optimum, the inverse of a variance is twice the gradient in it.
    for i in range(count):
        means = rows + 4 * width * i
        g, others = all_expected + stride * i, all_observed + stride * i
        inverses, running = means + width, means + 3 * width
        for d in range(m):
            inverses[d] += renewal * (g[d] + precision - inverses[d])
            sums[i * width + d] = inverses[d] - precision
            running[d] = -others[d]
            slopes[i * width + d] = (
                g[d] + others[d] + (means[d] - centres[first + i, d]) * precision
            )
        for d in range(m, width):
            target = 2 * (g[d + k] + others[d + k]) + g[d + 2 * k] * half + prior
            target = max(target, prior * half)  # with distances it can be negative
            inverses[d] += renewal * (target - inverses[d])
            running[d] += renewal * (g[d] - running[d])
            sums[i * width + d], curvatures[i * width + d] = running[d], inverses[d] - prior
            slopes[i * width + d] = g[d] + others[d] + (g[d + 2 * k] + prior) * means[d]
    for i in range(count):
        factor(m, k, &sums[i * width], rows + (4 * i + 3) * width, &curvatures[i * width + m],
               precision, prior, &parts[i * size])
    for i in range(count):
        solve(m, k, &parts[i * size], &slopes[i * width], &directions[i * width])

    # A step is shortened as a whole, since one in a offsets one in z.
    for i in range(count):
        means, velocities, longest = rows + 4 * width * i, rows + (4 * i + 2) * width, limit
        for d in range(width):
            longest = max(longest, fabsf(directions[i * width + d]))
        scale = full / longest
        for d in range(width):
            step = scale * directions[i * width + d]
            velocities[d] = momentum * velocities[d] - step
            means[d] += momentum * velocities[d] - step
