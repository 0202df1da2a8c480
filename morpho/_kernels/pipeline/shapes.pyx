"""Looks at a footprint's cells: where they lie, and which shifted copies they are made of."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport log
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.simd.types cimport MAX_AXES


cdef enum:
    MOST_COPIES = 4
    MOST_LEFT_OVER = 12  # Cells that one factor may fail to cover.

# A 2-D shape with at most one chord a row, from `starts` up to `stops`.
cdef struct Chords:
    const int64_t *starts
    const int64_t *stops
    int64_t rows

# So many copies of a smaller shape, each `down` and `across` from the last.
cdef struct Copies:
    int64_t down, across, count


cdef bint mark_nonzero(
    uint8_t *cells, const char *values, int64_t count, int size, bint is_float
) noexcept:
    """Write 1 for each native number that is not zero, and say whether one was NaN."""
    cdef uint64_t magnitude = <uint64_t>-1 >> (64 - 8 * size + is_float), value = 0
    cdef uint64_t infinity = magnitude
    cdef uint16_t half
    cdef uint32_t word
    cdef bint saw_nan = False
    cdef int64_t at
    if size == 1:
        for at in range(count):
            cells[at] = values[at] != 0
        return False
    if is_float:
        infinity &= <uint64_t>-1 << (10 if size == 2 else 23 if size == 4 else 52)
    for at in range(count):
        if size == 2:
            memcpy(&half, values + 2 * at, 2)
            value = half
        elif size == 4:
            memcpy(&word, values + 4 * at, 4)
            value = word
        else:
            memcpy(&value, values + 8 * at, 8)
        cells[at] = value & magnitude != 0
        saw_nan |= value & magnitude > infinity
    return saw_nan


def scan(bytes values, int itemsize, bint is_float, tuple shape):
    """Find the nonzero elements of a C-ordered array of native numbers.

    Return a byte for each element, their count, and the first and last index that they reach on
    each axis. The count is -1 if one is NaN.
    """
    cdef int64_t size = len(values) // itemsize, count = 0, row, start, stop, width, at
    cdef int64_t sizes[MAX_AXES]
    cdef int64_t first[MAX_AXES]
    cdef int64_t last[MAX_AXES]
    cdef int axis, ndim = len(shape)
    cdef bytes marks = PyBytes_FromStringAndSize(NULL, size)
    cdef uint8_t *cells = <uint8_t *>PyBytes_AS_STRING(marks)
    cdef const uint8_t *found
    if mark_nonzero(cells, values, size, itemsize, is_float):
        return marks, -1, (), ()
    for axis in range(ndim):
        sizes[axis] = first[axis] = shape[axis]
        last[axis] = -1
    width = shape[ndim - 1] if ndim else 1
    for row in range(size // width if size else 0):
        found = <const uint8_t *>memchr(cells, 1, width)
        if found != NULL:
            start, stop = found - cells, width - 1
            while not cells[stop]:
                stop -= 1
            for at in range(start, stop + 1):
                count += cells[at]
            at = row
            for axis in range(ndim - 1, -1, -1):
                if axis < ndim - 1:
                    start = stop = at % sizes[axis]
                    at //= sizes[axis]
                first[axis], last[axis] = min(first[axis], start), max(last[axis], stop)
        cells += width
    lows, highs = [first[axis] for axis in range(ndim)], [last[axis] for axis in range(ndim)]
    return marks, count, tuple(lows), tuple(highs)


cdef inline bint core_row(
    const Chords *shape, Copies copies, int64_t row, int64_t *start, int64_t *stop
) noexcept:
    """Find a chord of the largest shape whose copies all fit; say whether the row has one."""
    cdef int64_t copy
    if row < 0 or row + (copies.count - 1) * copies.down >= shape.rows:
        return False
    start[0], stop[0] = shape.starts[row], shape.stops[row]
    for copy in range(1, copies.count):
        row += copies.down
        start[0] = max(start[0], shape.starts[row] - copy * copies.across)
        stop[0] = min(stop[0], shape.stops[row] - copy * copies.across)
    return start[0] < stop[0]


cdef int64_t uncovered_in_row(const Chords *shape, Copies copies, int64_t row) noexcept:
    cdef int64_t starts[MOST_COPIES]
    cdef int64_t stops[MOST_COPIES]
    cdef int64_t copy, found = 0, start = 0, stop = 0, at, missed = 0
    for copy in range(copies.count):
        if core_row(shape, copies, row - copy * copies.down, &start, &stop):
            start, stop, at = start + copy * copies.across, stop + copy * copies.across, found
            while at and starts[at - 1] > start:
                starts[at], stops[at] = starts[at - 1], stops[at - 1]
                at -= 1
            starts[at], stops[at] = start, stop
            found += 1
    at = shape.starts[row]
    for copy in range(found):
        missed += max(starts[copy] - at, 0)
        at = max(at, stops[copy])
    return missed + max(shape.stops[row] - at, 0)


cdef int64_t cost_of(const Chords *shape, Copies copies, int64_t row, double most) noexcept:
    """Count the accesses to memory, from `row` on and round again; give up above `most`."""
    cdef int64_t _turn, cost = copies.count + 1
    for _turn in range(shape.rows):
        cost += uncovered_in_row(shape, copies, row)
        if cost > most:
            break
        row = row + 1 if row + 1 < shape.rows else 0
    return cost


def best_copies(starts, stops):
    """Find shifted copies of a smaller shape that cover nearly all of a 2-D one, and no more.

    The shape has one chord a row; `starts` and `stops` are contiguous int64. Return the step
    down, the step across and the number of copies, or None.
    """
    if not starts.nbytes == stops.nbytes == 8 * len(starts):
        raise ValueError("starts and stops must be int64 arrays of one length")
    cdef Chords shape = Chords(
        <int64_t *>address_of(starts), <int64_t *>address_of(stops), len(starts)
    )
    cdef Copies best = Copies(0, 0, 0), copies
    cdef double highest = 0, gain, most
    cdef int64_t count, down, row, across, lowest, cost
    cdef uint64_t tried, bit
    for count in range(MOST_COPIES, 1, -1):
        for down in range(shape.rows // count, 0, -1):
            # The best copies shrink the rows by the largest ratio for each access to memory.
            gain = log(<double>shape.rows / (shape.rows - (count - 1) * down))
            if gain <= highest * (count + 1):
                break
            # The step runs along the left edge, so it joins the starts of two chords.
            tried, lowest = 0, 0
            for row in range(0, shape.rows - down, 1 + down // 4):
                if (
                    shape.starts[row] >= shape.stops[row]
                    or shape.starts[row + down] >= shape.stops[row + down]
                ):
                    continue
                across = shape.starts[row + down] - shape.starts[row]
                if not tried:
                    lowest = across - 32
                bit = <uint64_t>1 << (across - lowest) if 0 <= across - lowest < 64 else 0
                if not tried & bit:
                    tried |= bit
                    copies = Copies(down, across, count)
                    most = count + 1 + MOST_LEFT_OVER
                    if highest:
                        most = min(most, gain / highest)
                    # A wrong guess shows soonest where the edge bulges between those chords.
                    cost = cost_of(&shape, copies, row + down // 3, most)
                    if cost < most:
                        best, highest = copies, gain / cost
    return (best.down, best.across, best.count) if best.count else None
