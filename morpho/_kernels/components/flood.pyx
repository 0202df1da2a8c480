"""Flooding by spans, on a bitmap of the pixels that may still be filled.

The bitmap is computed a block at a time as the flood arrives, so a small region of a large image
costs little. Spans wait in a queue rather than on a stack, which then holds only the front.
"""

from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.bits cimport BitKernels, bits_kernels
from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport leading_zeros, trailing_zeros
from morpho._kernels.components.compare cimport Within, compare_kernels
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport MAX_AXES

import numpy as np

cdef extern from "<stdint.h>":
    const uint64_t ONES "UINT64_MAX"

cdef enum:
    BLOCK_BITS = 6
    BLOCK = 64  # Words.
    BLOCKS_PER_TASK = 64
    WORK_PER_POLL = 4096

cdef struct Span:
    int64_t row, begin, end

cdef struct Spans:
    Span *items
    int64_t count, capacity

cdef struct Job:
    Within within
    const BitKernels *packing
    const void *pixels
    const void *bounds
    uint8_t *out
    uint64_t *eligible
    uint64_t *unfilled
    uint8_t *ready  # Per block.
    int64_t size, width, blocks, seed, budget
    int axes  # All but the last.
    int64_t shape[MAX_AXES]
    const int64_t *chords
    int64_t chord_count
    bint leftwards, rightwards
    Spans front, following
    Throttle throttle


cdef void prepare(Job *job, int64_t block) noexcept nogil:
    cdef int64_t word = block * BLOCK, stop = min(64 * (word + BLOCK), job.size)
    # One span may cross the whole image; a block with nothing to fill ends it.
    memset(job.eligible + word, 0, 8 * BLOCK)
    if not should_stop_after(&job.throttle, BLOCK):
        job.within(job.eligible + word, job.pixels, 64 * word, stop, job.bounds)
    memcpy(job.unfilled + word, job.eligible + word, 8 * BLOCK)
    job.ready[block] = True


cdef inline uint64_t unfilled(Job *job, int64_t word) noexcept nogil:
    if not job.ready[word >> BLOCK_BITS]:
        prepare(job, word >> BLOCK_BITS)
    return job.unfilled[word]


cdef inline int64_t seek(Job *job, int64_t at, int64_t stop, uint64_t flip) noexcept nogil:
    """Return the first pixel before `stop` that may be filled (or, flipped, may not), or `stop`."""
    cdef int64_t word = at >> 6
    cdef uint64_t found = (unfilled(job, word) ^ flip) & ONES << (at & 63)
    while not found:
        word += 1
        if 64 * word >= stop:
            return stop
        found = unfilled(job, word) ^ flip
    return min(64 * word + trailing_zeros(found), stop)


cdef inline int64_t seek_back(Job *job, int64_t at, int64_t first) noexcept nogil:
    """Return where the fillable pixels around `at` begin, but nothing before `first`."""
    cdef int64_t word = at >> 6
    cdef uint64_t found = ~unfilled(job, word) & ~(ONES << (at & 63))
    while not found:
        if 64 * word <= first:
            return first
        word -= 1
        found = ~unfilled(job, word)
    return max(64 * word + 64 - leading_zeros(found), first)


cdef inline void fill(Job *job, int64_t begin, int64_t end) noexcept nogil:
    cdef int64_t word, last = (end - 1) >> 6
    cdef uint64_t covered = ONES << (begin & 63)
    for word in range(begin >> 6, last):
        job.unfilled[word] &= ~covered
        covered = ONES
    job.unfilled[last] &= ~(covered & ONES >> (-end & 63))


cdef inline int push(Spans *spans, Span span) noexcept nogil:
    cdef void *larger
    if spans.count == spans.capacity:
        larger = PyMem_RawRealloc(spans.items, (2 * spans.capacity + 64) * sizeof(Span))
        if not larger:
            return -1
        spans.items, spans.capacity = <Span *>larger, 2 * spans.capacity + 64
    spans.items[spans.count] = span
    spans.count += 1
    return 0


cdef inline int reach(Job *job, int64_t row, int64_t begin, int64_t end) noexcept nogil:
    """Fill and queue the spans that meet these columns of a row."""
    cdef int64_t first = row * job.width, last = first + job.width
    cdef int64_t at = first + max(begin, 0), stop = min(first + end, last)
    while at < stop:
        at = seek(job, at, stop, 0)
        if at == stop or should_stop_after(&job.throttle, 1):
            break
        begin = seek_back(job, at, first) if job.leftwards else at
        at = seek(job, at, last if job.rightwards else stop, ONES)
        fill(job, begin, at)
        if push(&job.following, Span(row, begin - first, at - first)) < 0:
            return -1
    return 0


