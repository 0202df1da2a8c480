/* The helpers: threads that are made once, and that callers borrow for a batch of tasks.
 *
 * A caller invites free helpers and starts work at once. When the tasks run out, it takes back the
 * invitations that nobody has accepted. So it never waits for a thread to wake or to get a core.
 *
 *   FREE -> CLAIMED -> INVITED -> WORKING -> DONE -> FREE, or from INVITED straight back to FREE
 *
 * The helper takes the steps to WORKING and DONE, and the caller all the others.
 */
#ifndef MORPHO_POOL_H
#define MORPHO_POOL_H

#include "cpus.h"

#define MAX_THREADS 256
#define IDLE_SPIN 300e-6 /* Seconds. It bridges the Python between two batches. */
#define JOIN_SPIN 100e-6
#define STALL 300e-6     /* A thread that is off its core for this long has lost it. */

#define LOAD(at) __atomic_load_n(at, __ATOMIC_SEQ_CST)
#define STORE(at, value) __atomic_store_n(at, value, __ATOMIC_SEQ_CST)

enum { FREE, CLAIMED, INVITED, WORKING, DONE };

typedef void (*Role)(void *context, int slot);

typedef struct {
    int asleep;
    Bell bell;
} Sleeper;

typedef struct Crew Crew;

typedef struct {
    int state, slot;
    Crew *crew;
    double lost; /* Seconds of its last batch for which it was denied a core. */
    Sleeper self, caller;
} __attribute__((aligned(128))) Helper;

/* The helpers of one batch. Their slots count from 1. */
struct Crew {
    Role role;
    void *context;
    Cpus cpus;
    double began, waited;
    int count, next_to_wake;
    Helper *members[MAX_THREADS];
};

static Helper helpers[MAX_THREADS - 1];
static int helper_count; /* It grows under the GIL. */

/* Seconds that this thread has spent in long waits for others, and asleep among those. */
static __thread double waited, napped;

