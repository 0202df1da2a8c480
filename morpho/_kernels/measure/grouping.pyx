"""Cuts a label image into runs, and sorts them by label.

Threads list the runs of bands of rows. A counting sort, in which each thread has a range of labels,
then puts every label's runs together, still in raster order.
"""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport UINT32_MAX, UINT64_MAX, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.components.compare cimport (
    Changes,
    Within,
    compare_kernels,
    fill_pixels,
    pixel_bytes,
)
from morpho._kernels.components.runs cimport CHUNK, RunKernels, runs_kernels
from morpho._kernels.measure.object cimport Run
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport CODE_u8


cdef enum:
    BAND = 1 << 16
    STRETCH = 64 * CHUNK

# A run and its label's distance from the lowest one wanted. With a `stop` of 0 it begins a row
# instead, and the key holds z and y.
cdef struct Entry:
    uint32_t start, stop
    uint64_t key

cdef struct Band:
    Entry *entries
    int64_t count, runs
    uint64_t lowest, highest

cdef struct Job:
    Changes changes
    const RunKernels *kernels
    const void *pixels
    int itemsize
    int64_t rows, height, width, rows_per_band, band_count
    uint64_t first_label, span, label_mask
    Band *bands
    uint64_t lowest, keys_per_part
    int64_t *places  # For each key from `lowest` on, its number of runs, or where its next goes.
    Run *runs


