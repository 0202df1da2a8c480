"""Two raster passes that lower values until neighbours differ by at most 1.

Started from 0 and infinity they give the taxicab and chessboard distances (Rosenfeld and
Pfaltz, 1966). Threads take a slab each, and what crosses the seams is carried on afterwards.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcmp, memcpy

from morpho._kernels.runtime.buffers cimport address_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for

import numpy as np


cdef extern from "distance/relax.h" nogil:
    ctypedef struct RelaxKernels:
        void (*start)(uint32_t *row, const uint8_t *mask, int64_t count) noexcept nogil
        void (*from_row)(uint32_t *, const uint32_t *, int64_t count, int reach) noexcept nogil
        void (*along_row)(uint32_t *row, int64_t count, int direction) noexcept nogil

    const RelaxKernels *relax_kernels(int kernel_set)

cdef enum:
    MAX_AXES = 64
    PIECE = 8192  # Longer rows are taken in pieces, which stay in the cache.
    POLL_WORK = 1 << 18

cdef struct Job:
    const RelaxKernels *kernels
    uint32_t *values
    const uint8_t *mask  # If not NULL, the first pass takes its values from here.
    int64_t *sources  # If not NULL, these move along with the values.
    int64_t shape[MAX_AXES]
    int64_t strides[MAX_AXES]
    int64_t size, width, slabs
    int last_axis
    bint diagonals
    # Where the current pass stands. `point` counts from the corner at which it began.
    int direction
    int64_t point[MAX_AXES]
    int64_t row, left, right
    Throttle throttle


cdef void pull_sources(Job *job, int64_t other, int64_t shift) noexcept nogil:
    """Lower each pixel from the one `shift` along in row `other`. The first of equals wins."""
    cdef int64_t _, x
    cdef int64_t left = max(job.left, -shift), right = min(job.right, job.width - shift)
    cdef int64_t offset = other - job.row + shift, direction = job.direction
    cdef uint32_t *values = job.values
    cdef int64_t *sources = job.sources
    x = job.row + (left if direction > 0 else right - 1)
    for _ in range(right - left):
        if values[x + offset] + 1 < values[x]:
            values[x], sources[x] = values[x + offset] + 1, sources[x + offset]
        x += direction


cdef void pull_row(Job *job, int64_t other) noexcept nogil:
    cdef uint32_t *row = job.values + job.row
    cdef const uint32_t *near = job.values + other
    cdef int64_t left = job.left, right = job.right
    cdef int shift
    job.throttle.work += right - left + 16
    if job.sources:
        for shift in range(-job.diagonals, job.diagonals + 1):
            pull_sources(job, other, shift * job.direction)
        return
    if job.diagonals and left == 0:
        row[0] = min(row[0], min(near[0], near[1]) + 1)
        left += 1
    if job.diagonals and right == job.width:
        right -= 1
        row[right] = min(row[right], min(near[right - 1], near[right]) + 1)
    job.kernels.from_row(row + left, near + left, right - left, job.diagonals)


cdef void pull_around(Job *job, int64_t other, int axis) noexcept nogil:
    """Pull from the rows that differ from `other` by at most a step along each later axis."""
    cdef int step
    if axis == job.last_axis or not job.diagonals:
        pull_row(job, other)
        return
    for step in range(-1, 2):
        if 0 <= job.point[axis] + step < job.shape[axis]:
            pull_around(job, other + step * job.direction * job.strides[axis], axis + 1)


cdef void relax_piece(Job *job) noexcept nogil:
    cdef int64_t left = job.left, right = job.right
    cdef int axis
    job.throttle.work += right - left
    if job.mask and job.direction > 0:
        job.kernels.start(job.values + job.row + left, job.mask + job.row + left, right - left)
    for axis in range(job.last_axis):
        if job.point[axis]:
            pull_around(job, job.row - job.direction * job.strides[axis], axis + 1)
    if job.sources:
        pull_sources(job, job.row, -job.direction)
        return
    # The scan starts on the last pixel of the previous piece.
    if job.direction > 0:
        left = max(left - 1, 0)
    else:
        right = min(right + 1, job.width)
    job.kernels.along_row(job.values + job.row + left, right - left, job.direction)


cdef void next_row(Job *job) noexcept nogil:
    cdef int axis
    job.row += job.direction * job.width
    for axis in range(job.last_axis - 1, -1, -1):
        job.point[axis] += 1
        if job.point[axis] < job.shape[axis]:
            return
        job.point[axis] = 0


cdef bint mend_piece(Job *job) noexcept nogil:
    """Pull from the previous slice alone, and say whether that changed anything."""
    cdef uint32_t before[PIECE]
    cdef uint32_t *piece = job.values + job.row + job.left
    cdef size_t size = (job.right - job.left) * sizeof(uint32_t)
    memcpy(before, piece, size)
    pull_around(job, job.row - job.direction * job.strides[0], 1)
    return memcmp(before, piece, size) != 0


cdef bint walk(Job *job, int64_t start, int64_t stop, bint mending) noexcept nogil:
    """Visit the rows from pixel `start` to `stop` in the job's direction.

    Says whether mending changed anything. If interrupted, it ends early and says no.
    """
    cdef int64_t piece, pieces = (job.width + PIECE - 1) // PIECE
    cdef bint changed = False
    job.row = start if job.direction > 0 else stop - job.width
    while start <= job.row < stop:
        for piece in range(pieces):
            job.left = (piece if job.direction > 0 else pieces - 1 - piece) * PIECE
            job.right = min(job.left + PIECE, job.width)
            if mending:
                changed |= mend_piece(job)
            else:
                relax_piece(job)
            if should_stop_after(&job.throttle, 0):
                return False
        next_row(job)
    return changed


cdef inline int64_t slab_top(const Job *job, int64_t slab) noexcept nogil:
    return job.shape[0] * slab // job.slabs


cdef int relax_slab(void *data, int64_t slab, Worker *worker) noexcept nogil:
    cdef Job job = (<Job *>data)[0]
    cdef int64_t top = slab_top(&job, slab), bottom = slab_top(&job, slab + 1)
    job.shape[0], job.throttle.worker = bottom - top, worker
    job.direction = 1
    walk(&job, top * job.strides[0], bottom * job.strides[0], mending=False)
    job.direction = -1
    if not should_stop(worker):
        walk(&job, top * job.strides[0], bottom * job.strides[0], mending=False)
    return 0


cdef int mend_seams(void *data, int64_t index, Worker *worker) noexcept nogil:
    """Carry values down (task 0) or up across each seam, as far as they lower anything."""
    cdef Job *job = <Job *>data
    cdef int64_t seam, slab, top, bottom, at, stride = job.strides[0]
    job.direction, job.throttle.worker = -1 if index else 1, worker
    for seam in range(1, job.slabs):
        slab = job.slabs - 1 - seam if index else seam
        top, bottom = slab_top(job, slab), slab_top(job, slab + 1)
        at = bottom - 1 if index else top
        while top <= at < bottom and walk(job, at * stride, (at + 1) * stride, mending=True):
            at += job.direction
    return 0


def relax(values, bint diagonals, mask=None, sources=None):
    """Lower non-negative int32 `values` in place.

    With a `mask`, they start as 0 where it is zero and as the highest int32 elsewhere. Each of
    the int64 `sources` is replaced by that of the pixel its value derives from. All arrays are
    C-ordered, not empty, and of one shape, which has no axis of length 1 unless it is 1-D.
    """
    cdef Job job
    cdef int axis
    job.kernels = relax_kernels(kernel_set())
    job.values = <uint32_t *>address_of(values, writable=True)
    job.mask = NULL if mask is None else <uint8_t *>address_of(mask)
    job.sources = NULL if sources is None else <int64_t *>address_of(sources, writable=True)
    job.diagonals, job.last_axis, job.size = diagonals, values.ndim - 1, 1
    job.throttle = Throttle(NULL, period=POLL_WORK, overhead=0, work=0)
    for axis in range(job.last_axis, -1, -1):
        job.shape[axis], job.strides[axis], job.point[axis] = values.shape[axis], job.size, 0
        job.size *= job.shape[axis]
    job.width = job.shape[job.last_axis]
    # Which of several equally near sources wins depends on one unbroken raster order.
    job.slabs = 1
    if job.last_axis and not job.sources:
        job.slabs = max(1, min(threads_for(job.size), job.shape[0] // 2))
    run_tasks(relax_slab, &job, job.slabs, <int>job.slabs)
    run_tasks(mend_seams, &job, 2, 1)
