from libc.stdint cimport int64_t, uint64_t

ctypedef void (*Within)(
    uint64_t *words, const void *pixels, int64_t first, int64_t stop, const void *bounds
) noexcept nogil
ctypedef void (*Changes)(
    uint64_t *words, const void *pixels, int64_t first, int64_t stop
) noexcept nogil
ctypedef void (*Equal)(
    uint64_t *found, const uint64_t *wanted, int64_t count, const void *pixels, int64_t size,
    int64_t first, int64_t distance,
) noexcept nogil
ctypedef void (*AtLeast)(
    uint64_t *words, uint64_t *ties, const void *left, const void *right, int64_t length
) noexcept nogil
ctypedef void (*Best)(
    void *to, const void **rows, int count, int64_t length, const void *start
) noexcept nogil


cdef extern from "components/compare.h" nogil:
    ctypedef struct CompareKernels:
        Within *within
        Changes *changes
        Equal *equal
        AtLeast *at_least
        Best *highest
        Best *lowest

    const CompareKernels *compare_kernels(int kernel_set)
    uint64_t pixel_bytes(const void *pixels, int64_t at, int itemsize)
    void fill_pixels(void *pixels, int64_t first, int64_t stop, int itemsize, uint64_t bytes)
