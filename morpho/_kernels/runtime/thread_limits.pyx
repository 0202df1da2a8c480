"""How many threads a caller may use, and on which CPUs. See _core/thread_limits.py."""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memset

from morpho._kernels.runtime.atomics cimport load_acquire, store_release
from morpho._kernels.runtime.cpus cimport (
    MAX_CPUS, MAX_THREADS, Cpus, add_cpu, count_cpus, has_cpu, move_to, usable_cpus,
)

import threading


cdef extern from "runtime/system.h" nogil:
    void on_fork(void (*handler)() noexcept nogil)


class _Settings(threading.local):
    workers = 0  # From `set_workers`; 0 stands for the default.
    pool_limit = 0  # From threadpoolctl; 0 likewise.
    cpus = ()  # Where to pin the threads, if anywhere.

    def __init__(self):
        # A fork outdates the main thread's native id, and green threads change the other.
        main = threading.main_thread()
        self.is_main = (
            threading.get_ident() == main.ident or threading.get_native_id() == main.native_id
        )


settings = _Settings()

cdef object configure
cdef Limits known_limits
cdef int64_t is_configured = False
cdef cython.pymutex configuring
cdef bint forked = False


cdef void note_fork() noexcept nogil:
    # The helpers do not survive a fork. A child makes no new ones: its siblings fill the cores.
    global forked
    forked = True


on_fork(note_fork)


cdef bint is_forked() noexcept nogil:
    return forked


def on_first_use(hook):
    """Give the function that calls `set_limits`."""
    global configure
    configure = hook


def set_limits(default, quota, ceiling, places):
    """Set the `Limits`, with 0 for none. Only the first call counts."""
    global known_limits
    cdef Limits found
    memset(&found, 0, sizeof(Limits))
    found.by_default = min(default, MAX_THREADS)
    found.quota = min(quota or MAX_THREADS, MAX_THREADS)
    found.ceiling = min(ceiling or MAX_THREADS, MAX_THREADS)
    for number, place in enumerate(places):
        for cpu in place:
            add_cpu(&found.places.all, cpu)
        if number == 0:
            found.places.first = found.places.all
    with configuring:
        if not is_configured:
            known_limits = found
            store_release(&is_configured, True)


cdef const Limits *limits() except NULL:
    if not load_acquire(&is_configured):
        configure()
    return &known_limits


def allowed_cpus():
    """Return the CPUs that the calling thread's helpers run on."""
    cdef Cpus cpus = usable_cpus(&limits().places)
    cdef int cpu
    return [cpu for cpu in range(MAX_CPUS) if has_cpu(&cpus, cpu)]


def unbind():
    """Let the calling thread run on all of `allowed_cpus`, even if OpenMP has bound its parent."""
    cdef Cpus cpus = usable_cpus(&limits().places)
    move_to(&cpus)


def pool_limit():
    """Return the limit that threadpoolctl reads and restores, as OpenMP would state it."""
    cdef int by_default = limits().by_default
    return settings.pool_limit or by_default or len(allowed_cpus())


cpdef int workers() except -1:
    """Return how many threads the calling thread may use."""
    if forked:
        return 1
    cdef const Limits *allowed = limits()
    cdef Cpus cpus
    cdef int wanted = min(settings.workers, MAX_THREADS)
    if wanted == 0:
        cpus = usable_cpus(&allowed.places)
        wanted = min(settings.pool_limit, MAX_THREADS)
        wanted = min(wanted or allowed.by_default or MAX_THREADS, count_cpus(&cpus), allowed.quota)
    return max(1, min(wanted, allowed.ceiling))
