"""Applies a table to the 3 x 3 windows of a mask."""

from libc.stdint cimport int64_t, uint8_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for


cdef extern from "skeletons/windows.h" nogil:
    enum:
        WINDOW_SPAN

    ctypedef struct Lookup:
        const uint8_t *mask
        int64_t height, width
        const void *table
        int item_size
        void *result

    ctypedef struct WindowKernels:
        void (*look_up)(const Lookup *lookup, int64_t start, int64_t count) noexcept nogil

    const WindowKernels *thinning_windows_kernels(int kernel_set)

cdef enum:
    TASK_PIXELS = 16 * WINDOW_SPAN

cdef struct LookupJob:
    const WindowKernels *kernels
    Lookup lookup
    int64_t size


cdef int look_up_part(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef LookupJob *job = <LookupJob *>shared
    cdef int64_t start = index * TASK_PIXELS, stop = min(start + TASK_PIXELS, job.size)
    while start < stop:
        job.kernels.look_up(&job.lookup, start, min(<int64_t>WINDOW_SPAN, stop - start))
        start += WINDOW_SPAN
    return 0


def look_up(mask, table, result):
    """Fill `result` for a non-empty mask; all are C-ordered and aligned."""
    cdef LookupJob job
    job.kernels = thinning_windows_kernels(kernel_set())
    job.lookup.height, job.lookup.width = mask.shape
    job.size, job.lookup.item_size = mask.nbytes, table.nbytes // 512
    if job.size != mask.size or result.nbytes != job.size * job.lookup.item_size:
        raise ValueError("a mask needs a byte for each pixel, and its result a table's entry")
    job.lookup.mask, job.lookup.table = <const uint8_t *>address_of(mask), address_of(table)
    job.lookup.result = address_of(result, True)
    run_tasks(look_up_part, &job, (job.size - 1) // TASK_PIXELS + 1, threads_for(0.4 * job.size))
