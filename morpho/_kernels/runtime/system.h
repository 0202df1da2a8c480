/* What the threads need from the operating system: clocks, sleep, starting, and CPU sets. */
#ifndef MORPHO_SYSTEM_H
#define MORPHO_SYSTEM_H

#include <Python.h>
#include <stdint.h>
#include <string.h>

#define THREAD_STACK (8 << 20)

static inline void pause_cpu(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb"); /* Most cores ignore `yield`. */
#endif
}

/* Each system defines:
 *
 *   seconds(), coarse_seconds()   a steady clock, and a cheaper one that may tick every 16 ms
 *   cpu_seconds()                 how long this thread has run, where that is known precisely
 *   give_way(), nap()             offer the core to others, and leave it for a moment
 *   Bell                          where one thread sleeps; a ring before the sleep is kept
 *   start_thread(main, argument)  a detached thread; returns whether it started
 *   on_fork(handler)              calls the handler in every forked child
 */
#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <process.h>
#include <windows.h>

static inline double seconds(void)
{
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    return (double)count.QuadPart / (double)frequency.QuadPart;
}

static inline double coarse_seconds(void) { return 1e-3 * (double)GetTickCount64(); }
static inline double cpu_seconds(void) { return seconds(); }
static inline void give_way(void) { SwitchToThread(); }

/* Sleep(1) lasts up to 16 ms. The precise timer came with Windows 10, version 1803. */
static inline void nap(void)
{
    enum { HIGH_RESOLUTION = 2 };
    HANDLE timer = CreateWaitableTimerExW(NULL, NULL, HIGH_RESOLUTION, TIMER_ALL_ACCESS);
    if (timer && SetWaitableTimer(timer, &(LARGE_INTEGER){.QuadPart = -500}, 0, NULL, NULL, FALSE))
        WaitForSingleObject(timer, INFINITE);
    else
        SwitchToThread();
    if (timer)
        CloseHandle(timer);
}

typedef struct { HANDLE event; } Bell;

static inline int make_bell(Bell *bell)
{
    return (bell->event = CreateEventW(NULL, FALSE, FALSE, NULL)) != NULL;
}

static inline void ring(Bell *bell) { SetEvent(bell->event); }

/* Without a positive number of milliseconds, only a ring ends the sleep. */
static inline void sleep_on(Bell *bell, int milliseconds)
{
    WaitForSingleObject(bell->event, milliseconds > 0 ? (DWORD)milliseconds : INFINITE);
}

#define THREAD_MAIN(name, argument) static unsigned __stdcall name(void *argument)

static inline int start_thread(unsigned (__stdcall *main)(void *), void *argument)
{
    uintptr_t thread = _beginthreadex(NULL, THREAD_STACK, main, argument,
                                      STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    if (thread)
        CloseHandle((HANDLE)thread);
    return thread != 0;
}

static inline void on_fork(void (*handler)(void)) { (void)handler; }
#else
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

static inline double seconds_on(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

#ifdef __APPLE__
#define STEADY_CLOCK CLOCK_UPTIME_RAW /* Its CLOCK_MONOTONIC is slower and coarser. */
#else
#define STEADY_CLOCK CLOCK_MONOTONIC
#endif
#ifdef CLOCK_MONOTONIC_COARSE
#define COARSE_CLOCK CLOCK_MONOTONIC_COARSE
#else
#define COARSE_CLOCK STEADY_CLOCK
#endif

static inline double seconds(void) { return seconds_on(STEADY_CLOCK); }
static inline double coarse_seconds(void) { return seconds_on(COARSE_CLOCK); }
static inline double cpu_seconds(void) { return seconds_on(CLOCK_THREAD_CPUTIME_ID); }
static inline void give_way(void) { sched_yield(); }
static inline void nap(void) { nanosleep(&(struct timespec){0, 50000}, NULL); }

typedef struct {
    pthread_mutex_t mutex;
    pthread_cond_t condition;
    int rung;
} Bell;

static inline int make_bell(Bell *bell)
{
    bell->rung = 0;
    return !pthread_mutex_init(&bell->mutex, NULL) && !pthread_cond_init(&bell->condition, NULL);
}

static inline void ring(Bell *bell)
{
    pthread_mutex_lock(&bell->mutex);
    bell->rung = 1;
    pthread_mutex_unlock(&bell->mutex);
    pthread_cond_signal(&bell->condition);
}

/* Without a positive number of milliseconds, only a ring ends the sleep. */
static inline void sleep_on(Bell *bell, int milliseconds)
{
    pthread_mutex_lock(&bell->mutex);
    if (!bell->rung && milliseconds > 0) {
        struct timespec end;
        clock_gettime(CLOCK_REALTIME, &end);
        int64_t nanoseconds = end.tv_nsec + (int64_t)1000000 * milliseconds;
        end.tv_sec += nanoseconds / 1000000000, end.tv_nsec = nanoseconds % 1000000000;
        pthread_cond_timedwait(&bell->condition, &bell->mutex, &end);
    } else if (!bell->rung) {
        pthread_cond_wait(&bell->condition, &bell->mutex);
    }
    bell->rung = 0;
    pthread_mutex_unlock(&bell->mutex);
}

#define THREAD_MAIN(name, argument) static void *name(void *argument)

static inline int start_thread(void *(*main)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_t thread;
    sigset_t blocked, before;
    if (pthread_attr_init(&attributes))
        return 0;
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, THREAD_STACK);
    /* Signals belong to the program's own threads, but for faults and a profiler's ticks. */
    static const int kept[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGPROF};
    sigfillset(&blocked);
    for (size_t i = 0; i < sizeof kept / sizeof *kept; i++)
        sigdelset(&blocked, kept[i]);
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    int started = !pthread_create(&thread, &attributes, main, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

static inline void on_fork(void (*handler)(void)) { pthread_atfork(NULL, NULL, handler); }
#endif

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

#endif
