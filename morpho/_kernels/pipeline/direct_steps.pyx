"""Notes a list of steps in a job for direct_filters.pyx, and estimates their time."""

from cpython.buffer cimport PyBUF_STRIDED_RO, PyBuffer_Release, PyObject_GetBuffer
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_AsUnsignedLongLongMask
from libc.float cimport DBL_MAX, FLT_MAX
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from morpho._kernels.common.borders cimport CONSTANT, MIRROR, NEAREST, REFLECT, WRAP, Mode
from morpho._kernels.pipeline.direct_job cimport (
    DISTANCE, EXCESS, FILTER, FROM, GREATEST, LEAST, MAX_DIMS, MINUS, MOST_BYTES, MOST_CHORDS,
    MOST_STEPS, MOST_TABLES, MOST_TAPS, REPEAT, Chord, Job, Step,
)
from morpho._kernels.simd.types cimport FIRST_FLOAT

import numpy as np


cdef enum Border:  # The modes that a constant stands for.
    GIVEN = 16, HIGHEST, LOWEST, NEUTRAL

# Rough costs: of starting a step, of copying a short run, and of combining a byte.
cdef double FILTER_NANOSECONDS = 100, COMBINE_NANOSECONDS = 50
cdef double COPY_NANOSECONDS = 2, BYTE_NANOSECONDS = 0.1
cdef double NEVER = INFINITY
cdef list RANGES = [
    (int(np.iinfo(name).min), int(np.iinfo(name).max))
    for name in ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8"]
]
cdef dict KINDS = {
    "min": LEAST, "max": GREATEST, "minus": MINUS, "from": FROM, "excess": EXCESS,
    "distance": DISTANCE,
}
cdef dict MODES = {
    "nearest": NEAREST, "reflect": REFLECT, "mirror": MIRROR, "wrap": WRAP,
    "constant": GIVEN, "max": HIGHEST, "min": LOWEST, "ignore": NEUTRAL,
}


cdef int read_border(const Job *job, Step *step, mode, cval) except -1:
    """Note the mode, and the value outside as `border_value` defines it."""
    cdef int border = MODES[mode], size = job.itemsize
    cdef uint64_t value = 0
    cdef double real
    cdef float single
    step.mode = <Mode>border if border < GIVEN else CONSTANT
    if step.mode != CONSTANT:
        return 0
    if border == NEUTRAL or (border == GIVEN and cval != cval):
        border = LOWEST if step.maximum else HIGHEST
    if job.type_code >= FIRST_FLOAT:
        if border == GIVEN and abs(cval) < <object>INFINITY:
            largest = <object>(FLT_MAX if size == 4 else DBL_MAX)
            cval = max(-largest, min(cval, largest))
        real = cval if border == GIVEN else INFINITY if border == HIGHEST else -INFINITY
        single = <float>real
        memcpy(&value, <void *>&single if size == 4 else <void *>&real, size)
    else:
        lowest, highest = (0, 1) if job.is_bool else <tuple>RANGES[job.type_code]
        if border == GIVEN:
            value = PyLong_AsUnsignedLongLongMask(int(max(lowest, min(cval, highest))))
        else:
            value = PyLong_AsUnsignedLongLongMask(highest if border == HIGHEST else lowest)
    value &= <uint64_t>-1 >> (64 - 8 * size)
    while size < 8:
        value |= value << 8 * size
        size *= 2
    step.fill = value
    return 0


cdef inline int64_t taps_for(const Chord *chords, int count, int tables) noexcept:
    """Count the taps of chords that each use the longest runs that fit them."""
    cdef int64_t taps = 0
    cdef int index, bits
    for index in range(count):
        bits = 2 * tables
        while chords[index].length >> bits == 0:
            bits -= 2
        taps += ((chords[index].length - 1) >> bits) + 1
    return taps


cdef int tables_for(const Chord *chords, int count, int64_t *accesses) noexcept:
    """Return how many tables repay their making, and add up the lines read and written."""
    cdef int64_t taps = taps_for(chords, count, 0), fewer
    cdef int tables = 0
    while tables < MOST_TABLES and taps > 7:
        fewer = taps_for(chords, count, tables + 1)
        if fewer + 6 > taps:
            break
        taps, tables = fewer, tables + 1
    accesses[0] += taps + 1 + 6 * tables if taps <= MOST_TAPS else 1 << 40
    return tables


