"""The sum of an array's integers, however large it is."""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.measure.values cimport BLOCK, Reductions, Total, values_kernels, wide
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop
from morpho._kernels.simd.types cimport FIRST_FLOAT, item_size


cdef enum:
    VALUES_PER_POLL = 256 * BLOCK

cdef struct Job:
    const Reductions *reductions
    const uint8_t *values
    int64_t size, itemsize
    Total total


cdef int add_all(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>shared
    cdef int64_t at = 0
    while at < job.size and not (at % VALUES_PER_POLL == 0 and worker and should_stop(worker)):
        job.reductions.add(&job.total, job.values + at * job.itemsize, min(job.size - at, BLOCK))
        at += BLOCK
    return 0


def exact_sum(values, int type_code):
    """`values` are C-ordered and aligned."""
    cdef Job job
    if not 0 <= type_code < FIRST_FLOAT or values.itemsize != item_size(type_code):
        raise ValueError("values has another dtype")
    memset(&job, 0, sizeof(job))
    job.reductions = &values_kernels(kernel_set()).of[type_code]
    job.values, job.size, job.itemsize = <uint8_t *>address_of(values), values.size, values.itemsize
    if job.size < VALUES_PER_POLL:
        add_all(&job, 0, NULL)
    else:
        run_tasks(add_all, &job, 1, 1)
    cdef wide whole = job.total.whole
    cdef object upper = <int64_t>(whole >> 32 >> 32), middle = <uint32_t>(whole >> 32)
    return (((upper << 32) + middle) << 32) + <object><uint32_t>whole