cdef inline int spread(Job *job, Span span) noexcept nogil:
    """Follow every chord of the footprint from a span."""
    cdef int64_t place[MAX_AXES]
    cdef const int64_t *chord = job.chords
    cdef int64_t _, moved, row = span.row
    cdef int axis, axes = job.axes
    for axis in range(axes - 1, 0, -1):
        place[axis] = row % job.shape[axis]
        row //= job.shape[axis]
    place[0] = row
    for _ in range(job.chord_count):
        row = 0
        for axis in range(axes):
            moved = place[axis] + chord[axis]
            if <uint64_t>moved >= <uint64_t>job.shape[axis]:
                break
            row = row * job.shape[axis] + moved
        else:
            if reach(job, row, span.begin + chord[axes], span.end + chord[axes + 1]) < 0:
                return -1
        chord += axes + 2
    return 0


cdef int explore(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef int64_t k, column = job.seed % job.width
    cdef Span span
    job.throttle = Throttle(worker, period=WORK_PER_POLL, overhead=0, work=0)
    if reach(job, job.seed // job.width, column, column + 1) < 0:
        return -1
    while job.following.count:
        job.front, job.following = job.following, job.front
        job.following.count = 0
        job.budget -= job.front.count
        if job.budget < 0:
            return 0
        for k in range(job.front.count):
            span = job.front.items[k]
            if should_stop_after(
                &job.throttle, job.chord_count * (1 + ((span.end - span.begin) >> 8))
            ):
                return 0
            if spread(job, span) < 0:
                return -1
    return 0


cdef int write_blocks(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef uint64_t filled[BLOCK]
    cdef int64_t k, block, first, stop
    for block in range(index * BLOCKS_PER_TASK, min((index + 1) * BLOCKS_PER_TASK, job.blocks)):
        first = 64 * BLOCK * block
        stop = min(first + 64 * BLOCK, job.size)
        if job.budget < 0:
            job.within(filled, job.pixels, first, stop, job.bounds)
        elif job.ready[block]:
            for k in range(BLOCK):
                filled[k] = job.eligible[block * BLOCK + k] ^ job.unfilled[block * BLOCK + k]
        else:
            continue
        job.packing.unpack(job.out + first, filled, stop - first)
    return 0


def flood(
    out, pixels, int type_code, bounds, tuple shape, int64_t seed, int64_t budget,
    chords, bint leftwards, bint rightwards,
):
    """Set the pixels within `bounds` that the seed reaches in `out`, which holds zeros.

    The images are C-ordered, aligned and not empty. Each chord is its offset along every axis but
    the last, and then its first and last offset along that one. `leftwards` and `rightwards` say
    whether a pixel reaches the one beside it. If the region has more than `budget` spans, set all
    the pixels within `bounds` instead, and return False.
    """
    cdef Job job
    cdef int64_t k, touched = 0
    memset(&job, 0, sizeof(job))
    job.within = compare_kernels(kernel_set()).within[type_code]
    job.packing = bits_kernels(kernel_set())
    job.out, job.pixels = <uint8_t *>address_of(out, writable=True), address_of(pixels)
    job.bounds, job.seed, job.budget = address_of(bounds), seed, budget
    job.size, job.axes = out.size, len(shape) - 1
    for k in range(job.axes + 1):
        job.shape[k] = shape[k]
    job.width = job.shape[job.axes]
    job.chords, job.chord_count = <int64_t *>address_of(chords), len(chords)
    job.leftwards, job.rightwards = leftwards, rightwards
    job.blocks = (job.size - 1) // (64 * BLOCK) + 1
    bitmaps = np.empty((2 * 8 * BLOCK + 1) * job.blocks, np.uint8)
    job.eligible = <uint64_t *>address_of(bitmaps, writable=True)
    job.unfilled = job.eligible + BLOCK * job.blocks
    job.ready = <uint8_t *>(job.unfilled + BLOCK * job.blocks)
    memset(job.ready, 0, job.blocks)
    try:
        run_tasks(explore, &job, 1, 1)
    finally:
        PyMem_RawFree(job.front.items)
        PyMem_RawFree(job.following.items)
    for k in range(job.blocks):
        touched += job.ready[k] or job.budget < 0
    tasks = (job.blocks - 1) // BLOCKS_PER_TASK + 1
    run_tasks(write_blocks, &job, tasks, threads_for(0.1 * 64 * BLOCK * touched))
    return job.budget >= 0
