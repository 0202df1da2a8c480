"""Runs steps on a small image at once, where a plan and a scheduler would outlast the work.

A filter pads the whole image and treats it as one long line, on which each cell of the window
is a fixed distance away. Chords are read from tables of runs of 4, 16, ... pixels.
"""

from cpython.buffer cimport (
    PyBUF_STRIDED, PyBUF_STRIDED_RO, PyBuffer_Release, PyObject_GetBuffer,
)
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_AsUnsignedLongLongMask
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint64_t, uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memcpy

from morpho._kernels.common.borders cimport (
    CONSTANT, MIRROR, NEAREST, REFLECT, WRAP, Mode, border_index,
)
from morpho._kernels.common.copies cimport cache_aligned, copy_bytes, copy_rows, fill_pattern
from morpho._kernels.pipeline.slices cimport (
    MAX_VEC_BYTES, Ahead, Difference, RowKernels, lines_kernels,
)
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport threads_for
from morpho._kernels.simd.types cimport FIRST_FLOAT

import numpy as np


cdef enum:
    MAX_DIMS = 5
    MOST_BYTES = 1 << 17  # Of an image, padded or not.
    MOST_STEPS = 48
    MOST_CHORDS = 512
    MOST_TAPS = 2048
    MOST_SOURCES = 4
    MOST_TABLES = 4
    BOOL = 10

cdef enum Kind:
    FILTER, REPEAT, LEAST, GREATEST, DISTANCE, MINUS, FROM

cdef enum Border:  # The modes that a constant stands for.
    GIVEN = 16, HIGHEST, LOWEST, NEUTRAL

# Pixels of the image's shape, anywhere in memory.
cdef struct View:
    uint8_t *data
    int64_t strides[MAX_DIMS]
    bint is_given  # It is the caller's: it may be kept, and a true byte may have any value.

cdef struct Chord:
    int64_t start, length  # In bytes from the window's first corner, and in pixels.

cdef struct Step:
    Kind kind
    int end  # The steps inside this one follow it, up to here.
    int64_t number  # The source of a combination, or the times of a repeat.
    bint maximum, is_box
    Mode mode
    uint64_t fill
    int first_chord, chord_count, tables
    int64_t corner, padded_bytes
    int64_t before[MAX_DIMS]
    int64_t padded[MAX_DIMS]
    int64_t strides[MAX_DIMS]
    int64_t sides[MAX_DIMS]

cdef struct Job:
    const RowKernels *lines
    int ndim, type_code, step_count, chord_count, source_count, depth, tables
    bint is_bool
    int64_t itemsize, size, rows, buffer_bytes, most_repeats
    int64_t shape[MAX_DIMS]
    int64_t dense[MAX_DIMS]  # The strides of a C-ordered image.
    uint8_t *memory  # A padded image, two results, the tables, and one image for each depth.
    View sources[MOST_SOURCES]
    Step steps[MOST_STEPS]
    Chord chords[MOST_CHORDS]

cdef double limit = 20e3  # Nanoseconds.
cdef double NEVER = INFINITY
cdef object empty = np.empty, empty_like = np.empty_like
cdef list NAMES = ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8", "?"]
cdef dict TYPES = {np.dtype(name): code for code, name in enumerate(NAMES)}
cdef list RANGES = [(int(np.iinfo(name).min), int(np.iinfo(name).max)) for name in NAMES[:8]]
cdef dict KINDS = {
    "min": LEAST, "max": GREATEST, "distance": DISTANCE, "minus": MINUS, "from": FROM
}
cdef dict MODES = {
    "nearest": NEAREST, "reflect": REFLECT, "mirror": MIRROR, "wrap": WRAP,
    "constant": GIVEN, "max": HIGHEST, "min": LOWEST, "ignore": NEUTRAL,
}


def set_limit(double nanoseconds):
    """Set the longest estimated time that `run` accepts, and return the previous one."""
    global limit
    previous, limit = limit, nanoseconds
    return previous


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
    cdef int64_t columns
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
    return 100 + 2 * copies + (accesses * (span + 32) + 4 * size) / 64.0


