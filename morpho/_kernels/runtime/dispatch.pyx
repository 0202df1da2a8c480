"""The instruction set whose primitives are in use."""

import os


cdef extern from "simd/dispatch.h":
    """
    #define SET_NAME(name, narrow, is_supported, family) #name,
    #define SET_SUPPORT(name, narrow, is_supported, family) is_supported,
    static const char *const SET_NAMES[] = {FOR_EACH_KERNEL_SET(SET_NAME, )};
    enum { SET_COUNT = sizeof SET_NAMES / sizeof *SET_NAMES };
    static int cpu_runs(int set) { return (int[]){FOR_EACH_KERNEL_SET(SET_SUPPORT, )}[set]; }
    """
    enum:
        MAX_VEC_BYTES, SET_COUNT
    const char **SET_NAMES
    bint cpu_runs(int kernel_set)

WIDEST_VECTOR = MAX_VEC_BYTES


def corrupts_mask_registers(system, release):
    """Before macOS 12.2, which is Darwin 21.3, a signal can clear AVX-512's mask registers."""
    return system == "Darwin" and tuple(map(int, release.split(".")[:2])) < (21, 3)


cdef dict runnable = {
    SET_NAMES[index].decode("ascii"): index for index in range(SET_COUNT) if cpu_runs(index)
}
if hasattr(os, "uname") and corrupts_mask_registers(os.uname().sysname, os.uname().release):
    runnable.pop("avx512", None)
cdef int chosen = max(runnable.values())


cdef int kernel_set() noexcept nogil:
    return chosen


def available():
    """Return the kernel sets that this CPU runs, slowest first."""
    return list(runnable)


def current():
    return SET_NAMES[chosen].decode("ascii")


def use(str name):
    global chosen
    chosen = runnable[name]
