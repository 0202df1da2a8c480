/* The thread pool: helper threads that are started once, and that callers borrow for a fork-join.
 *
 * A caller reserves idle helpers, offers them its work, and starts on that work at once. When none
 * is left, it withdraws the offers that no helper has accepted, and joins only the others. So it
 * never waits for a thread to wake or to get a core, as it would at a barrier.
 *
 *   IDLE -> RESERVED -> OFFERED -> RUNNING -> FINISHED -> IDLE, or from OFFERED straight to IDLE
 *
 * The helper takes the steps to RUNNING and FINISHED, and the caller all the others. Every step
 * is atomic, so any number of callers may use the pool at once, with or without a GIL.
 */
#ifndef MORPHO_POOL_H
#define MORPHO_POOL_H

#include <stdlib.h>

#include "cpus.h"

#define IDLE_SPIN 300e-6 /* Seconds. It bridges the Python between two batches of tasks. */
#define JOIN_SPIN 100e-6
#define STALL 300e-6     /* A thread that is off its core for this long has been preempted. */

#define LOAD(at) __atomic_load_n(at, __ATOMIC_SEQ_CST)
#define STORE(at, value) __atomic_store_n(at, value, __ATOMIC_SEQ_CST)
#define EXCHANGE(at, value) __atomic_exchange_n(at, value, __ATOMIC_SEQ_CST)
#define FETCH_ADD(at, value) __atomic_fetch_add(at, value, __ATOMIC_SEQ_CST)

enum { IDLE, RESERVED, OFFERED, RUNNING, FINISHED };

/* The flag spares a waker the system call while the other thread is still spinning. */
typedef struct {
    int asleep;
    Event event;
} Waiter;

typedef struct ForkJoin ForkJoin;

typedef struct {
    int state, slot;
    ForkJoin *fork;
    double preempted; /* Seconds of its last run for which it was denied a core. */
    Waiter self, caller;
} __attribute__((aligned(128))) Helper;

/* One caller's use of the pool. Its helpers each run `routine`, with slots that count from 1. */
struct ForkJoin {
    void (*routine)(void *context, int slot);
    void *context;
    Cpus cpus;
    double began, waited;
    int count, next_to_wake;
    Helper *members[MAX_THREADS];
};

static Helper helpers[MAX_THREADS - 1];
static int pool_size;

/* ---- Waiting ---- */

/* Seconds that this thread has spent in long waits for others, and asleep among those. */
static __thread double waited, slept;

/* Spin briefly, then give the core away: the awaited thread may need this very core. */
static inline void wait_a_little(int64_t attempt)
{
    if (attempt < 200) {
        pause_cpu();
        return;
    }
    double start = seconds();
    if (attempt < 600) {
        yield_cpu();
    } else {
        sleep_briefly();
        slept += seconds() - start;
    }
    waited += seconds() - start;
}

static inline int change_state(Helper *helper, int from, int to)
{
    return LOAD(&helper->state) == from &&
           __atomic_compare_exchange_n(&helper->state, &from, to, 0, __ATOMIC_SEQ_CST,
                                       __ATOMIC_SEQ_CST);
}

static int spin_until(Helper *helper, int state, double limit)
{
    for (double end = seconds() + limit; seconds() < end; yield_cpu()) {
        for (int i = 0; i < 200; i++, pause_cpu())
            if (LOAD(&helper->state) == state)
                return 1;
    }
    return 0;
}

/* The waiter sets its flag and then reads the state, and a waker does the reverse. All four are
 * sequentially consistent, so at least one of them sees what the other did. */
static void sleep_until(Helper *helper, int state, Waiter *waiter, int milliseconds)
{
    STORE(&waiter->asleep, 1);
    if (LOAD(&helper->state) != state)
        wait_for_event(&waiter->event, milliseconds);
    STORE(&waiter->asleep, 0);
}

static int wake(Waiter *waiter)
{
    if (!LOAD(&waiter->asleep) || !EXCHANGE(&waiter->asleep, 0))
        return 0;
    set_event(&waiter->event);
    return 1;
}

/* Waking takes microseconds, so it spreads as a binary tree: each thread wakes two more. */
static void wake_two(ForkJoin *fork)
{
    for (int woken = 0; woken < 2 && LOAD(&fork->next_to_wake) < fork->count;) {
        int next = FETCH_ADD(&fork->next_to_wake, 1);
        woken += next < fork->count && wake(&fork->members[next]->self);
    }
}

/* A helper's main loop. It never returns, and holds nothing that the process's exit needs. */
static void run_helper(int number)
{
    Helper *helper = &helpers[number];
    for (Cpus cpus = own_cpus();;) {
        if (!spin_until(helper, OFFERED, IDLE_SPIN))
            sleep_until(helper, OFFERED, &helper->self, 0);
        if (!change_state(helper, OFFERED, RUNNING))
            continue;
        ForkJoin *fork = helper->fork;
        wake_two(fork);
        if (!same_cpus(&cpus, &fork->cpus))
            cpus = fork->cpus, move_to(&cpus);
        double before = seconds() - cpu_seconds() - slept;
        fork->routine(fork->context, helper->slot);
        helper->preempted = seconds() - cpu_seconds() - slept - before;
        STORE(&helper->state, FINISHED);
        wake(&helper->caller);
    }
}

