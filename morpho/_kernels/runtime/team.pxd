from libc.stdint cimport int64_t


cdef struct Team:
    int64_t next_task
    char apart[64]  # Keeps the counter above off the cache line that everyone polls.
    int64_t stop

cdef struct Worker:
    Team *team
    int slot  # Below the `threads` given to run_tasks, and unique among running workers.
    bint hears_signals
    double next_poll

# Returns 0, or -1 if memory ran out.
ctypedef int (*Task)(void *job, int64_t index, Worker *worker) noexcept nogil

cpdef int threads_for(double nanoseconds) except -1
cdef int run_tasks(Task task, void *job, int64_t count, int threads) except -1
cdef bint should_stop(Worker *worker) noexcept nogil
cdef void back_off(int64_t attempt) noexcept nogil
