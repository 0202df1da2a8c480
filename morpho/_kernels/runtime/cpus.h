/* The CPUs that threads may run on. */
#ifndef MORPHO_CPUS_H
#define MORPHO_CPUS_H

#include "system.h"

#define MAX_CPUS 1024
#define MAX_THREADS 256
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

/* OpenMP's places: the groups of CPUs that OMP_PLACES and its kin name, if any is set. */
typedef struct {
    Cpus first, all;
} Places;

/* The CPUs for the calling thread's helpers: those of its own that lie in a place. Another library
 * may have let OpenMP bind this thread to the first place, and then it stands for all of them. */
static inline Cpus usable_cpus(const Places *places)
{
    Cpus own = own_cpus(), common;
    if (same_cpus(&own, &places->first))
        return places->all;
    for (int at = 0; at < MAX_CPUS / CPUS_PER_WORD; at++)
        common.words[at] = own.words[at] & places->all.words[at];
    return count_cpus(&common) ? common : own;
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
