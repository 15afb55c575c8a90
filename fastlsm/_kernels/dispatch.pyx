"""The run-time choice of an instruction set."""

import os

import numpy as np

from libc.stdlib cimport getenv


cdef extern from "c/loops.h" nogil:
    int best_level()
    const Loops* loops_at(int level, int wide)

NAMES = ("portable", "avx2", "avx512")
TILE = BLOCK
cdef int best = best_level()


def supported():
    """The instruction sets that this build can use on this processor, slowest first."""
    return NAMES[:best + 1]


def instruction_set():
    """The instruction set in use: the best one, unless FASTLSM_ISA names another."""
    name = os.environ.get("FASTLSM_ISA", "").strip().lower() or NAMES[best]
    if name not in supported():
        raise ValueError(
            f"FASTLSM_ISA is {name!r}, but this processor and build support only "
            f"{', '.join(supported())}. Set it to one of those, or unset it."
        )
    return name


cdef const Loops* loops(bint wide) except NULL:
    if getenv("FASTLSM_ISA") == NULL:
        return loops_at(best, wide)
    return loops_at(NAMES.index(instruction_set()), wide)


cdef object aligned(Py_ssize_t count, object dtype):
    """A flat array of zeros that starts on a vector boundary."""
    raw = np.zeros(count * np.dtype(dtype).itemsize + VECTOR_BYTES, np.uint8)
    cdef unsigned char[::1] view = raw
    cdef Py_ssize_t skip = (VECTOR_BYTES - <size_t>&view[0] % VECTOR_BYTES) % VECTOR_BYTES
    return raw[skip:skip + view.shape[0] - VECTOR_BYTES].view(dtype)


def aligned_zeros(Py_ssize_t rows, Py_ssize_t columns, dtype=np.float64):
    """A matrix of zeros that starts on a cache line."""
    return aligned(rows * columns, dtype).reshape(rows, columns)
