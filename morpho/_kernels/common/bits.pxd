from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "common/bits.h" nogil:
    ctypedef struct BitKernels:
        void (*pack)(uint64_t *words, const uint8_t *pixels, int64_t count) noexcept nogil
        void (*unpack)(uint8_t *pixels, const uint64_t *words, int64_t count) noexcept nogil

    const BitKernels *bits_kernels(int kernel_set)
