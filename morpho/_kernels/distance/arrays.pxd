from cpython.buffer cimport PyBUF_SIMPLE, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t


cdef inline void *items_of(
    array, int64_t count, int64_t itemsize, bint writable=False
) except? NULL:
    """Return where a C-ordered array begins, once it is known to hold `count` such items."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE if writable else PyBUF_SIMPLE)
    cdef void *address = view.buf
    cdef bint fits = view.itemsize == itemsize and view.len == count * itemsize
    PyBuffer_Release(&view)
    if not fits or <size_t>address % itemsize:
        raise ValueError(f"the kernel needs an aligned array of {count} {itemsize}-byte items")
    return address
