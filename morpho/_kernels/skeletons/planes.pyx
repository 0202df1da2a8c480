"""Thinning of a plane by parallel passes over the tiles that still change."""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from morpho._kernels.common.bits cimport BitKernels, bits_kernels
from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for

import numpy as np


cdef extern from "skeletons/tiles.h" nogil:
    enum:
        TILE_SIDE, TILE_GROUP, ZHANG_PASSES, GUO_HALL_PASSES, LEE_PASSES, ALL_PASSES

    ctypedef struct Tiles:
        uint16_t *words
        uint8_t *awake
        int64_t tiles_per_strip

    ctypedef struct Removal:
        pass

    ctypedef int64_t (*Find)(const Tiles *, int64_t, int64_t, Removal *) noexcept nogil

    ctypedef struct PassKernels:
        Find find[ALL_PASSES]
        void (*remove)(const Tiles *, const Removal *, int64_t, int) noexcept nogil

    const PassKernels *thinning_tiles_kernels(int kernel_set)

cdef enum:
    # Packing goes block by block, so that the strips' cache lines are filled while they last.
    BLOCK_ROWS = 256
    BLOCK_WORDS = 32
    BLOCK_COLUMNS = 64 * BLOCK_WORDS
    TILES_PER_POLL = 2048 * TILE_GROUP

# The first pass of each rule, and the number of passes in its round.
cdef dict RULES = {
    "zhang": (ZHANG_PASSES, 2), "guo-hall": (GUO_HALL_PASSES, 2), "lee": (LEE_PASSES, 4)
}

cdef struct Plane:
    const BitKernels *bits
    const PassKernels *kernels
    uint8_t *pixels
    uint8_t *result
    bint unpacking
    int64_t height, width
    Tiles tiles
    int64_t first_tile, last_tile  # The second is exclusive.
    Removal *found
    int first_pass, passes
    int64_t rounds
    uint8_t *scratch
    int64_t scratch_bytes  # For each plane that is thinned at one time.


cdef inline int64_t parts(int64_t length, int64_t part) noexcept nogil:
    return (length + part - 1) // part


cdef void convert_narrow(
    uint8_t *pixels, uint16_t *words, int64_t rows, int width, bint unpacking
) noexcept nogil:
    """Convert rows that are too short to repay a call of the vector kernels."""
    cdef int64_t row
    cdef int column
    cdef uint16_t word
    for row in range(rows):
        word = words[row]
        if unpacking:
            for column in range(width):
                pixels[column] = word >> column & 1
        else:
            for column in range(width):
                word |= (pixels[column] != 0) << column
            words[row] = word
        pixels += width


