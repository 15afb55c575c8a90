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
    """The preconditioner for a vector of the means, the log-variances, and then the rest.

    `by_feature` is the gradient in the features, which the objective writes in place. The nodes
    before `split` are a mode of their own.
    """

    cdef Py_ssize_t n, m, k, split
    cdef const double[:, ::1] by_feature, degrees
    cdef float[:, ::1] parts, sums
    cdef float[::1] scales

    def __init__(self, by_feature, degrees, Py_ssize_t k, Py_ssize_t split, Py_ssize_t rest):
        self.by_feature, self.degrees = by_feature, degrees
        (self.n, self.m), self.k, self.split = degrees.shape, k, split
        require_room(self.m + k)
        self.parts = np.empty((self.n, 2 * (self.m + k) + 1), np.float32)
        self.sums = np.empty((self.n, self.m + k), np.float32)
        self.scales = np.empty(self.n * (self.m + k) + rest, np.float32)

    def keep_sums(self):
        """Call this while `by_feature` holds the softplus terms alone: the sums of p and of p z."""
        cdef Py_ssize_t i, d
        for i in range(self.n):
            for d in range(self.m + self.k):
                self.sums[i, d] = self.by_feature[i, d]

    def update(self, const double[::1] gradient, precisions, double position_precision,
               const double[::1] rest):
        """`rest` holds the curvatures of what follows the log-variances."""
        cdef Py_ssize_t i, d, m = self.m, k = self.k, size = self.n * (m + k)
        cdef float first = precisions[0], last = precisions[len(precisions) - 1]
        cdef float[WIDEST] own
        with nogil:
            for i in range(self.n):
                for d in range(m):
                    own[d] = self.degrees[i, d]
                for d in range(m, m + k):
                    own[d] = 2 * self.by_feature[i, k + d] + self.by_feature[i, 2 * k + d] / 2
                factor(m, k, &self.sums[i, 0], own, own + m, first if i < self.split else last,
                       position_precision, &self.parts[i, 0])
            # A log-variance's curvature is its gradient plus 1/2, and so 1/2 at the optimum.
            for i in range(size):
                self.scales[i] = 1 / (max(gradient[size + i], 0.0) + 0.5)
            for i in range(rest.shape[0]):
                self.scales[size + i] = 1 / rest[i]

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


