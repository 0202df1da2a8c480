"""Operations on run-length images.

An image is a pair: `offsets`, int64, and `runs`, int32 of shape (n, 2), in which row y holds
``runs[offsets[y]:offsets[y + 1]]``. Threads build a result in bands of rows, which are then joined.
"""

from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.borders cimport (
    CONSTANT, MIRROR, NEAREST, WRAP, Mode, border_index, border_period,
)
from morpho._kernels.common.intrinsics cimport trailing_zeros
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for

import numpy as np


cdef enum:
    MAX_BANDS = 64
    POLL_WORK = 1 << 16  # Runs or words between two looks at Ctrl-C.
    ROW_WORK = 8  # What a row costs beside its runs.

cdef struct Run:
    int32_t start, stop

cdef struct Row:
    const Run *runs
    int64_t size

cdef struct RunList:
    Run *runs
    int64_t size, capacity

# Takes runs in the order of their starts, and joins those that touch.
cdef struct Joiner:
    Run *next
    int32_t stop

# How an axis goes on beyond its ends.
cdef struct Axis:
    int64_t size
    int64_t period  # Of the last three modes.
    Mode mode
    bint outside  # The constant.

cdef struct Image:
    const int64_t *offsets
    const Run *runs
    int64_t height

# Offsets of a window, with both ends included.
cdef struct Box:
    int64_t top, bottom, left, right

cdef struct Band:
    int64_t first, stop
    Throttle throttle
    RunList result
    RunList row, total, spare, stack  # Scratch.

cdef struct Job

# Appends row y to the band's result. Returns -1 to give up: out of memory, or interrupted.
ctypedef int (*RowMaker)(const Job *job, Band *band, int64_t y) noexcept nogil

cdef struct Job:
    RowMaker make_row
    Image image, other
    Axis rows, columns
    Run full
    int table
    const Box *boxes
    int64_t box_count
    uint64_t *words
    int64_t pitch
    int64_t *offsets
    int64_t band_count
    RunList results[MAX_BANDS]


# The algebra of one row. A row is sorted, and its runs neither touch nor are empty. Each operation
# appends its result to a list, and returns -1 if memory ran out.

cdef inline int reserve(RunList *target, int64_t extra) noexcept nogil:
    """Make room for `extra` more runs."""
    cdef int64_t capacity = target.size + extra
    if capacity < target.capacity:
        return 0
    capacity += capacity // 4 + 256
    cdef void *grown = PyMem_RawRealloc(target.runs, capacity * sizeof(Run))
    if grown == NULL:
        return -1
    target.runs, target.capacity = <Run *>grown, capacity
    return 0


cdef inline void release(RunList *target) noexcept nogil:
    PyMem_RawFree(target.runs)
    target[0] = RunList(NULL, 0, 0)


cdef inline Row as_row(const RunList *source) noexcept nogil:
    return Row(source.runs, source.size)


cdef inline int append(RunList *target, Row row) noexcept nogil:
    if reserve(target, row.size) < 0:
        return -1
    if row.size:
        memcpy(target.runs + target.size, row.runs, row.size * sizeof(Run))
    target.size += row.size
    return 0


cdef inline void join(Joiner *joiner, int32_t start, int32_t stop) noexcept nogil:
    if start > joiner.stop:
        joiner.next.start = start
        joiner.next += 1
    joiner.stop = max(joiner.stop, stop)
    (joiner.next - 1).stop = joiner.stop


cdef inline void join_clipped(
    Joiner *joiner, int64_t start, int64_t stop, int64_t width
) noexcept nogil:
    start, stop = max(start, 0), min(stop, width)
    if start < stop:
        join(joiner, <int32_t>start, <int32_t>stop)


cdef inline int unite(
    RunList *target, Row a, Row b, int64_t low, int64_t high, int64_t width
) noexcept nogil:
    """Set the pixels of `a`, and each x for which `b` has one from x + `low` to x + `high`."""
    if reserve(target, a.size + b.size) < 0:
        return -1
    cdef Joiner joiner = Joiner(target.runs + target.size, -1)
    cdef int64_t i = 0, j, start
    for j in range(b.size):
        start = b.runs[j].start - high
        while i < a.size and a.runs[i].start <= start:
            join(&joiner, a.runs[i].start, a.runs[i].stop)
            i += 1
        if b.runs[j].stop - low > joiner.stop:
            join_clipped(&joiner, start, b.runs[j].stop - low, width)
    for j in range(i, a.size):
        join(&joiner, a.runs[j].start, a.runs[j].stop)
    target.size = joiner.next - target.runs
    return 0


