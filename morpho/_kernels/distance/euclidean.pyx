"""The exact Euclidean distance transform, one axis after another.

Between axes each pixel keeps 32 bits of state. After the first axis that is the row of its
nearest site. Later it is the squared distance, if squares are small integers, and otherwise the
site's flat index within the axes done so far, from which the square is computed afresh.

A 2-D image keeps that state only for a band of rows at a time, and for the bands' edges.
"""

from libc.math cimport HUGE_VAL
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy

from morpho._kernels.distance.envelope cimport Envelope, Site, lower_envelope
from morpho._kernels.distance.lines cimport (
    BAND, BEYOND_LIMIT, NOWHERE, ROOT_F32, ROOT_F64, SEARCH_CAP, SEARCH_REACH, SQUARE_U32, STRIP,
    WITHIN_LIMIT, Columns, EuclideanKernels, Form, Search, distance_lines_kernels,
)
from morpho._kernels.runtime.buffers cimport address_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for

import numpy as np


cdef enum:
    MAX_AXES = 64
    BATCH = 16  # Strided lines are copied out a cache line's worth at a time.
    TASK_PIXELS = 32768

cdef struct Job:
    const EuclideanKernels *kernels
    const uint8_t *mask
    uint32_t *state
    uint32_t *above  # For each band and column, the row of the last site before the band.
    uint32_t *below  # And of the first site from the band's top onwards. NULL without bands.
    uint8_t *result
    int32_t *indices[MAX_AXES]  # A plane for each axis, or NULL.
    int64_t shape[MAX_AXES]
    double spacing[MAX_AXES]
    int64_t size, itemsize
    int ndim
    bint sites_are_set, keeps_squares
    Form form
    double limit
    # The current pass sees the image as (outer, length, inner).
    int axis
    int64_t outer, length, inner
    uint32_t strides[MAX_AXES]  # Of the flat index within the earlier axes.
    int64_t strip  # Columns that are taken together.
    int64_t batches, batches_per_task
    uint8_t *scratch
    int64_t scratch_bytes

cdef struct Scratch:
    Envelope envelope
    uint32_t *lines
    Search search


cdef inline int64_t parts(int64_t total, int64_t each) noexcept nogil:
    return (total + each - 1) // each


cdef inline Columns strip_at(const Job *job, int64_t left, uint32_t *nearest) noexcept nogil:
    cdef int64_t width = min(job.strip, job.inner - left)
    return Columns(nearest, job.mask + left, width, job.inner, 0, job.sites_are_set)


cdef int survey_strip(void *data, int64_t index, Worker *worker) noexcept nogil:
    """Find the sites that lie nearest to each band, above and below."""
    cdef Job *job = <Job *>data
    cdef int64_t band, bands = parts(job.length, BAND), pitch = job.inner, left = index * job.strip
    cdef Columns columns = strip_at(job, left, NULL)
    cdef uint32_t *above = job.above + left
    cdef uint32_t *below = job.below + left
    for band in range(bands):
        if band % 16 == 0 and should_stop(worker):
            return 0
        job.kernels.find_ends(
            &columns, band * BAND, min((band + 1) * BAND, job.length), below, above + pitch
        )
        job.kernels.inherit(above + pitch, above, columns.width)
        above, below = above + pitch, below + pitch
    while below != job.below + left:
        job.kernels.inherit(below - pitch, below, columns.width)
        below -= pitch
    return 0