/* ---- Growing ---- */

/* Calls `routine` with `first` to `first` + `count` - 1, on an OpenMP thread each: openmp.pyx. */
typedef void (*ParallelRegion)(void (*routine)(int), int first, int count);

/* What a new thread is to become: one helper, or the primary thread of an OpenMP team of them. */
typedef struct {
    ParallelRegion region;
    int first, count;
} Launch;

static Launch launches[MAX_THREADS - 1]; /* By their first helper. */
static int is_growing, regions_starting;
static int64_t next_growth; /* In milliseconds of the steady clock. */

static void run_in_region(int number)
{
    if (launches[number].region)
        FETCH_ADD(&regions_starting, -1);
    run_helper(number);
}

THREAD_MAIN(run_launch, argument)
{
    const Launch *launch = argument;
    if (launch->region)
        launch->region(run_in_region, launch->first, launch->count);
    else
        run_helper(launch->first);
    return 0;
}

/* A primary thread takes the GIL once, on its way in. That must be over before Python can exit. */
static inline void await_regions(void)
{
    for (int64_t attempt = 0; LOAD(&regions_starting) > 0; attempt++)
        wait_a_little(attempt);
}

static int launch_helpers(ParallelRegion region, int first, int count)
{
    static int with_events;
    for (; with_events < first + count; with_events++)
        if (!make_event(&helpers[with_events].self.event) ||
            !make_event(&helpers[with_events].caller.event))
            return 0;
    launches[first] = (Launch){region, first, count};
    if (!start_thread(run_launch, &launches[first])) {
        launches[first].region = NULL;
        return 0;
    }
    FETCH_ADD(&regions_starting, region != NULL);
    STORE(&pool_size, first + count);
    return 1;
}

static inline int may_grow_to(int size)
{
    return LOAD(&pool_size) < size && 1e3 * seconds() >= (double)LOAD(&next_growth);
}

/* Starts helpers through `region`, or as plain threads if that is NULL. If the system refuses one,
 * callers make do with fewer, and nobody asks again for a second. */
static void grow_pool(int size, ParallelRegion region)
{
    if (EXCHANGE(&is_growing, 1))
        return;
    /* Where the address space is limited, the stacks must leave some of it to the program. */
    void *volatile headroom = malloc(8 * THREAD_STACK);
    for (int first; (first = LOAD(&pool_size)) < size;) {
        if (!headroom || !launch_helpers(region, first, region ? size - first : 1)) {
            STORE(&next_growth, (int64_t)(1e3 * seconds()) + 1000);
            break;
        }
    }
    free(headroom);
    STORE(&is_growing, 0);
}

/* ---- Fork and join ---- */

static inline int helpers_started(void) { return LOAD(&pool_size); }

/* Adds idle helpers until there are `wanted`. The caller must then fork, or cancel. */
static void reserve_helpers(ForkJoin *fork, int wanted)
{
    for (int at = 0, size = LOAD(&pool_size); at < size && fork->count < wanted; at++)
        if (change_state(&helpers[at], IDLE, RESERVED))
            fork->members[fork->count++] = &helpers[at];
}

static void cancel_reservations(ForkJoin *fork)
{
    while (fork->count)
        STORE(&fork->members[--fork->count]->state, IDLE);
}

static void fork_helpers(ForkJoin *fork, void (*routine)(void *, int), void *context)
{
    fork->routine = routine, fork->context = context, fork->next_to_wake = 0;
    fork->began = seconds(), fork->waited = waited;
    for (int i = 0; i < fork->count; i++) {
        fork->members[i]->fork = fork, fork->members[i]->slot = i + 1;
        STORE(&fork->members[i]->state, OFFERED);
    }
    wake_two(fork);
}

/* Waits for the helpers that accepted, and calls `poll` now and then. Returns how many of them
 * held up the caller because they were preempted. */
static int join_helpers(ForkJoin *fork, void (*poll)(void *), void *poll_context)
{
    Helper *accepted[MAX_THREADS];
    int count = 0, stalled = 0;
    double finished = seconds();
    for (int i = 0; i < fork->count; i++)
        if (!change_state(fork->members[i], OFFERED, IDLE))
            accepted[count++] = fork->members[i];
    for (int i = 0; i < count; i++) {
        Helper *helper = accepted[i];
        if (LOAD(&helper->state) == FINISHED || spin_until(helper, FINISHED, JOIN_SPIN))
            continue;
        for (; LOAD(&helper->state) != FINISHED; poll(poll_context))
            sleep_until(helper, FINISHED, &helper->caller, 20);
    }
    double now = seconds(), least = STALL + (now - fork->began) / 8;
    int was_held = now - finished + waited - fork->waited > least;
    for (int i = 0; i < count; i++) {
        stalled += was_held && accepted[i]->preempted > least;
        STORE(&accepted[i]->state, IDLE);
    }
    return stalled;
}

#endif
