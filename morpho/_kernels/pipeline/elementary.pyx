"""The scheduler for long chains of 3x3 steps on a 2-D image, after Žlaus (2021).

A *pass* takes several steps down the image together, each two bands behind the one before.
Threads take passes in turn, and each follows the previous one by its band counter.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.copies cimport cache_aligned, copy_rows, fill_pattern
from morpho._kernels.runtime.atomics cimport fetch_add, load_acquire, store_release
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, back_off, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport TYPE_COUNT

import numpy as np


cdef extern from "pipeline/blocks.h" nogil:
    enum:
        BAND_ROWS

    ctypedef struct Wake:
        uint64_t level, above, below

    ctypedef struct Band:
        uint8_t *image
        const uint8_t *mask
        int64_t stride, columns
        const uint8_t *above
        const uint64_t *active
        Wake *wakes

    ctypedef int (*StepBand)(const Band *) noexcept nogil

    ctypedef struct BlockKernels:
        int block_bytes
        int (*prepare)(
            uint64_t *, const Wake *, int64_t, int64_t, uint8_t *, const uint8_t *
        ) noexcept nogil
        StepBand geodesic[TYPE_COUNT][2][2]

    const BlockKernels *blocks_kernels(int kernel_set)

cdef enum:
    LINE = 64  # Bytes in a cache line.
    LAG = 2  # Bands between a step and the next.
    MOST_STEPS_PER_PASS = 32
    CHUNK = 1 << 17  # Bytes that one task copies.

cdef struct Job:
    const BlockKernels *kernels
    StepBand step_band
    const uint8_t *sources[2]  # The seed and the mask.
    uint8_t *padded[2]  # Their working copies, with neutral margins.
    uint8_t *result
    int64_t neutral, rows, row_bytes, stride, bands, columns, chunk_rows
    Wake *wakes[2]  # By the parity of the step that wrote them.
    int64_t wake_stride, active_bytes
    uint8_t *scratch  # Per thread and step, for two bands: the active blocks and the row above.
    int64_t steps, steps_per_pass, counter_count
    int64_t *counters  # Pass p publishes p * (bands + 1) + its finished bands.
    char apart[LINE]
    int64_t next_pass, settled


cdef inline int64_t note_bytes(const Job *job) noexcept nogil:
    return job.active_bytes + job.stride + LINE


cdef bint take_band(Job *job, uint8_t *notes, int64_t step, int64_t number) noexcept nogil:
    """Take one step on one band, and prepare the band below; band -1 only prepares."""
    cdef uint8_t *own = notes + (number & 1) * note_bytes(job)
    cdef uint8_t *below = notes + (~number & 1) * note_bytes(job)
    cdef int64_t offset = number * BAND_ROWS * job.stride, above = job.active_bytes + LINE
    cdef Band band
    if number + 1 < job.bands:
        # The last byte after a note's bits says whether any block is active.
        below[job.active_bytes - 1] = job.kernels.prepare(
            <uint64_t *>below, job.wakes[~step & 1] + (number + 1) * job.wake_stride,
            job.wake_stride, job.columns, below + above,
            job.padded[0] + (offset + (BAND_ROWS - 1) * job.stride),
        )
    if number < 0:
        return False
    band.wakes = job.wakes[step & 1] + number * job.wake_stride
    if not own[job.active_bytes - 1]:
        memset(band.wakes, 0, (job.wake_stride - 1) * sizeof(Wake))
        return False
    band.image, band.mask = job.padded[0] + offset, job.padded[1] + offset
    band.stride, band.columns = job.stride, job.columns
    band.active, band.above = <uint64_t *>own, own + above
    return job.step_band(&band)


cdef inline int64_t *counter_of(Job *job, int64_t number) noexcept nogil:
    return job.counters + number % job.counter_count * (2 * LINE // 8)


cdef bint run_pass(Job *job, int64_t number, Worker *worker) noexcept nogil:
    """Return whether a further pass could change anything."""
    cdef int64_t first = number * job.steps_per_pass
    cdef int64_t count = min(job.steps_per_pass, job.steps - first)
    cdef int64_t *own = counter_of(job, number)
    cdef int64_t *ahead = counter_of(job, number + job.counter_count - 1)
    cdef int64_t base = number * (job.bands + 1), seen = -1, band = -1
    cdef int64_t needed, attempt, front, stage
    cdef uint8_t *notes = job.scratch + worker.slot * job.steps_per_pass * 2 * note_bytes(job)
    cdef bint changed = False
    for front in range(-1, job.bands + LAG * (count - 1)):
        needed, attempt = base - job.bands - 1 + min(front + LAG + 1, job.bands), 0
        while True:
            if should_stop(worker) or load_acquire(&job.settled):
                return False
            if seen >= needed:
                break
            if attempt:
                back_off(attempt)
            seen, attempt = load_acquire(ahead), attempt + 1
        for stage in range(count):
            band = front - LAG * stage
            if -1 <= band < job.bands:
                if take_band(job, notes + stage * 2 * note_bytes(job), first + stage, band):
                    changed |= stage == count - 1
        if band >= 0:
            store_release(own, base + band + 1)
    return changed


cdef int run_passes(void *context, int64_t _index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t number
    while True:
        number = fetch_add(&job.next_pass, 1)
        if number * job.steps_per_pass >= job.steps:
            return 0
        if not run_pass(job, number, worker):
            store_release(&job.settled, 1)
            return 0


cdef int copy_in(void *context, int64_t chunk, Worker *_worker) noexcept nogil:
    """Copy rows into the padded images and fill their margins, the row above the image too."""
    cdef Job *job = <Job *>context
    cdef int64_t first = chunk * job.chunk_rows - 1, row, used
    cdef uint8_t *to
    cdef int which
    for which in range(2):
        for row in range(first, min(first + job.chunk_rows, job.bands * BAND_ROWS + 1)):
            to, used = job.padded[which] + row * job.stride, job.row_bytes * (0 <= row < job.rows)
            if used:
                memcpy(to, job.sources[which] + row * used, used)
            fill_pattern(to - LINE, job.neutral, LINE)
            fill_pattern(to + used, job.neutral, job.stride - LINE - used)
    return 0


cdef int copy_out(void *context, int64_t chunk, Worker *_worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t first = chunk * job.chunk_rows, length = job.row_bytes
    copy_rows(
        job.result + first * length, length, job.padded[0] + first * job.stride, job.stride,
        min(job.chunk_rows, job.rows - first), length,
    )
    return 0


cdef inline int64_t divide_up(int64_t number, int64_t divisor) noexcept nogil:
    return (number + divisor - 1) // divisor


def schedule(int64_t rows, int64_t row_bytes, int64_t steps, int64_t cache):
    """Return the threads, and the steps that a pass takes so that its rows stay in `cache`."""
    cdef int64_t bands = divide_up(rows, BAND_ROWS)
    cdef int64_t threads = threads_for(0.02 * rows * row_bytes * min(steps, rows + row_bytes))
    threads = max(1, min(threads, bands // (2 * LAG + 2), steps))
    # Skipping leaves most of those rows untouched, so they may add up to more than the cache.
    cdef int64_t fitting = max(4, 2 * cache // (2 * LAG * BAND_ROWS * row_bytes))
    cdef int64_t per_pass = min(fitting, MOST_STEPS_PER_PASS, divide_up(steps, threads))
    cdef int64_t rounds
    if threads > 1:  # Every thread's pass must fit into the image, with slack.
        per_pass = min(per_pass, max(1, bands // (2 * LAG * threads)))
        # Give each thread as many passes. The first steps cost the most, and with one pass a
        # thread they would set the pace of all.
        rounds = max(divide_up(steps, per_pass * threads), 1 + (steps >= 4 * threads))
        per_pass = divide_up(steps, rounds * threads)
    return threads, per_pass


cdef int run(Job *job, int64_t cache) except -1:
    """Lay out the working memory of a job whose rule, arrays and steps are set, and run it."""
    cdef int threads, which
    threads, job.steps_per_pass = schedule(job.rows, job.row_bytes, job.steps, cache)
    job.bands = divide_up(job.rows, BAND_ROWS)
    job.columns = divide_up(job.row_bytes, job.kernels.block_bytes)
    # An odd number of lines keeps a block's rows in different cache sets.
    job.stride = ((divide_up(job.row_bytes, LINE) + 2) | 1) * LINE
    job.wake_stride = divide_up(job.columns, 64) + 1
    job.active_bytes = divide_up(8 * job.wake_stride, LINE) * LINE
    job.chunk_rows, job.counter_count = divide_up(CHUNK, job.stride), threads + 1
    job.next_pass = job.settled = 0

    cdef int64_t padded_rows = job.bands * BAND_ROWS + 2
    cdef int64_t copy_bytes = padded_rows * job.stride
    cdef int64_t wake_count = (job.bands + 2) * job.wake_stride
    cdef int64_t wake_bytes = divide_up(wake_count * sizeof(Wake), LINE) * LINE
    cdef int64_t scratch_bytes = threads * job.steps_per_pass * 2 * note_bytes(job)
    cdef int64_t cleared = 2 * wake_bytes + job.counter_count * 2 * LINE + LINE
    cdef uint8_t[::1] memory = np.empty(2 * copy_bytes + cleared + scratch_bytes + LINE, np.uint8)
    cdef uint8_t *start = cache_aligned(&memory[0])
    cdef uint8_t *wakes = start + 2 * copy_bytes
    memset(wakes, 0, cleared)
    for which in range(2):
        job.padded[which] = start + which * copy_bytes + job.stride + LINE
        job.wakes[which] = <Wake *>(wakes + which * wake_bytes) + job.wake_stride + 1
    job.counters, job.scratch = <int64_t *>(wakes + 2 * wake_bytes + LINE), wakes + cleared
    # The first step visits every block.
    memset(job.wakes[1], 255, (job.bands * job.wake_stride - 1) * sizeof(Wake))

    run_tasks(copy_in, job, divide_up(padded_rows, job.chunk_rows), threads)
    run_tasks(run_passes, job, threads, threads)
    return run_tasks(copy_out, job, divide_up(job.rows, job.chunk_rows), threads)


def geodesic(
    const uint8_t[:, ::1] seed,
    const uint8_t[:, ::1] mask,
    uint8_t[:, ::1] result,
    int type_code,
    bint maximum,
    bint square,
    int64_t steps,
    int64_t neutral,
    int64_t cache,
):
    """Take geodesic steps. Arrays are given as bytes, and `neutral` repeats to fill eight."""
    cdef Job job
    job.kernels, job.steps, job.neutral = blocks_kernels(kernel_set()), steps, neutral
    job.step_band = job.kernels.geodesic[type_code][maximum][square]
    job.sources[0], job.sources[1], job.result = &seed[0, 0], &mask[0, 0], &result[0, 0]
    job.rows, job.row_bytes = seed.shape[0], seed.shape[1]
    run(&job, cache)
