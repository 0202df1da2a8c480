"""Counts of the set pixels in a moving window, compared with a threshold.

Along a row, the count of a span is a difference of two running totals. A box first sums along
each other axis, adding the slab that enters and subtracting the one that leaves. Any other
window adds up its chords, from a ring of the totals of the slabs in reach.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport MAX_AXES

import numpy as np


cdef extern from "ranks/binary_rank_sums.h" nogil:
    enum: COUNTER_SLACK
    ctypedef void (*Slide)(void *, const void *, const void *, int64_t) noexcept nogil
    ctypedef struct Counters:
        Slide slide_pixels
        Slide slide_counters
        void (*accumulate)(void *, const void *, int64_t) noexcept nogil
        void (*add_spans)(void *, const uint8_t **, int64_t, int64_t) noexcept nogil
        void (*threshold)(uint8_t *, const void *, const void *, uint64_t, int64_t) noexcept nogil
    ctypedef struct BinaryRankKernels:
        Counters by_size[4]
    const BinaryRankKernels *binary_rank_kernels(int kernel_set)

cdef enum:
    LINE = 64  # Bytes to which buffers are aligned.
    PIECE = 4096  # Counters handled at once, where a slab is cut up.
    POLL_WORK = 1 << 20  # Counters between two looks at Ctrl-C.

cdef uint64_t ZEROS[PIECE]

cdef struct Axis:
    int64_t size, low, high
    int64_t slab  # Pixels in one step along it.
    int64_t sums  # Where its running sums are in a band's memory.

cdef struct Job:
    const Counters *counters
    int64_t itemsize
    uint64_t least
    const uint8_t *image
    uint8_t *out
    Axis axes[MAX_AXES]
    int last  # The axis of the rows.
    const int64_t *chords  # For each, its first pixel's offsets and its length.
    int64_t chord_count
    int64_t band_count, band_bytes
    uint8_t *memory
    # A row of totals has `pitch` bytes, with that of the first pixel `margin` bytes in.
    int64_t totals, pitch, margin, ring_slabs
    int64_t ends  # Where a band lists the ends of its spans.

cdef struct Band:
    uint8_t *memory
    Throttle throttle


cdef void slide(
    const Job *job, Band *band, int depth, const uint8_t *source, int64_t enters, int64_t leaves
) noexcept nogil:
    """Add one slab of `source` to an axis's sums and subtract another, if they exist."""
    cdef const Axis *axis = &job.axes[depth]
    cdef Slide kernel = job.counters.slide_counters if depth else job.counters.slide_pixels
    cdef int64_t at = 0, count, itemsize = job.itemsize if depth else 1
    cdef const uint8_t *entering = <const uint8_t *>ZEROS
    cdef const uint8_t *leaving = entering
    while at < axis.slab:
        count = min(axis.slab - at, PIECE)
        if 0 <= enters < axis.size:
            entering = source + (enters * axis.slab + at) * itemsize
        if 0 <= leaves < axis.size:
            leaving = source + (leaves * axis.slab + at) * itemsize
        kernel(band.memory + axis.sums + at * job.itemsize, entering, leaving, count)
        at += count
        if should_stop_after(&band.throttle, count):
            return


cdef void total_row(const Job *job, uint8_t *totals, const uint8_t *values) noexcept nogil:
    """Write the running totals of a row, and go on as far as the window reaches beyond it."""
    cdef const Axis *row = &job.axes[job.last]
    cdef uint8_t *final = totals + (row.size - 1) * job.itemsize
    cdef int64_t done = job.itemsize, wanted = (row.high + 1) * job.itemsize
    job.counters.accumulate(totals, values, row.size)
    while done < wanted:
        memcpy(final + done, final, min(done, wanted - done))
        done *= 2