cdef inline int combine(RunList *target, Row a, Row b, int table) noexcept nogil:
    """Keep the pixels for which bit `in a + 2 * in b` of `table` is set; bit 0 must not be."""
    if reserve(target, a.size + b.size) < 0:
        return -1
    # Seen as a list of edges, a row is set wherever an odd number of them has been passed.
    cdef const int32_t *first = <const int32_t *>a.runs
    cdef const int32_t *second = <const int32_t *>b.runs
    cdef int32_t *edges = <int32_t *>(target.runs + target.size)
    cdef int64_t i = 0, j = 0, count = 0, x, y
    while i < 2 * a.size or j < 2 * b.size:
        x = first[i] if i < 2 * a.size else INT64_MAX
        y = second[j] if j < 2 * b.size else INT64_MAX
        i += x <= y
        j += y <= x
        edges[count] = <int32_t>min(x, y)
        count += (count ^ (table >> ((i & 1) + 2 * (j & 1)))) & 1
    target.size += count // 2
    return 0


cdef inline int complement(RunList *target, Row row, int64_t width) noexcept nogil:
    if reserve(target, row.size + 1) < 0:
        return -1
    cdef int64_t i, size = target.size
    cdef int32_t start = 0
    for i in range(row.size):
        target.runs[size] = Run(start, row.runs[i].start)
        size += row.runs[i].start > 0
        start = row.runs[i].stop
    target.runs[size] = Run(start, <int32_t>width)
    target.size = size + (start < width)
    return 0


cdef inline int64_t modulo(int64_t value, int64_t period) noexcept nogil:
    value %= period
    return value + period if value < 0 else value


cdef inline int widen(
    RunList *target, Row row, int64_t low, int64_t high, const Axis *axis
) noexcept nogil:
    """Set each pixel x for which the extended row has one from x + `low` to x + `high`."""
    if axis.mode > NEAREST:
        return widen_periodic(target, row, low, high, axis)
    if reserve(target, row.size + 2) < 0:
        return -1
    cdef Joiner joiner = Joiner(target.runs + target.size, -1)
    cdef int64_t i, width = axis.size
    cdef bint before = axis.outside, after = axis.outside
    if axis.mode == NEAREST:
        before = row.size > 0 and row.runs[0].start == 0
        after = row.size > 0 and row.runs[row.size - 1].stop == width
    if before:
        join_clipped(&joiner, 0, -low, width)
    for i in range(row.size):
        join_clipped(&joiner, row.runs[i].start - high, row.runs[i].stop - low, width)
    if after:
        join_clipped(&joiner, width - high, width, width)
    target.size = joiner.next - target.runs
    return 0


