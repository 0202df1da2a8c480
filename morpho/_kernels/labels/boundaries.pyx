"""Marks or clears the pixels of a label image that have a neighbour of another value."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memchr

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.levels cimport Levels, key_at, levels_of
from morpho._kernels.common.raster cimport Raster, locate, read_shape, step_of, to_next_row
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport MAX_AXES


cdef extern from "labels/unequal.h" nogil:
    ctypedef void (*Mark)(uint8_t *, const void *, int64_t, const int64_t *, int64_t) noexcept nogil
    ctypedef void (*Shrink)(void *, const void *, int64_t, const int64_t *, int64_t) noexcept nogil

    ctypedef struct UnequalKernels:
        Mark mark[4]
        Shrink shrink[4]

    const UnequalKernels *unequal_kernels(int kernel_set)

cdef enum:
    BLOCK = 1 << 16

cdef struct Job:
    Raster raster
    Levels labels
    Mark mark
    Shrink shrink
    uint8_t *flags
    char *shrunk  # If not NULL, this is filled rather than the flags.
    const int64_t *offsets
    int64_t offset_count, near_count
    bint is_inner, is_outer
    uint64_t background

# The steps to those neighbours of a stretch of pixels that lie inside the image.
cdef struct Steps:
    int64_t *steps
    int64_t count, near_count


cdef void list_steps(const Job *job, const int64_t *place, Steps *to) noexcept nogil:
    cdef const int64_t *offset = job.offsets
    cdef int64_t k
    cdef int axis
    cdef bint is_inside
    to.count = to.near_count = 0
    for k in range(job.offset_count):
        is_inside = True
        for axis in range(job.raster.ndim):
            is_inside &= <uint64_t>(place[axis] + offset[axis]) < <uint64_t>job.raster.shape[axis]
        to.steps[to.count] = step_of(&job.raster, offset)
        to.count += is_inside
        to.near_count += is_inside and k < job.near_count
        offset += job.raster.ndim


cdef inline bint is_outside(const Job *job, int64_t pixel, const Steps *near) noexcept nogil:
    """Say whether a boundary pixel is background, or touches another object."""
    cdef uint64_t own = key_at(&job.labels, pixel), other
    cdef int64_t k
    if own == job.background:
        return True
    for k in range(near.count):
        other = key_at(&job.labels, pixel + near.steps[k])
        if other != own and other != job.background:
            return True
    return False


cdef void mark_stretch(
    const Job *job, int64_t first, int64_t count, const Steps *near
) noexcept nogil:
    cdef const char *pixels = <const char *>job.labels.pixels + first * job.labels.itemsize
    if job.shrunk:
        job.shrink(job.shrunk + first * job.labels.itemsize, pixels, count, near.steps, near.count)
        return
    cdef uint8_t *at = job.flags + first
    cdef uint8_t *end = at + count
    job.mark(at, pixels, count, near.steps, near.near_count)
    while (job.is_inner or job.is_outer) and at < end:
        if not at[0]:
            at = <uint8_t *>memchr(at, 1, end - at)
            if at == NULL:
                return
        if job.is_inner:
            at[0] = key_at(&job.labels, at - job.flags) != job.background
        else:
            at[0] = is_outside(job, at - job.flags, near)
        at += 1


cdef int mark_block(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Mark each row in three stretches: its first pixel, its middle, and its last pixel."""
    cdef const Job *job = <Job *>shared
    cdef int64_t place[MAX_AXES]
    cdef Steps near[3]
    cdef int64_t width = job.raster.width, first = index * BLOCK
    cdef int64_t stop = min(first + BLOCK, job.raster.size), row = first - first % width, start, end
    cdef int64_t[4] cuts = [0, 1, max(width - 1, 1), width]
    cdef int64_t *steps = <int64_t *>malloc(3 * (job.offset_count + 1) * sizeof(int64_t))
    cdef int part, axis, last = job.raster.ndim - 1
    cdef uint64_t faces, listed = ~<uint64_t>0
    if steps == NULL:
        return -1
    locate(&job.raster, row, place)
    while row < stop:
        faces = 0
        for axis in range(last):
            faces = 4 * faces + 2 * (place[axis] == 0) + (place[axis] == job.raster.shape[axis] - 1)
        for part in range(3):
            if faces != listed:
                place[last], near[part].steps = cuts[part], steps + part * (job.offset_count + 1)
                list_steps(job, place, &near[part])
            start, end = max(row + cuts[part], first), min(row + cuts[part + 1], stop)
            if start < end:
                mark_stretch(job, start, end - start, &near[part])
        listed = faces
        row += width
        to_next_row(&job.raster, place)
    free(steps)
    return 0


cdef int run(Job *job, labels, offsets) except -1:
    read_shape(&job.raster, labels)
    job.offsets, job.offset_count = <const int64_t *>address_of(offsets), len(offsets)
    if offsets.nbytes != 8 * job.raster.ndim * job.offset_count:
        raise ValueError("the offsets of a boundary have the wrong size")
    job.mark = unequal_kernels(kernel_set()).mark[min(job.labels.itemsize // 2, 3)]
    job.shrink = unequal_kernels(kernel_set()).shrink[min(job.labels.itemsize // 2, 3)]
    cdef double cost = 0.03 * job.labels.itemsize * (job.near_count + 2) * job.raster.size
    return run_tasks(mark_block, job, (job.raster.size - 1) // BLOCK + 1, threads_for(cost))


def clear_boundaries(labels, shrunk, offsets):
    """Copy non-empty `labels`, with 0 where the bytes differ at any of the adjacent `offsets`."""
    cdef Job job
    if shrunk.nbytes != labels.nbytes:
        raise ValueError("the shrunk labels have the wrong size")
    job.labels = levels_of(address_of(labels), labels.dtype, False, True)
    job.shrunk, job.near_count = <char *>address_of(shrunk, True), len(offsets)
    run(&job, labels, offsets)


def mark_boundaries(labels, flags, offsets, int64_t near_count, str mode, background):
    """Fill `flags` for non-empty `labels`, whose equal values have equal bytes.

    The first `near_count` of the int64 `offsets` make a boundary, and all of them count for the
    mode "outer". `background` is one pixel like the labels; the mode "thick" needs none.
    """
    cdef Job job
    cdef Levels background_level
    if flags.nbytes != labels.size:
        raise ValueError("the flags of a boundary have the wrong size")
    job.labels = levels_of(address_of(labels), labels.dtype, False, True)
    job.flags, job.shrunk, job.near_count = <uint8_t *>address_of(flags, True), NULL, near_count
    job.is_inner, job.is_outer = mode == "inner", mode == "outer"
    if mode != "thick":
        background_level = job.labels
        background_level.pixels = address_of(background)
        job.background = key_at(&background_level, 0)
    run(&job, labels, offsets)
