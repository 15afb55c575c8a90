"""The softplus and the sigmoid of many logits, several times as fast as NumPy's."""

import numpy as np

from .dispatch cimport Loops, loops


def softplus(logits):
    """log(1 + exp(t)), and its slope sigmoid(t), in float64 and in the shape of `logits`."""
    cdef const Loops* table = loops(True)
    given = np.asarray(logits, float, "C")
    results = np.empty((2, given.size))
    cdef const double[::1] t = given.reshape(-1)
    cdef double[:, ::1] out = results
    if t.shape[0]:
        with nogil:
            table.softpluses(&t[0], &out[0, 0], &out[1, 0], t.shape[0])
    return results[0].reshape(given.shape), results[1].reshape(given.shape)
