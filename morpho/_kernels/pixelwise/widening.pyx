"""Converts pixels to float64 on all threads. On one, that can outlast a reconstruction."""

from libc.stdint cimport int64_t, uint8_t

from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport TYPE_COUNT


cdef extern from "pixelwise/widening.h" nogil:
    ctypedef void (*Widen)(double *, const uint8_t *, int64_t, int64_t) noexcept nogil
    const Widen WIDENERS[TYPE_COUNT]

cdef enum:
    CHUNK = 1 << 18  # Pixels, whose results fill one huge page.

cdef struct Job:
    Widen widen
    double *result
    const uint8_t *pixels
    int64_t size


cdef int widen_chunk(void *context, int64_t chunk, Worker *_worker) noexcept nogil:
    cdef const Job *job = <const Job *>context
    job.widen(job.result, job.pixels, chunk * CHUNK, min((chunk + 1) * CHUNK, job.size))
    return 0


def widen(double[::1] result, const uint8_t[::1] pixels, int type_code):
    """Fill `result` from as many pixels, which are given as bytes."""
    cdef Job job = Job(WIDENERS[type_code], &result[0], &pixels[0], result.shape[0])
    run_tasks(widen_chunk, &job, (job.size + CHUNK - 1) // CHUNK, threads_for(job.size))
