"""The instruction set whose primitives are in use."""

cdef extern from "simd/dispatch.h":
    const char *NATIVE_NAME
    bint NATIVE_SUPPORTED

cdef int chosen = 1 if NATIVE_SUPPORTED else 0


cdef int kernel_set() noexcept nogil:
    return chosen


def available():
    """Return the kernel sets that this CPU runs, slowest first."""
    return ["portable", NATIVE_NAME.decode("ascii")] if NATIVE_SUPPORTED else ["portable"]


def current():
    return available()[chosen]


def use(str name):
    global chosen
    chosen = available().index(name)
