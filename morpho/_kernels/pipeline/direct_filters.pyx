"""Takes a small image through the steps of a job.

A filter pads the whole image and treats it as one long line, on which each cell of the window
is a fixed distance away. Chords are read from tables of runs of 4, 16, ... pixels.
"""

from libc.stdint cimport int64_t, uint8_t, uintptr_t
from libc.string cimport memcmp, memcpy

from morpho._kernels.common.borders cimport CONSTANT, border_index
from morpho._kernels.common.copies cimport copy_bytes, copy_rows, fill_pattern
from morpho._kernels.pipeline.direct_job cimport (
    DISTANCE, FILTER, FROM, GREATEST, LEAST, MINUS, MOST_BYTES, MOST_TABLES, MOST_TAPS, REPEAT,
    Chord, Job, Kind, Step, View,
)
from morpho._kernels.pipeline.direct_steps cimport tables_for
from morpho._kernels.pipeline.slices cimport MAX_VEC_BYTES, Ahead, Difference
from morpho._kernels.simd.types cimport FIRST_FLOAT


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


cdef void combine(Job *job, Kind kind, View *view, const uint8_t *other) noexcept:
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
    if job.is_bool:
        difference = job.lines.exclusive_or if kind == DISTANCE else job.lines.and_not
    else:
        difference = job.lines.difference[job.type_code][max(kind - MINUS, 0)]
    job.has_misfit |= difference(view.data, pair[0], pair[1], job.size)


cdef bint repeat(Job *job, int index, View *view, int depth) noexcept:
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


cdef bint apply(Job *job, int index, int end, View *view, int depth) noexcept:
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


cdef bint take_steps(Job *job, View *view) noexcept:
    """Point `view` at the result. Return False at a NaN, or if a repeat takes too long."""
    cdef int index
    for index in range(job.source_count):
        if holds_nan(job, job.sources[index]):
            return False
    return not holds_nan(job, view[0]) and apply(job, 0, job.step_count, view, 0)


cdef void store(const Job *job, View view, const View *target) noexcept:
    if view.is_given:  # It may overlap the target.
        copy_pixels(job, buffer(job, 0), job.dense, view.data, view.strides, 0)
        view.data = buffer(job, 0)
        memcpy(view.strides, job.dense, sizeof(view.strides))
        keep(job, &view, buffer(job, 1))
    copy_pixels(job, target.data, target.strides, view.data, view.strides, 0)
