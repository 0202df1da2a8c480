"""The one place where threads start: it releases the GIL, deals tasks and answers Ctrl-C."""

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange
from libc.stdint cimport int64_t

from morpho._kernels.runtime.atomics cimport fetch_add, load_acquire, store_release

import threading


cdef extern from "runtime/system.h" nogil:
    ctypedef struct Affinity:
        pass
    bint HAS_OPENMP
    int omp_get_max_threads()
    int omp_get_thread_limit()
    int pthread_atfork(void *prepare, void *parent, void (*child)() noexcept nogil)
    double coarse_seconds()
    void system_back_off "back_off"(int64_t attempt)
    bint signal_raised()
    int raise_pending() except -1
    int usable_cpus()
    bint pin(int cpu, Affinity *before)
    void unpin(Affinity *before)

cdef extern from "runtime/simulation.h" nogil:
    ctypedef struct Outcome:
        double spent, span
        bint waited
    bint CAN_SIMULATE
    bint is_simulating()
    void end_turn()
    void end_turn_if_due()
    void simulate_wait(double seconds)
    int simulate(void (*role)(void *, int) noexcept nogil, void *, int, double turn, Outcome *)

cdef enum:
    INTERRUPTED = 1
    OUT_OF_MEMORY = 2
    MAX_THREADS = 256

cdef double POLL_SECONDS = 0.05

OPENMP = bool(HAS_OPENMP)
SIMULATES = bool(CAN_SIMULATE)


class _Settings(threading.local):
    workers = 0  # 0 stands for the default.
    cpus = ()  # Where to pin the threads, if anywhere.
    simulator = None  # Set by benchmarks/scaling.py; see `play_team`.


settings = _Settings()

cdef int quota = MAX_THREADS
cdef double grain = 40e3  # Nanoseconds of work that repay waking one more thread.
cdef bint forked = False


cdef void note_fork() noexcept nogil:
    # libgomp's threads do not survive a fork, and the child would wait for them forever.
    global forked
    forked = True


pthread_atfork(NULL, NULL, note_fork)


def set_quota(int cpus):
    """Cap the default number of threads."""
    global quota
    quota = cpus


def set_grain(double nanoseconds):
    """Set the least work that a thread gets, and return the previous value."""
    global grain
    previous, grain = grain, nanoseconds
    return previous


cpdef int workers() except -1:
    """Return how many threads the calling thread may use."""
    if forked or not HAS_OPENMP:
        return 1
    cdef int wanted = min(settings.workers, MAX_THREADS)
    if wanted == 0:
        wanted = min(omp_get_max_threads(), usable_cpus(), quota, MAX_THREADS)
    return max(1, min(wanted, omp_get_thread_limit()))


cpdef int threads_for(double nanoseconds) except -1:
    """Return how many threads suit a job that would take one of them this long."""
    if nanoseconds < 2 * grain:
        return 1
    return <int>min(<double>workers(), nanoseconds / grain)


cdef bint should_stop(Worker *worker) noexcept nogil:
    """Say whether to abandon the job. Long tasks ask at least every few milliseconds."""
    cdef double now
    if load_acquire(&worker.team.stop):
        return True
    if is_simulating():
        end_turn_if_due()
    elif worker.is_caller:
        now = coarse_seconds()
        if now >= worker.next_poll:
            worker.next_poll = now + POLL_SECONDS
            if signal_raised():
                worker.next_poll = -1
                store_release(&worker.team.stop, INTERRUPTED)
                return True
    return False


cdef void back_off(int64_t attempt) noexcept nogil:
    """Wait a little; `attempt` counts from 0 within one wait."""
    if is_simulating():
        simulate_wait(50e-9 if attempt < 200 else 10e-6)
    else:
        system_back_off(attempt)


cdef bint work(
    Team *team, Task task, void *job, int64_t count, int slot, int cpu
) noexcept nogil:
    """Take tasks until none is left, and say whether a signal handler raised."""
    cdef Worker worker = Worker(team, slot, slot == 0, coarse_seconds() + POLL_SECONDS)
    cdef Affinity before
    cdef bint pinned = cpu >= 0 and pin(cpu, &before)
    cdef int64_t index, attempt = 0
    fetch_add(&team.busy, 1)
    while not should_stop(&worker):
        index = fetch_add(&team.next_task, 1)
        if index >= count:
            break
        if task(job, index, &worker) < 0:
            store_release(&team.stop, OUT_OF_MEMORY)
    fetch_add(&team.busy, -1)
    # Only the caller can see Ctrl-C, so it keeps watch until the others are done.
    while worker.is_caller and load_acquire(&team.busy) and not should_stop(&worker):
        system_back_off(attempt)
        attempt += 1
    if pinned:
        unpin(&before)
    return worker.next_poll < 0


cdef struct Batch:
    Team team
    Task task
    void *job
    int64_t count


cdef void play_worker(void *context, int slot) noexcept nogil:
    cdef Batch *batch = <Batch *>context
    cdef Worker worker = Worker(&batch.team, slot, False, 0)
    while batch.team.next_task < batch.count and not batch.team.stop:
        batch.team.next_task += 1
        if batch.task(batch.job, batch.team.next_task - 1, &worker) < 0:
            batch.team.stop = OUT_OF_MEMORY
        end_turn()


cdef int play_team(simulator, Task task, void *job, int64_t count, int threads) except -1:
    """Simulate the threads on this one, and report to `simulator`, which knows tasks by address."""
    cdef Batch batch
    cdef Outcome outcome
    cdef double turn = simulator.turn(<size_t>task)
    cdef int status
    batch.team.next_task = batch.team.stop = 0
    batch.task, batch.job, batch.count = task, job, count
    with nogil:
        status = simulate(play_worker, &batch, threads, turn, &outcome)
    if status < 0 or batch.team.stop:
        raise MemoryError("morpho could not allocate its working memory")
    simulator.record(<size_t>task, count, threads, outcome.spent, outcome.span, outcome.waited)
    return 0


cdef int run_tasks(Task task, void *job, int64_t count, int threads) except -1:
    """Run tasks 0 to `count` - 1 without the GIL, on at most `threads` threads.

    Tasks start in order, so one may wait for an earlier one. It must never wait for a later
    one: the runtime may grant a single thread.
    """
    cdef Team team
    cdef int cpus[MAX_THREADS]
    cdef int slot, raised = 0
    team.next_task = team.busy = team.stop = 0
    threads = 1 if forked else <int>max(1, min(threads, count, MAX_THREADS))
    if settings.simulator is not None:
        return play_team(settings.simulator, task, job, count, threads)
    places = settings.cpus
    for slot in range(threads):
        cpus[slot] = places[slot % len(places)] if places else -1
    PyErr_CheckSignals()
    if threads == 1:
        with nogil:
            raised = work(&team, task, job, count, 0, cpus[0])
    else:
        # A static schedule gives slot 0 to the calling thread.
        for slot in prange(threads, nogil=True, num_threads=threads, schedule="static"):
            raised |= work(&team, task, job, count, slot, cpus[slot])
    if raised:
        raise_pending()
    if team.stop == OUT_OF_MEMORY:
        raise MemoryError("morpho could not allocate its working memory")
    return 0
