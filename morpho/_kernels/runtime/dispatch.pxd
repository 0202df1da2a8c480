cdef int kernel_set() noexcept nogil
