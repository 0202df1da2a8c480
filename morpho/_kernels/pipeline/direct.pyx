"""Runs steps on a small image at once, where a plan and a scheduler would outlast the work."""

from cpython.buffer cimport (
    PyBUF_STRIDED, PyBUF_STRIDED_RO, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp

from morpho._kernels.common.copies cimport cache_aligned
from morpho._kernels.pipeline.direct_filters cimport store, take_steps
from morpho._kernels.pipeline.direct_job cimport MAX_DIMS, MOST_BYTES, MOST_SOURCES, Job, View
from morpho._kernels.pipeline.direct_steps cimport read_steps
from morpho._kernels.pipeline.slices cimport MAX_VEC_BYTES, lines_kernels
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport threads_for

import numpy as np


cdef enum:
    BOOL = 10

cdef double limit = 20e3  # Nanoseconds.
cdef object empty = np.empty, empty_like = np.empty_like
cdef list NAMES = ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8", "?"]
cdef dict TYPES = {np.dtype(name): code for code, name in enumerate(NAMES)}


def set_limit(double nanoseconds):
    """Set the longest estimated time that `run` accepts, and return the previous one."""
    global limit
    previous, limit = limit, nanoseconds
    return previous


cdef inline bint is_c_ordered(const Job *job, const View *view) noexcept:
    """Say whether `memory_order` surely leaves the axes as they are."""
    cdef int axis
    for axis in range(job.ndim):
        if view.strides[axis] == 0:
            return True
    return memcmp(view.strides, job.dense, job.ndim * sizeof(int64_t)) == 0


cdef int bind(Job *job, View *view, array, int flags) except -1:
    """Note where an array lies; return 0 if it is not like the image, or that is not small."""
    cdef Py_buffer given
    cdef int axis
    PyObject_GetBuffer(array, &given, flags)
    if job.ndim == 0 and 0 < given.ndim <= MAX_DIMS and 0 < given.len <= MOST_BYTES:
        job.ndim, job.itemsize, job.size = given.ndim, given.itemsize, given.itemsize
        for axis in range(job.ndim - 1, -1, -1):
            job.shape[axis], job.dense[axis] = given.shape[axis], job.size
            job.size *= given.shape[axis]
    cdef bint fits = job.ndim and given.ndim == job.ndim and given.itemsize == job.itemsize
    view.data, view.is_given = <uint8_t *>given.buf, True
    for axis in range(job.ndim if fits else 0):
        view.strides[axis] = given.strides[axis] if job.shape[axis] > 1 else job.dense[axis]
        fits &= given.shape[axis] == job.shape[axis]
    PyBuffer_Release(&given)
    return fits


def run(steps, image, sources, out, on_misfit):
    """Return the result of the steps, in `out` if that has the image's dtype.

    Return None, with `out` untouched, if they would take long, or if an array holds NaN.
    If a difference is beyond the dtype's range, call `on_misfit` with that before any writing.
    """
    cdef Job job
    cdef View view, target
    cdef int index
    job.ndim = 0
    if not bind(&job, &view, image, PyBUF_STRIDED_RO) or len(sources) > MOST_SOURCES:
        return None
    dtype = image.dtype
    job.type_code, job.source_count = TYPES.get(dtype, -1), len(sources)
    if job.type_code < 0:
        return None
    for index in range(job.source_count):
        source = sources[index]
        if source.dtype != dtype or not bind(&job, &job.sources[index], source, PyBUF_STRIDED_RO):
            return None
    job.is_bool, job.type_code = job.type_code == BOOL, job.type_code % BOOL
    job.step_count = job.chord_count = job.depth = job.tables = job.most_repeats = 0
    job.buffer_bytes, job.has_misfit = job.size, False
    job.rows = job.size // (job.shape[job.ndim - 1] * job.itemsize)
    for index in range(job.ndim):
        job.most_repeats += job.shape[index]
    cdef double time = read_steps(&job, tuple(steps), 0, limit)
    if view.strides[job.ndim - 1] != job.itemsize:
        time += 2 * job.size // job.itemsize
    if time > limit or threads_for(time) > 1:
        return None
    if out is None or out.dtype != dtype:
        out = empty(image.shape, dtype) if is_c_ordered(&job, &view) else empty_like(image)
    if not bind(&job, &target, out, PyBUF_STRIDED):
        return None
    job.lines = lines_kernels(kernel_set())
    job.buffer_bytes = (job.buffer_bytes + MAX_VEC_BYTES + 63) // 64 * 64
    cdef void *memory = malloc((4 + job.tables + job.depth) * job.buffer_bytes + 64)
    if memory == NULL:
        raise MemoryError("morpho could not allocate its working memory")
    job.memory = cache_aligned(memory)
    try:
        if not take_steps(&job, &view):
            return None
        if job.has_misfit:
            on_misfit(dtype)
        store(&job, view, &target)
        return out
    finally:
        free(memory)