cdef void sweep_box(
    const Job *job, Band *band, int depth, const uint8_t *source, uint8_t *out,
    int64_t first, int64_t stop,
) noexcept nogil:
    """Finish slabs `first` to `stop` of `source`, which is summed over the axes before `depth`."""
    cdef const Axis *axis = &job.axes[depth]
    cdef uint8_t *sums = band.memory + axis.sums
    cdef uint8_t *totals = band.memory + job.totals + job.margin
    cdef int64_t at
    if depth == job.last:
        total_row(job, totals, source)
        job.counters.threshold(
            out, totals + axis.high * job.itemsize, totals + (axis.low - 1) * job.itemsize,
            job.least, axis.size,
        )
        return
    memset(sums, 0, axis.slab * job.itemsize)
    for at in range(max(first + axis.low, 0), min(first + axis.high, axis.size)):
        slide(job, band, depth, source, at, -1)
        if should_stop_after(&band.throttle, 0):
            return
    for at in range(first, stop):
        slide(job, band, depth, source, at + axis.high, at + axis.low - 1 if at > first else -1)
        if should_stop_after(&band.throttle, 0):
            return
        sweep_box(job, band, depth + 1, sums, out + at * axis.slab, 0, job.axes[depth + 1].size)


cdef void total_slab(const Job *job, Band *band, int64_t at) noexcept nogil:
    """Put the totals of every row of one slab into the ring."""
    cdef int64_t row, piece, x, width = job.axes[job.last].size, rows = job.axes[0].slab // width
    cdef const uint8_t *pixels = job.image + at * job.axes[0].slab
    cdef uint8_t *values = band.memory + job.axes[0].sums
    cdef uint8_t *ring = band.memory + job.totals + job.margin
    for row in range(rows):
        memset(values, 0, width * job.itemsize)
        for piece in range((width - 1) // PIECE + 1):
            x = piece * PIECE
            job.counters.slide_pixels(
                values + x * job.itemsize, pixels + row * width + x, ZEROS, min(width - x, PIECE)
            )
        total_row(job, ring + (at % job.ring_slabs * rows + row) * job.pitch, values)
        if should_stop_after(&band.throttle, width):
            return


cdef int64_t list_spans(const Job *job, Band *band, const int64_t *position) noexcept nogil:
    """List the ends of a row's chords that are inside the image, and return how many those are."""
    cdef const uint8_t **ends = <const uint8_t **>(band.memory + job.ends)
    cdef const uint8_t *ring = band.memory + job.totals + job.margin
    cdef const int64_t *chord
    cdef int64_t index, row, at, spans = 0
    cdef int64_t lap = max(position[0] + job.axes[0].low, 0) // job.ring_slabs * job.ring_slabs
    cdef int depth
    for index in range(job.chord_count):
        chord, row = job.chords + index * (job.last + 2), 0
        for depth in range(job.last):
            at = position[depth] + chord[depth]
            if not 0 <= at < job.axes[depth].size:
                break
            if depth == 0:
                at -= lap + (job.ring_slabs if at >= lap + job.ring_slabs else 0)
            row = row * job.axes[depth].size + at
        else:
            ends[2 * spans] = ring + row * job.pitch + (chord[job.last] - 1) * job.itemsize
            ends[2 * spans + 1] = ends[2 * spans] + chord[job.last + 1] * job.itemsize
            spans += 1
    return spans


cdef void count_row(const Job *job, Band *band, int64_t spans, uint8_t *out) noexcept nogil:
    cdef const uint8_t **ends = <const uint8_t **>(band.memory + job.ends)
    cdef uint8_t *sums = band.memory + job.axes[0].sums
    cdef int64_t index, count, left = job.axes[job.last].size
    while True:
        count = min(left, PIECE)
        job.counters.add_spans(sums, ends, spans, count)
        job.counters.threshold(out, sums, ZEROS, job.least, count)
        out, left = out + count, left - count
        if should_stop_after(&band.throttle, (count + 64) * (spans + 1)) or left == 0:
            return
        for index in range(2 * spans):
            ends[index] += PIECE * job.itemsize


cdef void sweep_chords(const Job *job, Band *band, int64_t first, int64_t stop) noexcept nogil:
    cdef const Axis *axis = &job.axes[0]
    cdef int64_t row, width = job.axes[job.last].size, ready = max(first + axis.low, 0)
    cdef int64_t position[MAX_AXES]
    cdef int depth
    memset(position, 0, sizeof(position))
    position[0] = first
    for row in range(first * axis.slab // width, stop * axis.slab // width):
        while ready < min(position[0] + axis.high + 1, axis.size):
            if should_stop_after(&band.throttle, 0):
                return
            total_slab(job, band, ready)
            ready += 1
        if should_stop_after(&band.throttle, job.chord_count):
            return
        count_row(job, band, list_spans(job, band, position), job.out + row * width)
        for depth in range(job.last - 1, -1, -1):
            position[depth] += 1
            if position[depth] < job.axes[depth].size:
                break
            position[depth] = 0


cdef int filter_band(void *context, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef Throttle throttle = Throttle(worker, period=POLL_WORK, overhead=64, work=0)
    cdef Band band = Band(job.memory + index * job.band_bytes, throttle)
    cdef int64_t first = job.axes[0].size * index // job.band_count
    cdef int64_t stop = job.axes[0].size * (index + 1) // job.band_count
    if job.chord_count:
        sweep_chords(job, &band, first, stop)
    else:
        sweep_box(job, &band, 0, job.image, job.out, first, stop)
    return 0


cdef int64_t whole_lines(int64_t size) noexcept:
    return (size + LINE - 1) // LINE * LINE


cdef int64_t claim(Job *job, int64_t size) noexcept:
    """Add a buffer to each band's memory, and return where it is."""
    cdef int64_t at = job.band_bytes
    job.band_bytes += whole_lines(size + COUNTER_SLACK)
    return at


cdef void lay_out(Job *job) noexcept:
    cdef Axis *row = &job.axes[job.last]
    cdef int depth
    job.margin = whole_lines(max(1 - row.low, 0) * job.itemsize)
    job.pitch = job.margin + whole_lines((row.size + max(row.high, 0)) * job.itemsize)
    if job.chord_count:
        job.ring_slabs = min(job.axes[0].high - job.axes[0].low + 1, job.axes[0].size)
        job.axes[0].sums = claim(job, row.size * job.itemsize)
        job.totals = claim(job, job.ring_slabs * (job.axes[0].slab // row.size) * job.pitch)
        job.ends = claim(job, 2 * job.chord_count * sizeof(void *))
    else:
        for depth in range(job.last):
            job.axes[depth].sums = claim(job, job.axes[depth].slab * job.itemsize)
        job.totals = claim(job, job.pitch)


def at_least(image, window, uint64_t least, uint64_t most):
    """Return where the window holds `least` set pixels or more; it never holds over `most`.

    `image` is C-contiguous bytes with two axes or more, and not empty. `window` is fitted to it.
    """
    cdef Job job
    cdef int depth, size_code = (most >> 8 > 0) + (most >> 16 > 0) + (most >> 32 > 0)
    cdef int64_t slab = image.size
    memset(&job, 0, sizeof(job))
    job.counters = &binary_rank_kernels(kernel_set()).by_size[size_code]
    job.itemsize, job.least, job.last = 1 << size_code, least, image.ndim - 1
    for depth in range(image.ndim):
        slab //= image.shape[depth]
        job.axes[depth] = Axis(image.shape[depth], window.low[depth], window.high[depth], slab, 0)
    if window.cells is not None:
        chords = np.ascontiguousarray(np.column_stack(window.chords()), np.int64)
        job.chords, job.chord_count = <const int64_t *>address_of(chords), len(chords)
    lay_out(&job)
    nanoseconds = image.size * job.itemsize * (0.1 + 0.015 * job.chord_count)
    job.band_count = min(threads_for(nanoseconds), job.axes[0].size)
    out = np.empty(image.shape, bool)
    memory = np.zeros(job.band_count * job.band_bytes + LINE, np.uint8)
    job.image, job.out = <uint8_t *>address_of(image), <uint8_t *>address_of(out, writable=True)
    job.memory = <uint8_t *>address_of(memory, writable=True)
    job.memory += -<size_t>job.memory % LINE
    run_tasks(filter_band, &job, job.band_count, job.band_count)
    return out