cdef double read_steps(Job *job, tuple steps, int depth) except -1:
    """Note steps, and return an estimate of their time."""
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
            time += read_steps(job, given[2], depth + 1) + 50 + 2 * job.rows + job.size * 0.1
        elif kind == "repeat":
            # A longer repeat has most likely settled by then; if not, `apply` gives up.
            step.kind, step.number = REPEAT, clipped(given[1])
            times = max(min(step.number, job.most_repeats), 1)
            time += times * read_steps(job, given[0], depth + 1)
        else:
            raise TypeError(f"cannot run a step of kind {kind!r}")
        step.end = job.step_count
    return time


cdef void copy_pixels(
    const Job *job, uint8_t *to, const int64_t *to_strides, const uint8_t *source,
    const int64_t *strides, int axis,
) noexcept:
    cdef int last = job.ndim - 1
    cdef int64_t at, size = job.itemsize, row = job.shape[last] * size
    cdef bint has_rows = to_strides[last] == size and strides[last] == size
    if axis == last and has_rows:
        memcpy(to, source, row)
    elif axis == last or (axis == last - 1 and has_rows):
        copy_rows(
            to, to_strides[axis], source, strides[axis], job.shape[axis],
            size if axis == last else row,
        )
    else:
        for at in range(job.shape[axis]):
            copy_pixels(
                job, to + at * to_strides[axis], to_strides, source + at * strides[axis], strides,
                axis + 1,
            )


cdef inline uint8_t *buffer(const Job *job, int index) noexcept:
    return job.memory + index * job.buffer_bytes


cdef inline uint8_t *kept_at(const Job *job, int depth) noexcept:
    return buffer(job, 3 + job.tables + depth)


cdef inline void point(const Job *job, View *view, uint8_t *data, const int64_t *strides) noexcept:
    view.data, view.is_given = data, False
    memcpy(view.strides, strides, sizeof(view.strides))


cdef inline bint is_dense(const Job *job, const View *view) noexcept:
    return memcmp(view.strides, job.dense, job.ndim * sizeof(int64_t)) == 0


cdef inline bint is_c_ordered(const Job *job, const View *view) noexcept:
    """Say whether `memory_order` surely leaves the axes as they are."""
    cdef int axis
    for axis in range(job.ndim):
        if view.strides[axis] == 0:
            return True
    return is_dense(job, view)


cdef void make_ones(uint8_t *pixels, int64_t count) noexcept:
    cdef int64_t at
    for at in range(count):
        pixels[at] = pixels[at] != 0


cdef void keep(const Job *job, View *view, uint8_t *place) noexcept:
    """Make a view C-ordered and safe from later steps, by a copy to `place` if need be."""
    cdef bint dense = is_dense(job, view)
    if view.data == place or (view.is_given and dense and not job.is_bool):
        return
    if dense:
        copy_bytes(place, view.data, job.size)
    else:
        copy_pixels(job, place, job.dense, view.data, view.strides, 0)
    if view.is_given and job.is_bool:
        make_ones(place, job.size)
    point(job, view, place, job.dense)


cdef void pad(const Job *job, const Step *step, const View *view, uint8_t *to) noexcept:
    cdef int64_t start = 0, at, size, stride, block, before
    cdef int axis
    for axis in range(job.ndim):
        start += step.before[axis] * step.strides[axis]
    if step.mode == CONSTANT:
        fill_pattern(to, step.fill, step.padded_bytes)
    copy_pixels(job, to + start, step.strides, view.data, view.strides, 0)
    for axis in range(job.ndim - 1 if step.mode != CONSTANT else -1, -1, -1):
        size, stride, before = job.shape[axis], step.strides[axis], step.before[axis]
        block = stride * step.padded[axis]
        for at in range(step.padded[axis] - size):
            if at >= before:
                at += size
            copy_rows(
                to + at * stride, block,
                to + (before + border_index(at - before, size, step.mode)) * stride, block,
                step.padded_bytes // block, stride,
            )
    if view.is_given and job.is_bool:
        make_ones(to, step.padded_bytes)


cdef inline void gather(
    const Job *job, bint maximum, uint8_t *to, const uint8_t **taps, int64_t count, int64_t length
) noexcept:
    # Every buffer has room for a whole vector past its end.
    job.lines.gather[job.type_code][maximum](
        to, taps, count, max(length, <int64_t>MAX_VEC_BYTES), Ahead(<uintptr_t>to, 63)
    )


