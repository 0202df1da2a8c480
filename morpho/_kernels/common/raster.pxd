# The rows of a C-ordered array, and the neighbours that stay inside it.

from libc.stdint cimport int64_t

from morpho._kernels.simd.types cimport MAX_AXES


cdef struct Raster:
    int ndim
    int64_t size, width
    int64_t shape[MAX_AXES]


cdef inline int read_shape(Raster *raster, array) except -1:
    cdef int axis
    shape = array.shape
    raster.ndim, raster.size = len(shape), 1
    for axis in range(raster.ndim):
        raster.width = raster.shape[axis] = shape[axis]
        raster.size *= raster.width
    return 0


cdef inline void locate(const Raster *raster, int64_t pixel, int64_t *place) noexcept nogil:
    cdef int axis
    for axis in range(raster.ndim - 1, -1, -1):
        place[axis], pixel = pixel % raster.shape[axis], pixel // raster.shape[axis]


cdef inline void to_next_row(const Raster *raster, int64_t *place) noexcept nogil:
    cdef int axis
    place[raster.ndim - 1] = 0
    for axis in range(raster.ndim - 2, -1, -1):
        place[axis] += 1
        if place[axis] < raster.shape[axis]:
            return
        place[axis] = 0


cdef inline int64_t step_of(const Raster *raster, const int64_t *offset) noexcept nogil:
    cdef int64_t step = 0
    cdef int axis
    for axis in range(raster.ndim):
        step = step * raster.shape[axis] + offset[axis]
    return step
