# Runs a loop over an array in chunks, on threads: NumPy would take one thread, and microseconds
# of overhead on a crop.

from libc.stdint cimport int64_t, uint8_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.atomics cimport load_acquire, store_release
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport TYPE_COUNT, item_size


cdef extern from "pixelwise/chunks.h" nogil:
    ctypedef void (*Loop)(void *, const void *, const void *, int64_t, const void *) noexcept nogil

cdef enum:
    PIXELS = 1 << 16

cdef struct Job:
    Loop loop
    uint8_t *to  # NULL for a search, which sets `found`.
    const uint8_t *first
    const uint8_t *second
    int64_t size, itemsize
    int64_t written  # Bytes for each whole chunk.
    int64_t found
    const void *setting


cdef inline int run_chunk(void *context, int64_t chunk, Worker *_worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t start = chunk * PIXELS * job.itemsize
    cdef int64_t size = min(job.size - chunk * PIXELS, PIXELS)
    cdef uint8_t found = 0
    cdef uint8_t *to = job.to + chunk * job.written if job.to else &found
    if not load_acquire(&job.found):
        job.loop(to, job.first + start, job.second + start, size, job.setting)
    if found:
        store_release(&job.found, 1)
    return 0


cdef inline int run(Job *job) except -1:
    if job.size <= PIXELS:
        return job.size and run_chunk(job, 0, NULL)
    cdef int threads = threads_for(job.size * job.itemsize / 12)
    return run_tasks(run_chunk, job, (job.size - 1) // PIXELS + 1, threads)


cdef inline int run_on(
    const Loop *loops, int code, result, int64_t written, first, second, const void *setting
) except -1:
    cdef Job job
    job.size, job.itemsize, job.written, job.found = first.size, first.itemsize, written, 0
    if (
        not 0 <= code < TYPE_COUNT
        or job.itemsize != item_size(code)
        or second.nbytes != first.nbytes
        or result.nbytes < (job.size * written + PIXELS - 1) // PIXELS
    ):
        raise ValueError("the arrays do not match each other and their type code")
    job.loop, job.to = loops[code], <uint8_t *>address_of(result, True)
    job.first, job.second = <uint8_t *>address_of(first), <uint8_t *>address_of(second)
    job.setting = setting
    return run(&job)
