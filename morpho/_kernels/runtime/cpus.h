/* The CPUs that threads may run on, and the limits that OpenMP sets. */
#ifndef MORPHO_CPUS_H
#define MORPHO_CPUS_H

#include "system.h"

#ifdef _OPENMP
#include <omp.h>
#define HAS_OPENMP 1
#else
#define HAS_OPENMP 0
#define omp_get_max_threads() INT_MAX
#define omp_get_thread_limit() INT_MAX
#endif

#define MAX_CPUS 1024
#define CPUS_PER_WORD (8 * (int)sizeof(uintptr_t))

typedef struct {
    uintptr_t words[MAX_CPUS / CPUS_PER_WORD];
} Cpus;

static inline int has_cpu(const Cpus *cpus, int cpu)
{
    return cpus->words[cpu / CPUS_PER_WORD] >> cpu % CPUS_PER_WORD & 1;
}

static inline void add_cpu(Cpus *cpus, int cpu)
{
    if (0 <= cpu && cpu < MAX_CPUS)
        cpus->words[cpu / CPUS_PER_WORD] |= (uintptr_t)1 << cpu % CPUS_PER_WORD;
}

static inline int count_cpus(const Cpus *cpus)
{
    int count = 0;
    for (int at = 0; at < MAX_CPUS / CPUS_PER_WORD; at++)
        count += cpus->words[at] ? __builtin_popcountll(cpus->words[at]) : 0;
    return count;
}

static inline int same_cpus(const Cpus *a, const Cpus *b) { return !memcmp(a, b, sizeof *a); }

static inline Cpus first_cpus(long count)
{
    Cpus cpus = {{1}};
    for (int cpu = 1; cpu < count; cpu++)
        add_cpu(&cpus, cpu);
    return cpus;
}

/* own_cpus() is the calling thread's affinity. move_to() sets it, where the system allows. */
#if defined(_WIN32)
/* Those of the process's group, which has up to 64. */
static inline Cpus own_cpus(void)
{
    DWORD_PTR process, system;
    GROUP_AFFINITY thread;
    if (!GetProcessAffinityMask(GetCurrentProcess(), &process, &system) || !process)
        process = ~(DWORD_PTR)0;
    if (GetThreadGroupAffinity(GetCurrentThread(), &thread) && thread.Mask & process)
        return (Cpus){{thread.Mask & process}};
    return first_cpus(GetActiveProcessorCount(0));
}

static inline void move_to(const Cpus *cpus)
{
    SetThreadAffinityMask(GetCurrentThread(), cpus->words[0]);
}
#elif defined(__linux__)
static inline Cpus own_cpus(void)
{
    Cpus cpus = {{0}};
    if (sched_getaffinity(0, sizeof cpus, (cpu_set_t *)&cpus))
        return first_cpus(sysconf(_SC_NPROCESSORS_ONLN));
    return cpus;
}

static inline void move_to(const Cpus *cpus)
{
    sched_setaffinity(0, sizeof *cpus, (const cpu_set_t *)cpus);
}
#else
static inline Cpus own_cpus(void)
{
    static long known; /* Asking takes microseconds. */
    long count = __atomic_load_n(&known, __ATOMIC_RELAXED);
    if (!count)
        __atomic_store_n(&known, count = sysconf(_SC_NPROCESSORS_ONLN), __ATOMIC_RELAXED);
    return first_cpus(count);
}

static inline void move_to(const Cpus *cpus) { (void)cpus; }
#endif

/* OMP_PROC_BIND and its kin make OpenMP bind the main thread to the first of its places, and new
 * threads inherit that. A thread that is bound so stands for all the places. */
static Cpus first_place, all_places;

static inline void read_places(void)
{
#ifdef _OPENMP
    int ids[MAX_CPUS];
    int places = omp_get_proc_bind() == omp_proc_bind_false ? 0 : omp_get_num_places();
    for (int place = 0; place < places; place++) {
        int count = omp_get_place_num_procs(place);
        if (count > MAX_CPUS)
            continue;
        omp_get_place_proc_ids(place, ids);
        for (int i = 0; i < count; i++)
            add_cpu(&all_places, ids[i]);
        if (place == 0)
            first_place = all_places;
    }
#endif
}

static inline Cpus usable_cpus(void)
{
    Cpus own = own_cpus();
    return same_cpus(&own, &first_place) ? all_places : own;
}

/* Keeps the calling thread on one CPU, and returns where it could run before. */
static inline Cpus pin(int cpu)
{
    Cpus before = own_cpus(), only = {{0}};
    add_cpu(&only, cpu);
    move_to(&only);
    return before;
}

#endif
