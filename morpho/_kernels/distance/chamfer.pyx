"""Two raster passes that lower values until neighbours differ by at most 1.

Started from 0 and infinity they give the taxicab and chessboard distances (Rosenfeld and
Pfaltz, 1966). Threads take a slab each, and what crosses the seams is carried on afterwards.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcmp, memcpy

from morpho._kernels.distance.arrays cimport items_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for


cdef extern from "distance/relax.h" nogil:
    ctypedef struct RelaxKernels:
        void (*start)(uint32_t *row, const uint8_t *mask, int64_t count) noexcept nogil
        void (*from_row)(uint32_t *, const uint32_t *, int64_t count, int reach) noexcept nogil
        void (*with_sources)(uint32_t *, int64_t *, int64_t offset, int64_t count) noexcept nogil
        void (*along_row)(uint32_t *row, int64_t count, int direction) noexcept nogil

    const RelaxKernels *relax_kernels(int kernel_set)

cdef enum:
    MAX_AXES = 64
    PIECE = 8192  # Longer rows are taken in pieces, which stay in the cache.
    POLL_WORK = 1 << 18
    MAX_SLABS = 256
    THINNEST_SLAB = 8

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
    const uint8_t *neighbours  # If not NULL, flags the steps among the cells before the centre.
    bint *has_fallen  # For each slab, whether the slice before the next to be mended fell.
    # Where the current pass stands. `point` counts from the corner at which it began.
    int direction
    int64_t point[MAX_AXES]
    int64_t row, left, right
    Throttle throttle


cdef void pull_shifted(Job *job, int64_t other, int64_t shift) noexcept nogil:
    """Lower each pixel from the one `shift` along in row `other`. The first of equals wins."""
    cdef int64_t left = max(job.left, -shift), count = min(job.right, job.width - shift) - left
    cdef int64_t offset = other - job.row + shift
    cdef uint32_t *values = job.values + job.row + left
    if job.sources:
        job.kernels.with_sources(values, job.sources + job.row + left, offset, count)
    else:
        job.kernels.from_row(values, values + offset, count, 0)


cdef void scan_sources(uint32_t *values, int64_t *sources, int64_t count, int step) noexcept nogil:
    cdef int64_t _, x = 0 if step > 0 else count - 1
    cdef uint32_t value = values[x]
    cdef int64_t source = sources[x], own
    for _ in range(count - 1):
        x += step
        own = sources[x]
        source = source if value + 1 < values[x] else own
        value = min(value + 1, values[x])
        values[x], sources[x] = value, source


cdef void pull_row(Job *job, int64_t other, int64_t cell) noexcept nogil:
    """Pull from row `other`, which is the row of this number in a box of side 3."""
    cdef uint32_t *row = job.values + job.row
    cdef const uint32_t *near = job.values + other
    cdef int64_t left = job.left, right = job.right
    cdef int shift
    job.throttle.work += right - left + 16
    if job.sources or job.neighbours:
        for shift in range(-job.diagonals, job.diagonals + 1):
            if not job.neighbours or job.neighbours[3 * cell + 1 + shift]:
                pull_shifted(job, other, shift * job.direction)
        return
    if job.diagonals and left == 0:
        row[0] = min(row[0], min(near[0], near[1]) + 1)
        left += 1
    if job.diagonals and right == job.width:
        right -= 1
        row[right] = min(row[right], min(near[right - 1], near[right]) + 1)
    job.kernels.from_row(row + left, near + left, right - left, job.diagonals)


cdef void pull_around(Job *job, int64_t other, int axis, int64_t cell) noexcept nogil:
    """Pull from the rows that differ from `other` by at most a step along each later axis."""
    cdef int64_t step, stride = job.direction * job.strides[axis]
    if axis == job.last_axis or not job.diagonals:
        pull_row(job, other, cell)
        return
    for step in range(-1, 2):
        if 0 <= job.point[axis] + step < job.shape[axis]:
            pull_around(job, other + step * stride, axis + 1, 3 * cell + 1 + step)


cdef void relax_piece(Job *job) noexcept nogil:
    cdef int64_t left = job.left, right = job.right, cell = 0
    cdef int axis
    job.throttle.work += right - left
    if job.mask and job.direction > 0:
        job.kernels.start(job.values + job.row + left, job.mask + job.row + left, right - left)
    for axis in range(job.last_axis):
        if job.point[axis]:
            pull_around(job, job.row - job.direction * job.strides[axis], axis + 1, 3 * cell)
        if job.neighbours:
            cell = 3 * cell + 1
    if job.neighbours and not job.neighbours[3 * cell]:
        return
    # The scan starts on the last pixel of the previous piece.
    if job.direction > 0:
        left = max(left - 1, 0)
    else:
        right = min(right + 1, job.width)
    left, right = job.row + left, job.row + right
    if job.sources:
        scan_sources(job.values + left, job.sources + left, right - left, job.direction)
    else:
        job.kernels.along_row(job.values + left, right - left, job.direction)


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
    pull_around(job, job.row - job.direction * job.strides[0], 1, 0)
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


cdef bint mend(
    const Job *shared, int64_t slab, int64_t start, int64_t stop, Worker *worker
) noexcept nogil:
    """Carry values through some of a slab's slices, and say whether the last of them fell.

    The slices are counted from the side at which the job's direction enters the slab.
    """
    cdef Job job = shared[0]
    cdef int64_t step, at, stride = shared.strides[0]
    cdef int64_t top = slab_top(shared, slab), bottom = slab_top(shared, slab + 1)
    job.throttle.worker = worker
    for step in range(start, min(stop, bottom - top)):
        at = top + step if job.direction > 0 else bottom - 1 - step
        if not walk(&job, at * stride, (at + 1) * stride, mending=True):
            return False
    return True


cdef int cross_seam(void *data, int64_t slab, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>data
    job.has_fallen[slab] = job.has_fallen[slab] and mend(job, slab, 0, 1, worker)
    return 0


cdef int cross_slab(void *data, int64_t slab, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>data
    job.has_fallen[slab] = job.has_fallen[slab] and mend(job, slab, 1, job.size, worker)
    return 0


cdef int mend_seams(Job *job, int direction) except -1:
    """Carry values across all seams at once, and again wherever they pass through a whole slab."""
    cdef bint *has_fallen = job.has_fallen
    cdef int64_t slab, before
    cdef int stale
    job.direction = direction
    for slab in range(job.slabs):
        has_fallen[slab] = True
    while True:
        stale = 0
        for slab in range(job.slabs):
            slab = job.slabs - 1 - slab if direction > 0 else slab
            before = slab - direction
            has_fallen[slab] = 0 <= before < job.slabs and has_fallen[before]
            stale += has_fallen[slab]
        if not stale:
            return 0
        # In two batches, so that no slice is written while the next slab reads it.
        run_tasks(cross_seam, job, job.slabs, min(stale, threads_for(stale * job.strides[0])))
        run_tasks(cross_slab, job, job.slabs, stale)


def relax(values, bint diagonals, mask=None, sources=None, bytes neighbours=None):
    """Lower non-negative int32 `values` in place.

    With a `mask`, they start as 0 where it is zero and as the highest int32 elsewhere. Each of
    the int64 `sources` is replaced by that of the pixel its value derives from. All arrays are
    C-ordered, not empty, and of one shape, which has no axis of length 1 unless it is 1-D or
    there are `neighbours`. Those pick among the diagonal steps: they flag the cells before the
    centre of a box of side 3 for the first pass, and their mirror images for the second.
    """
    cdef Job job
    cdef bint has_fallen[MAX_SLABS]
    cdef int axis
    shape = values.shape
    job.kernels, job.has_fallen = relax_kernels(kernel_set()), has_fallen
    job.diagonals, job.last_axis, job.size = diagonals, len(shape) - 1, 1
    job.throttle = Throttle(NULL, period=POLL_WORK, overhead=0, work=0)
    for axis in range(job.last_axis, -1, -1):
        job.shape[axis], job.strides[axis], job.point[axis] = shape[axis], job.size, 0
        job.size *= job.shape[axis]
    job.width = job.shape[job.last_axis]
    job.values = <uint32_t *>items_of(values, job.size, 4, writable=True)
    job.mask = NULL if mask is None else <uint8_t *>items_of(mask, job.size, 1)
    job.sources = NULL if sources is None else <int64_t *>items_of(sources, job.size, 8, True)
    job.neighbours = NULL
    if neighbours is not None:
        if len(neighbours) != 3 ** <object>len(shape) // 2:
            raise ValueError("neighbours must flag each cell before the centre")
        job.neighbours = neighbours
    # Which of several equally near sources wins depends on one unbroken raster order.
    job.slabs = 1
    if job.last_axis and not job.sources and not job.neighbours:
        job.slabs = max(1, min(threads_for(job.size), job.shape[0] // THINNEST_SLAB, MAX_SLABS))
    run_tasks(relax_slab, &job, job.slabs, <int>job.slabs)
    mend_seams(&job, 1)
    mend_seams(&job, -1)
