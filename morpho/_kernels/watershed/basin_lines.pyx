"""Draws the lines between the basins of a plain flood.

A flood with lines takes the pixels in the same order as a plain one, and hands on the same labels.
It *closes* a pixel whose turn comes beside another basin's open pixel, which is one that had its
turn before or is a marker. A closed pixel loses its label unless it is a marker. So the lines
follow from the plain labels and the order of the turns, and only the basins' rims need a look.

A pixel's turn is its stamp, as priority_flood.pyx gives them. After a descent it is its level, and
the stamps, which only a few pixels then have, decide among equal levels.
"""

from cpython.mem cimport PyMem_RawFree
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.levels cimport key_at, set_bits
from morpho._kernels.common.lists cimport List, reserve
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Task, Worker, run_tasks, threads_for
from morpho._kernels.watershed.relief cimport (
    Neighbour, Relief, describe, is_marker, label_at, list_neighbours, neighbour_of, next_with,
    prefetch, read_shared, write_shared,
)


cdef enum:
    LONGEST_BLOCK = 1 << 20
    BLOCKS_A_THREAD = 2
    MOST_NEIGHBOURS = 26

cdef enum:  # What `rims` knows of a pixel. It starts as 1 on a rim, and 0 elsewhere.
    UNDECIDED = 1
    OPEN = 2
    CLOSED = 4
    TIED = 8
    TRACED = 16

cdef struct Job:
    Relief relief
    Neighbour neighbours[MOST_NEIGHBOURS]
    uint8_t *rims
    int64_t block
    int64_t ahead  # From a pixel to one that no neighbourhood has reached yet.
    bint by_levels


cdef inline bint is_seed(const Job *job, int64_t pixel) noexcept nogil:
    return is_marker(job.relief.states[pixel])


cdef inline bint precedes(const Job *job, int64_t one, int64_t other) noexcept nogil:
    cdef uint64_t level, other_level
    if job.by_levels:
        level, other_level = key_at(&job.relief.levels, one), key_at(&job.relief.levels, other)
        if level != other_level:
            return level < other_level
    return job.relief.stamps[one] < job.relief.stamps[other]


cdef inline int list_strangers(const Job *job, int64_t pixel, int64_t *found) noexcept nogil:
    """List the neighbours that lie in another basin, and return their number."""
    cdef uint64_t own = label_at(&job.relief, pixel), label
    cdef int k, count = 0
    # Rims are too sparse for the CPU to see that they are read in order.
    prefetch(<char *>job.relief.labels + (pixel + job.ahead) * job.relief.label_size)
    prefetch(job.relief.stamps + pixel + job.ahead)
    for k in range(job.relief.neighbour_count if own else 0):
        found[count] = neighbour_of(&job.relief, pixel, k)
        label = label_at(&job.relief, found[count])
        count += (label != own) & (label != 0)
    return count


# The lines.

cdef inline int64_t decide(const Job *job, int64_t pixel) noexcept nogil:
    """Open or close a pixel and return -1, or else return an earlier one to decide first."""
    cdef int64_t strangers[MOST_NEIGHBOURS]
    cdef int64_t other, awaited = -1
    cdef int k, state, seen = 0
    for k in range(list_strangers(job, pixel, strangers)):
        other = strangers[k]
        state = read_shared(job.rims + other) & -<int>precedes(job, other, pixel)
        seen |= state | OPEN * ((state == 0) & is_seed(job, other))
        awaited = other if state == UNDECIDED else awaited
    if seen & (OPEN | UNDECIDED) == UNDECIDED:
        return awaited
    write_shared(job.rims + pixel, CLOSED if seen & OPEN else OPEN)
    return -1


