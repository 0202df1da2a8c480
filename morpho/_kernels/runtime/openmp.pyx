"""The only module that is linked with OpenMP, if the build has it. See _core/thread_limits.py."""

from cpython.pycapsule cimport PyCapsule_New
from cython.parallel cimport prange
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

from morpho._kernels.runtime.atomics cimport fetch_add, load_acquire


cdef extern from * nogil:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #define HAS_OPENMP 1
    #else
    #define HAS_OPENMP 0
    #define omp_set_dynamic(is_dynamic) ((void)0)
    #define omp_get_level() 0
    #define omp_get_proc_bind() 0
    #define omp_get_num_places() 0
    #define omp_get_place_num_procs(place) 0
    #define omp_get_place_proc_ids(place, cpus) ((void)0)
    #endif
    """
    bint HAS_OPENMP
    void omp_set_dynamic(bint is_dynamic)
    int omp_get_level()
    int omp_get_proc_bind()
    int omp_get_num_places()
    int omp_get_place_num_procs(int place)
    void omp_get_place_proc_ids(int place, int *cpus)


cdef int64_t entered = 0


cdef void parallel_region(
    void (*routine)(int) noexcept nogil, int first, int count
) noexcept with gil:
    """Run the pool's helpers in a parallel region that never ends, from a thread of morpho's own.

    A region ends with a barrier, where one preempted thread stalls all the others. And libgomp
    hangs in a forked child whose thread has led a region, so the user's threads must lead none.
    """
    cdef int number
    omp_set_dynamic(False)  # The team is permanent, so the present load says nothing.
    for number in prange(first, first + count, nogil=True, num_threads=count, schedule="static"):
        fetch_add(&entered, omp_get_level() > 0)
        routine(number)


def threads_in_regions():
    """Return how many helpers run inside a parallel region."""
    return load_acquire(&entered)


AVAILABLE = bool(HAS_OPENMP)
PARALLEL_REGION = PyCapsule_New(<void *>parallel_region, b"ParallelRegion", NULL)


cdef list cpus_of(int place):
    cdef int at, count = omp_get_place_num_procs(place)
    cdef int *cpus = <int *>malloc((count + 1) * sizeof(int))
    if not cpus:
        raise MemoryError
    try:
        omp_get_place_proc_ids(place, cpus)
        return [cpus[at] for at in range(count)]
    finally:
        free(cpus)


def places():
    """Return the CPUs of each place that OpenMP binds threads to."""
    return [cpus_of(place) for place in range(omp_get_num_places())] if omp_get_proc_bind() else []