cdef void gather_chords(
    const Job *job, bint maximum, uint8_t *to, int64_t length, const uint8_t *line,
    int64_t line_length, const Chord *chords, int count, int tables, int64_t stride,
) noexcept:
    """Filter a line by chords whose pixels are `stride` bytes apart."""
    cdef const uint8_t *runs[MOST_TABLES + 1]
    cdef const uint8_t *taps[MOST_TAPS]
    cdef int64_t run, at, used = 0
    cdef int table, index
    runs[0] = line
    for table in range(tables):
        run = stride << 2 * table
        for index in range(4):
            taps[index] = runs[table] + index * run
        line_length -= 3 * run
        gather(job, maximum, buffer(job, 3 + table), taps, 4, line_length)
        runs[table + 1] = buffer(job, 3 + table)
    for index in range(count):
        table = tables
        while chords[index].length >> 2 * table == 0:
            table -= 1
        run, at = 1 << 2 * table, 0
        while at < chords[index].length:
            taps[used] = runs[table] + chords[index].start
            taps[used] += min(at, chords[index].length - run) * stride
            used += 1
            at += run
    gather(job, maximum, to, taps, used, length)


cdef void apply_filter(const Job *job, const Step *step, View *view) noexcept:
    cdef uint8_t *line = buffer(job, 0) + step.corner
    cdef uint8_t *to = buffer(job, 1)
    cdef int64_t length = job.itemsize, shorter, accesses = 0
    cdef int axis
    cdef Chord chord
    pad(job, step, view, buffer(job, 0))
    for axis in range(job.ndim):
        length += (job.shape[axis] + step.sides[axis] - 2) * step.strides[axis]
    shorter = length
    for axis in range(job.ndim):
        shorter -= (step.sides[axis] - 1) * step.strides[axis]
        # A box of one pixel still moves the image out of the buffer that the next step pads into.
        if step.is_box and (shorter < length or (axis == job.ndim - 1 and line < buffer(job, 1))):
            chord = Chord(0, step.sides[axis])
            gather_chords(
                job, step.maximum, to, shorter, line, length, &chord, 1,
                tables_for(&chord, 1, &accesses), step.strides[axis],
            )
            line, length = to, shorter
            to = buffer(job, 2 if to == buffer(job, 1) else 1)
    if not step.is_box:
        gather_chords(
            job, step.maximum, to, shorter, line, length, &job.chords[step.first_chord],
            step.chord_count, step.tables, job.itemsize,
        )
        line = to
    point(job, view, line, step.strides)


cdef void combine(const Job *job, Kind kind, View *view, const uint8_t *other) noexcept:
    cdef const uint8_t *pair[2]
    cdef Difference difference
    pair[kind == FROM], pair[kind != FROM] = view.data, other
    point(job, view, buffer(job, 1), job.dense)
    if kind == LEAST or kind == GREATEST:
        # The caller's arrays have no room past their ends.
        job.lines.gather[job.type_code][kind == GREATEST](
            view.data, pair, 2, job.size, Ahead(<uintptr_t>view.data, 63)
        )
        return
    if kind == DISTANCE:
        difference = job.lines.distance[job.type_code]
    else:
        difference = job.lines.and_not if job.is_bool else job.lines.subtract[job.type_code]
    difference(view.data, pair[0], pair[1], job.size)


cdef bint repeat(const Job *job, int index, View *view, int depth) noexcept:
    cdef const Step *step = &job.steps[index]
    cdef const uint8_t *previous
    cdef int64_t _done
    for _done in range(min(step.number, 2 * job.most_repeats)):
        keep(job, view, kept_at(job, depth))
        previous = view.data
        if not apply(job, index + 1, step.end, view, depth + 1):
            return False
        keep(job, view, kept_at(job, depth + 1))
        if memcmp(previous, view.data, job.size) == 0:
            return True
    return step.number <= 2 * job.most_repeats and step.number < MOST_BYTES