cdef int decide_block(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Threads may decide each other's pixels, but come to the same verdicts."""
    cdef const Job *job = <Job *>shared
    cdef List waiting = List(NULL, 0, 0)
    cdef int64_t start, pixel, awaited, steps = 0
    cdef int status = 0
    for start in range(index * job.block, min((index + 1) * job.block, job.relief.size)):
        pixel = start if read_shared(job.rims + start) == UNDECIDED else -1
        while pixel >= 0:
            awaited, steps = decide(job, pixel), steps + 1
            if awaited < 0:
                pixel = (<int64_t *>waiting.items)[waiting.count - 1] if waiting.count else -1
                waiting.count -= waiting.count != 0
            elif reserve(&waiting, 1, sizeof(int64_t)):
                (<int64_t *>waiting.items)[waiting.count] = pixel
                waiting.count, pixel = waiting.count + 1, awaited
            else:
                status = -1
            if status or should_stop_at(worker, steps):
                PyMem_RawFree(waiting.items)
                return status
    PyMem_RawFree(waiting.items)
    return 0


cdef int clear_block(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef int size = job.relief.label_size
    cdef int64_t stop = min((index + 1) * job.block, job.relief.size)
    cdef int64_t pixel = next_with(job.rims, CLOSED, index * job.block, stop)
    while pixel < stop:
        if not is_seed(job, pixel):
            set_bits(job.relief.labels, size, pixel, 0)
        pixel = next_with(job.rims, CLOSED, pixel + 1, stop)
    return 0


# The ties among markers that decide a pixel.

cdef inline int64_t parent_of(const Job *job, int64_t pixel) noexcept nogil:
    """Return the earliest neighbour in the pixel's own basin, or the pixel if none is earlier."""
    cdef uint64_t own = label_at(&job.relief, pixel)
    cdef int64_t k, other, parent = pixel
    for k in range(job.relief.neighbour_count):
        other = neighbour_of(&job.relief, pixel, k)
        if label_at(&job.relief, other) == own and precedes(job, other, parent):
            parent = other
    return parent


cdef inline bint is_tied(const Job *job, int64_t pixel) noexcept nogil:
    """Say whether a neighbour in another basin shares its turn with the pixel or its parent."""
    cdef int64_t strangers[MOST_NEIGHBOURS]
    cdef int64_t other
    cdef int k
    for k in range(list_strangers(job, pixel, strangers)):
        other = strangers[k]
        if precedes(job, pixel, other):
            continue
        if not precedes(job, other, pixel):
            return True
        if not is_seed(job, pixel) and not precedes(job, parent_of(job, pixel), other):
            return True
    return False


cdef int mark_ties(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef int64_t stop = min((index + 1) * job.block, job.relief.size)
    cdef int64_t pixel = next_with(job.rims, UNDECIDED, index * job.block, stop)
    while pixel < stop:
        if is_tied(job, pixel):
            job.rims[pixel] = TIED
        pixel = next_with(job.rims, UNDECIDED, pixel + 1, stop)
    return 0


cdef int trace_ties(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Follow each tie back to a marker, unless another has led that way, and keep the highest."""
    cdef Job *job = <Job *>shared
    cdef Relief *relief = &job.relief
    cdef int64_t pixel, steps = 0, tie = next_with(job.rims, TIED, 0, relief.size)
    while tie < relief.size:
        pixel = tie
        while job.rims[pixel] != TRACED:
            job.rims[pixel], steps = TRACED, steps + 1
            if should_stop_at(worker, steps):
                return 0
            if not is_seed(job, pixel):
                pixel = parent_of(job, pixel)
            elif relief.last_tie < 0 or (
                key_at(&relief.levels, pixel) > key_at(&relief.levels, relief.last_tie)
            ):
                relief.last_tie = pixel
        tie = next_with(job.rims, TIED, tie + 1, relief.size)
    return 0


cdef class Basins:
    """The result of a flood, in C-ordered arrays of one shape, with the `states` from before it.

    The `offsets` are those of a connectivity. If `by_levels`, the `heights` are a descent's levels.
    """

    cdef Job job
    cdef tuple arrays

    def __init__(self, heights, states, labels, stamps, offsets, *, bint by_levels):
        cdef Relief *relief = &self.job.relief
        if len(offsets) > MOST_NEIGHBOURS or stamps.nbytes != 4 * labels.size:
            raise ValueError("lines need at most 26 neighbours, and a uint32 stamp for each pixel")
        self.arrays = heights, states, labels, stamps, offsets
        describe(relief, heights, states)
        list_neighbours(relief, offsets, self.job.neighbours)
        relief.labels = address_of(labels, True)
        relief.label_size, relief.stamps = labels.itemsize, <uint32_t *>address_of(stamps)
        self.job.by_levels, self.job.ahead = by_levels, relief.plane + 2 * relief.row + 64

    cdef int run(self, Task task, rims, double cost) except -1:
        cdef int64_t size = self.job.relief.size
        if rims.nbytes != size:
            raise ValueError("the rims of a watershed have the wrong size")
        self.job.rims = <uint8_t *>address_of(rims, True)
        cdef int threads = threads_for(cost * size)
        # Long blocks keep the threads off each other's cache lines.
        self.job.block = min(size // (BLOCKS_A_THREAD * threads) + 1, <int64_t>LONGEST_BLOCK)
        return run_tasks(task, &self.job, (size - 1) // self.job.block + 1, threads)

    def last_tie(self, rims):
        """Return a marker of the highest level at which their order matters, or else -1.

        Tied markers must have shared their stamps. `rims` is spoilt unless the answer is -1.
        """
        self.job.relief.last_tie = -1
        self.run(mark_ties, rims, 4)
        run_tasks(trace_ties, &self.job, 1, 1)
        return self.job.relief.last_tie

    def draw_lines(self, rims):
        """Clear the labels of the lines. `rims` marks the pixels beside another label, as 1."""
        self.run(decide_block, rims, 5)
        self.run(clear_block, rims, 1)