cdef int list_band(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef Band *band = job.bands + index
    cdef uint64_t words[CHUNK]
    cdef int64_t edges[STRETCH + 1]
    cdef int64_t row = index * job.rows_per_band, width = job.width, first = row * width
    cdef int64_t end = min(row + job.rows_per_band, job.rows) * width, row_start = first - width
    cdef int64_t z = row // job.height, y = row % job.height - 1
    cdef int64_t k, at, stop, listed, count = 0, room = 0, next_row = first
    cdef uint64_t key, first_label = job.first_label, span = job.span, mask = job.label_mask
    cdef const void *pixels = job.pixels
    cdef int itemsize = job.itemsize
    cdef bint goes_on, is_kept = False
    cdef Entry *entries = NULL
    while first < end:
        stop = min(first + STRETCH, end)
        job.changes(words, pixels, first, stop)
        while next_row < stop:
            words[(next_row - first) >> 6] |= <uint64_t>1 << ((next_row - first) & 63)
            next_row += width
        goes_on = not words[0] & 1
        listed = job.kernels.list_edges(edges, words, first, stop)
        if count + 2 * listed > room:
            room = 2 * (count + listed) + min(end - stop, <int64_t>BAND) // 12
            entries = <Entry *>realloc(entries, room * sizeof(Entry))
            if not entries:
                return -1
            band.entries = entries
        if goes_on and is_kept:
            entries[count - 1].stop = edges[1] - row_start
        for k in range(goes_on, listed):
            at = edges[k]
            if at - row_start == width:
                row_start, y = at, y + 1
                if y == job.height:
                    z, y = z + 1, 0
                entries[count] = Entry(0, 0, <uint64_t>z << 32 | y)
                count += 1
            key = (pixel_bytes(pixels, at, itemsize) - first_label) & mask
            entries[count] = Entry(at - row_start, edges[k + 1] - row_start, key)
            is_kept = key <= span
            count += is_kept
        first = stop
        if width > BAND and should_stop(worker):
            return 0
    band.count = count
    survey(band)
    return 0


cdef void survey(Band *band) noexcept nogil:
    cdef uint64_t lowest = UINT64_MAX, highest = 0
    cdef int64_t k, runs = 0
    for k in range(band.count):
        if band.entries[k].stop:
            lowest, highest = min(lowest, band.entries[k].key), max(highest, band.entries[k].key)
            runs += 1
    band.lowest, band.highest, band.runs = lowest, highest, runs


cdef int sort_part(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Count the runs of a range of keys or, once there is room for them, put them in place."""
    cdef const Job *job = <Job *>shared
    cdef uint64_t keys = job.keys_per_part, lowest = job.lowest + index * keys, row = 0
    cdef int64_t *places = job.places + index * keys
    cdef Run *runs = job.runs
    cdef Band band
    cdef Entry entry
    cdef int64_t number, k
    for number in range(job.band_count):
        band = job.bands[number]
        if band.highest < lowest or (band.lowest > lowest and band.lowest - lowest >= keys):
            continue
        for k in range(band.count):
            entry = band.entries[k]
            if not entry.stop:
                row = entry.key
            elif entry.key - lowest < keys:
                if runs:
                    runs[places[entry.key - lowest]] = Run(row >> 32, row, entry.start, entry.stop)
                places[entry.key - lowest] += 1
        if number % 8 == 7 and should_stop(worker):
            break
    return 0


cdef object make_dense(Job *job, int64_t count, numpy):
    """Replace each key by its rank, and return the distinct keys."""
    keys = numpy.empty(count, numpy.uint64)
    copy_keys(job, <uint64_t *>address_of(keys, True), False)
    distinct, ranks = numpy.unique(keys, return_inverse=True)
    keys = ranks.astype(numpy.uint64)
    copy_keys(job, <uint64_t *>address_of(keys), True)
    return distinct


cdef void copy_keys(Job *job, uint64_t *keys, bint back) noexcept nogil:
    cdef int64_t number, k
    cdef Band *band
    for number in range(job.band_count):
        band = job.bands + number
        for k in range(band.count):
            if band.entries[k].stop:
                if back:
                    band.entries[k].key = keys[0]
                keys[0] = band.entries[k].key
                keys += 1
        survey(band)


cdef tuple sort_runs(Job *job, numpy):
    cdef uint64_t highest = 0
    cdef int64_t k, count = 0, objects = 0, key_count
    job.lowest, distinct = UINT64_MAX, None
    for k in range(job.band_count):
        job.lowest = min(job.lowest, job.bands[k].lowest)
        highest = max(highest, job.bands[k].highest)
        count += job.bands[k].runs
    if not count:
        job.lowest = 0
    elif highest - job.lowest > <uint64_t>(4 * count + 4096):
        distinct = make_dense(job, count, numpy)
        job.lowest, highest = 0, len(distinct) - 1
    key_count = highest - job.lowest + 1
    # Threads with few keys each would write to one cache line.
    cdef int parts = min(threads_for(3.0 * count), key_count // 64 + 1)
    job.keys_per_part = (key_count - 1) // parts + 1
    job.places = <int64_t *>calloc(job.keys_per_part * parts, sizeof(int64_t))
    if not job.places:
        raise MemoryError
    run_tasks(sort_part, job, parts, parts)
    for k in range(key_count):
        objects += job.places[k] > 0
    labels, firsts = numpy.empty(objects, numpy.uint64), numpy.empty(objects + 1, numpy.int64)
    runs = numpy.empty((count, 4), numpy.uint32)
    cdef uint64_t *label = <uint64_t *>address_of(labels, True)
    cdef int64_t *first = <int64_t *>address_of(firsts, True)
    cdef const uint64_t *keys = NULL if distinct is None else <uint64_t *>address_of(distinct)
    first[0] = 0
    for k in range(key_count):
        if job.places[k]:
            label[0] = job.first_label + (keys[k] if keys else job.lowest + k)
            first[1], job.places[k] = first[0] + job.places[k], first[0]
            label, first = label + 1, first + 1
    job.runs = <Run *>address_of(runs, True)
    run_tasks(sort_part, job, parts if count else 0, parts)
    return labels, firsts, runs


cdef int describe(Job *job, labels, int type_code, lowest, highest) except -1:
    cdef tuple shape = labels.shape
    if max(shape) >= UINT32_MAX:
        raise ValueError(f"the labels have shape {shape}; each axis must be shorter than 2**32 - 1")
    job.kernels = runs_kernels(kernel_set())
    job.changes = compare_kernels(kernel_set()).changes[type_code]
    job.pixels, job.itemsize = address_of(labels), labels.itemsize
    job.height, job.width = shape[len(shape) - 2], shape[len(shape) - 1]
    job.rows = labels.size // job.width if job.width else 0
    job.label_mask = UINT64_MAX >> (64 - 8 * job.itemsize)
    job.first_label, job.span = lowest & UINT64_MAX, highest - lowest
    job.rows_per_band = BAND // (job.width + 8) + 1
    job.band_count = (job.rows + job.rows_per_band - 1) // job.rows_per_band
    job.places, job.runs = NULL, NULL
    return 0


def group_runs(labels, int type_code, lowest, highest):
    """Return the labels present from `lowest` to `highest`, where their runs begin, and the runs.

    `labels` are C-ordered, aligned integers in 2-D or 3-D, whose dtype holds both bounds. The
    labels come back in rising order, as uint64 that wrap around.
    """
    import numpy

    cdef Job job
    cdef int64_t k
    describe(&job, labels, type_code, lowest, highest)
    job.bands = <Band *>calloc(job.band_count + 1, sizeof(Band))
    if not job.bands:
        raise MemoryError
    try:
        run_tasks(list_band, &job, job.band_count, threads_for(0.3 * job.rows * (job.width + 16)))
        return sort_runs(&job, numpy)
    finally:
        for k in range(job.band_count):
            free(job.bands[k].entries)
        free(job.bands)
        free(job.places)


cdef extern from "measure/tracing.h" nogil:
    ctypedef struct Box:
        const uint8_t *pixels
        int64_t shape[3]
        int64_t strides[3]
        int itemsize
        uint64_t label
        Within within
        uint64_t bounds[2]
        Run *runs
        int64_t count, room

    int trace_row(Box *box, int64_t z, int64_t y)


cdef int trace_box(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Box *box = <Box *>shared
    cdef int64_t z, y, work = 0
    for z in range(box.shape[0]):
        for y in range(box.shape[1]):
            if trace_row(box, z, y):
                return -1
            work += box.shape[2] + 16
            if work > 1 << 20 and worker:
                if should_stop(worker):
                    return 0
                work = 0
    return 0


cdef void choose_comparison(Box *box) noexcept:
    cdef int size = box.itemsize, type_code = CODE_u8 + (size > 1) + (size > 2) + (size > 4)
    box.within = NULL
    if box.strides[2] == size and not (<size_t>box.pixels | box.strides[0] | box.strides[1]) % size:
        box.within = compare_kernels(kernel_set()).within[type_code]
        fill_pixels(box.bounds, 0, 2, size, box.label)


def runs_of(labels, uint64_t label):
    """Return the bytes of the runs whose pixels have the bits of `label`, in 2-D or 3-D.

    `labels` may have any strides. This is the quick way for the box of one object.
    """
    cdef Py_buffer view
    cdef Box box
    cdef int axis, missing
    PyObject_GetBuffer(labels, &view, PyBUF_STRIDES)
    box.runs, box.count, box.room = NULL, 0, 0
    try:
        missing = 3 - view.ndim
        if not 0 <= missing <= 1:
            raise ValueError("the labels must be 2-D or 3-D")
        box.pixels, box.itemsize, box.label = <uint8_t *>view.buf, view.itemsize, label
        box.shape[0], box.strides[0] = 1, 0
        for axis in range(view.ndim):
            box.shape[missing + axis] = view.shape[axis]
            box.strides[missing + axis] = view.strides[axis]
            if view.shape[axis] >= UINT32_MAX:
                raise ValueError("each axis of the labels must be shorter than 2**32 - 1")
        choose_comparison(&box)
        if view.len > BAND:
            run_tasks(trace_box, &box, 1, 1)
        elif trace_box(&box, 0, NULL):
            raise MemoryError
        return PyBytes_FromStringAndSize(<char *>box.runs, box.count * sizeof(Run))
    finally:
        free(box.runs)
        PyBuffer_Release(&view)
