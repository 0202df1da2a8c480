"""Runs a kernel's tasks: it chooses how many threads, releases the GIL and answers Ctrl-C.

Tasks are dealt dynamically, from one atomic counter, to the calling thread and to whichever
helpers from the pool (pool.h) arrive in time.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t

from morpho._kernels.runtime.atomics cimport fetch_add, load_acquire, store_release
from morpho._kernels.runtime.cpus cimport MAX_THREADS, Cpus, count_cpus, move_to, pin, usable_cpus
from morpho._kernels.runtime.thread_limits cimport Limits, is_forked, limits, workers

from morpho._kernels.runtime.thread_limits import settings


cdef extern from "runtime/system.h" nogil:
    double coarse_seconds()
    bint signal_raised()
    int raise_pending() except -1

cdef extern from "runtime/pool.h" nogil:
    ctypedef struct ForkJoin:
        Cpus cpus
        int count
    ctypedef void *ParallelRegion
    ctypedef void (*Routine)(void *context, int slot) noexcept nogil
    void wait_a_little(int64_t attempt)
    int helpers_started()
    bint may_grow_to(int size)
    void grow_pool(int size, ParallelRegion region)
    void await_regions()
    void reserve_helpers(ForkJoin *fork, int wanted)
    void cancel_reservations(ForkJoin *fork)
    void fork_helpers(ForkJoin *fork, Routine routine, void *context)
    int join_helpers(ForkJoin *fork, void (*poll)(void *) noexcept nogil, void *poll_context)

cdef extern from "runtime/contention.h" nogil:
    void note_contention(int threads_with_a_core)
    int uncontended(int threads)

cdef enum:
    INTERRUPTED = 1
    OUT_OF_MEMORY = 2

cdef struct Batch:
    Team team
    Task task
    void *job
    int64_t count
    const int *cpus  # Where to pin each slot, or NULL.

cdef double POLL_SECONDS = 0.05
cdef double grain = 40e3  # Nanoseconds of work that repay waking one more thread.
cdef object find_region


def set_region_finder(finder):
    """Give the function that returns OpenMP's region for new helpers, or None."""
    global find_region
    find_region = finder


def set_grain(double nanoseconds):
    """Set the least work that a thread gets, and return the previous value. It is for tests."""
    global grain
    previous, grain = grain, nanoseconds
    return previous


cpdef int threads_for(double nanoseconds) except -1:
    """Return how many threads suit a job that would take one of them this long."""
    if nanoseconds < 2 * grain:
        return 1
    cdef int threads = <int>min(<double>workers(), nanoseconds / grain)
    cdef int fewer = uncontended(threads)
    return fewer if fewer < threads and not settings.workers else threads


cdef bint should_stop(Worker *worker) noexcept nogil:
    """Say whether to abandon the job. Long tasks ask at least every few milliseconds."""
    if load_acquire(&worker.team.stop):
        return True
    if worker.hears_signals:
        if coarse_seconds() >= worker.next_poll:
            if signal_raised():
                worker.next_poll = -1
                store_release(&worker.team.stop, INTERRUPTED)
                return True
            worker.next_poll = coarse_seconds() + POLL_SECONDS
    return False


cdef void back_off(int64_t attempt) noexcept nogil:
    """Wait a little; `attempt` counts from 0 within one wait."""
    wait_a_little(attempt)


cdef void take_tasks(Batch *batch, Worker *worker) noexcept nogil:
    """Run tasks until none is left."""
    cdef Cpus before
    cdef int64_t index
    if batch.cpus:
        before = pin(batch.cpus[worker.slot])
    while not should_stop(worker):
        index = fetch_add(&batch.team.next_task, 1)
        if index >= batch.count:
            break
        if batch.task(batch.job, index, worker) < 0:
            store_release(&batch.team.stop, OUT_OF_MEMORY)
    if batch.cpus:
        move_to(&before)


cdef void help_with(void *context, int slot) noexcept nogil:
    cdef Batch *batch = <Batch *>context
    cdef Worker worker = Worker(&batch.team, slot, False, 0)
    take_tasks(batch, &worker)


cdef void poll_signals(void *caller) noexcept nogil:
    should_stop(<Worker *>caller)


cdef int find_helpers(ForkJoin *fork, int wanted) except -1:
    """Reserve helpers, and start more if too few are idle.

    Callers at work side by side share as many helpers as there are CPUs.
    """
    cdef const Limits *allowed = limits()
    cdef ParallelRegion region = NULL
    fork.cpus, fork.count = usable_cpus(&allowed.places), 0
    reserve_helpers(fork, wanted)
    if fork.count == wanted:
        return 0
    cdef int most = max(wanted, min(count_cpus(&fork.cpus), allowed.quota) - 1)
    cdef int size = min(helpers_started() + wanted - fork.count, most)
    if may_grow_to(size):
        cancel_reservations(fork)  # The hook may raise.
        capsule = find_region()
        if capsule is not None:
            region = <ParallelRegion>PyCapsule_GetPointer(capsule, b"ParallelRegion")
        grow_pool(size, region)
        reserve_helpers(fork, wanted)
    return 0


cdef int run_on_pool(Batch *batch, Worker *caller, int threads) except -1:
    cdef ForkJoin fork
    cdef int stalled
    # Python ends a daemon thread that asks for the GIL at exit, while helpers still use its stack.
    caller.hears_signals = settings.is_main
    find_helpers(&fork, threads - 1)
    with nogil:
        fork_helpers(&fork, help_with, batch)
        take_tasks(batch, caller)
        stalled = join_helpers(&fork, poll_signals, caller)
        await_regions()
    if stalled:
        note_contention(fork.count + 1 - stalled)
    return 0


cdef int run_tasks(Task task, void *job, int64_t count, int threads) except -1:
    """Run tasks 0 to `count` - 1 without the GIL, on at most `threads` threads.

    Tasks start in order, so one may wait for an earlier one. It must never wait for a later
    one: helpers may come late, or not at all.
    """
    cdef Batch batch
    cdef Worker caller = Worker(&batch.team, 0, True, coarse_seconds() + POLL_SECONDS)
    cdef int cpus[MAX_THREADS]
    cdef int slot
    batch.team.next_task = batch.team.stop = 0
    batch.task, batch.job, batch.count, batch.cpus = task, job, count, NULL
    threads = 1 if is_forked() else <int>max(1, min(threads, count, MAX_THREADS))
    pinned = settings.cpus
    if pinned:
        batch.cpus = cpus
        for slot in range(threads):
            cpus[slot] = pinned[slot % len(pinned)]
    PyErr_CheckSignals()
    if threads > 1:
        run_on_pool(&batch, &caller, threads)
    else:
        with nogil:
            take_tasks(&batch, &caller)
    if caller.next_poll < 0:
        raise_pending()
    if batch.team.stop == OUT_OF_MEMORY:
        raise MemoryError("morpho could not allocate its working memory")
    return 0
