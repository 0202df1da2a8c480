from libc.stdint cimport int64_t


cdef extern from "common/borders.h" nogil:
    ctypedef enum Mode:
        CONSTANT, NEAREST, REFLECT, MIRROR, WRAP

    int64_t border_period(int64_t size, Mode mode)
    int64_t border_index(int64_t at, int64_t size, Mode mode)
