"""Sums over tiles of dyads: every pair of nodes, once."""

import numpy as np

from cython cimport floating
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint16_t
from libc.string cimport memset

from .dispatch cimport (
    BLOCK, VECTOR_BYTES, Distance, Loops, PackedTerms, Strip, Terms, address, aligned, loops,
)

cdef enum:
    PANEL = 128  # blocks of columns that stay in cache while the rows go by
    TILES_BETWEEN_SIGNALS = 400000


cdef void pack_side(const double[:, ::1] features, const int32_t[::1] columns,
                    floating* to) noexcept nogil:
    """As [block][feature][node in block]."""
    cdef Py_ssize_t block, i, d, count, width = columns.shape[0], stride = features.shape[1]
    cdef const double* column
    for block in range((features.shape[0] + BLOCK - 1) // BLOCK):
        count = min(<Py_ssize_t>BLOCK, features.shape[0] - block * BLOCK)
        for d in range(width):
            column = &features[block * BLOCK, columns[d]]
            for i in range(count):
                to[(block * width + d) * BLOCK + i] = <floating>column[i * stride]


cdef class TileSum:
    """Sum over the pairs j < i of softplus(t_ij), and its gradient in the features.

    With L = features[:, left] and R = features[:, right],

        t_ij = L[i, 0] + R[j, 0] + L[i, 1:] . R[j, 1:] + theta . x_ij.

    `distance` and `terms` are as in c/loops.h. `by_terms` gets parts of the sums of p x,
    in one row for each band.

    Nodes are taken BLOCK at a time. Row block r has the tiles starts[r]:starts[r + 1], which meet
    the column blocks from firsts[r] on. Band l owns the row blocks bounds[l]:bounds[l + 1] and a
    private gradient for columns. Bands may therefore run on any threads, in any order, and give
    the same bits.
    """

    cdef const Loops* table
    cdef bint float64
    cdef int width
    cdef Py_ssize_t size
    cdef const int64_t[::1] bounds, starts, firsts
    cdef unsigned char[::1] left, right
    cdef unsigned char[:, ::1] scratch
    cdef double[::1] grad_left
    cdef double[:, ::1] grad_right
    cdef int k, power
    cdef PackedTerms terms
    cdef readonly object by_terms
    cdef public bint cancelled

    def __init__(self, starts, firsts, int width, bint float64, bounds, distance,
                 PackedTerms terms):
        bands = len(bounds) - 1
        self.starts, self.firsts = starts, firsts
        (self.k, self.power), self.terms = distance, terms
        self.by_terms = np.zeros((bands, 0 if terms is None else len(terms.coef), BLOCK))
        self.table, self.float64, self.width, self.bounds = loops(float64), float64, width, bounds
        self.size = width * BLOCK
        count = len(firsts) * self.size
        left = aligned(count, np.float64 if float64 else np.float32)
        right = aligned(count, left.dtype)
        # Padding nodes keep these offsets, which put their ties' probabilities at exactly 0.
        left[count - self.size:][:BLOCK] = right[count - self.size:][:BLOCK] = -1e30
        self.left, self.right = left.view(np.uint8), right.view(np.uint8)
        self.grad_left = aligned(count, np.float64)
        self.grad_right = aligned(bands * count, np.float64).reshape(bands, count)
        self.scratch = aligned(bands * self.size * VECTOR_BYTES, np.uint8).reshape(bands, -1)

    def pack(self, const double[:, ::1] features, const int32_t[::1] left,
             const int32_t[::1] right):
        with nogil:
            if self.float64:
                pack_side(features, left, <double*>&self.left[0])
                pack_side(features, right, <double*>&self.right[0])
            else:
                pack_side(features, left, <float*>&self.left[0])
                pack_side(features, right, <float*>&self.right[0])

    def run(self, const uint16_t[:, ::1] masks, given, Py_ssize_t band):
        """The band's share of the sum, without the pairs in `masks` (see `tile_masks`) or None.

        `given` holds the given terms' x as [tile][term][row][column], with tiles as in `masks`.
        """
        cdef Terms terms = Terms(0, 0, NULL, NULL, NULL, NULL)
        cdef const char* tiles = NULL
        cdef Py_ssize_t tile_bytes = 0, tile
        if self.terms is not None:
            terms, tile_bytes = self.terms.terms, given[0].nbytes
            tiles = <const char*>address(given)
            terms.sums = <double*>address(self.by_terms[band])
        cdef bint masked = masks is not None
        cdef Py_ssize_t first = self.bounds[band], last = self.bounds[band + 1]
        cdef Py_ssize_t panel, row, unchecked = 0
        cdef double loss = 0
        cdef Strip job = Strip(
            &self.left[0], &self.right[0], &self.grad_left[0], &self.grad_right[band, 0],
            self.width, 0, 0, NULL, 0, &self.scratch[band, 0],
            Distance(self.k, self.power), terms, NULL,
        )
        with nogil:
            memset(job.grad_left + first * self.size, 0,
                   (last - first) * self.size * sizeof(double))
            memset(job.grad_right, 0, last * self.size * sizeof(double))
            for panel in range((last + PANEL - 1) // PANEL):
                for row in range(max(first, panel * PANEL), last):
                    job.row, job.column = row, max(panel * PANEL, self.firsts[row])
                    tile = self.starts[row] + job.column - self.firsts[row]
                    job.count = min((panel + 1) * PANEL - job.column, self.starts[row + 1] - tile)
                    if job.count <= 0:
                        continue
                    job.given = tiles + tile * tile_bytes
                    if masked:
                        job.masks = &masks[tile, 0]
                    loss += self.table.strip(&job)
                    unchecked += job.count
                    if unchecked > TILES_BETWEEN_SIGNALS:
                        unchecked = 0
                        with gil:
                            PyErr_CheckSignals()
                            if self.cancelled:
                                return 0.0
        return loss

    def unpack(self, double[:, ::1] gradient, const int32_t[::1] left, const int32_t[::1] right):
        """Add the bands' gradients."""
        cdef Py_ssize_t n = gradient.shape[0], stride = gradient.shape[1]
        cdef Py_ssize_t block, band, i, d, at, count
        cdef double* own
        cdef double* other
        cdef double* sums
        cdef const double* part
        with nogil:
            for block in range((n + BLOCK - 1) // BLOCK):
                at = block * self.size
                sums = &self.grad_right[self.grad_right.shape[0] - 1, at]
                for band in range(self.grad_right.shape[0] - 1):
                    if block < self.bounds[band + 1]:
                        part = &self.grad_right[band, at]
                        for i in range(self.size):
                            sums[i] += part[i]
                count = min(<Py_ssize_t>BLOCK, n - block * BLOCK)
                for d in range(self.width):
                    part, own = &self.grad_left[at + d * BLOCK], &gradient[block * BLOCK, left[d]]
                    other = &gradient[block * BLOCK, right[d]]
                    for i in range(count):
                        own[i * stride] += part[i]
                        other[i * stride] += sums[d * BLOCK + i]


def tile_plan(const int64_t[::1] lows, const int64_t[::1] highs):
    """`starts` and `firsts` for TileSum, where node i meets those of lows[i]:highs[i] before it."""
    cdef Py_ssize_t row, i, low, high, n = lows.shape[0], rows = (n + BLOCK - 1) // BLOCK
    cdef int64_t[::1] starts = np.zeros(rows + 1, np.int64), firsts = np.zeros(rows, np.int64)
    for row in range(rows):
        low, high = row + 1, 0
        for i in range(row * BLOCK, min((row + 1) * BLOCK, n)):
            if lows[i] < min(highs[i], i):
                low = min(low, lows[i] // BLOCK)
                high = max(high, (min(highs[i], i) - 1) // BLOCK + 1)
        firsts[row], starts[row + 1] = min(low, high), starts[row] + max(high - low, 0)
    return np.asarray(starts), np.asarray(firsts)


def tile_masks(const int64_t[::1] starts, const int64_t[::1] firsts, const int64_t[::1] lows,
               const int64_t[::1] highs, const int32_t[:, ::1] pairs, bint forward, bint backward):
    """One bit for each pair j < i, tile by tile. It is set if j is outside lows[i]:highs[i], or if
    `pairs` holds (i, j) and `forward`, or (j, i) and `backward`."""
    cdef Py_ssize_t pair, i, j, row, tile, low, high
    cdef uint16_t[:, ::1] masks = np.zeros((starts[starts.shape[0] - 1], BLOCK), np.uint16)
    with nogil:
        for i in range(lows.shape[0]):
            row = i // BLOCK
            if lows[i] == 0 and highs[i] >= i:
                continue
            for tile in range(starts[row], starts[row + 1]):
                j = (firsts[row] + tile - starts[row]) * BLOCK
                low = min(max(lows[i] - j, 0), <Py_ssize_t>BLOCK)
                high = min(max(highs[i] - j, 0), <Py_ssize_t>BLOCK)
                masks[tile, i % BLOCK] = <uint16_t>(((1 << low) - 1) | (0xFFFF << high))
        for pair in range(pairs.shape[0]):
            i, j = pairs[pair, 0], pairs[pair, 1]
            if forward if i > j else backward:
                i, j = max(i, j), min(i, j)
                if lows[i] <= j < highs[i]:
                    tile = starts[i // BLOCK] + j // BLOCK - firsts[i // BLOCK]
                    masks[tile, i % BLOCK] |= 1 << (j % BLOCK)
    return np.asarray(masks)
