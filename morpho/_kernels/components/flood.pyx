"""Flooding by spans, on a bitmap of the pixels that may still be filled.

The bitmap is computed a block at a time as the flood arrives, so a small region of a large image
costs little. Spans wait in a queue rather than on a stack, which then holds only the front.
"""

from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport leading_zeros, trailing_zeros
from morpho._kernels.components cimport forest
from morpho._kernels.components.compare cimport Within, compare_kernels
from morpho._kernels.components.runs cimport CHUNK
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport MAX_AXES

import numpy as np

cdef extern from "<stdint.h>":
    const uint64_t ONES "UINT64_MAX"

cdef extern from "components/painting.h" nogil:
    ctypedef void (*Paint)(void *, int, const void *, const uint64_t *, int64_t) noexcept nogil
    ctypedef struct PaintingKernels:
        Paint paint
    const PaintingKernels *painting_kernels(int kernel_set)

cdef enum:
    BLOCK_BITS = 6
    BLOCK = 64  # Words.
    BLOCKS_PER_TASK = 64
    HORIZON = 128  # A front is taken to last for so many more steps.
    WORK_PER_POLL = 4096

cdef struct Span:
    int64_t row, begin, end

cdef struct Spans:
    Span *items
    int64_t count, capacity

cdef struct Canvas:
    Paint paint
    uint8_t *pixels
    const void *value
    int itemsize

cdef struct Job:
    Within within
    const void *pixels
    const void *bounds
    Canvas canvas
    uint64_t *eligible
    uint64_t *unfilled
    uint8_t *ready  # Per block.
    int64_t size, width, blocks, touched, seed, budget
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
    job.touched += 1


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
        if job.budget < job.front.count * HORIZON:
            job.budget = -1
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


cdef Canvas canvas_of(out, value) except *:
    return Canvas(
        painting_kernels(kernel_set()).paint, <uint8_t *>address_of(out, writable=True),
        address_of(value), out.itemsize,
    )


cdef inline void paint(
    const Canvas *canvas, const uint64_t *words, int64_t first, int64_t stop
) noexcept nogil:
    canvas.paint(
        canvas.pixels + first * canvas.itemsize, canvas.itemsize, canvas.value, words, stop - first
    )


cdef int write_blocks(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef uint64_t filled[BLOCK]
    cdef int64_t k, block, first
    for block in range(index * BLOCKS_PER_TASK, min((index + 1) * BLOCKS_PER_TASK, job.blocks)):
        if job.ready[block]:
            for k in range(BLOCK):
                filled[k] = job.eligible[block * BLOCK + k] ^ job.unfilled[block * BLOCK + k]
            first = 64 * BLOCK * block
            paint(&job.canvas, filled, first, min(first + 64 * BLOCK, job.size))
    return 0


def by_spans(
    out, value, pixels, int type_code, bounds, int64_t seed, tuple shape, budget,
    chords, bint leftwards, bint rightwards,
):
    """Write `value` to `out` at the pixels within `bounds` that the seed reaches.

    The images are C-ordered, aligned and not empty, and may be the same. Each chord is its offset
    along every axis but the last, and then its first and last offset along that one. `leftwards`
    and `rightwards` say whether a pixel reaches the one beside it. If the region promises more
    than `budget` spans, write nothing, and return False. A budget of None has no limit.
    """
    cdef Job job
    cdef int64_t k
    memset(&job, 0, sizeof(job))
    job.within = compare_kernels(kernel_set()).within[type_code]
    job.canvas, job.pixels = canvas_of(out, value), address_of(pixels)
    job.bounds, job.seed = address_of(bounds), seed
    job.budget = INT64_MAX if budget is None else budget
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
    if job.budget < 0:
        return False
    tasks = (job.blocks - 1) // BLOCKS_PER_TASK + 1
    written = 64 * BLOCK * job.touched * job.canvas.itemsize
    run_tasks(write_blocks, &job, tasks, threads_for(0.1 * written))
    return True


# The forest's job comes first, so that its functions can find the rest.
cdef struct SeededJob:
    forest.Job job
    Canvas canvas
    int64_t seed


cdef void pick_within(const forest.Job *job, forest.Chunk *chunk, uint64_t *words) noexcept nogil:
    job.within(words, job.pixels, chunk.first, chunk.stop, job.bounds)


cdef void pick_seed(const forest.Job *job, forest.Chunk *chunk, uint64_t *words) noexcept nogil:
    cdef int64_t seed = (<const SeededJob *>job).seed
    memset(words, 0, 8 * CHUNK)
    if chunk.first <= seed < chunk.stop:
        words[(seed - chunk.first) >> 6] = <uint64_t>1 << (seed & 63)


cdef void paint_chosen(const forest.Job *job, forest.Chunk *chunk) noexcept nogil:
    cdef uint64_t chosen[CHUNK]
    job.kernels.choose(chosen, &job.runs, chunk.word, chunk.count, job.forest, job.wide)
    paint(&(<const SeededJob *>job).canvas, chosen, chunk.first, chunk.stop)


def by_union_find(out, value, pixels, int type_code, bounds, int64_t seed, tuple adjacency):
    """Like `by_spans`, in a time that follows the whole image rather than the region's spans."""
    cdef SeededJob seeded
    cdef forest.Job *job = &seeded.job
    forest.plan(job, pixels, type_code, adjacency, 0.3)
    seeded.canvas, seeded.seed = canvas_of(out, value), seed
    job.bounds, job.keep_heavy = address_of(bounds), True
    job.find_pixels, job.find_marks, job.write = pick_within, pick_seed, paint_chosen
    forest.solve(job)
