"""The one place where threads start: it releases the GIL, deals tasks and answers Ctrl-C."""

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange
from libc.stdint cimport int64_t

from morpho._kernels.runtime.atomics cimport fetch_add, load_acquire, store_release

import threading


cdef extern from "runtime/system.h" nogil:
    double seconds()
    double coarse_seconds()
    void on_fork(void (*handler)() noexcept nogil)
    bint signal_raised()
    int raise_pending() except -1

cdef extern from "runtime/cpus.h" nogil:
    enum:
        MAX_CPUS
    ctypedef struct Cpus:
        pass
    bint HAS_OPENMP
    int omp_get_max_threads()
    int omp_get_thread_limit()
    void read_places()
    Cpus usable_cpus()
    bint has_cpu(const Cpus *cpus, int cpu)
    int count_cpus(const Cpus *cpus)
    void move_to(const Cpus *cpus)
    Cpus pin(int cpu)

cdef extern from "runtime/pool.h" nogil:
    enum:
        MAX_THREADS
    ctypedef void (*Role)(void *context, int slot) noexcept nogil
    ctypedef struct Crew:
        int count
    void (*host)(int first, int count) noexcept nogil
    void note_arrival()
    void await_hosts()
    void serve(int number)
    void wait_a_little(int64_t attempt)
    void gather(Crew *crew, int wanted, int cpu_limit)
    void invite(Crew *crew, Role role, void *context)
    int dismiss(Crew *crew, void (*poll)(void *) noexcept nogil, void *poll_context)

cdef extern from "runtime/simulation.h" nogil:
    ctypedef struct Outcome:
        double spent, span
        bint waited
    bint CAN_SIMULATE
    bint is_simulating()
    void end_turn()
    void end_turn_if_due()
    void simulate_wait(double length)
    int simulate(Role role, void *context, int count, double turn, Outcome *outcome)

cdef enum:
    INTERRUPTED = 1
    OUT_OF_MEMORY = 2

cdef struct Batch:
    Team team
    Task task
    void *job
    int64_t count
    const int *cpus  # Where to pin each slot, or NULL.

# After helpers have lost their cores, jobs get fewer threads for a while.
cdef struct Restraint:
    int threads
    double length, end

cdef double POLL_SECONDS = 0.05
cdef double SHORTEST_RESTRAINT = 0.002, LONGEST_RESTRAINT = 0.25

OPENMP = bool(HAS_OPENMP)
SIMULATES = bool(CAN_SIMULATE)


class _Settings(threading.local):
    workers = 0  # 0 stands for the default.
    cpus = ()  # Where to pin the threads, if anywhere.
    simulator = None  # Set by benchmarks/scaling.py; see `play_team`.

    def __init__(self):
        # A fork outdates the main thread's native id, and green threads change the other.
        main = threading.main_thread()
        self.is_main = (
            threading.get_ident() == main.ident or threading.get_native_id() == main.native_id
        )


settings = _Settings()

cdef int quota = MAX_THREADS
cdef double grain = 40e3  # Nanoseconds of work that repay waking one more thread.
cdef bint forked = False
cdef Restraint restraint = Restraint(MAX_THREADS, 0, 0)


cdef void note_fork() noexcept nogil:
    # The helpers do not survive a fork. A child makes no new ones: its siblings fill the cores.
    global forked
    forked = True


cdef void host_helpers(int first, int count) noexcept with gil:
    """Enter a parallel region for good, from a thread of morpho's own.

    A region ends only when all its threads have arrived, and libgomp hangs in a forked child
    whose thread has led one. So none ever ends here, and the user's threads lead none.
    """
    cdef int number
    note_arrival()
    for number in prange(first, first + count, nogil=True, num_threads=count, schedule="static"):
        serve(number)


host = host_helpers
on_fork(note_fork)
read_places()


def set_quota(cpus):
    """Cap the default number of threads."""
    global quota
    quota = min(cpus, MAX_THREADS)


def set_grain(double nanoseconds):
    """Set the least work that a thread gets, and return the previous value."""
    global grain
    previous, grain = grain, nanoseconds
    return previous


