"""Repeated binary dilations that visit only the front: a breadth-first search, layer by layer."""

from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, realloc

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks


cdef struct Layer:
    int64_t *pixels
    int64_t room

cdef struct Job:
    uint8_t *is_free
    const int64_t *steps
    int64_t step_count
    const int64_t *front
    int64_t count, widest, times_left
    Layer layers[2]


cdef int search(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>shared
    cdef Throttle throttle = Throttle(worker, 1 << 18, 1, 0)
    cdef uint8_t *is_free = job.is_free
    cdef const int64_t *steps = job.steps
    cdef int64_t step_count = job.step_count, found, pixel, i, k, at
    cdef int64_t *pixels
    cdef Layer *layer
    while job.times_left and 0 < job.count <= job.widest:
        layer, found = &job.layers[job.times_left & 1], 0
        for i in range(job.count):
            if found + step_count > layer.room:
                layer.room = 2 * (found + step_count)
                pixels = <int64_t *>realloc(layer.pixels, layer.room * sizeof(int64_t))
                if pixels == NULL:
                    return -1
                layer.pixels = pixels
            pixels, pixel = layer.pixels, job.front[i]
            for k in range(step_count):
                at = pixel + steps[k]
                pixels[found] = at
                found += is_free[at]
                is_free[at] = 0
            if should_stop_after(&throttle, step_count):
                return 0
        job.front, job.count, job.times_left = layer.pixels, found, job.times_left - 1
    return 0


def advance(is_free, front, steps, int64_t times, int64_t widest):
    """Clear the pixels of `is_free` that lie up to so many `steps` from the `front`.

    `is_free` holds 0 and 1, and zeros around them for the steps to land on. The others hold flat
    indices in int64. Return the times that are left, if the front grows beyond `widest` pixels.
    """
    cdef Job job
    if is_free.itemsize != 1 or front.itemsize != 8 or steps.itemsize != 8:
        raise ValueError("a front needs a mask of bytes, and indices of int64")
    job.is_free = <uint8_t *>address_of(is_free, True)
    job.steps, job.step_count = <const int64_t *>address_of(steps), len(steps)
    job.front, job.count = <const int64_t *>address_of(front), len(front)
    job.widest, job.times_left = widest, times
    job.layers[0] = job.layers[1] = Layer(NULL, 0)
    try:
        run_tasks(search, &job, 1, 1)
    finally:
        free(job.layers[0].pixels)
        free(job.layers[1].pixels)
    return job.times_left if job.count else 0
