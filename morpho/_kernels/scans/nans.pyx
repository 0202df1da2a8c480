"""Looks for NaN: in a fraction of a microsecond on a crop, and on all threads on an image."""

from cpython.buffer cimport (
    PyBUF_RECORDS_RO, PyBuffer_IsContiguous, PyBuffer_Release, PyObject_GetBuffer,
)
from cython cimport floating
from libc.stdint cimport int64_t

from morpho._kernels.runtime.atomics cimport load_acquire, store_release
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for


cdef enum:
    CHUNK = 1 << 16  # Pixels.
    LANES = 16

cdef struct Job:
    const void *pixels
    int64_t size
    bint is_double
    int64_t found


cdef inline bint any_nan(const floating *pixels, int64_t size) noexcept nogil:
    # A sum of magnitudes is NaN only if a term is, and compilers vectorise separate sums.
    cdef floating sums[LANES]
    cdef floating total = 0
    cdef int64_t at, lane
    for lane in range(LANES):
        sums[lane] = 0
    for at in range(size // LANES):
        for lane in range(LANES):
            sums[lane] += abs(pixels[at * LANES + lane])
    for at in range(size - size % LANES, size):
        total += abs(pixels[at])
    for lane in range(LANES):
        total += sums[lane]
    return total != total


cdef int scan_chunk(void *context, int64_t chunk, Worker *_worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t start = chunk * CHUNK, size = min(job.size - start, CHUNK)
    if not load_acquire(&job.found) and (
        any_nan(<const double *>job.pixels + start, size) if job.is_double
        else any_nan(<const float *>job.pixels + start, size)
    ):
        store_release(&job.found, 1)
    return 0


def holds_nan(array):
    """Return None unless the array is aligned, contiguous, native float32 or float64."""
    cdef Py_buffer view
    cdef Job job
    PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
    try:
        if view.format[0] not in b"fd" or not PyBuffer_IsContiguous(&view, b"A"):
            return None
        job = Job(view.buf, view.len // view.itemsize, view.format[0] == b"d", 0)
        if job.size <= CHUNK:
            scan_chunk(&job, 0, NULL)
        else:
            run_tasks(scan_chunk, &job, (job.size - 1) // CHUNK + 1, threads_for(view.len / 16))
        return job.found != 0
    finally:
        PyBuffer_Release(&view)
