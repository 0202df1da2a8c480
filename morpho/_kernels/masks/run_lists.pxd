"""The algebra of one row of runs. A row is sorted, and its runs neither touch nor are empty.

Each operation appends its result to a list, and returns -1 if memory ran out.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.string cimport memcpy


cdef extern from "Python.h" nogil:
    void *PyMem_RawRealloc(void *memory, size_t size)
    void PyMem_RawFree(void *memory)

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

cdef enum Mode:
    CONSTANT, NEAREST, REFLECT, MIRROR, WRAP

# How an axis goes on beyond its ends.
cdef struct Axis:
    int64_t size
    int64_t period  # Of the last three modes.
    Mode mode
    bint outside  # The constant.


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


cdef inline int64_t fold(const Axis *axis, int64_t at) noexcept nogil:
    """Return the position that `at` repeats, or -1 for the constant."""
    if 0 <= at < axis.size:
        return at
    if axis.mode == CONSTANT:
        return -1
    if axis.mode == NEAREST:
        return 0 if at < 0 else axis.size - 1
    at = modulo(at, axis.period)
    return at if at < axis.size else axis.period - at - (axis.mode == REFLECT)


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
