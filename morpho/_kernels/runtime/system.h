/* What the thread team needs from the operating system and from OpenMP. */
#ifndef MORPHO_SYSTEM_H
#define MORPHO_SYSTEM_H

#include <Python.h>
#include <pthread.h>
#include <sched.h>
#include <time.h>
#include <unistd.h>

#ifdef _OPENMP
#include <omp.h>
#define HAS_OPENMP 1
#else
#define HAS_OPENMP 0
#define omp_get_max_threads() 1
#define omp_get_thread_limit() 1
#endif

static inline double coarse_seconds(void)
{
    struct timespec now;
#ifdef CLOCK_MONOTONIC_COARSE
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* Spin briefly, then give the core away: the awaited thread may need this very core. */
static inline void back_off(int64_t attempt)
{
    if (attempt < 200) {
#if defined(__x86_64__)
        __builtin_ia32_pause();
#elif defined(__aarch64__)
        __asm__ volatile("yield");
#endif
    } else if (attempt < 2000) {
        sched_yield();
    } else {
        nanosleep(&(struct timespec){0, 50000}, NULL);
    }
}

/* Runs Python's signal handlers. An exception stays set on the calling thread. */
static inline int signal_raised(void)
{
    PyGILState_STATE state = PyGILState_Ensure();
    int raised = PyErr_CheckSignals() < 0;
    PyGILState_Release(state);
    return raised;
}

/* Reports failure, so that Cython propagates the exception that signal_raised() left set. */
static inline int raise_pending(void) { return -1; }

#ifdef __linux__
typedef cpu_set_t Affinity;

static inline int usable_cpus(void)
{
    Affinity cpus;
    return sched_getaffinity(0, sizeof cpus, &cpus) ? sysconf(_SC_NPROCESSORS_ONLN)
                                                    : CPU_COUNT(&cpus);
}

/* Returns whether the thread moved, and so needs unpin(). */
static inline int pin(int cpu, Affinity *before)
{
    Affinity only;
    CPU_ZERO(&only);
    CPU_SET(cpu, &only);
    return !sched_getaffinity(0, sizeof *before, before) &&
           !sched_setaffinity(0, sizeof only, &only);
}

static inline void unpin(Affinity *before) { sched_setaffinity(0, sizeof *before, before); }
#else
typedef struct { int unused; } Affinity;
#define usable_cpus() ((int)sysconf(_SC_NPROCESSORS_ONLN))
#define pin(cpu, before) 0
#define unpin(before) ((void)0)
#endif

#endif