cdef bint apply(const Job *job, int index, int end, View *view, int depth) noexcept:
    """Point `view` at the result of some steps. Return False if a repeat takes too long."""
    cdef const Step *step
    cdef View other
    while index < end:
        step = &job.steps[index]
        if step.kind == FILTER:
            apply_filter(job, step, view)
        elif step.kind == REPEAT:
            if not repeat(job, index, view, depth):
                return False
        else:
            keep(job, view, kept_at(job, depth))
            other = job.sources[step.number]
            if not apply(job, index + 1, step.end, &other, depth + 1):
                return False
            keep(job, &other, kept_at(job, depth + 1))
            combine(job, step.kind, view, other.data)
        index = step.end
    return True


cdef bint holds_nan(const Job *job, View view) noexcept:
    if job.type_code < FIRST_FLOAT:
        return False
    keep(job, &view, buffer(job, 0))
    return job.lines.has_nan[job.type_code](view.data, job.size)


cdef int bind(Job *job, View *view, array, int flags) except -1:
    """Note where an array lies; return 0 if it is not like the image, or that is not small."""
    cdef Py_buffer given
    cdef int axis
    PyObject_GetBuffer(array, &given, flags)
    if job.ndim == 0 and 0 < given.ndim <= MAX_DIMS and 0 < given.len <= MOST_BYTES:
        job.ndim, job.itemsize, job.size = given.ndim, given.itemsize, given.itemsize
        for axis in range(job.ndim - 1, -1, -1):
            job.shape[axis], job.dense[axis] = given.shape[axis], job.size
            job.size *= given.shape[axis]
    cdef bint fits = job.ndim and given.ndim == job.ndim and given.itemsize == job.itemsize
    view.data, view.is_given = <uint8_t *>given.buf, True
    for axis in range(job.ndim if fits else 0):
        view.strides[axis] = given.strides[axis] if job.shape[axis] > 1 else job.dense[axis]
        fits &= given.shape[axis] == job.shape[axis]
    PyBuffer_Release(&given)
    return fits


def run(steps, image, sources, out):
    """Return the result of the steps, in `out` if that has the image's dtype.

    Return None, with `out` untouched, if they would take long, or if an array holds NaN.
    """
    cdef Job job
    cdef View view, target
    cdef int index
    job.ndim = 0
    if not bind(&job, &view, image, PyBUF_STRIDED_RO) or len(sources) > MOST_SOURCES:
        return None
    dtype = image.dtype
    job.type_code, job.source_count = TYPES.get(dtype, -1), len(sources)
    if job.type_code < 0:
        return None
    for index in range(job.source_count):
        source = sources[index]
        if source.dtype != dtype or not bind(&job, &job.sources[index], source, PyBUF_STRIDED_RO):
            return None
    job.is_bool, job.type_code = job.type_code == BOOL, job.type_code % BOOL
    job.step_count = job.chord_count = job.depth = job.tables = job.most_repeats = 0
    job.buffer_bytes = job.size
    job.rows = job.size // (job.shape[job.ndim - 1] * job.itemsize)
    for index in range(job.ndim):
        job.most_repeats += job.shape[index]
    cdef double time = read_steps(&job, tuple(steps), 0)
    if view.strides[job.ndim - 1] != job.itemsize:
        time += 2 * job.size // job.itemsize
    if time > limit or threads_for(time) > 1:
        return None
    if out is None or out.dtype != dtype:
        out = empty(image.shape, dtype) if is_c_ordered(&job, &view) else empty_like(image)
    if not bind(&job, &target, out, PyBUF_STRIDED):
        return None
    job.lines = lines_kernels(kernel_set())
    job.buffer_bytes = (job.buffer_bytes + MAX_VEC_BYTES + 63) // 64 * 64
    cdef void *memory = malloc((4 + job.tables + job.depth) * job.buffer_bytes + 64)
    if memory == NULL:
        raise MemoryError("morpho could not allocate its working memory")
    job.memory = cache_aligned(memory)
    cdef bint done = not holds_nan(&job, view)
    for index in range(job.source_count):
        done = done and not holds_nan(&job, job.sources[index])
    done = done and apply(&job, 0, job.step_count, &view, 0)
    if done:
        if view.is_given:
            copy_pixels(&job, buffer(&job, 0), job.dense, view.data, view.strides, 0)
            view.data = buffer(&job, 0)
            memcpy(view.strides, job.dense, sizeof(view.strides))
            keep(&job, &view, buffer(&job, 1))
        copy_pixels(&job, target.data, target.strides, view.data, view.strides, 0)
    free(memory)
    return out if done else None
