# Ways to ask should_stop only now and then, in loops too tight to read the clock at every step.

from libc.stdint cimport int64_t

from morpho._kernels.runtime.team cimport Worker, should_stop


cdef enum:
    STEPS_PER_POLL = 1 << 14

# Counts work between polls, in any unit.
cdef struct Throttle:
    Worker *worker
    int64_t period  # The work between two polls.
    int64_t overhead  # What a step costs beside the work that it reports.
    int64_t work


cdef inline bint should_stop_at(Worker *worker, int64_t step) noexcept nogil:
    """Poll at one step in many of a loop whose steps are short and alike."""
    return step & (STEPS_PER_POLL - 1) == STEPS_PER_POLL - 1 and should_stop(worker)


cdef inline bint should_stop_after(Throttle *throttle, int64_t work) noexcept nogil:
    """Count a step's work, and poll if enough has gathered. Once true, it stays true."""
    throttle.work += work + throttle.overhead
    if throttle.work < throttle.period:
        return False
    if should_stop(throttle.worker):
        return True
    throttle.work = 0
    return False
