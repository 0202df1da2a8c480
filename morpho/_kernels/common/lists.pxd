# A growing array of items of any one size. All zeros is an empty list; PyMem_RawFree frees `items`.

from cpython.mem cimport PyMem_RawRealloc
from libc.stdint cimport int64_t


cdef struct List:
    void *items
    int64_t count, capacity


cdef inline bint reserve(List *growing, int64_t more, size_t itemsize) noexcept nogil:
    """Make room for `more` items after the last, and say whether there is. The items may move."""
    cdef int64_t needed = growing.count + more
    if needed <= growing.capacity:
        return True
    cdef int64_t capacity = needed + needed // 2 + 256
    cdef void *larger = PyMem_RawRealloc(growing.items, capacity * itemsize)
    if larger:
        growing.items, growing.capacity = larger, capacity
    return larger != NULL
