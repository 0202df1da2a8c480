from morpho._kernels.runtime.cpus cimport Places


# What the environment allows. It is written once, before `is_configured` is set.
cdef struct Limits:
    int by_default  # Unless threadpoolctl says otherwise; 0 for as many as there are CPUs.
    int quota  # Unless `set_workers` says otherwise.
    int ceiling
    Places places

cdef const Limits *limits() except NULL
cdef bint is_forked() noexcept nogil
cpdef int workers() except -1
