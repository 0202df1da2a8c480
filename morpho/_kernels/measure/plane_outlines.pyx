"""The perimeters and Euler numbers of a whole plane. Each task takes some strips down all rows."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for


cdef extern from "measure/outline.h" nogil:
    """
    /* An outline is nothing but counts. */
    static inline void add_counts(Outline *total, const Outline *part)
    {
        for (size_t k = 0; k < sizeof(Outline) / sizeof(i64); k++)
            __atomic_fetch_add((i64 *)total + k, ((const i64 *)part)[k], __ATOMIC_RELAXED);
    }
    """
    enum:
        EMPTY_ROWS

    ctypedef struct Outline:
        pass

    ctypedef struct Strip:
        pass

    ctypedef struct Plane:
        const uint8_t *pixels
        int64_t height, width

    ctypedef struct OutlineKernels:
        void (*count_in_plane)(
            Outline *outline, const Plane *plane, Strip *strips, int64_t first_strip,
            int64_t strip_count, int64_t top, int64_t stop, bint by_corners,
        ) noexcept nogil

    const OutlineKernels *outline_kernels(int kernel_set)
    int64_t count_strips(int64_t width)
    void add_counts(Outline *total, const Outline *part)
    void write_outline(const Outline *outline, double *out)

cdef enum:
    MOST_STRIPS = 64  # Of a task: a page of each row.
    ROWS_PER_POLL = 1024
    NUMBERS = 8

cdef struct Job:
    const OutlineKernels *kernels
    Plane plane
    int64_t strips, strips_per_task
    bint by_corners
    Outline total


cdef int count_some(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>shared
    cdef Strip strips[MOST_STRIPS]
    cdef Outline outline
    cdef int64_t top = 0, rows = job.plane.height + EMPTY_ROWS, first = index * job.strips_per_task
    cdef int64_t count = min(job.strips_per_task, job.strips - first)
    memset(strips, 0, count * sizeof(Strip))
    memset(&outline, 0, sizeof(outline))
    while top < rows and not should_stop(worker):
        job.kernels.count_in_plane(
            &outline, &job.plane, strips, first, count, top, min(top + ROWS_PER_POLL, rows),
            job.by_corners,
        )
        top += ROWS_PER_POLL
    add_counts(&job.total, &outline)
    return 0


def measure_plane(mask, bint by_corners):
    """Return the numbers of the accumulator "outline", for C-ordered bytes."""
    cdef Job job
    cdef double numbers[NUMBERS]
    memset(&job, 0, sizeof(job))
    job.plane.height, job.plane.width = mask.shape
    if mask.itemsize != 1:
        raise ValueError("the mask must have a byte a pixel")
    job.plane.pixels, job.kernels = <uint8_t *>address_of(mask), outline_kernels(kernel_set())
    job.strips, job.by_corners = count_strips(job.plane.width), by_corners
    cdef int threads = threads_for(4.0 * job.strips * job.plane.height)
    job.strips_per_task = min((job.strips - 1) // threads + 1, MOST_STRIPS)
    run_tasks(count_some, &job, (job.strips - 1) // job.strips_per_task + 1, threads)
    write_outline(&job.total, numbers)
    return numbers
