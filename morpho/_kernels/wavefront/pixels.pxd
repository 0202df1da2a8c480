from cpython.buffer cimport PyBUF_ND, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint8_t


cdef inline int64_t itemsize_of(int rule) noexcept nogil:
    """Return the bytes of a pixel under a rule of tiles.h."""
    return 1 << rule if rule < 4 else 4 if rule == 4 else 8


cdef inline uint8_t *pixels_of(array, int rule, int64_t count, bint writable) except NULL:
    """Return the start of a C-ordered array, which must hold `count` of the rule's pixels."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_ND | (PyBUF_WRITABLE if writable else 0))
    cdef uint8_t *start = <uint8_t *>view.buf
    cdef bint fits = view.itemsize == itemsize_of(rule) and view.len == count * view.itemsize
    PyBuffer_Release(&view)
    if not (fits and count):
        raise ValueError("the wavefront was given an array of the wrong size or type")
    return start