def allowed_cpus():
    """Return the CPUs that the calling thread's helpers run on."""
    cdef Cpus cpus = usable_cpus()
    cdef int cpu
    return [cpu for cpu in range(MAX_CPUS) if has_cpu(&cpus, cpu)]


def unbind():
    """Let the calling thread run on all of `allowed_cpus`, even if OpenMP has bound its parent."""
    cdef Cpus cpus = usable_cpus()
    move_to(&cpus)


cpdef int workers() except -1:
    """Return how many threads the calling thread may use."""
    cdef Cpus cpus
    if forked:
        return 1
    cdef int wanted = min(settings.workers, MAX_THREADS)
    if wanted == 0:
        cpus = usable_cpus()
        wanted = min(omp_get_max_threads(), count_cpus(&cpus), quota)
    return max(1, min(wanted, omp_get_thread_limit()))


cpdef int threads_for(double nanoseconds) except -1:
    """Return how many threads suit a job that would take one of them this long."""
    if nanoseconds < 2 * grain:
        return 1
    cdef int threads = <int>min(<double>workers(), nanoseconds / grain)
    if threads > restraint.threads and seconds() < restraint.end and not settings.workers:
        return restraint.threads
    return threads


cdef void restrain(int threads) noexcept:
    """Hold back by default, and for twice as long if that has only just been tried."""
    cdef double now = seconds()
    if now < restraint.end + 4 * restraint.length + 0.01:
        restraint.length = min(2 * restraint.length, LONGEST_RESTRAINT)
    else:
        restraint.length = SHORTEST_RESTRAINT
    restraint.threads, restraint.end = threads, now + restraint.length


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
    elif is_simulating():
        end_turn_if_due()
    return False


cdef void back_off(int64_t attempt) noexcept nogil:
    """Wait a little; `attempt` counts from 0 within one wait."""
    if is_simulating():
        simulate_wait(50e-9 if attempt < 200 else 10e-6)
    else:
        wait_a_little(attempt)


cdef void work(Batch *batch, Worker *worker) noexcept nogil:
    """Take tasks until none is left."""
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
        if is_simulating():
            end_turn()
    if batch.cpus:
        move_to(&before)


cdef void help_with(void *context, int slot) noexcept nogil:
    cdef Batch *batch = <Batch *>context
    cdef Worker worker = Worker(&batch.team, slot, False, 0)
    work(batch, &worker)


cdef void keep_watch(void *caller) noexcept nogil:
    should_stop(<Worker *>caller)


cdef int lead_team(Batch *batch, Worker *caller, int threads) except -1:
    cdef Crew crew
    cdef int stalled
    # Python ends a daemon thread that asks for the GIL at exit, while helpers still use its stack.
    caller.hears_signals = settings.is_main
    gather(&crew, threads - 1, quota)
    with nogil:
        invite(&crew, help_with, batch)
        work(batch, caller)
        stalled = dismiss(&crew, keep_watch, caller)
        await_hosts()
    if stalled:
        restrain(crew.count + 1 - stalled)
    return 0


cdef int play_team(simulator, Batch *batch, int threads) except -1:
    """Simulate the threads on this one, and report to `simulator`, which knows tasks by address."""
    cdef Outcome outcome
    cdef double turn = simulator.turn(<size_t>batch.task)
    cdef int status
    with nogil:
        status = simulate(help_with, batch, threads, turn, &outcome)
    if status < 0:
        raise MemoryError("morpho could not allocate the simulated threads")
    simulator.record(
        <size_t>batch.task, batch.count, threads, outcome.spent, outcome.span, outcome.waited
    )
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
    threads = 1 if forked else <int>max(1, min(threads, count, MAX_THREADS))
    places, simulator = settings.cpus, settings.simulator
    if places:
        batch.cpus = cpus
        for slot in range(threads):
            cpus[slot] = places[slot % len(places)]
    PyErr_CheckSignals()
    if simulator is not None:
        play_team(simulator, &batch, threads)
    elif threads > 1:
        lead_team(&batch, &caller, threads)
    else:
        with nogil:
            work(&batch, &caller)
    if caller.next_poll < 0:
        raise_pending()
    if batch.team.stop == OUT_OF_MEMORY:
        raise MemoryError("morpho could not allocate its working memory")
    return 0
