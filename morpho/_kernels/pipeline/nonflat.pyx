"""Deals the tiles of a non-flat filter to threads; weighted.h has the arithmetic."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy

from morpho._kernels.common.borders cimport (
    CONSTANT, MIRROR, NEAREST, REFLECT, WRAP, Mode, border_index,
)
from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.copies cimport fill_pattern
from morpho._kernels.runtime.atomics cimport store_release
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport MAX_AXES


cdef extern from "pipeline/weighted.h" nogil:
    enum:
        BLOCK_VECTORS, RULE_COUNT, TILE_SLACK

    ctypedef struct Tap:
        int64_t offset
        uint64_t weight

    ctypedef struct Patch:
        pass

    ctypedef struct Search:
        const uint8_t *pixels
        const uint8_t *bounds
        uint8_t *result
        const Tap *taps
        const Patch *patches
        int64_t patch_count

    ctypedef struct WeightedRule:
        void (*search)(const Search *, int64_t, int64_t, int64_t, int64_t) noexcept nogil
        void (*lower)(uint8_t *, const uint8_t *, int64_t, int64_t) noexcept nogil
        int (*turn)(uint8_t *, int64_t, uint64_t) noexcept nogil

    ctypedef void (*Merge)(
        float *, const float *, double, const float *, float, int64_t
    ) noexcept nogil

    ctypedef struct WeightedKernels:
        int vector_bytes
        WeightedRule rules[RULE_COUNT]
        Merge merge

    const WeightedKernels *weighted_kernels(int kernel_set)

cdef enum:
    TILE_BYTES = 1 << 16  # Without the halo.
    SCRATCH_BYTES = 1 << 29  # Of all threads together, unless one needs more.
    MOST_CHANNELS = 64
    TAPS_PER_POLL = 1 << 18

MODES = {
    "constant": CONSTANT, "nearest": NEAREST, "reflect": REFLECT, "mirror": MIRROR, "wrap": WRAP
}

cdef struct Axis:
    int64_t size, low, halo  # The window spans the offsets from `low` to `low` + `halo`.
    int64_t tile, patch  # Their sides.
    int64_t stride  # Of the image and the result, in elements.
    int64_t pitch  # Of a padded tile, in bytes.

cdef struct Job:
    Axis *axes
    int last  # The axis of rows. Its pixels hold any later axes, as channels.
    const uint8_t *image
    uint8_t *out
    int64_t itemsize, vector_bytes, tile_bytes, tap_count, saw_nan
    Mode mode
    int64_t fill
    uint64_t flip
    Search search
    WeightedRule rule
    Merge merge  # NULL unless one tap is taken apart, in double precision.
    int64_t apart_offset
    double apart_weight
    uint8_t **scratch  # Of each thread.

cdef struct Tile:
    int64_t start[MAX_AXES]
    int64_t extent[MAX_AXES]
    Search search
    int64_t done  # The result is known up to this byte.
    Throttle throttle


cdef void load_row(
    const Job *job, const Tile *tile, uint8_t *to, const uint8_t *row
) noexcept nogil:
    cdef const Axis *axis = &job.axes[job.last]
    cdef int64_t at = tile.start[job.last] + axis.low, count, pixel = axis.pitch
    cdef int64_t end = at + tile.extent[job.last] + axis.halo
    while at < end:
        if row != NULL and 0 <= at < axis.size:
            count = min(end, axis.size) - at
            memcpy(to, row + at * pixel, count * pixel)
        elif job.mode == CONSTANT:
            count = (min(end, 0) if at < 0 else end) - at
            fill_pattern(to, job.fill, count * pixel)
        else:
            count = 1
            memcpy(to, row + border_index(at, axis.size, job.mode) * pixel, pixel)
        at += count
        to += count * pixel


cdef void load(
    const Job *job, const Tile *tile, int number, uint8_t *to, const uint8_t *block
) noexcept nogil:
    """Copy a tile and its halo from this axis on. A NULL block lies beyond a constant border."""
    if number == job.last:
        load_row(job, tile, to, block)
        return
    cdef const Axis *axis = &job.axes[number]
    cdef const uint8_t *inner
    cdef int64_t step, at
    for step in range(tile.extent[number] + axis.halo):
        at = tile.start[number] + axis.low + step
        if job.mode != CONSTANT and not 0 <= at < axis.size:
            at = border_index(at, axis.size, job.mode)
        inner = NULL
        if block != NULL and 0 <= at < axis.size:
            inner = block + at * axis.stride * job.itemsize
        load(job, tile, number + 1, to + step * axis.pitch, inner)


cdef void find_bounds(const Job *job, uint8_t *bounds, const uint8_t *pixels) noexcept nogil:
    """Give each pixel the minimum over the patch whose first corner it is, by doubling."""
    cdef int64_t side
    cdef int number
    for number in range(job.last + 1):
        side = 1
        while side < job.axes[number].patch:
            job.rule.lower(bounds, pixels, side * job.axes[number].pitch, job.tile_bytes)
            pixels = bounds
            side *= 2


cdef bint search_line(
    const Job *job, Tile *tile, int64_t at, int64_t end, int64_t step
) noexcept nogil:
    """Cover these bytes with blocks whose vectors are `step` apart. False means stop."""
    cdef int64_t advance = job.vector_bytes * (BLOCK_VECTORS if step == job.vector_bytes else 1)
    cdef int64_t left = (end - at + advance - 1) // advance, count
    while left > 0:
        count = left
        if count * job.tap_count > TAPS_PER_POLL:
            count = min(left, TAPS_PER_POLL // job.tap_count + 1)
        job.rule.search(&tile.search, at, count, advance, step)
        if should_stop_after(&tile.throttle, count * job.tap_count):
            return False
        at += count * advance
        left -= count
        tile.done = at
    return True


cdef bint search_rows(const Job *job, Tile *tile, int number, int64_t at) noexcept nogil:
    """Search a tile from this axis on. False means stop."""
    cdef int64_t width = tile.extent[job.last] * job.axes[job.last].pitch
    cdef int64_t row = 0, rows = tile.extent[number], pitch = job.axes[number].pitch
    if number == job.last:
        # A block runs on into the next rows if they are short.
        return tile.done >= at + width or search_line(
            job, tile, max(at, tile.done), at + width, job.vector_bytes
        )
    if number == job.last - 1 and job.search.patch_count > 1 and width > job.vector_bytes:
        # The pixels of a compact block agree more often on which patches they need.
        while row + BLOCK_VECTORS <= rows:
            if not search_line(job, tile, at + row * pitch, at + row * pitch + width, pitch):
                return False
            row += BLOCK_VECTORS
    while row < rows:
        if not search_rows(job, tile, number + 1, at + row * pitch):
            return False
        row += 1
    return True


cdef void store(
    const Job *job, const Tile *tile, int number, int64_t at, uint8_t *to
) noexcept nogil:
    cdef const Axis *axis = &job.axes[number]
    cdef int64_t step, count = tile.extent[number] * axis.stride
    to += tile.start[number] * axis.stride * job.itemsize
    if number < job.last:
        for step in range(tile.extent[number]):
            store(job, tile, number + 1, at + step * axis.pitch, to)
            to += axis.stride * job.itemsize
    elif job.merge == NULL:
        memcpy(to, tile.search.result + at, count * job.itemsize)
    else:
        job.merge(
            <float *>to,
            <const float *>(tile.search.pixels + at + job.apart_offset),
            job.apart_weight,
            <const float *>(tile.search.result + at),
            -1 if job.flip else 1,
            count,
        )


cdef inline int64_t buffer_bytes(const Job *job) noexcept nogil:
    return (job.tile_bytes + TILE_SLACK + 63) // 64 * 64


cdef int filter_tile(void *context, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef Tile tile
    cdef const Axis *axis
    cdef int64_t count, room = buffer_bytes(job), end = 0
    cdef int number
    if job.scratch[worker.slot] == NULL:
        job.scratch[worker.slot] = <uint8_t *>calloc(2 + (job.search.patch_count > 1), room)
    cdef uint8_t *pixels = job.scratch[worker.slot]
    if pixels == NULL:
        return -1
    for number in range(job.last, -1, -1):
        axis = &job.axes[number]
        count = (axis.size + axis.tile - 1) // axis.tile
        tile.start[number] = index % count * axis.tile
        tile.extent[number] = min(axis.tile, axis.size - tile.start[number])
        end += (tile.extent[number] - (number < job.last)) * axis.pitch
        index //= count
    tile.search, tile.done, tile.throttle = job.search, 0, Throttle(worker, TAPS_PER_POLL, 16, 0)
    tile.search.pixels, tile.search.result = pixels, pixels + room
    tile.search.bounds = pixels + 2 * room
    load(job, &tile, 0, pixels, job.image)
    if job.rule.turn(pixels, job.tile_bytes, job.flip):
        store_release(&job.saw_nan, 1)
    if job.search.patch_count > 1:
        find_bounds(job, pixels + 2 * room, pixels)
    if not search_rows(job, &tile, 0, 0):
        return 0
    if job.flip:
        job.rule.turn(tile.search.result, end, job.flip)
        if job.merge != NULL:
            job.rule.turn(pixels, job.tile_bytes, job.flip)
    store(job, &tile, 0, 0, job.out)
    return 0


cdef int64_t cut_tiles(Job *job, int threads) noexcept nogil:
    """Halve the tile where that adds least halo, until it suits the cache and the threads."""
    cdef int64_t count, size, pixel = job.axes[job.last].stride * job.itemsize
    cdef int64_t unit = max(1, 128 // pixel)  # The pixels of a block.
    cdef double score, best
    cdef Axis *axis
    cdef Axis *chosen
    cdef int number
    while True:
        count, size, best, chosen = 1, pixel, 0, NULL
        for number in range(job.last + 1):
            axis = &job.axes[number]
            count *= (axis.size + axis.tile - 1) // axis.tile
            size *= axis.tile
            score = axis.tile / (axis.halo + (2.0 * unit if number == job.last else 1.0))
            if axis.tile > (unit if number == job.last else 1) and score > best:
                best, chosen = score, axis
        if chosen == NULL or (size <= TILE_BYTES and (threads == 1 or count >= 4 * threads)):
            break
        chosen.tile = (chosen.tile + 1) // 2
        if chosen == &job.axes[job.last]:
            chosen.tile = (chosen.tile + unit - 1) // unit * unit
    job.tile_bytes = pixel
    for number in range(job.last, -1, -1):
        job.axes[number].pitch = job.tile_bytes
        job.tile_bytes *= job.axes[number].tile + job.axes[number].halo
    return count


cdef int64_t offset_in_tile(const Job *job, const int64_t *position) noexcept nogil:
    cdef int64_t offset = 0
    cdef int number
    for number in range(job.last + 1):
        offset += (position[number] - job.axes[number].low) * job.axes[number].pitch
    return offset


cdef class Program:
    """A window's taps, in the order of weighted.h, for images of any shape.

    `taps` has a row for each: its offset along every axis, then its weight as a word. `axes` has
    one for each axis: the lowest offset, the highest, and the side of a patch. With an
    `apart_weight`, one more tap comes last, which is added to float32 in double precision.
    """

    cdef object taps, patches, axes
    cdef Job job
    cdef int ndim, rule
    cdef bint has_apart

    def __init__(self, taps, patches, axes, *, int rule, int64_t flip, apart_weight):
        self.taps, self.patches, self.axes, self.ndim = taps, patches, axes, len(axes)
        if not taps.itemsize == patches.itemsize == axes.itemsize == 8:
            raise TypeError("the tables must hold 64-bit integers")
        if not 0 < self.ndim <= MAX_AXES or taps.shape[1] != self.ndim + 1:
            raise ValueError("the tables disagree on the number of axes")
        self.rule, self.job.flip, self.has_apart = rule, flip, apart_weight is not None
        self.job.apart_weight = apart_weight if self.has_apart else 0
        self.job.tap_count = len(taps) - self.has_apart
        self.job.search.patches = <const Patch *>address_of(patches)
        self.job.search.patch_count = len(patches)

    def run(self, image, out, Mode mode, int64_t fill):
        """Filter a C-ordered image that is not empty, and say whether it holds NaN."""
        cdef const WeightedKernels *kernels = weighted_kernels(kernel_set())
        cdef const int64_t *ends = <const int64_t *>address_of(self.axes)
        cdef const int64_t *rows = <const int64_t *>address_of(self.taps)
        cdef Job job = self.job
        cdef Axis axes[MAX_AXES]
        cdef int64_t size, at, pixels = 1
        cdef int number
        cdef tuple shape = image.shape
        job.itemsize = image.itemsize
        if len(shape) != self.ndim or out.shape != shape or 0 in shape:
            raise ValueError("the arrays do not suit the program")
        if job.itemsize != out.itemsize:
            raise TypeError("the arrays must have one dtype")
        job.axes, job.last, job.mode, job.fill = axes, self.ndim - 1, mode, fill
        job.image, job.out = <uint8_t *>address_of(image), <uint8_t *>address_of(out, True)
        job.rule, job.vector_bytes = kernels.rules[self.rule], kernels.vector_bytes
        job.merge = kernels.merge if self.has_apart else NULL
        for number in range(job.last, -1, -1):
            size, at = shape[number], 3 * number
            axes[number] = Axis(
                size, ends[at], ends[at + 1] - ends[at], size, ends[at + 2], pixels, 0
            )
            pixels *= size
            if 0 < number == job.last and ends[at] == ends[at + 1] == 0 and pixels <= MOST_CHANNELS:
                job.last -= 1

        cdef int threads = threads_for(0.01 * pixels * job.itemsize * (job.tap_count + 16))
        cdef int64_t tiles = cut_tiles(&job, threads)
        threads = <int>max(1, min(threads, SCRATCH_BYTES // (3 * buffer_bytes(&job))))
        cdef Tap *taps = <Tap *>malloc((job.tap_count + 1) * sizeof(Tap))
        job.scratch, job.search.taps = <uint8_t **>calloc(threads, sizeof(uint8_t *)), taps
        try:
            if taps == NULL or job.scratch == NULL:
                raise MemoryError("morpho could not allocate its working memory")
            for at in range(job.tap_count):
                taps[at] = Tap(offset_in_tile(&job, rows), rows[self.ndim])
                rows += self.ndim + 1
            if job.merge != NULL:
                job.apart_offset = offset_in_tile(&job, rows)
            run_tasks(filter_tile, &job, tiles, threads)
        finally:
            for number in range(threads if job.scratch != NULL else 0):
                free(job.scratch[number])
            free(job.scratch)
            free(taps)
        return job.saw_nan != 0