cdef int convert_block(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Pack one block of the pixels into the strips, or unpack it."""
    cdef Plane *job = <Plane *>shared
    cdef int64_t across = parts(job.width, BLOCK_COLUMNS)
    cdef int64_t top = index // across * BLOCK_ROWS, left = index % across * BLOCK_COLUMNS
    cdef int64_t width = min(<int64_t>BLOCK_COLUMNS, job.width - left)
    cdef int64_t stride = job.tiles.tiles_per_strip * TILE_SIDE, row, strip
    cdef uint16_t *words = (
        job.tiles.words + job.first_tile * TILE_SIDE + left // TILE_SIDE * stride
    )
    cdef uint64_t line[BLOCK_WORDS]
    cdef uint16_t *pieces = <uint16_t *>line
    cdef int64_t strips = parts(width, TILE_SIDE)
    cdef int64_t rows = min(<int64_t>BLOCK_ROWS, job.height - top)
    if job.width <= TILE_SIDE:
        convert_narrow(job.pixels + top * width, words + top, rows, width, job.unpacking)
        return 0
    memset(line, 0, sizeof(line))
    for row in range(top, top + rows):
        if job.unpacking:
            for strip in range(strips):
                pieces[strip] = words[strip * stride + row]
            job.bits.unpack(job.pixels + row * job.width + left, line, width)
        else:
            job.bits.pack(line, job.pixels + row * job.width + left, width)
            for strip in range(strips):
                words[strip * stride + row] = pieces[strip]
    return 0


cdef inline int64_t count_blocks(const Plane *job) noexcept nogil:
    return parts(job.height, BLOCK_ROWS) * parts(job.width, BLOCK_COLUMNS)


cdef int convert(Plane *job, const uint8_t *pixels, bint unpacking) except -1:
    job.pixels, job.unpacking = <uint8_t *>pixels, unpacking
    cdef int threads = threads_for(job.height * (10 + 0.1 * job.width))
    return run_tasks(convert_block, job, count_blocks(job), threads)


cdef int64_t run_pass(Plane *job, Find find, Worker *worker) noexcept nogil:
    """Return how many tiles changed, which is none after an interruption."""
    cdef int64_t start = job.first_tile, stop, count = 0
    while start < job.last_tile:
        if should_stop(worker):
            return 0
        stop = min(start + TILES_PER_POLL, job.last_tile)
        count += find(&job.tiles, start, stop, job.found + count)
        start = stop
    job.kernels.remove(&job.tiles, job.found, count, job.passes)
    return count


cdef int run_plane_rounds(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Plane *job = <Plane *>shared
    cdef int64_t changed
    cdef int step
    for _ in range(job.rounds):
        changed = 0
        for step in range(job.first_pass, job.first_pass + job.passes):
            changed += run_pass(job, job.kernels.find[step], worker)
        if not changed:
            break
    return 0


cdef int64_t place_tiles(Plane *job, uint8_t *memory) noexcept nogil:
    """Return the bytes that a plane's tiles take. Given `memory`, start them there, all awake."""
    cdef int64_t total = job.last_tile + job.first_tile
    cdef int64_t word_bytes = total * TILE_SIDE * sizeof(uint16_t)
    cdef int64_t found_bytes = (job.last_tile - job.first_tile + 1) * sizeof(Removal)
    if memory:
        job.tiles.words, job.found = <uint16_t *>memory, <Removal *>(memory + word_bytes)
        job.tiles.awake = memory + word_bytes + found_bytes
        memset(job.tiles.words, 0, word_bytes)
        memset(job.tiles.awake, job.passes, total + TILE_GROUP)
    return parts(word_bytes + found_bytes + total + TILE_GROUP, 128) * 128


cdef int thin_whole_plane(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Pack, thin and unpack one plane of a stack, or a lone one that is too small to share."""
    cdef Plane job = (<Plane *>shared)[0]
    cdef int64_t block, first = index * job.height * job.width
    place_tiles(&job, job.scratch + worker.slot * job.scratch_bytes)
    job.pixels, job.unpacking = job.pixels + first, False
    for block in range(count_blocks(&job)):
        convert_block(&job, block, worker)
    run_plane_rounds(&job, 0, worker)
    job.pixels, job.unpacking = job.result + first, True
    for block in range(count_blocks(&job)):
        convert_block(&job, block, worker)
    return 0


def thin_plane(image, str rule, int64_t rounds, result):
    """Fill `result` with a non-empty C-ordered mask after at most so many rounds of a rule.

    Each plane that the last two axes span is thinned alone.
    """
    cdef Plane job
    cdef int64_t size = image.size
    job.bits, job.kernels = bits_kernels(kernel_set()), thinning_tiles_kernels(kernel_set())
    job.height, job.width = image.shape[image.ndim - 2], image.shape[image.ndim - 1]
    if image.nbytes != size or result.nbytes != size:
        raise ValueError("a mask and its skeleton need a byte for each pixel")
    job.pixels, job.result = <uint8_t *>address_of(image), <uint8_t *>address_of(result, True)
    job.rounds = rounds
    job.first_pass, job.passes = RULES[rule]

    # An empty row ends each strip; an empty strip and a tile lie before and after them all.
    job.tiles.tiles_per_strip = parts(job.height + 1, TILE_SIDE)
    job.first_tile = job.tiles.tiles_per_strip + 1
    job.last_tile = job.first_tile + job.tiles.tiles_per_strip * parts(job.width, TILE_SIDE)
    job.scratch_bytes = place_tiles(&job, NULL)

    cdef int64_t planes = size // (job.height * job.width)
    cdef int threads = 1 if planes == 1 else <int>min(threads_for(size), planes)
    scratch = np.empty(threads * job.scratch_bytes, np.uint8)
    job.scratch = <uint8_t *>address_of(scratch, True)
    if planes > 1 or count_blocks(&job) == 1:
        run_tasks(thin_whole_plane, &job, planes, threads)
    else:
        place_tiles(&job, job.scratch)
        convert(&job, job.pixels, unpacking=False)
        run_tasks(run_plane_rounds, &job, 1, 1)
        convert(&job, job.result, unpacking=True)