cdef int sweep_strip(void *data, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>data
    cdef int64_t left = index * job.strip, height = job.length, block
    cdef Columns columns = strip_at(job, left, job.state + left)
    cdef int64_t rows = 8 * TASK_PIXELS // job.strip
    for block in range(parts(height, rows)):
        if should_stop(worker):
            return 0
        job.kernels.sweep_down(&columns, block * rows, min((block + 1) * rows, height))
    for block in range(parts(height - 1, rows) - 1, -1, -1):
        if should_stop(worker):
            return 0
        job.kernels.sweep_up(&columns, block * rows, min((block + 1) * rows, height - 1))
    return 0


cdef int finish_signal(void *data, int64_t index, Worker *worker) noexcept nogil:
    """Store part of a 1-D result, for which the first sweep has found every site."""
    cdef Job *job = <Job *>data
    cdef double squares[STRIP]
    cdef double offset
    cdef int64_t x, start = index * STRIP, count = min(<int64_t>STRIP, job.size - start)
    for x in range(count):
        offset = (<int64_t>job.state[start + x] - (start + x)) * job.spacing[0]
        squares[x] = offset * offset
        if job.indices[0]:
            job.indices[0][start + x] = job.state[start + x]
    job.kernels.store_f64(job.result + start * job.itemsize, squares, count, job.form, job.limit)
    return 0


cdef inline int64_t line_pitch(const Job *job) noexcept nogil:
    # The gap keeps a batch's lines out of each other's cache sets.
    return job.length + BATCH


cdef int64_t lay_out(const Job *job, Scratch *scratch, size_t start) noexcept nogil:
    """Place one thread's buffers from address `start`, and return their size in bytes."""
    cdef int64_t length = line_pitch(job)
    cdef size_t at = start
    scratch.envelope.sites = <Site *>at
    at += length * sizeof(Site)
    scratch.envelope.squares = <double *>at
    at += length * sizeof(double)
    scratch.lines = <uint32_t *>at
    at += length * sizeof(uint32_t) * (BAND + 2 if job.above else job.strip * (job.inner > 1))
    # A job needs either the winners or the search.
    scratch.envelope.winners = NULL
    if not job.keeps_squares and (job.inner > 1 or job.indices[0]):
        scratch.envelope.winners = <uint32_t *>at
    scratch.search.squares = <uint16_t *>(at + SEARCH_REACH * sizeof(uint16_t))
    at += (length + 3 * SEARCH_REACH) * sizeof(uint16_t)
    scratch.search.found = <uint16_t *>at
    at += (length + SEARCH_REACH) * sizeof(uint16_t)
    return parts(at - start, 64) * 64


cdef void prepare_search(const Job *job, Search *search) noexcept nogil:
    cdef int64_t step
    cdef double offset
    search.length = job.length
    # Beyond a threshold all squares are alike.
    search.may_saturate = job.limit < SEARCH_CAP
    search.cap = <uint16_t>job.limit + 1 if search.may_saturate else SEARCH_CAP
    for step in range(SEARCH_REACH):
        offset = step * job.spacing[job.axis]
        search.penalties[step] = <uint32_t>min(offset * offset, <double>search.cap) * 0x10001
        search.squares[-1 - step] = search.cap
    for step in range(2 * SEARCH_REACH):
        search.squares[job.length + step] = search.cap


cdef void solve_squares(
    const Job *job, Scratch *scratch, uint32_t *line, int64_t outer
) noexcept nogil:
    """Take a line of integer squares through this axis."""
    cdef int64_t length = job.length
    cdef Form form = SQUARE_U32
    cdef void *target = line
    if job.inner == 1:
        form, target = job.form, job.result + outer * length * job.itemsize
    if job.axis == 1:
        job.kernels.square_offsets(
            line, length, <uint32_t>outer, <uint32_t>(job.spacing[0] * job.spacing[0])
        )
    if job.kernels.search(&scratch.search, line):
        job.kernels.store_u16(target, scratch.search.found, length, form, job.limit)
        return
    job.kernels.widen(scratch.envelope.squares, line, length)
    if lower_envelope(scratch.envelope, length):
        job.kernels.store_f64(target, scratch.envelope.squares, length, form, job.limit)


cdef inline void unravel(const Job *job, uint32_t flat, int64_t *point) noexcept nogil:
    cdef int axis
    for axis in range(job.axis - 1):
        point[axis] = flat // job.strides[axis]
        flat = flat % job.strides[axis]
    point[job.axis - 1] = flat


cdef void measure_sites(
    const Job *job, double *squares, const uint32_t *line, int64_t outer
) noexcept nogil:
    cdef int64_t here[MAX_AXES]
    cdef int64_t site[MAX_AXES]
    cdef int64_t x
    cdef double offset, square
    cdef int axis
    if job.axis == 1:
        job.kernels.measure_offsets(squares, line, job.length, <uint32_t>outer, job.spacing[0])
        return
    unravel(job, <uint32_t>outer, here)
    for x in range(job.length):
        square = HUGE_VAL if line[x] == NOWHERE else 0
        if line[x] != NOWHERE and line[x] != outer:
            unravel(job, line[x], site)
            for axis in range(job.axis):
                offset = (site[axis] - here[axis]) * job.spacing[axis]
                square += offset * offset
        squares[x] = square


cdef void store_indices(
    const Job *job, const uint32_t *line, const uint32_t *winners, int64_t start
) noexcept nogil:
    cdef int64_t site[MAX_AXES]
    cdef int64_t x
    cdef int axis
    for x in range(job.length):
        unravel(job, line[winners[x]], site)
        site[job.axis] = winners[x]
        for axis in range(job.ndim):
            job.indices[axis][start + x] = <int32_t>site[axis]


cdef void solve_sites(
    const Job *job, Scratch *scratch, uint32_t *line, int64_t outer
) noexcept nogil:
    """Take a line of site indices through this axis."""
    cdef int64_t x, length = job.length, start = outer * length
    cdef uint32_t *winners = scratch.envelope.winners
    cdef double *squares = scratch.envelope.squares
    measure_sites(job, squares, line, outer)
    if not lower_envelope(scratch.envelope, length):
        return
    if job.inner == 1:
        if winners:
            store_indices(job, line, winners, start)
        job.kernels.store_f64(
            job.result + start * job.itemsize, squares, length, job.form, job.limit
        )
    elif squares[0] != HUGE_VAL:
        for x in range(length):
            winners[x] += line[winners[x]] * <uint32_t>length
        for x in range(length):
            line[x] = winners[x]


cdef inline void solve_line(
    const Job *job, Scratch *scratch, uint32_t *line, int64_t outer
) noexcept nogil:
    if job.keeps_squares:
        solve_squares(job, scratch, line, outer)
    else:
        solve_sites(job, scratch, line, outer)


cdef void solve_batch(const Job *job, Scratch *scratch, int64_t batch) noexcept nogil:
    """Copy out some adjacent strided lines, solve them and put them back."""
    cdef int64_t across = parts(job.inner, job.strip), pitch = line_pitch(job), x, lane
    cdef int64_t outer = batch // across, left = batch % across * job.strip
    cdef int64_t lanes = min(job.strip, job.inner - left), length = job.length, inner = job.inner
    cdef uint32_t *state = job.state + outer * length * inner + left
    cdef uint32_t *lines = scratch.lines
    for x in range(length):
        for lane in range(lanes):
            lines[lane * pitch + x] = state[x * inner + lane]
    for lane in range(lanes):
        solve_line(job, scratch, lines + lane * pitch, outer)
    for x in range(length):
        for lane in range(lanes):
            state[x * inner + lane] = lines[lane * pitch + x]


cdef void solve_band(const Job *job, Scratch *scratch, int64_t band) noexcept nogil:
    """Take a band of a 2-D image through both axes, between the rows that the survey found."""
    cdef int64_t y, width = job.length, top = band * BAND, bottom = min(top + BAND, job.outer)
    cdef Columns rows = Columns(scratch.lines, job.mask, width, width, top - 1, job.sites_are_set)
    cdef size_t row_bytes = width * sizeof(uint32_t)
    memcpy(rows.nearest, job.above + band * width, row_bytes)
    memcpy(rows.nearest + (bottom - rows.origin) * width, job.below + (band + 1) * width, row_bytes)
    job.kernels.sweep_down(&rows, top, bottom)
    job.kernels.sweep_up(&rows, top, bottom)
    for y in range(top, bottom):
        solve_line(job, scratch, rows.nearest + (y - rows.origin) * width, y)


cdef int solve_lines(void *data, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>data
    cdef Scratch scratch
    cdef int64_t batch, first = index * job.batches_per_task
    lay_out(job, &scratch, <size_t>(job.scratch + worker.slot * job.scratch_bytes))
    scratch.envelope.spacing, scratch.envelope.worker = job.spacing[job.axis], worker
    if job.keeps_squares:
        prepare_search(job, &scratch.search)
    for batch in range(first, min(first + job.batches_per_task, job.batches)):
        if job.above:
            solve_band(job, &scratch, batch)
        elif job.inner == 1:
            solve_line(job, &scratch, job.state + batch * job.length, batch)
        else:
            solve_batch(job, &scratch, batch)
    return 0


cdef void select_axis(Job *job, int axis) noexcept:
    cdef int earlier
    job.axis, job.length, job.outer = axis, job.shape[axis], 1
    for earlier in range(axis - 1, -1, -1):
        job.strides[earlier] = <uint32_t>job.outer
        job.outer *= job.shape[earlier]
    job.inner = job.size // (job.outer * job.length)


cdef int run_first_axis(Job *job) except -1:
    cdef int threads = threads_for(job.size)
    select_axis(job, 0)
    job.strip = min(parts(job.inner, threads * BATCH) * BATCH, <int64_t>STRIP)
    return run_tasks(
        survey_strip if job.above else sweep_strip, job, parts(job.inner, job.strip), threads
    )


cdef int run_later_axis(Job *job, int axis) except -1:
    cdef Scratch sizes
    cdef int threads = threads_for(job.size * (2.0 if job.keeps_squares else 8.0))
    select_axis(job, axis)
    if job.above:
        job.strip, job.batches = BAND, parts(job.outer, BAND)
    else:
        job.strip = min(job.inner, <int64_t>BATCH)
        job.batches = job.outer * parts(job.inner, job.strip)
    job.batches_per_task = min(
        parts(TASK_PIXELS, job.length * job.strip), parts(job.batches, threads)
    )
    job.scratch_bytes = lay_out(job, &sizes, 0)
    # Few long lines get few threads, or their buffers would outweigh the image.
    cdef int64_t budget = max(job.size // 2 if job.form == ROOT_F32 else 2 * job.size, 1 << 18)
    threads = max(1, min(threads, budget // job.scratch_bytes))
    cdef uint8_t[::1] scratch = np.empty(threads * job.scratch_bytes, np.uint8)
    job.scratch = &scratch[0]
    return run_tasks(solve_lines, job, parts(job.batches, job.batches_per_task), threads)


cdef allocate_state(Job *job, shape, result):
    """Point the job at its state, and return the array that holds it."""
    job.state = job.above = job.below = NULL
    # Bands pay when there are many. Below 2**31 rows, NOWHERE is farther than any site.
    if len(shape) == 2 and 8 * BAND <= shape[0] < 2**31:
        edges = np.empty((2, parts(shape[0], BAND) + 1, shape[1]), np.uint32)
        edges[0, 0] = edges[1, edges.shape[1] - 1] = NOWHERE
        job.above = <uint32_t *>address_of(edges[0], writable=True)
        job.below = <uint32_t *>address_of(edges[1], writable=True)
        return edges
    state = result if result.itemsize == 4 else np.empty(shape, np.uint32)
    job.state = <uint32_t *>address_of(state, writable=True)
    return state


def transform(mask, spacing, result, indices=(), bint sites_are_set=False, double limit=HUGE_VAL):
    """Fill `result` with the distance to the nearest site: a zero of `mask`, by default.

    A bool result tells whether the squared distance is within `limit` of a set site, or beyond
    it from an unset one. `indices` may hold an int32 plane for each axis. All arrays are C-ordered
    and of one shape, which has no axis of length 1 unless it is 1-D, and there must be a site.
    """
    cdef Job job
    cdef int axis
    cdef double diagonal = 0
    _state = allocate_state(&job, mask.shape, result)
    job.kernels = distance_lines_kernels(kernel_set())
    job.mask, job.result = <uint8_t *>address_of(mask), <uint8_t *>address_of(result, writable=True)
    job.ndim, job.size, job.itemsize = mask.ndim, mask.size, result.itemsize
    job.sites_are_set, job.limit, job.keeps_squares = sites_are_set, limit, not indices
    if job.itemsize == 1:
        job.form = WITHIN_LIMIT if sites_are_set else BEYOND_LIMIT
    else:
        job.form = ROOT_F32 if job.itemsize == 4 else ROOT_F64
    for axis in range(job.ndim):
        job.shape[axis], job.spacing[axis] = mask.shape[axis], spacing[axis]
        job.indices[axis] = <int32_t *>address_of(indices[axis], writable=True) if indices else NULL
        diagonal += (job.shape[axis] * job.spacing[axis]) ** 2
        if diagonal >= NOWHERE or job.spacing[axis] % 1:
            job.keeps_squares = False

    run_first_axis(&job)
    for axis in range(1, job.ndim):
        run_later_axis(&job, axis)
    if job.ndim == 1:
        run_tasks(finish_signal, &job, parts(job.size, STRIP), threads_for(2.0 * job.size))
