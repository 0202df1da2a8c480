"""Prepares the values and the bounds that a wavefront starts from, on all threads."""

from cython cimport floating
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc

from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.wavefront.tiles cimport (
    RULE_F32, RULE_F64, RULE_U8, SEED_EXCEEDS, SEED_HAS_NAN, LoadSeed, itemsize_of, pixels_of,
    tiles_kernels,
)


cdef enum:
    CHUNK = 1 << 17  # Bytes that one task loads.
    PIXELS = 1 << 18  # That one task writes to fresh memory: a huge page of doubles.

EXCEEDS, HAS_NAN = SEED_EXCEEDS, SEED_HAS_NAN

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
    """Store the seed, bounded by the mask. Return flags, and its lowest value, flipped.

    NaN in either array is stored as NaN, and is not the lowest value.
    """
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


cdef struct BoundJob:
    uint8_t *values
    uint8_t *bound
    const uint8_t *mask
    uint8_t *marks
    int64_t size
    int rule
    double bottom


cdef inline void hold(const BoundJob *job, floating *values, int64_t start) noexcept nogil:
    cdef floating *bound = <floating *>job.bound
    cdef const floating *mask = <const floating *>job.mask
    cdef uint8_t *missing = job.marks
    cdef floating bottom = job.bottom
    cdef int64_t at
    for at in range(start, min(start + PIXELS, job.size)):
        bound[at], missing[at] = mask[at], False
        if values[at] != values[at]:
            values[at], bound[at], missing[at] = bottom, bottom, True


cdef int hold_chunk(void *context, int64_t chunk, Worker *_worker) noexcept nogil:
    cdef const BoundJob *job = <const BoundJob *>context
    if job.rule == RULE_F32:
        hold(job, <float *>job.values, chunk * PIXELS)
    else:
        hold(job, <double *>job.values, chunk * PIXELS)
    return 0


def hold_missing(values, bound, mask, missing, int rule, double bottom):
    """Copy `mask` to `bound`. Where `values` is NaN, set `missing`, and both to `bottom`."""
    cdef int64_t size = mask.size
    cdef BoundJob job
    job.values, job.bound = pixels_of(values, rule, size, True), pixels_of(bound, rule, size, True)
    job.mask = pixels_of(mask, rule, size, False)
    job.marks = pixels_of(missing, RULE_U8, size, True)
    job.size, job.rule, job.bottom = size, rule, bottom
    run_tasks(hold_chunk, &job, (size + PIXELS - 1) // PIXELS, threads_for(2.0 * size))


cdef int start_chunk(void *context, int64_t chunk, Worker *_worker) noexcept nogil:
    cdef BoundJob job = (<BoundJob *>context)[0]
    cdef double lengths[2]
    cdef int64_t at
    lengths[0], lengths[1] = INFINITY, 0
    for at in range(chunk * PIXELS, min((chunk + 1) * PIXELS, job.size)):
        (<double *>job.bound)[at] = lengths[job.mask[at] != 0]
        (<double *>job.values)[at] = lengths[(job.mask[at] != 0) & (job.marks[at] != 0)]
    return 0


def start_paths(lengths, bound, markers, mask):
    """Set `bound` to 0 inside a bool mask, and `lengths` at its markers. The rest is infinite."""
    cdef BoundJob job
    job.size = mask.size
    job.values = pixels_of(lengths, RULE_F64, job.size, True)
    job.bound = pixels_of(bound, RULE_F64, job.size, True)
    job.marks = pixels_of(markers, RULE_U8, job.size, False)
    job.mask = pixels_of(mask, RULE_U8, job.size, False)
    run_tasks(start_chunk, &job, (job.size + PIXELS - 1) // PIXELS, threads_for(3.0 * job.size))
