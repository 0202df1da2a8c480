"""Finds an array's extremes, and its NaN. `code` is an array's index in `TYPE_CODES`."""

from cpython.buffer cimport (
    PyBUF_RECORDS_RO, PyBuffer_IsContiguous, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.stdint cimport uint8_t

from morpho._kernels.pixelwise.chunks cimport PIXELS, Job, Loop, run, run_on
from morpho._kernels.simd.types cimport TYPE_COUNT


cdef extern from "pixelwise/ranges.h" nogil:
    const Loop RANGES[TYPE_COUNT]
    Loop nan_f32, nan_f64

CHUNK = PIXELS


def of_chunks(extremes, pixels, int code):
    """Note the lowest and the highest value of each `CHUNK` of pixels."""
    if extremes.nbytes != (pixels.size + PIXELS - 1) // PIXELS * 2 * pixels.itemsize:
        raise ValueError("extremes must hold two pixels for each chunk")
    run_on(RANGES, code, extremes, 2 * pixels.itemsize, pixels, pixels, NULL)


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
