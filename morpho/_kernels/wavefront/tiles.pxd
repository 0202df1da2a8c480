from cpython.buffer cimport PyBUF_ND, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint8_t


cdef extern from "wavefront/tiles.h" nogil:
    enum:
        TILE_SIDE, TILE_STEP, RULE_U8, RULE_U64, RULE_F32, RULE_F64, SEED_EXCEEDS, SEED_HAS_NAN

    ctypedef struct Plane:
        int64_t offset
        int reach
        double cost[3]
        double offers[9]

    ctypedef struct Tile:
        uint8_t *values
        const uint8_t *mask
        int64_t stride, flip, start, length, ahead
        int top, bottom, left, right
        bint first
        int64_t floor

    ctypedef enum Outcome:
        UNCHANGED, OFFERED, POSTPONED

    ctypedef Outcome (*Settle)(const Tile *, Plane *, int) noexcept nogil
    ctypedef int (*LoadSeed)(
        uint8_t *, const uint8_t *, const uint8_t *, int64_t, int64_t, int64_t *
    ) noexcept nogil

    ctypedef struct SweepKernels:
        Settle settle[7]
        LoadSeed load_seed[7]

    const SweepKernels *tiles_kernels(int kernel_set)


cdef inline int64_t itemsize_of(int rule) noexcept nogil:
    """Return the bytes of a pixel under a rule."""
    return 1 << rule if rule <= RULE_U64 else 4 if rule == RULE_F32 else 8


cdef inline uint8_t *pixels_of(array, int rule, int64_t count, bint writable) except NULL:
    """Return the start of a C-ordered array, which must hold `count` of the rule's pixels."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_ND | (PyBUF_WRITABLE if writable else 0))
    cdef uint8_t *start = <uint8_t *>view.buf
    cdef bint fits = view.itemsize == itemsize_of(rule) and view.len == count * view.itemsize
    PyBuffer_Release(&view)
    if not (fits and count):
        raise ValueError("the wavefront was given an array of the wrong size or type")
    return start
