"""Path openings, by the recurrence of Heijmans, Buckley and Talbot (2005), on tiles.

A *cone* is the set of steps that a path may take. Layer k *ahead* holds, for each pixel, the
highest level at which a path of k pixels starts there; it is one geodesic step from layer k - 1.
The layers *behind* are those of the opposite steps. A pixel lies on a path of the full length up
to the lower of layer k ahead and layer length + 1 - k behind, for the best k.

So the layers ahead are needed in the reverse of the order in which they are made. A few are kept
in *slots*, and the others are made again from those, on Griewank's (1992) binomial schedule.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport trailing_zeros
from morpho._kernels.common.levels cimport Levels, key_at, levels_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks

import numpy as np


cdef extern from "paths/layers.h" nogil:
    enum:
        MOST_STEPS
        MAX_VEC_BYTES

    ctypedef struct Coding:
        uint64_t sign, magnitude, infinity, reverse, floor

    ctypedef struct LayerPasses:
        void (*load)(void *, const void *, int64_t, const Coding *) noexcept nogil
        void (*store)(void *, const void *, const void *, int64_t, const Coding *) noexcept nogil
        void (*extend)(
            uint8_t *, const uint8_t *, const uint8_t *, const int64_t *, int, int64_t
        ) noexcept nogil
        void (*join)(uint8_t *, const uint8_t *, const uint8_t *, int64_t) noexcept nogil

    ctypedef struct LayerKernels:
        LayerPasses of_size[4]

    const LayerKernels *path_layers_kernels(int kernel_set)

cdef enum:
    MOST_CONES = 7
    FEWEST_SLOTS = 6  # With these, no layer of a path of 900 pixels is made more than 6 times.
    MOST_SLOTS = 64
    OTHER_LAYERS = 4  # The image, the result, the layer behind, and a spare one.
    BYTES_PER_POLL = 1 << 22

cdef struct Cone:
    int count
    int64_t offsets[MOST_STEPS]  # In bytes of a layer.
    int64_t back[2]  # Whether a step leads back along the planes, and along the rows.
    int64_t on[2]

# Axes count planes, rows and columns. A layer has a border of zeros, where no path goes.
cdef struct Job:
    LayerPasses passes
    Coding coding
    const uint8_t *pixels
    uint8_t *out
    int64_t itemsize, length, slots
    int64_t shape[3]
    int64_t sides[3]  # Of a tile, without its halo.
    int64_t counts[3]
    int64_t border[3]
    int64_t row_bytes, plane_bytes, layer_bytes, margin, scratch_bytes
    uint8_t *scratch
    int cone_count
    Cone ahead[MOST_CONES]
    Cone behind[MOST_CONES]

cdef struct Tile:
    int64_t start[3]  # Where its own pixels lie in a layer.
    int64_t stop[3]
    int64_t extent[3]  # With its halo and the border.
    int64_t origin[3]  # The place in the image of a layer's first element.
    uint8_t *bound
    uint8_t *best
    uint8_t *behind
    uint8_t *spare
    uint8_t *slots
    Throttle throttle


cdef void locate(const Job *job, int64_t index, Tile *tile) noexcept nogil:
    cdef int64_t first, last, halo = job.length - 1
    cdef int axis
    for axis in range(2, -1, -1):
        first = index % job.counts[axis] * job.sides[axis]
        last, index = min(first + job.sides[axis], job.shape[axis]), index // job.counts[axis]
        tile.origin[axis] = max(first - halo, 0) - job.border[axis]
        tile.start[axis], tile.stop[axis] = first - tile.origin[axis], last - tile.origin[axis]
        tile.extent[axis] = min(last + halo, job.shape[axis]) + job.border[axis] - tile.origin[axis]


cdef inline int64_t in_layer(const Job *job, int64_t z, int64_t y, int64_t x) noexcept nogil:
    return z * job.plane_bytes + y * job.row_bytes + x * job.itemsize


cdef inline int64_t in_image(
    const Job *job, const Tile *tile, int64_t z, int64_t y, int64_t x
) noexcept nogil:
    cdef int64_t row = (tile.origin[0] + z) * job.shape[1] + tile.origin[1] + y
    return (row * job.shape[2] + tile.origin[2] + x) * job.itemsize


cdef void load(const Job *job, Tile *tile) noexcept nogil:
    cdef int64_t z, y
    memset(tile.bound, 0, job.layer_bytes)
    memset(tile.best, 0, job.layer_bytes)
    for z in range(job.border[0], tile.extent[0] - job.border[0]):
        for y in range(1, tile.extent[1] - 1):
            job.passes.load(
                tile.bound + in_layer(job, z, y, 1), job.pixels + in_image(job, tile, z, y, 1),
                tile.extent[2] - 2, &job.coding,
            )


cdef void store(const Job *job, const Tile *tile) noexcept nogil:
    cdef int64_t z, y, at, x = tile.start[2]
    for z in range(tile.start[0], tile.stop[0]):
        for y in range(tile.start[1], tile.stop[1]):
            at = in_image(job, tile, z, y, x)
            job.passes.store(
                job.out + at, tile.best + in_layer(job, z, y, x), job.pixels + at,
                tile.stop[2] - x, &job.coding,
            )


cdef bint extend(
    const Job *job, Tile *tile, const Cone *cone, uint8_t *to, const uint8_t *source, int64_t later
) noexcept nogil:
    """Make the next layer, in the rows that so many `later` steps need. Say whether to go on."""
    cdef int64_t first[2]
    cdef int64_t last[2]
    cdef int64_t axis, z, at
    for axis in range(2):
        first[axis] = max(tile.start[axis] - later * cone.back[axis], 0)
        last[axis] = min(tile.stop[axis] + later * cone.on[axis], tile.extent[axis])
    cdef int64_t size = (last[1] - first[1]) * job.row_bytes
    for z in range(first[0], last[0]):
        at = in_layer(job, z, first[1], 0)
        job.passes.extend(to + at, tile.bound + at, source + at, cone.offsets, cone.count, size)
    return not should_stop_after(&tile.throttle, size * (last[0] - first[0]))


cdef void join(const Job *job, Tile *tile, const uint8_t *one, const uint8_t *other) noexcept nogil:
    cdef int64_t z, at, size = (tile.stop[1] - tile.start[1]) * job.row_bytes
    for z in range(tile.start[0], tile.stop[0]):
        at = in_layer(job, z, tile.start[1], 0)
        job.passes.join(tile.best + at, one + at, other + at, size)


cdef int64_t steps_to_next_slot(int64_t gap, int64_t free) noexcept nogil:
    """Say how far to go before keeping a layer, if the one wanted is `gap` steps away.

    With s free slots, and no layer made more than r times, the gap may be (s + r choose s) - 1.
    """
    cdef int64_t repeats = 0, reach = 1, fewer = 0, fewest = 0
    while reach <= gap:
        repeats += 1
        fewest, fewer, reach = fewer, reach, reach * (free + repeats) // repeats
    return max(1, fewest, gap + 1 - (reach - fewer))


cdef bint follow(const Job *job, Tile *tile, const Cone *ahead, const Cone *behind) noexcept nogil:
    """Raise the result to the paths of one cone, and say whether that was completed."""
    cdef int64_t numbers[MOST_SLOTS + 1]  # Of the layers that are kept. The first is the image.
    cdef int64_t wanted, number, goal, kept = 0
    cdef const uint8_t *latest_behind = tile.bound
    cdef uint8_t *source
    cdef uint8_t *slot
    cdef uint8_t *to
    numbers[0] = 1
    for wanted in range(job.length, 0, -1):
        source = tile.slots + (kept - 1) * job.layer_bytes if kept else tile.bound
        while numbers[kept] < wanted:
            goal = numbers[kept] + steps_to_next_slot(wanted - numbers[kept], job.slots - kept)
            slot = tile.slots + kept * job.layer_bytes
            for number in range(numbers[kept] + 1, goal + 1):
                to = tile.spare if (goal - number) % 2 else slot
                if not extend(job, tile, ahead, to, source, wanted - number):
                    return False
                source = to
            kept += 1
            numbers[kept] = goal
        join(job, tile, source, latest_behind)
        if wanted > 1:
            kept -= 1
            if not extend(job, tile, behind, tile.spare, latest_behind, wanted - 2):
                return False
            tile.behind, tile.spare = tile.spare, tile.behind
            latest_behind = tile.behind
    return True


cdef int open_tile(void *context, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <const Job *>context
    cdef Tile tile
    cdef int cone
    tile.throttle = Throttle(worker, period=BYTES_PER_POLL, overhead=256, work=0)
    tile.bound = job.scratch + worker.slot * job.scratch_bytes + job.margin
    tile.best, tile.behind = tile.bound + job.layer_bytes, tile.bound + 2 * job.layer_bytes
    tile.spare = tile.behind + job.layer_bytes
    tile.slots = tile.bound + OTHER_LAYERS * job.layer_bytes
    locate(job, index, &tile)
    load(job, &tile)
    for cone in range(job.cone_count):
        if not follow(job, &tile, &job.ahead[cone], &job.behind[cone]):
            return 0
    store(job, &tile)
    return 0


cdef Cone cone_of(const Job *job, steps) except *:
    cdef Cone cone
    cone.count = len(steps)
    for k, (z, y, x) in enumerate(steps.tolist()):
        cone.offsets[k] = in_layer(job, z, y, x)
    for axis in range(2):
        cone.back[axis], cone.on[axis] = -min(0, steps[:, axis].min()), max(0, steps[:, axis].max())
    return cone


cdef inline int64_t in_vectors(int64_t size) noexcept:
    return (size + MAX_VEC_BYTES - 1) // MAX_VEC_BYTES * MAX_VEC_BYTES


def open_paths(
    image, out, cones, floor, *, int64_t length, bint closing, tile, int64_t slot_bytes, int threads
):
    """Filter an image that is not empty into `out`, in tiles of this shape.

    Each cone has a row for each step, along three axes even for a plane. `floor` holds the value of
    a pixel on no path. `slot_bytes` is the memory that a thread should spend on slots.
    """
    cdef Job job
    cdef Levels levels = levels_of(address_of(floor), image.dtype, closing, False)
    cdef int64_t extents[3]
    cdef int64_t halo = length - 1
    job.passes = path_layers_kernels(kernel_set()).of_size[trailing_zeros(levels.itemsize)]
    job.coding = Coding(
        levels.sign, levels.magnitude, levels.infinity, levels.reverse, key_at(&levels, 0)
    )
    job.pixels, job.out = <uint8_t *>address_of(image), <uint8_t *>address_of(out, writable=True)
    job.itemsize, job.length = levels.itemsize, length
    shape, sides = [(1,) * (3 - image.ndim) + tuple(lengths) for lengths in (image.shape, tile)]
    for axis in range(3):
        job.border[axis] = axis >= 3 - image.ndim
        job.shape[axis], job.sides[axis] = shape[axis], sides[axis]
        job.counts[axis] = (job.shape[axis] - 1) // job.sides[axis] + 1
        extents[axis] = 2 * job.border[axis] + min(job.sides[axis] + 2 * halo, job.shape[axis])

    # Rows of whole vectors spare most loads a second cache line. Steps read beyond both ends of a
    # layer, and write beyond its last row.
    job.row_bytes = extents[2] * job.itemsize
    if job.row_bytes > 2 * MAX_VEC_BYTES:
        job.row_bytes = in_vectors(job.row_bytes)
    job.plane_bytes = extents[1] * job.row_bytes
    job.layer_bytes = in_vectors(extents[0] * job.plane_bytes) + MAX_VEC_BYTES
    job.margin = in_vectors(job.border[0] * job.plane_bytes + job.row_bytes) + MAX_VEC_BYTES
    job.slots = min(max(slot_bytes // job.layer_bytes, FEWEST_SLOTS), MOST_SLOTS, halo)
    job.scratch_bytes = (job.slots + OTHER_LAYERS) * job.layer_bytes + 2 * job.margin
    cdef int64_t tiles = job.counts[0] * job.counts[1] * job.counts[2]
    threads = min(threads, tiles)
    scratch = np.zeros(threads * job.scratch_bytes + MAX_VEC_BYTES, np.uint8)
    job.scratch = <uint8_t *>address_of(scratch, writable=True)
    job.scratch += -<size_t>job.scratch % MAX_VEC_BYTES

    job.cone_count = len(cones)
    for k, steps in enumerate(cones):
        job.ahead[k], job.behind[k] = cone_of(&job, steps), cone_of(&job, -steps)
    run_tasks(open_tile, &job, tiles, threads)
