"""The bounding boxes of a label image, run by run.

Each thread has a table, which grows with the labels that it meets. A row of it holds two numbers
for each axis: how far the label reaches from the axis's end and from its start. Both only grow,
and are 0 for a label that is absent.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_RawFree
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.components.compare cimport Changes, compare_kernels, pixel_bytes
from morpho._kernels.components.runs cimport CHUNK, RunKernels, runs_kernels
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport FIRST_SIGNED, MAX_AXES


cdef extern from "Python.h" nogil:
    void *PyMem_RawCalloc(size_t count, size_t size)
    void PyObject_GC_UnTrack(void *container)

cdef enum:
    MAX_THREADS = 64
    TASK = 32 * 64 * CHUNK

cdef struct Table:
    int64_t *reaches
    uint64_t rows, highest
    bint is_full

cdef struct Job:
    Changes changes
    const RunKernels *kernels
    const void *pixels
    int itemsize, ndim
    int64_t size
    int64_t shape[MAX_AXES]
    uint64_t last_label, most_rows
    Table tables[MAX_THREADS]


cdef bint make_room(const Job *job, Table *table, uint64_t label) noexcept nogil:
    cdef uint64_t rows = min(max(label, 2 * table.rows, <uint64_t>64), job.most_rows)
    cdef int64_t *reaches = NULL
    if label <= rows:
        reaches = <int64_t *>PyMem_RawCalloc(rows, 16 * job.ndim)
    if not reaches:
        table.is_full = True
        return False
    if table.rows:
        memcpy(reaches, table.reaches, table.highest * 16 * job.ndim)
    PyMem_RawFree(table.reaches)
    table.reaches, table.rows = reaches, rows
    return True


cdef inline int64_t find_row(
    const Job *job, int64_t *place, int64_t row_start, int64_t at
) noexcept nogil:
    """Move `place` from the row at `row_start` to that of a later pixel, and return its start."""
    cdef int axis, last = job.ndim - 1
    cdef int64_t width = job.shape[last], row
    if at < row_start + 2 * width and last and place[last - 1] + 1 < job.shape[last - 1]:
        place[last - 1] += 1
        return row_start + width
    row = at // width
    row_start = row * width
    for axis in range(last - 1, -1, -1):
        place[axis] = row % job.shape[axis]
        row //= job.shape[axis]
    return row_start


cdef int measure(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef Table table = job.tables[worker.slot]
    cdef uint64_t words[CHUNK]
    cdef int64_t edges[64 * CHUNK + 1]
    cdef int64_t place[MAX_AXES]
    cdef int axis, last = job.ndim - 1
    cdef int64_t k, at, end, stop, width = job.shape[last], row_start = -2 * width
    cdef int64_t first = index * TASK, task_end = min(first + TASK, job.size)
    cdef int64_t *box
    cdef uint64_t label
    while first < task_end and not table.is_full:
        stop = min(first + 64 * CHUNK, task_end)
        job.changes(words, job.pixels, first, stop)
        for k in range(job.kernels.list_edges(edges, words, first, stop)):
            at, end = edges[k], edges[k + 1]
            label = pixel_bytes(job.pixels, at, job.itemsize)
            if label - 1 >= job.last_label:
                continue
            if label > table.rows and not make_room(job, &table, label):
                break
            table.highest = max(table.highest, label)
            box = table.reaches + 2 * job.ndim * (label - 1)
            while at < end:
                if at >= row_start + width:
                    row_start = find_row(job, place, row_start, at)
                for axis in range(last):
                    box[2 * axis] = max(box[2 * axis], job.shape[axis] - place[axis])
                    box[2 * axis + 1] = max(box[2 * axis + 1], place[axis] + 1)
                box[2 * last] = max(box[2 * last], row_start + width - at)
                at = min(end, row_start + width)
                box[2 * last + 1] = max(box[2 * last + 1], at - row_start)
        first = stop
    job.tables[worker.slot] = table
    return 0


cdef object box_of(const Job *job, int threads, uint64_t row, list slices, int64_t *known):
    """Return a slice for each axis, from the tables of all threads, or None.

    The previous box's `slices`, whose reaches are `known`, are used again where they fit.
    """
    cdef int64_t reaches[2 * MAX_AXES]
    cdef int slot, axis, side, sides = 2 * job.ndim
    memset(reaches, 0, sides * sizeof(int64_t))
    for slot in range(threads):
        if row < job.tables[slot].highest:
            for side in range(sides):
                reaches[side] = max(reaches[side], job.tables[slot].reaches[row * sides + side])
    if not reaches[0]:
        return None
    cdef tuple box = PyTuple_New(job.ndim)
    for axis in range(job.ndim):
        side = 2 * axis
        if reaches[side] != known[side] or reaches[side + 1] != known[side + 1]:
            known[side], known[side + 1] = reaches[side], reaches[side + 1]
            slices[axis] = slice(job.shape[axis] - reaches[side], reaches[side + 1])
        Py_INCREF(slices[axis])
        PyTuple_SET_ITEM(box, axis, slices[axis])
    PyObject_GC_UnTrack(<void *>box)  # It can be in no cycle, and there may be millions.
    return box


cdef list merge(const Job *job, int threads, uint64_t count):
    cdef uint64_t row, highest = 0
    cdef int slot
    for slot in range(threads):
        highest = max(highest, job.tables[slot].highest)
    cdef int64_t known[2 * MAX_AXES]
    memset(known, 0, sizeof(known))
    cdef list slices = [None] * job.ndim
    cdef list boxes = [None] * <Py_ssize_t>max(count, highest)
    for row in range(highest):
        boxes[row] = box_of(job, threads, row, slices, known)
        if row % 4096 == 4095:
            PyErr_CheckSignals()
    return boxes


cdef object measure_all(Job *job, int threads, uint64_t count):
    """Return the boxes, or None if a table ran out of room."""
    cdef int slot
    memset(job.tables, 0, threads * sizeof(Table))
    try:
        run_tasks(measure, job, (job.size + TASK - 1) // TASK, threads)
        for slot in range(threads):
            if job.tables[slot].is_full:
                return None
        return merge(job, threads, count)
    finally:
        for slot in range(threads):
            PyMem_RawFree(job.tables[slot].reaches)


def find_boxes(pixels, int type_code, int64_t count):
    """Return a tuple of slices, or None, for each of the labels from 1 to `count`.

    A `count` of 0 stands for the highest label. `pixels` are C-ordered, aligned integers.
    """
    cdef Job job
    cdef tuple shape = pixels.shape
    cdef int axis
    job.kernels = runs_kernels(kernel_set())
    job.changes = compare_kernels(kernel_set()).changes[type_code]
    job.pixels, job.itemsize, job.size = address_of(pixels), pixels.itemsize, pixels.size
    job.ndim = len(shape)
    for axis in range(job.ndim):
        job.shape[axis] = shape[axis]
    job.last_label = ~(<uint64_t>0) >> (64 - 8 * job.itemsize + (type_code >= FIRST_SIGNED))
    if count:
        job.last_label = min(job.last_label, <uint64_t>count)
    cdef int threads = min(threads_for(0.1 * job.itemsize * job.size), MAX_THREADS)
    cdef uint64_t possible = INT64_MAX // (16 * job.ndim)
    if <uint64_t>count <= possible:
        # Where the threads' tables together would outweigh the image, one thread starts again.
        job.most_rows = max(job.size * job.itemsize // (16 * job.ndim * threads), 256)
        if threads > 1 and (boxes := measure_all(&job, threads, count)) is not None:
            return boxes
        job.most_rows = min(job.last_label, possible)
        if (boxes := measure_all(&job, 1, count)) is not None:
            return boxes
    raise MemoryError("the labels are too large for a list with one entry each")