cdef inline int widen_periodic(
    RunList *target, Row row, int64_t low, int64_t high, const Axis *axis
) noexcept nogil:
    """Go through the copies of the row that the window reaches, forward and reversed."""
    cdef int64_t i, turn, width = axis.size, origin = low - modulo(low, axis.period)
    if reserve(target, row.size * 2 * ((width + high - origin) // axis.period + 1)) < 0:
        return -1
    cdef Joiner joiner = Joiner(target.runs + target.size, -1)
    while origin < width + high:
        if origin + width > low:
            for i in range(row.size):
                join_clipped(
                    &joiner, origin + row.runs[i].start - high, origin + row.runs[i].stop - low,
                    width,
                )
        if axis.mode != WRAP and origin < high:
            turn = origin + axis.period + (axis.mode == MIRROR)
            for i in range(row.size - 1, -1, -1):
                join_clipped(
                    &joiner, turn - row.runs[i].stop - high, turn - row.runs[i].start - low, width
                )
        origin += axis.period
    target.size = joiner.next - target.runs
    return 0


# Whole images, a band of rows to a task.

cdef inline Row row_of(const Image *image, int64_t y) noexcept nogil:
    return Row(image.runs + image.offsets[y], image.offsets[y + 1] - image.offsets[y])


cdef inline int spend(Band *band, int64_t work) noexcept nogil:
    """Account for some work, and return -1 if the job has been abandoned."""
    return -1 if should_stop_after(&band.throttle, work) else 0


cdef int make_band(void *context, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef Band band
    cdef int64_t y, before
    cdef int status = 0
    memset(&band, 0, sizeof(band))
    band.first = job.rows.size * index // job.band_count
    band.stop = job.rows.size * (index + 1) // job.band_count
    band.throttle = Throttle(worker, period=POLL_WORK, overhead=ROW_WORK, work=0)
    for y in range(band.first, band.stop):
        before = band.result.size
        if job.make_row(job, &band, y) < 0 or spend(&band, band.result.size - before) < 0:
            status = 0 if should_stop(worker) else -1
            break
        job.offsets[y + 1] = band.result.size
    job.results[index] = band.result
    release(&band.row)
    release(&band.total)
    release(&band.spare)
    release(&band.stack)
    return status


cdef object join_bands(Job *job):
    """Return all runs as one array, and make the offsets count from its start."""
    cdef int64_t index, y, total = 0, height = job.rows.size
    for index in range(job.band_count):
        total += job.results[index].size
    runs = np.empty((total, 2), np.int32)
    cdef int32_t[:, ::1] view = runs
    total = 0
    for index in range(job.band_count):
        for y in range(height * index // job.band_count, height * (index + 1) // job.band_count):
            job.offsets[y + 1] += total
        if job.results[index].size:
            memcpy(&view[total, 0], job.results[index].runs, job.results[index].size * sizeof(Run))
        total += job.results[index].size
        release(&job.results[index])
    return runs


cdef tuple build(Job *job, RowMaker make_row, double nanoseconds):
    """Return the image whose rows `make_row` gives."""
    offsets = np.zeros(job.rows.size + 1, np.int64)
    cdef int64_t[::1] view = offsets
    cdef int64_t index
    job.make_row, job.offsets = make_row, &view[0]
    job.band_count = min(threads_for(nanoseconds), job.rows.size, MAX_BANDS)
    try:
        run_tasks(make_band, job, job.band_count, job.band_count)
        return offsets, join_bands(job)
    finally:
        for index in range(job.band_count):
            release(&job.results[index])


cdef Run no_run


cdef Image as_image(tuple image) except *:
    cdef const int64_t[::1] offsets = image[0]
    cdef const int32_t[:, ::1] runs = image[1]
    cdef const Run *first = <const Run *>&runs[0, 0] if runs.shape[0] else &no_run
    return Image(&offsets[0], first, offsets.shape[0] - 1)


cdef double begin(Job *job, tuple image, int64_t width) except -1:
    """Set up a job on `image`, and return the nanoseconds of one pass over that."""
    memset(job, 0, sizeof(Job))
    job.image = as_image(image)
    job.rows.size, job.columns.size = job.image.height, width
    return 2.0 * (job.image.offsets[job.image.height] + ROW_WORK * job.image.height)


cdef int encode_row(const Job *job, Band *band, int64_t y) noexcept nogil:
    cdef const uint64_t *words = job.words + y * job.pitch
    cdef RunList *result = &band.result
    cdef int64_t at, count = 2 * result.size
    cdef uint64_t changes
    for at in range(job.pitch):
        # An odd count of edges means that the pixel before this word is set.
        changes = words[at] ^ (words[at] << 1 | <uint64_t>(count & 1))
        if changes:
            result.size = count // 2
            if reserve(result, 33) < 0:
                return -1
        while changes:
            (<int32_t *>result.runs)[count] = <int32_t>(64 * at + trailing_zeros(changes))
            count += 1
            changes &= changes - 1
    if count & 1:
        (<int32_t *>result.runs)[count] = <int32_t>job.columns.size
    result.size = (count + 1) // 2
    return spend(band, job.pitch)


def from_words(const uint64_t[:, ::1] words, int64_t width):
    """Return the runs of a packed image."""
    cdef Job job
    memset(&job, 0, sizeof(job))
    job.rows.size, job.columns.size, job.pitch = words.shape[0], width, words.shape[1]
    if job.rows.size == 0 or width == 0:
        return np.zeros(job.rows.size + 1, np.int64), np.empty((0, 2), np.int32)
    job.words = <uint64_t *>&words[0, 0]
    return build(&job, encode_row, 3.0 * job.rows.size * job.pitch)


cdef int paint_rows(void *context, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef int64_t y, i, first, last, height = job.rows.size
    cdef uint64_t head, tail, ones = ~(<uint64_t>0)
    cdef uint64_t *words
    cdef Row row
    for y in range(height * index // job.band_count, height * (index + 1) // job.band_count):
        row, words = row_of(&job.image, y), job.words + y * job.pitch
        for i in range(row.size):
            first, last = row.runs[i].start >> 6, (row.runs[i].stop - 1) >> 6
            head, tail = ones << (row.runs[i].start & 63), ones >> (-row.runs[i].stop & 63)
            if first == last:
                words[first] |= head & tail
            else:
                words[first] |= head
                memset(words + first + 1, 255, 8 * (last - first - 1))
                words[last] = tail
    return 0


def paint(tuple image, uint64_t[:, ::1] words):
    """Set the pixels of `image` in a packed image that is clear and not empty."""
    cdef Job job
    cdef double nanoseconds = 2 * begin(&job, image, 0) + words.shape[0] * words.shape[1]
    job.words, job.pitch = &words[0, 0], words.shape[1]
    job.band_count = min(job.rows.size, <int64_t>(nanoseconds / POLL_WORK) + 1)
    run_tasks(paint_rows, &job, job.band_count, threads_for(nanoseconds))


cdef int invert_row(const Job *job, Band *band, int64_t y) noexcept nogil:
    return complement(&band.result, row_of(&job.image, y), job.columns.size)


def invert(tuple image, int64_t width):
    cdef Job job
    cdef double nanoseconds = begin(&job, image, width)
    return build(&job, invert_row, nanoseconds / 2)


cdef int merge_row(const Job *job, Band *band, int64_t y) noexcept nogil:
    cdef Row a = row_of(&job.image, y), b = row_of(&job.other, y)
    return combine(&band.result, a, b, job.table) | spend(band, a.size + b.size)


def merge(tuple image, tuple other, int table):
    """Combine two images of one shape by a truth table, as `combine` does."""
    cdef Job job
    cdef double nanoseconds = begin(&job, image, 0)
    job.other, job.table = as_image(other), table
    return build(&job, merge_row, 3 * nanoseconds)


cdef int add_row(const Job *job, Band *band, int64_t y, const Box *box) noexcept nogil:
    """Unite `band.total` with row y of the extended image, widened by the box."""
    if band.total.size == 1 and band.total.runs.stop - band.total.runs.start == job.columns.size:
        return spend(band, 0)
    cdef Row row = Row(&job.full, job.rows.outside)
    if 0 <= y < job.rows.size:
        row = row_of(&job.image, y)
    elif job.rows.mode != CONSTANT:
        row = row_of(&job.image, border_index(y, job.rows.size, job.rows.mode))
    cdef int64_t left = box.left, right = box.right, work = row.size
    if job.columns.mode != CONSTANT or job.columns.outside:
        # The border adds runs of its own, so widening and uniting cannot be one step.
        band.row.size = 0
        if widen(&band.row, row, left, right, &job.columns) < 0:
            return -1
        row, left, right = as_row(&band.row), 0, 0
    if row.size:
        band.spare.size = 0
        if unite(&band.spare, as_row(&band.total), row, left, right, job.columns.size) < 0:
            return -1
        band.total, band.spare = band.spare, band.total
    return spend(band, work + band.total.size)


cdef int chords_row(const Job *job, Band *band, int64_t y) noexcept nogil:
    """Unite the rows under the boxes one by one."""
    cdef int64_t index, offset
    band.total.size = 0
    for index in range(job.box_count):
        for offset in range(job.boxes[index].top, job.boxes[index].bottom + 1):
            if add_row(job, band, y + offset, job.boxes + index) < 0:
                return -1
    return append(&band.result, as_row(&band.total))


cdef int stack_suffixes(const Job *job, Band *band, int64_t y) noexcept nogil:
    """Stack the unions of the last 1, 2, ... rows of y's window, each followed by its size."""
    cdef const Box *box = job.boxes
    cdef int64_t offset
    cdef Run size
    band.total.size = 0
    for offset in range(box.bottom, box.top - 1, -1):
        if add_row(job, band, y + offset, box) < 0:
            return -1
        if y + offset - box.top < band.stop:
            size = Run(0, <int32_t>band.total.size)
            if append(&band.stack, as_row(&band.total)) or append(&band.stack, Row(&size, 1)):
                return -1
    band.total.size = 0
    return 0


cdef int box_row(const Job *job, Band *band, int64_t y) noexcept nogil:
    """Unite a suffix of one block of rows with a prefix of the next (van Herk, Gil and Werman)."""
    if band.stack.size == 0:
        if stack_suffixes(job, band, y) < 0:
            return -1
    elif add_row(job, band, y + job.boxes.bottom, job.boxes) < 0:
        return -1
    cdef int64_t size = band.stack.runs[band.stack.size - 1].stop
    band.stack.size -= size + 1
    cdef Row suffix = Row(band.stack.runs + band.stack.size, size)
    return unite(&band.result, suffix, as_row(&band.total), 0, 0, job.columns.size)


cdef Axis make_axis(int64_t size, str mode, bint outside) except *:
    cdef int code = ("constant", "nearest", "reflect", "mirror", "wrap").index(mode)
    return Axis(size, border_period(size, <Mode>code), <Mode>code, outside)


def dilate(tuple image, int64_t width, const int64_t[:, ::1] boxes, str mode, bint outside):
    """Return the maximum of an image, not empty, over a union of boxes.

    Each box is (top, bottom, left, right), and reaches a few times the image's size at most.
    """
    cdef Job job
    cdef double nanoseconds = 2 * begin(&job, image, width)
    job.rows = make_axis(job.image.height, mode, outside)
    job.columns = make_axis(width, mode, outside)
    job.full = Run(0, <int32_t>width)
    job.boxes, job.box_count = <const Box *>&boxes[0, 0], boxes.shape[0]
    if job.box_count == 1 and job.boxes.bottom - job.boxes.top > 1:
        return build(&job, box_row, 2 * nanoseconds)
    return build(&job, chords_row, job.box_count * nanoseconds)
