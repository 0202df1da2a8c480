from libc.stdint cimport int64_t


cdef extern from * nogil:
    """
    #define load_acquire(at) __atomic_load_n(at, __ATOMIC_ACQUIRE)
    #define store_release(at, value) __atomic_store_n(at, value, __ATOMIC_RELEASE)
    #define fetch_add(at, value) __atomic_fetch_add(at, value, __ATOMIC_ACQ_REL)
    #define exchange(at, value) __atomic_exchange_n(at, value, __ATOMIC_ACQ_REL)
    """
    int64_t load_acquire(int64_t *at)
    void store_release(int64_t *at, int64_t value)
    int64_t fetch_add(int64_t *at, int64_t value)
    int64_t exchange(int64_t *at, int64_t value)
