# Applies a table to the 3 x 3 windows of a mask.

cdef extern from "thinning/windows.h" nogil:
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


def look_up(const uint8_t[:, ::1] mask, const uint8_t[::1] table, uint8_t[:, ::1] result):
    """Fill `result` for a non-empty mask; it and the table are byte views of aligned arrays."""
    cdef LookupJob job
    job.kernels = thinning_windows_kernels(kernel_set())
    job.lookup = Lookup(
        &mask[0, 0], mask.shape[0], mask.shape[1], &table[0], table.shape[0] // 512, &result[0, 0]
    )
    job.size = mask.shape[0] * mask.shape[1]
    run_tasks(look_up_part, &job, (job.size - 1) // TASK_PIXELS + 1, threads_for(0.4 * job.size))
