"""Moves and compares pixels by a height. `code` is their index in `TYPE_CODES`."""

from libc.stdint cimport uint64_t

from morpho._kernels.pixelwise.chunks cimport PIXELS, Loop, run_on
from morpho._kernels.simd.types cimport FIRST_FLOAT, FIRST_SIGNED, TYPE_COUNT


cdef extern from "pixelwise/heights.h" nogil:
    ctypedef struct Height:
        uint64_t whole, flip
        double real, sign
    const Loop LOWERS[TYPE_COUNT]
    const Loop REACHES[TYPE_COUNT]


cdef Height height_of(h, int code, int itemsize, bint peaks) except *:
    if code >= FIRST_FLOAT:
        return Height(0, 0, h, 1 if peaks else -1)
    cdef uint64_t sign_bit = <uint64_t>(code >= FIRST_SIGNED) << (8 * itemsize - 1)
    return Height(h, sign_bit if peaks else ~sign_bit, 0, 0)


def lower(seed, pixels, int code, h, bint peaks):
    """Move pixels by `h`: down for `peaks`, and else up. Integers stop at their limits."""
    cdef Height height = height_of(h, code, pixels.itemsize, peaks)
    run_on(LOWERS, code, seed, PIXELS * pixels.itemsize, pixels, pixels, &height)


def reach(marks, pixels, others, int code, h, bint peaks):
    """Mark the pixels that are at least `h` above the others or, without `peaks`, below."""
    cdef Height height = height_of(h, code, pixels.itemsize, peaks)
    run_on(REACHES, code, marks, PIXELS, pixels, others, &height)
