"""Passes that NumPy would make on one thread, and with microseconds of overhead on a crop.

Arrays are a kernel's, and `code` is their index in `TYPE_CODES`.
"""

from cpython.buffer cimport (
    PyBUF_RECORDS_RO, PyBuffer_IsContiguous, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.stdint cimport int64_t, uint8_t, uint64_t

from morpho._kernels.runtime.atomics cimport load_acquire, store_release
from morpho._kernels.runtime.buffers cimport address_of
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for

import numpy as np


cdef extern from "scans/passes.h" nogil:
    ctypedef struct Height:
        uint64_t whole, flip
        double real, sign
    ctypedef void (*Loop)(
        void *, const void *, const void *, int64_t, const Height *
    ) noexcept nogil
    const Loop RANGES[10]
    const Loop LOWERS[10]
    const Loop REACHES[10]
    Loop nan_f32, nan_f64

cdef enum:
    PIXELS = 1 << 16
    FIRST_SIGNED = 4
    FIRST_FLOAT = 8

CHUNK = PIXELS
cdef object NDARRAY = np.ndarray

cdef struct Job:
    Loop loop
    uint8_t *to  # NULL for a search, which sets `found`.
    const uint8_t *first
    const uint8_t *second
    int64_t size, itemsize
    int64_t written  # Bytes for each whole chunk.
    int64_t found
    Height height


cdef int run_chunk(void *context, int64_t chunk, Worker *_worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t start = chunk * PIXELS * job.itemsize
    cdef int64_t size = min(job.size - chunk * PIXELS, PIXELS)
    cdef uint8_t found = 0
    cdef uint8_t *to = job.to + chunk * job.written if job.to else &found
    if not load_acquire(&job.found):
        job.loop(to, job.first + start, job.second + start, size, &job.height)
    if found:
        store_release(&job.found, 1)
    return 0


cdef int run(Job *job) except -1:
    if job.size <= PIXELS:
        return job.size and run_chunk(job, 0, NULL)
    cdef int threads = threads_for(job.size * job.itemsize / 12)
    return run_tasks(run_chunk, job, (job.size - 1) // PIXELS + 1, threads)


cdef int run_on(
    const Loop *loops, int code, result, int64_t written, first, second, h, bint peaks
) except -1:
    cdef Job job
    job.size, job.itemsize, job.written, job.found = first.size, first.itemsize, written, 0
    if (
        not 0 <= code < FIRST_FLOAT + 2
        or job.itemsize != 1 << (code % 4 + 2 * (code >= FIRST_FLOAT))
        or second.nbytes != first.nbytes
        or result.nbytes < (job.size * written + PIXELS - 1) // PIXELS
    ):
        raise ValueError("the arrays do not match each other and their type code")
    job.loop, job.to = loops[code], <uint8_t *>address_of(result, True)
    job.first, job.second = <uint8_t *>address_of(first), <uint8_t *>address_of(second)
    if code >= FIRST_FLOAT:
        job.height.real, job.height.sign = h, 1 if peaks else -1
    else:
        job.height.whole = h
        job.height.flip = <uint64_t>(code >= FIRST_SIGNED) << (8 * job.itemsize - 1)
        job.height.flip = job.height.flip if peaks else ~job.height.flip
    return run(&job)


def ranges(extremes, pixels, int code):
    """Note the lowest and the highest value of each `CHUNK` of pixels."""
    if extremes.nbytes != (pixels.size + PIXELS - 1) // PIXELS * 2 * pixels.itemsize:
        raise ValueError("extremes must hold two pixels for each chunk")
    run_on(RANGES, code, extremes, 2 * pixels.itemsize, pixels, pixels, 0, True)


def lower(seed, pixels, int code, h, bint peaks):
    """Move pixels by `h`: down for `peaks`, and else up. Integers stop at their limits."""
    run_on(LOWERS, code, seed, PIXELS * pixels.itemsize, pixels, pixels, h, peaks)


def reach(marks, pixels, others, int code, h, bint peaks):
    """Mark the pixels that are at least `h` above the others or, without `peaks`, below."""
    run_on(REACHES, code, marks, PIXELS, pixels, others, h, peaks)


def holds_nan(array):
    """Return None unless the array is aligned, contiguous, native float32 or float64."""
    cdef Py_buffer view
    cdef Job job
    PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
    try:
        if view.format[0] not in b"fd" or not PyBuffer_IsContiguous(&view, b"A"):
            return None
        job.loop, job.to, job.found = nan_f64 if view.itemsize == 8 else nan_f32, NULL, 0
        job.first = job.second = <uint8_t *>view.buf
        job.size, job.itemsize = view.len // view.itemsize, view.itemsize
        run(&job)
        return job.found != 0
    finally:
        PyBuffer_Release(&view)


cdef bint is_plain(value, bint minds_nan) except -1:
    kind = type(value)
    if kind is NDARRAY:
        return not minds_nan or value.dtype.kind != "f" or holds_nan(value) is False
    if kind is tuple:
        for item in <tuple>value:
            if not is_plain(item, minds_nan):
                return False
        return True
    return value is None or kind is int or kind is bool or kind is str or (
        kind is float and value == value
    )


def are_plain(tuple args, dict kwargs, dict known, frozenset outputs, bint minds_nan):
    """Say whether a call surely has only `known` keywords, and arrays, numbers, text or None.

    With `minds_nan`, only the `outputs`, by their places and keywords, may hold NaN.
    """
    for at, value in enumerate(args):
        if not is_plain(value, minds_nan and at not in outputs):
            return False
    for key, value in kwargs.items():
        if key not in known or not is_plain(value, minds_nan and key not in outputs):
            return False
    return True