cdef int read_chords(Job *job, Step *step, cells) except -1:
    """Note the runs of cells along the last axis; return 0 if there are too many."""
    cdef Py_buffer view
    cdef int64_t index[MAX_DIMS]
    cdef int64_t at, start, offset = 0
    cdef int axis, last = job.ndim - 1
    PyObject_GetBuffer(cells, &view, PyBUF_STRIDED_RO)
    cdef const uint8_t *row = <const uint8_t *>view.buf
    cdef int64_t width = step.sides[last], pitch = view.strides[last]
    for axis in range(job.ndim):
        index[axis] = 0
    axis = 0
    while axis >= 0 and job.chord_count < MOST_CHORDS:
        at = 0
        while at < width and job.chord_count < MOST_CHORDS:
            start = at
            while at < width and row[at * pitch]:
                at += 1
            if at > start:
                job.chords[job.chord_count] = Chord(offset + start * job.itemsize, at - start)
                job.chord_count += 1
            at += 1
        axis = last - 1
        while axis >= 0 and index[axis] == step.sides[axis] - 1:
            row -= index[axis] * view.strides[axis]
            offset -= index[axis] * step.strides[axis]
            index[axis] = 0
            axis -= 1
        if axis >= 0:
            row += view.strides[axis]
            offset += step.strides[axis]
            index[axis] += 1
    PyBuffer_Release(&view)
    step.chord_count = job.chord_count - step.first_chord
    return job.chord_count < MOST_CHORDS


cdef inline int64_t clipped(number) except? -1:
    """Return an offset, or one that is too large here if it is any larger."""
    cdef int overflow
    cdef int64_t offset = PyLong_AsLongLongAndOverflow(number, &overflow)
    return MOST_BYTES if overflow or not -MOST_BYTES < offset < MOST_BYTES else offset


cdef double read_filter(Job *job, Step *step, tuple given) except -1:
    window, step.maximum, mode, cval = given
    cdef tuple lows = window.low, highs = window.high
    cdef int64_t low, high, size = job.itemsize, accesses = 0, copies = 2 * job.rows, span = 0
    cdef int64_t columns, streamed
    cdef int axis
    cdef Chord line
    if len(lows) != job.ndim:
        return NEVER
    step.kind, step.corner = FILTER, 0
    for axis in range(job.ndim - 1, -1, -1):
        low, high = clipped(lows[axis]), clipped(highs[axis])
        step.before[axis], step.sides[axis] = max(-low, 0), high - low + 1
        step.padded[axis] = step.before[axis] + job.shape[axis] + max(high, 0)
        step.strides[axis] = size
        step.corner += max(low, 0) * size
        span += (job.shape[axis] - 1) * size
        size *= step.padded[axis]
        if size > MOST_BYTES or low == MOST_BYTES:
            return NEVER
    step.padded_bytes, job.buffer_bytes = size, max(job.buffer_bytes, size)
    read_border(job, step, mode, cval)
    cells = window.cells
    step.is_box = cells is None
    if step.is_box:
        step.tables = 0
        for axis in range(job.ndim):
            line = Chord(0, step.sides[axis])
            if line.length > 1:
                step.tables = max(step.tables, tables_for(&line, 1, &accesses))
    else:
        step.first_chord = job.chord_count
        if not read_chords(job, step, cells):
            return NEVER
        step.tables = tables_for(&job.chords[step.first_chord], step.chord_count, &accesses)
    job.tables = max(job.tables, step.tables)
    if step.mode != CONSTANT:
        axis = job.ndim - 1
        columns = step.padded[axis] - job.shape[axis]
        copies += columns * (3 + size // (2 * step.padded[axis] * job.itemsize))
    # The gathers, and the four trips of padding and keeping, take a nanosecond for 64 bytes.
    streamed = accesses * (span + 32) + 4 * size
    return FILTER_NANOSECONDS + COPY_NANOSECONDS * copies + streamed / 64.0


cdef double read_steps(Job *job, tuple steps, int depth, double limit) except -1:
    """Note steps, and return an estimate of their time, or any number above `limit`."""
    cdef double time = 0
    cdef int64_t times
    cdef tuple given
    cdef Step *step
    job.depth = max(job.depth, depth + 1)
    for item in steps:
        if job.step_count == MOST_STEPS or time > limit:
            return NEVER
        given, step = <tuple>item, &job.steps[job.step_count]
        job.step_count += 1
        kind = item.kind
        if kind == "filter":
            time += read_filter(job, step, given)
        elif kind == "combine":
            step.kind, step.number = KINDS[given[0]], given[1]
            if not 0 <= step.number < job.source_count:
                return NEVER
            time += read_steps(job, given[2], depth + 1, limit)
            time += COMBINE_NANOSECONDS + COPY_NANOSECONDS * job.rows + job.size * BYTE_NANOSECONDS
        elif kind == "repeat":
            # A longer repeat has most likely settled by then; if not, `apply` gives up.
            step.kind, step.number = REPEAT, clipped(given[1])
            times = max(min(step.number, job.most_repeats), 1)
            time += times * read_steps(job, given[0], depth + 1, limit)
        else:
            raise TypeError(f"cannot run a step of kind {kind!r}")
        step.end = job.step_count
    return time
