from cpython.buffer cimport PyBUF_SIMPLE, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer


cdef inline void *address_of(array, bint writable=False) except? NULL:
    """Return where a C-ordered NumPy array begins. The caller keeps the array alive.

    A memoryview would do, but its support code makes a module much slower to compile.
    """
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE if writable else PyBUF_SIMPLE)
    cdef void *address = view.buf
    PyBuffer_Release(&view)
    return address