/* Spin briefly, then give the core away: the awaited thread may need this very core. */
static inline void wait_a_little(int64_t attempt)
{
    if (attempt < 200) {
        pause_cpu();
        return;
    }
    double start = seconds();
    if (attempt < 600) {
        give_way();
    } else {
        nap();
        napped += seconds() - start;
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
    for (double end = seconds() + limit; seconds() < end; give_way()) {
        for (int i = 0; i < 200; i++, pause_cpu())
            if (LOAD(&helper->state) == state)
                return 1;
    }
    return 0;
}

/* The sleeper sets its flag and then reads the state, and a waker does the reverse. All four are
 * sequentially consistent, so at least one of them sees what the other did. */
static void sleep_until(Helper *helper, int state, Sleeper *sleeper, int milliseconds)
{
    STORE(&sleeper->asleep, 1);
    if (LOAD(&helper->state) != state)
        sleep_on(&sleeper->bell, milliseconds);
    STORE(&sleeper->asleep, 0);
}

static int wake(Sleeper *sleeper)
{
    if (!LOAD(&sleeper->asleep) || !__atomic_exchange_n(&sleeper->asleep, 0, __ATOMIC_SEQ_CST))
        return 0;
    ring(&sleeper->bell);
    return 1;
}

/* Waking takes microseconds, so everyone who joins a batch does a share of it. */
static void wake_two(Crew *crew)
{
    for (int woken = 0; woken < 2 && LOAD(&crew->next_to_wake) < crew->count;) {
        int next = __atomic_fetch_add(&crew->next_to_wake, 1, __ATOMIC_SEQ_CST);
        woken += next < crew->count && wake(&crew->members[next]->self);
    }
}

/* A helper's life. It never returns, and holds nothing that the process's exit needs. */
static void serve(int number)
{
    Helper *helper = &helpers[number];
    for (Cpus cpus = own_cpus();;) {
        if (!spin_until(helper, INVITED, IDLE_SPIN))
            sleep_until(helper, INVITED, &helper->self, 0);
        if (!change_state(helper, INVITED, WORKING))
            continue;
        Crew *crew = helper->crew;
        wake_two(crew);
        if (!same_cpus(&cpus, &crew->cpus))
            cpus = crew->cpus, move_to(&cpus);
        double before = seconds() - cpu_seconds() - napped;
        crew->role(crew->context, helper->slot);
        helper->lost = seconds() - cpu_seconds() - napped - before;
        STORE(&helper->state, DONE);
        wake(&helper->caller);
    }
}

/* Serves as helpers `first` to `first` + `count` - 1, on a thread of OpenMP's each. */
static void (*host)(int first, int count);
static int hosts_under_way;

static inline void note_arrival(void) { __atomic_fetch_sub(&hosts_under_way, 1, __ATOMIC_SEQ_CST); }

/* A host takes the GIL once, on its way in. That must be over before Python can exit. */
static inline void await_hosts(void)
{
    for (int64_t attempt = 0; LOAD(&hosts_under_way) > 0; attempt++)
        wait_a_little(attempt);
}

THREAD_MAIN(run_host, range)
{
    int first = (int)((uintptr_t)range / MAX_THREADS);
#if HAS_OPENMP
    omp_set_dynamic(0); /* The team is for good, whatever the load is now. */
    host(first, (int)((uintptr_t)range % MAX_THREADS));
#else
    serve(first);
#endif
    return 0;
}

/* Call with the GIL. If the system refuses a thread, callers make do with fewer. */
static void grow_pool(int size)
{
    int made = helper_count;
    while (made < size && make_bell(&helpers[made].self.bell) &&
           make_bell(&helpers[made].caller.bell))
        made++;
    while (helper_count < made) {
        int count = HAS_OPENMP ? made - helper_count : 1;
        if (!start_thread(run_host, (void *)(uintptr_t)(helper_count * MAX_THREADS + count)))
            return;
        __atomic_fetch_add(&hosts_under_way, HAS_OPENMP, __ATOMIC_SEQ_CST);
        helper_count += count;
    }
}

static void claim_free(Crew *crew, int first, int wanted)
{
    for (int at = first; at < helper_count && crew->count < wanted; at++)
        if (change_state(&helpers[at], FREE, CLAIMED))
            crew->members[crew->count++] = &helpers[at];
}

/* Call with the GIL. Callers at work side by side share as many helpers as there are CPUs. */
static void gather(Crew *crew, int wanted, int cpu_limit)
{
    crew->cpus = usable_cpus();
    crew->count = crew->next_to_wake = 0;
    claim_free(crew, 0, wanted);
    if (crew->count < wanted) {
        int had = helper_count, size = had + wanted - crew->count, most = count_cpus(&crew->cpus);
        most = (most < cpu_limit ? most : cpu_limit) - 1;
        most = most > wanted ? most : wanted;
        grow_pool(size < most ? size : most);
        claim_free(crew, had, wanted);
    }
}

static void invite(Crew *crew, Role role, void *context)
{
    crew->role = role, crew->context = context;
    crew->began = seconds(), crew->waited = waited;
    for (int i = 0; i < crew->count; i++) {
        crew->members[i]->crew = crew, crew->members[i]->slot = i + 1;
        STORE(&crew->members[i]->state, INVITED);
    }
    wake_two(crew);
}

/* Waits for the helpers that came, and calls `poll` now and then. Returns how many of them held
 * up the caller because they had lost their cores. */
static int dismiss(Crew *crew, void (*poll)(void *), void *poll_context)
{
    Helper *came[MAX_THREADS];
    int count = 0, stalled = 0;
    double finished = seconds();
    for (int i = 0; i < crew->count; i++)
        if (!change_state(crew->members[i], INVITED, FREE))
            came[count++] = crew->members[i];
    for (int i = 0; i < count; i++) {
        if (LOAD(&came[i]->state) == DONE || spin_until(came[i], DONE, JOIN_SPIN))
            continue;
        for (; LOAD(&came[i]->state) != DONE; poll(poll_context))
            sleep_until(came[i], DONE, &came[i]->caller, 20);
    }
    double now = seconds(), least = STALL + (now - crew->began) / 8;
    int was_held = now - finished + waited - crew->waited > least;
    for (int i = 0; i < count; i++) {
        stalled += was_held && came[i]->lost > least;
        STORE(&came[i]->state, FREE);
    }
    return stalled;
}

#endif
