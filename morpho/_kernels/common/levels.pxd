from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from morpho._kernels.runtime.team cimport Worker


# An image of any dtype, read as unsigned keys that sort as its values do.
cdef struct Levels:
    const void *pixels
    int itemsize
    uint64_t sign  # The sign bit, if the dtype has one.
    uint64_t magnitude  # The other bits of a float; 0 for integers.
    uint64_t infinity  # Larger magnitudes are NaN.
    uint64_t equal_zeros  # 1 gives -0.0 the key of 0.0; 0 puts it just below.
    uint64_t reverse  # All ones for the opposite order.

cdef Levels levels_of(const void *pixels, object dtype, bint reverse, bint equal_zeros) except *

# These return how many pixels they sorted into `order`, or -1 if they were interrupted.
cdef int64_t sort_range(
    const Levels *levels, int64_t start, int64_t stop, int64_t *order, int64_t *spare,
    Worker *worker,
) noexcept nogil
cdef int64_t sort_list(
    const Levels *levels, int64_t count, int64_t *order, int64_t *spare, Worker *worker
) noexcept nogil


cdef inline uint64_t bits_at(const void *pixels, int itemsize, int64_t pixel) noexcept nogil:
    if itemsize == 1:
        return (<const uint8_t *>pixels)[pixel]
    if itemsize == 2:
        return (<const uint16_t *>pixels)[pixel]
    if itemsize == 4:
        return (<const uint32_t *>pixels)[pixel]
    return (<const uint64_t *>pixels)[pixel]


cdef inline void set_bits(void *pixels, int itemsize, int64_t pixel, uint64_t bits) noexcept nogil:
    if itemsize == 1:
        (<uint8_t *>pixels)[pixel] = <uint8_t>bits
    elif itemsize == 2:
        (<uint16_t *>pixels)[pixel] = <uint16_t>bits
    elif itemsize == 4:
        (<uint32_t *>pixels)[pixel] = <uint32_t>bits
    else:
        (<uint64_t *>pixels)[pixel] = bits


cdef inline bint is_nan(const Levels *levels, int64_t pixel) noexcept nogil:
    return (bits_at(levels.pixels, levels.itemsize, pixel) & levels.magnitude) > levels.infinity


cdef inline uint64_t key_at(const Levels *levels, int64_t pixel) noexcept nogil:
    cdef uint64_t bits = bits_at(levels.pixels, levels.itemsize, pixel)
    cdef uint64_t mirror = levels.magnitude & -<uint64_t>((bits & levels.sign) != 0)
    return ((bits ^ levels.sign ^ mirror) + (mirror & levels.equal_zeros)) ^ levels.reverse
