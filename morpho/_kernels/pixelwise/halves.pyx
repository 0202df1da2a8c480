"""Converts between float16 and float32 on vectors and threads. NumPy's casts outlast a filter."""

from libc.stdint cimport int64_t, uint16_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.atomics cimport store_release
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for


cdef extern from "pixelwise/float16.h" nogil:
    ctypedef struct HalfKernels:
        void (*widen)(float *, const uint16_t *, int64_t) noexcept nogil
        int (*narrow)(uint16_t *, const float *, int64_t) noexcept nogil

    const HalfKernels *float16_kernels(int kernel_set)

cdef enum:
    CHUNK = 1 << 17  # Pixels.

cdef struct Job:
    const HalfKernels *kernels
    uint16_t *halves
    float *singles
    bint widens
    int64_t size, overflows


cdef int convert_chunk(void *context, int64_t chunk, Worker *_worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t start = chunk * CHUNK, count = min(job.size - start, CHUNK)
    if job.widens:
        job.kernels.widen(job.singles + start, job.halves + start, count)
    elif job.kernels.narrow(job.halves + start, job.singles + start, count):
        store_release(&job.overflows, 1)
    return 0


def convert(values, result):
    """Fill `result` from aligned, C-ordered floats of the other width; say whether all fit."""
    cdef bint widens = values.itemsize == 2
    if values.size != result.size or values.itemsize + result.itemsize != 6:
        raise ValueError("the arrays must be float16 and float32, of one size")
    cdef void *source = address_of(values)
    cdef void *target = address_of(result, True)
    cdef Job job = Job(
        float16_kernels(kernel_set()),
        <uint16_t *>(source if widens else target),
        <float *>(target if widens else source),
        widens,
        values.size,
        0,
    )
    run_tasks(convert_chunk, &job, (job.size + CHUNK - 1) // CHUNK, threads_for(0.3 * job.size))
    return not job.overflows
