"""Counters in memory that processes share. They take no lock, which a killed process would keep.

A record starts with a nonzero tag, a count, two sums and a maximum, of 8 bytes each.
"""

from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport uint64_t


cdef extern from * nogil:
    """
    #define swap_if(at, expected, wanted) \
        __atomic_compare_exchange(at, expected, wanted, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)
    """
    # On a mismatch, these leave the present value in `expected`.
    bint swap_tag_if "swap_if"(uint64_t *at, uint64_t *expected, uint64_t *wanted)
    bint swap_number_if "swap_if"(double *at, double *expected, double *wanted)


cdef inline void increase(double *at, double step) noexcept nogil:
    cdef double seen = 0, wanted = step
    while not swap_number_if(at, &seen, &wanted):
        wanted = seen + step


cdef inline void raise_to(double *at, double wanted) noexcept nogil:
    cdef double seen = 0
    while wanted > seen and not swap_number_if(at, &seen, &wanted):
        pass


cdef class Counter:
    """The record with this tag, or else the first free one. If none is left, IndexError."""

    cdef Py_buffer view
    cdef double *numbers
    cdef readonly Py_ssize_t offset
    cdef readonly bint is_new

    def __cinit__(self, memory, Py_ssize_t record_bytes, uint64_t tag):
        cdef uint64_t seen
        cdef char *record
        if tag == 0 or record_bytes < 40 or record_bytes % 8:
            raise ValueError("the tag must not be 0, and a record must have five words or more")
        PyObject_GetBuffer(memory, &self.view, PyBUF_WRITABLE)
        while self.offset + record_bytes <= self.view.len:
            record, seen = <char *>self.view.buf + self.offset, 0
            self.is_new = swap_tag_if(<uint64_t *>record, &seen, &tag)
            if self.is_new or seen == tag:
                self.numbers = <double *>record + 1
                return
            self.offset += record_bytes
        raise IndexError("every record is taken")

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    def add(self, double first, double second, double largest):
        increase(&self.numbers[1], first)
        increase(&self.numbers[2], second)
        raise_to(&self.numbers[3], largest)
        increase(&self.numbers[0], 1)
