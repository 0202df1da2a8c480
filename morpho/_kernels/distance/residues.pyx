"""Deals the ultimate erosion to threads, doubling the steps with each pass; see residues.h."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t, uintptr_t

from morpho._kernels.common.copies cimport fill_pattern
from morpho._kernels.distance.arrays cimport items_of
from morpho._kernels.runtime.atomics cimport store_release
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport MAX_AXES

from numpy import empty


cdef extern from "distance/residues.h" nogil:
    enum:
        BLOCK_ROWS, ROW_MARGIN

    ctypedef struct StepRange:
        const uint8_t *eroded
        uint8_t *doubled
        uint8_t *residue
        uint8_t *steps
        int32_t *size
        const int64_t *shape
        const int64_t *rows
        int ndim
        int64_t done, stride

    ctypedef int (*SearchBlock)(
        const StepRange *, int64_t, int64_t, int64_t, int64_t *
    ) noexcept nogil

    ctypedef void (*StartRow)(
        const uint8_t *, const uint8_t *, uint8_t *, uint8_t *, uint8_t *, int64_t, uint64_t
    ) noexcept nogil

    ctypedef struct DropType:
        StartRow start
        SearchBlock search

    ctypedef struct ResidueKernels:
        int block_bytes
        DropType types[7]

    const ResidueKernels *residues_kernels(int kernel_set)

MARGIN = ROW_MARGIN
TYPES = ("u1", "u2", "u4", "u8", "f2", "f4", "f8")

cdef struct Job:
    StepRange range
    DropType kernels
    const uint8_t *image
    uint64_t bias
    int64_t lines, height, width, itemsize, lanes, bands, corner_room, fell
    int64_t *corners


cdef void repeat_ends(uint8_t *row, int64_t length, int64_t itemsize) noexcept nogil:
    cdef int64_t at, first = 0, last = 0
    for at in range(8):
        (<uint8_t *>&first)[at] = row[at & (itemsize - 1)]
        (<uint8_t *>&last)[at] = row[length - itemsize + (at & (itemsize - 1))]
    fill_pattern(row - ROW_MARGIN, first, ROW_MARGIN)
    fill_pattern(row + length, last, ROW_MARGIN)


cdef int start_band(void *context, int64_t number, Worker *worker) noexcept nogil:
    """Note the first step, which `eroded` holds without margins, and copy it to `doubled`."""
    cdef Job *job = <Job *>context
    cdef int64_t line, at, length = job.width * job.itemsize
    cdef uint8_t *eroded
    for line in range(number * BLOCK_ROWS, min((number + 1) * BLOCK_ROWS, job.lines)):
        at, eroded = line * length, job.range.doubled + line * job.range.stride
        job.kernels.start(
            job.image + at, job.range.eroded + at, eroded, job.range.residue + at,
            job.range.steps + at, length, job.bias,
        )
        repeat_ends(eroded, length, job.itemsize)
    return 0


cdef int widen_band(void *context, int64_t number, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t at, itemsize = job.itemsize, start = number * BLOCK_ROWS * job.width
    cdef int64_t stop = min((number + 1) * BLOCK_ROWS, job.lines) * job.width
    cdef const uint8_t *steps = job.range.steps
    cdef int32_t *size = job.range.size
    for at in range(start, stop):
        size[at] = steps[at * itemsize]
    return 0


cdef int search_band(void *context, int64_t number, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t plane = number // job.bands, y = number % job.bands * BLOCK_ROWS, x = 0, row
    cdef int64_t *corners = job.corners + worker.slot * job.corner_room
    cdef bint fell = False
    while x < job.width and not (x & 255 == 0 and should_stop(worker)):
        # The last block overlaps the one before, whose pixels then gain nothing more.
        fell |= job.kernels.search(&job.range, plane, y, min(x, job.width - job.lanes), corners)
        x += job.lanes
    for row in range(plane * job.height + y, plane * job.height + min(y + BLOCK_ROWS, job.height)):
        repeat_ends(
            job.range.doubled + row * job.range.stride, job.width * job.itemsize, job.itemsize
        )
    if fell:
        store_release(&job.fell, 1)
    return 0


cdef inline void swap_erosions(StepRange *range) noexcept:
    range.eroded, range.doubled = range.doubled, <uint8_t *>range.eroded


cdef int search_until(Job *job, int64_t most_steps, int threads) except -1:
    """Double the steps while that gives at most `most_steps`, and something still falls."""
    while job.fell and 2 * job.range.done <= most_steps:
        job.fell = 0
        run_tasks(search_band, job, job.lines // job.height * job.bands, threads)
        swap_erosions(&job.range)
        job.range.done *= 2
    return 0


def search(image, erode, str type_name, residue, size):
    """Note each pixel's largest drop, and its step.

    `image` is C-ordered, of at least two axes, and has rows of at least MARGIN bytes. It is
    searched as one of TYPES, of which signed integers take the unsigned one. `erode(out)` must
    give its first step.
    """
    cdef const ResidueKernels *kernels = residues_kernels(kernel_set())
    cdef int64_t shape[MAX_AXES]
    cdef int64_t row, pixels = image.size
    cdef int axis, ndim = image.ndim
    cdef Job job
    job.kernels = kernels.types[<int>TYPES.index(type_name)]
    job.itemsize = 4 if type_name == "f2" else int(type_name[1])
    job.image = <uint8_t *>items_of(image, pixels, job.itemsize)
    if not 2 <= ndim <= MAX_AXES or not pixels or image.shape[ndim - 1] * job.itemsize < ROW_MARGIN:
        raise ValueError("the kernel needs at least two axes, and rows of at least a margin")
    for axis in range(ndim):
        shape[axis] = image.shape[axis]
    job.height, job.width = shape[ndim - 2], shape[ndim - 1]
    job.lines, job.lanes = pixels // job.width, kernels.block_bytes // job.itemsize
    job.bands, job.bias = (job.height + BLOCK_ROWS - 1) // BLOCK_ROWS, 0
    if image.dtype.kind == "i":
        for row in range(8 // job.itemsize):
            job.bias |= <uint64_t>1 << 8 * job.itemsize * (row + 1) - 1

    # An odd number of cache lines spreads a block's rows over the cache's sets.
    cdef int64_t stride = ((job.width * job.itemsize + 2 * ROW_MARGIN + 63) // 64 | 1) * 64
    cdef int64_t erosion_bytes = job.lines * stride, image_bytes = pixels * job.itemsize
    memory = empty(2 * erosion_bytes + image_bytes + 64, "u1")
    memory = memory[-<uintptr_t>items_of(memory, memory.size, 1) % 64 :]
    cdef uint8_t *space = <uint8_t *>items_of(memory, memory.size, 1, writable=True)
    erode(memory[ROW_MARGIN : ROW_MARGIN + image_bytes].view(image.dtype).reshape(image.shape))

    cdef int threads = threads_for(0.4 * image_bytes)
    # The spare numbers keep each thread's corners in cache lines of their own.
    job.corner_room = 2 ** sum([side > 2 for side in image.shape[: ndim - 2]]) + 16
    numbers = empty(threads * job.corner_room + job.height + 2 * BLOCK_ROWS, "i8")
    job.corners = <int64_t *>items_of(numbers, numbers.size, 8, writable=True)
    cdef int64_t *rows = job.corners + threads * job.corner_room + BLOCK_ROWS
    for row in range(-BLOCK_ROWS, job.height + BLOCK_ROWS):
        rows[row] = max(0, min(row, job.height - 1)) * stride
    job.range = StepRange(
        space + ROW_MARGIN, space + erosion_bytes + ROW_MARGIN,
        <uint8_t *>items_of(residue, pixels, job.itemsize, writable=True),
        space + 2 * erosion_bytes, <int32_t *>items_of(size, pixels, 4, writable=True),
        &shape[0], rows, ndim, 1, stride,
    )

    cdef int64_t bands = (job.lines + BLOCK_ROWS - 1) // BLOCK_ROWS
    cdef int64_t most_steps = 2 * (max(image.shape) - 2)
    run_tasks(start_band, &job, bands, threads)
    swap_erosions(&job.range)
    job.fell = 1
    search_until(&job, min(most_steps, 255), threads)
    run_tasks(widen_band, &job, bands, threads)
    job.range.steps = NULL
    search_until(&job, most_steps, threads)
