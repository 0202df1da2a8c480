from libc.stdint cimport int64_t, uint64_t

ctypedef void (*Within)(
    uint64_t *words, const void *pixels, int64_t first, int64_t stop, const void *bounds
) noexcept nogil
ctypedef void (*Changes)(
    uint64_t *words, const void *pixels, int64_t first, int64_t stop
) noexcept nogil
ctypedef void (*Relation)(
    uint64_t *found, const uint64_t *wanted, int64_t count, const void *pixels, int64_t size,
    int64_t left, int64_t right,
) noexcept nogil


cdef extern from "components/compare.h" nogil:
    ctypedef struct CompareKernels:
        Within *within
        Changes *changes
        Relation *less
        Relation *equal

    const CompareKernels *compare_kernels(int kernel_set)
    uint64_t pixel_bytes(const void *pixels, int64_t at, int itemsize)
    void fill_pixels(void *pixels, int64_t first, int64_t stop, int itemsize, uint64_t bytes)

    # For reading the words; neither takes 0.
    int trailing_zeros "__builtin_ctzll"(uint64_t word)
    int leading_zeros "__builtin_clzll"(uint64_t word)