cdef class NodeSteps:
    """Steps with momentum on noisy gradients. `nodes` is changed in place.

    Its row for a node has four parts of m + k numbers: the means, the inverses of the variances,
    the velocities, and the degrees followed by the running mean of the sum of p z. The nodes
    before `split` are a mode of their own.
    """

    cdef Py_ssize_t m, k, split
    cdef float[:, ::1] nodes
    cdef float momentum, longest
    cdef public float mu, size, renewal
    cdef public float first_precision, last_precision  # of the two modes' priors on sociability
    cdef public float position_precision
    cdef public const float[:, :] centres  # of each node's prior on sociability

    def __init__(self, nodes, Py_ssize_t m, Py_ssize_t split, float mu, float momentum,
                 float longest):
        self.split, self.mu, self.momentum, self.longest = split, mu, momentum, longest
        self.nodes, self.m, self.k = nodes, m, nodes.shape[1] // 4 - m
        require_room(m + self.k)

    def fill(self, float[:, ::1] features, float[:, ::1] positions, double[:, ::1] totals,
             Py_ssize_t start, Py_ssize_t stop):
        """Write the features of nodes.pyx, and z.

        `totals` gets a row for each mode: the sums of a, of a^2 + r and of z^2 + s.
        """
        cdef Py_ssize_t middle = min(max(self.split, start), stop)
        with nogil:
            self.fill_mode(features, positions, &totals[0, 0], start, middle)
            self.fill_mode(features, positions, &totals[totals.shape[0] - 1, 0], middle, stop)

    cdef void fill_mode(self, float[:, ::1] features, float[:, ::1] positions, double* totals,
                        Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t i, d, m = self.m, k = self.k
        cdef float mean, variance, half = 0.5, one = 1
        cdef double[4] sums = [0, 0, 0, 0]
        for i in range(start, stop):
            for d in range(m):
                mean, variance = self.nodes[i, d], one / self.nodes[i, m + k + d]
                features[i, d] = mean + (self.mu + variance) * half
                sums[d] += mean
                sums[m] += mean * mean + variance
            for d in range(m, m + k):
                mean, variance = self.nodes[i, d], one / self.nodes[i, m + k + d]
                features[i, d], features[i, d + k], positions[i, d - m] = mean, variance, mean
                features[i, d + 2 * k] = (mean * mean + variance * half) * half
                sums[m + 1] += mean * mean + variance
        for d in range(m + 2):
            totals[d] = sums[d]

    def own_terms(self, Py_ssize_t start, Py_ssize_t stop):
        """The sum of -degree . a, and of the divergences' terms that the priors do not enter."""
        cdef Py_ssize_t i, d, m = self.m, width = self.m + self.k
        cdef double total = 0, product = 1
        with nogil:
            for i in range(start, stop):
                for d in range(width):
                    if d < m:
                        total -= 2 * self.nodes[i, 3 * width + d] * <double>self.nodes[i, d]
                    product *= self.nodes[i, width + d]
                    if not 1e-250 < product < 1e250:
                        total, product = total + log(product), 1
        return (total + log(product)) / 2

    def step(self, const float[:, ::1] gradient, const float[:, ::1] others, Py_ssize_t start,
             Py_ssize_t stop):
        """Both gradients are in the features: that of the softplus terms, and that of the rest."""
        cdef Py_ssize_t batch, first, count, m = self.m, k = self.k, stride = gradient.shape[1]
        cdef const float* g
        with nogil:
            for batch in range((stop - start + BATCH - 1) // BATCH):
                first = start + batch * BATCH
                count = min(<Py_ssize_t>BATCH, stop - first)
                g = &gradient[first, 0]
                if m == 1 and k == 2:  # the compiler unrolls this copy
                    step_nodes(self, 1, 2, first, count, g, &others[first, 0], stride)
                else:
                    step_nodes(self, m, k, first, count, g, &others[first, 0], stride)


cdef inline void step_nodes(NodeSteps steps, Py_ssize_t m, Py_ssize_t k, Py_ssize_t first,
                            Py_ssize_t count, const float* gradient, const float* all_others,
                            Py_ssize_t stride) noexcept nogil:
    """Each stage is a loop of its own, so that the nodes' divisions overlap."""
    cdef Py_ssize_t i, d, width = m + k, size = 2 * width + 1
    cdef float[BATCH * WIDEST] sums, curvatures, slopes, directions
    cdef float[BATCH * (2 * WIDEST + 1)] parts
    cdef float precision, prior = steps.position_precision
    cdef float renewal = steps.renewal, momentum = steps.momentum, limit = steps.longest
    cdef float target, longest, scale, step, full = steps.size * limit, half = 0.5
    cdef float* rows = &steps.nodes[first, 0]
    cdef float* means
    cdef float* inverses
    cdef float* velocities
    cdef float* running
    cdef const float* g
    cdef const float* others

    # At the optimum, the inverse of a variance is twice the gradient in it.
    for i in range(count):
        means, g, others = rows + 4 * width * i, gradient + stride * i, all_others + stride * i
        inverses, running = means + width, means + 3 * width
        precision = steps.first_precision if first + i < steps.split else steps.last_precision
        for d in range(m):
            inverses[d] += renewal * (g[d] + precision - inverses[d])
            sums[i * width + d] = inverses[d] - precision
            slopes[i * width + d] = (
                g[d] - running[d] + (means[d] - steps.centres[first + i, d]) * precision
            )
        for d in range(m, width):
            target = 2 * (g[d + k] + others[d + k]) + g[d + 2 * k] * half + prior
            target = max(target, prior * half)  # with distances it can be negative
            inverses[d] += renewal * (target - inverses[d])
            running[d] += renewal * (g[d] - running[d])
            sums[i * width + d], curvatures[i * width + d] = running[d], inverses[d] - prior
            slopes[i * width + d] = g[d] + others[d] + (g[d + 2 * k] + prior) * means[d]
    for i in range(count):
        precision = steps.first_precision if first + i < steps.split else steps.last_precision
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
