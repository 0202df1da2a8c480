from libc.stdint cimport int64_t


cdef extern from "measure/values.h" nogil:
    enum:
        BLOCK

    ctypedef int64_t wide  # It has 128 bits where C has those.

    ctypedef struct Total:
        wide whole

    ctypedef struct Reductions:
        void (*add)(Total *total, const void *values, int64_t count) noexcept nogil
        void (*to_doubles)(double *doubles, const void *values, int64_t count) noexcept nogil
        void (*to_keys)(void *keys, const void *values, int64_t count) noexcept nogil

    ctypedef struct ValueKernels:
        Reductions *of

    const ValueKernels *values_kernels(int kernel_set)
