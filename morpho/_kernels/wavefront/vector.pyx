"""Propagation to adjacent pixels, on vectors. A tile is a square of one plane of the image."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc

from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.wavefront.pixels cimport itemsize_of, pixels_of
from morpho._kernels.wavefront.queue cimport MAX_AXES, Visit, offer, propagate


cdef extern from "wavefront/tiles.h" nogil:
    enum:
        TILE_SIDE, TILE_STEP, RULE_U64, RULE_F64, SEED_EXCEEDS, SEED_HAS_NAN

    ctypedef struct Plane:
        int64_t offset
        int reach
        double cost[3]
        double offers[9]

    ctypedef struct Tile:
        uint8_t *values
        const uint8_t *mask
        int64_t stride, flip, ahead
        int top, bottom, left, right
        bint first
        int64_t floor

    ctypedef enum Outcome:
        UNCHANGED, OFFERED, POSTPONED

    ctypedef Outcome (*Settle)(const Tile *, Plane *, int) noexcept nogil
    ctypedef int (*LoadSeed)(
        uint8_t *, const uint8_t *, const uint8_t *, int64_t, int64_t, int64_t *
    ) noexcept nogil

    ctypedef struct SweepKernels:
        Settle settle[7]
        LoadSeed load_seed[7]

    const SweepKernels *tiles_kernels(int kernel_set)

cdef enum:
    CHUNK = 1 << 17  # Bytes that one task loads.
    PLANE_LIMIT = 81  # The planes around a pixel in six dimensions.

EXCEEDS, HAS_NAN, MOST_PLANES = SEED_EXCEEDS, SEED_HAS_NAN, PLANE_LIMIT

cdef struct Job:
    Settle settle
    uint8_t *values
    const uint8_t *mask
    int outer_axes, plane_count
    int64_t shape[MAX_AXES]
    int64_t rows, columns, itemsize, tile_rows, tile_columns, flip, floor
    const int64_t *steps  # Per plane: its offset on each outer axis, then its reach.
    const double *costs  # Per plane: three costs. NULL if the rule has none.


cdef inline int find_planes(
    const Job *job, int64_t number, Plane *planes, int64_t *distances
) noexcept nogil:
    """List the planes around plane `number` that are inside the image, and how far they are."""
    cdef int64_t at[MAX_AXES]
    cdef const int64_t *step
    cdef int axis, index, count = 0
    for axis in range(job.outer_axes - 1, -1, -1):
        at[axis], number = number % job.shape[axis], number // job.shape[axis]
    for index in range(job.plane_count):
        step, distances[count] = job.steps + index * (job.outer_axes + 1), 0
        for axis in range(job.outer_axes):
            if not 0 <= at[axis] + step[axis] < job.shape[axis]:
                break
            distances[count] = distances[count] * job.shape[axis] + step[axis]
        else:
            planes[count].offset = distances[count] * job.rows * job.columns * job.itemsize
            planes[count].reach = <int>step[job.outer_axes]
            for axis in range(3 if job.costs else 0):
                planes[count].cost[axis] = job.costs[3 * index + axis]
            count += 1
    return count


cdef inline int64_t locate(const Job *job, int64_t number, Tile *tile) noexcept nogil:
    """Set where a tile lies, and return the number of its plane."""
    cdef int64_t line = number // job.tile_columns, plane = 0
    if job.outer_axes:
        plane = line // job.tile_rows
    cdef int64_t y = (line - plane * job.tile_rows) * TILE_STEP - 1
    cdef int64_t x = (number - line * job.tile_columns) * TILE_STEP - 1
    tile.top, tile.bottom = y < 0, <int>min(job.rows - y, <int64_t>TILE_SIDE)
    tile.left, tile.right = x < 0, <int>min(job.columns - x, <int64_t>TILE_SIDE)
    cdef int64_t at = (plane * job.rows + y + tile.top) * job.columns + x + tile.left
    tile.values, tile.mask = job.values + at * job.itemsize, job.mask + at * job.itemsize
    return plane


cdef bint visit_tile(void *context, Visit *visit) noexcept nogil:
    cdef const Job *job = <const Job *>context
    cdef Plane planes[PLANE_LIMIT]
    cdef int64_t distances[PLANE_LIMIT]
    cdef Tile tile, upcoming
    cdef int64_t plane = locate(job, visit.tile, &tile), line, at
    locate(job, visit.upcoming if visit.upcoming >= 0 else visit.tile, &upcoming)
    tile.ahead = upcoming.values - tile.values
    tile.stride, tile.flip = job.columns * job.itemsize, job.flip
    tile.first, tile.floor = visit.first, job.floor
    cdef int count = find_planes(job, plane, planes, distances), index, part
    cdef Outcome outcome = job.settle(&tile, planes, count)
    if outcome == OFFERED:
        # Pixels outside the image never rise, so no offer goes to a tile that does not exist.
        for index in range(count):
            for part in range(9):
                if planes[index].offers[part] > -INFINITY:
                    line = distances[index] * job.tile_rows + part // 3 - 1
                    at = visit.tile + line * job.tile_columns + part % 3 - 1
                    offer(visit, at, planes[index].offers[part])
    return outcome == POSTPONED


def spread(values, mask, int rule, int64_t flip, int64_t floor, steps, costs=None):
    """Raise `values` under `mask` until they are stable."""
    cdef Job job
    cdef int64_t planes = 1, size = mask.size
    cdef tuple shape = mask.shape
    cdef int axis
    job.settle, job.flip, job.floor = tiles_kernels(kernel_set()).settle[rule], flip, floor
    job.values, job.mask = pixels_of(values, rule, size, True), pixels_of(mask, rule, size, False)
    job.outer_axes, job.plane_count, job.itemsize = len(shape) - 2, len(steps), itemsize_of(rule)
    job.steps = <int64_t *>pixels_of(steps, RULE_U64, job.plane_count * (len(shape) - 1), False)
    job.costs = NULL
    if costs is not None:
        job.costs = <double *>pixels_of(costs, RULE_F64, job.plane_count * 3, False)
    job.rows, job.columns = shape[job.outer_axes], shape[job.outer_axes + 1]
    for axis in range(job.outer_axes):
        job.shape[axis] = shape[axis]
        planes *= job.shape[axis]
    job.tile_rows = (job.rows + TILE_STEP - 1) // TILE_STEP
    job.tile_columns = (job.columns + TILE_STEP - 1) // TILE_STEP
    cdef int64_t tiles = planes * job.tile_rows * job.tile_columns
    propagate(visit_tile, &job, tiles, threads_for(1e3 * tiles * job.itemsize))


cdef struct SeedJob:
    LoadSeed load_seed
    uint8_t *values
    const uint8_t *seed
    const uint8_t *mask
    int64_t length, flip
    int64_t *floors
    int64_t *flags


cdef int load_chunk(void *context, int64_t chunk, Worker *_worker) noexcept nogil:
    cdef SeedJob *job = <SeedJob *>context
    cdef int64_t at = chunk * CHUNK
    job.flags[chunk] = job.load_seed(
        job.values + at, job.seed + at, job.mask + at, min(<int64_t>CHUNK, job.length - at),
        job.flip, &job.floors[chunk],
    )
    return 0


def load_seed(values, seed, mask, int rule, int64_t flip, int64_t ceiling):
    """Store the seed, bounded by the mask. Return flags, and its lowest value, flipped."""
    cdef SeedJob job
    cdef int64_t size = mask.size, floor = ceiling, flags = 0, chunk, unused
    job.load_seed, job.flip = tiles_kernels(kernel_set()).load_seed[rule], flip
    job.values, job.length = pixels_of(values, rule, size, True), size * itemsize_of(rule)
    job.seed, job.mask = pixels_of(seed, rule, size, False), pixels_of(mask, rule, size, False)
    cdef int64_t chunks = (job.length + CHUNK - 1) // CHUNK
    job.floors = <int64_t *>malloc(2 * chunks * sizeof(int64_t))
    if job.floors == NULL:
        raise MemoryError("morpho could not allocate its working memory")
    job.flags = job.floors + chunks
    for chunk in range(chunks):
        job.floors[chunk] = ceiling
    cdef uint8_t *lowest
    try:
        run_tasks(load_chunk, &job, chunks, threads_for(0.15 * job.length))
        for chunk in range(chunks):
            flags |= job.flags[chunk]
            # The kernel also finds the minimum of the chunks' minima.
            lowest = <uint8_t *>&job.floors[chunk]
            job.load_seed(<uint8_t *>&unused, lowest, lowest, 8, 0, &floor)
    finally:
        free(job.floors)
    return flags, floor
