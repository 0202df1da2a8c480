"""The watershed by steepest descent, which needs no queue, and so runs on vectors and threads.

A flood gives each pixel the label of the neighbour that leaves the queue first. Pixels leave by
*level*: the lowest height to which the water must rise to get there from a marker, which is the
reconstruction by erosion of the image from its markers. So a pixel takes the label of its lowest
neighbour in that reconstruction, and a plateau takes the label of its outlet, a pixel of the same
level that has a lower neighbour or is a marker. These links make a forest whose roots are markers.

Where there are several lowest neighbours or outlets, the forest takes any. If their labels turn
out to differ, the queue's order decides, and `list_conflicts` finds the pixels that it depends on.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.levels cimport Levels, bits_at, key_at, set_bits
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Task, Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport TYPE_COUNT
from morpho._kernels.watershed.relief cimport (
    FACES, IS_FREE, IS_OPEN, Neighbour, Relief, describe, is_marker, label_at, list_neighbours,
    neighbour_of, next_with, prefetch, read_shared, write_shared,
)


cdef extern from "watershed/steepest.h" nogil:
    enum:
        DIRECTION
        PLATEAU
        MARKER
        UNREACHED
        HAS_TIE
        HAS_EQUAL

    ctypedef void (*Descend)(uint8_t *, const void *, int64_t, const int64_t *, int) noexcept nogil
    ctypedef void (*Keep)(
        void *, const void *, const uint8_t *, int64_t, uint8_t, uint8_t
    ) noexcept nogil

    ctypedef struct SteepestKernels:
        Descend descend[TYPE_COUNT]
        Keep keep[TYPE_COUNT]
        int least_count

    const SteepestKernels *steepest_kernels(int kernel_set)

cdef enum:
    BLOCK = 1 << 16
    LOOKAHEAD = 48
    LONGEST_BLOCK = 1 << 21
    IS_LISTED = 2  # In `plateaus`, of a pixel that must be flooded.

cdef struct Job:
    Relief relief
    Neighbour neighbours[PLATEAU]
    int64_t steps[DIRECTION + 1]  # 0 for a code that is no direction.
    int64_t reach  # The longest step.
    int64_t block
    uint64_t highest  # The key of an unreached pixel.
    const SteepestKernels *kernels
    int type_code
    char *seed
    char *bound
    uint8_t *codes
    uint8_t *plateaus
    uint32_t *parents  # At first, the number of each plateau.
    uint32_t *outlets  # By that number.
    uint32_t *listed
    int64_t listed_count, listed_room


cdef inline int64_t end_of(const Job *job, int64_t index) noexcept nogil:
    return min((index + 1) * job.block, job.relief.size)


cdef int start_levels(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef int64_t first = index * job.block, count = end_of(job, index) - first
    cdef int64_t at = first * job.relief.levels.itemsize
    cdef const char *heights = <const char *>job.relief.levels.pixels + at
    cdef const uint8_t *states = job.relief.states + first
    cdef Keep keep = job.kernels.keep[job.type_code]
    keep(job.seed + at, heights, states, count, IS_OPEN | IS_FREE, IS_OPEN)
    if job.bound:
        keep(job.bound + at, heights, states, count, IS_OPEN, IS_OPEN)
    return 0


cdef uint8_t code_of(const Job *job, int64_t pixel) noexcept nogil:
    """Do for a pixel on the image's border what steepest.c does for the others."""
    cdef const Relief *relief = &job.relief
    cdef uint64_t own = key_at(&relief.levels, pixel), lowest = own, other
    cdef uint8_t code = PLATEAU, equal = 0
    cdef int64_t k, at
    if own == job.highest:
        return UNREACHED
    for k in range(relief.neighbour_count):
        at = neighbour_of(relief, pixel, k)
        other = key_at(&relief.levels, at)
        if other < lowest:
            lowest, code = other, k
        elif other == lowest < own:
            code |= HAS_TIE
        equal |= HAS_EQUAL * (other == own and at != pixel)
    return code | equal


cdef int find_directions(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef const Relief *relief = &job.relief
    cdef int64_t first = index * job.block, stop = end_of(job, index), pixel
    cdef int64_t start = max(first, job.reach), end = min(stop, relief.size - job.reach)
    cdef const char *levels = <const char *>relief.levels.pixels
    cdef const uint8_t *states = relief.states
    cdef uint8_t *codes = job.codes
    cdef uint8_t *plateaus = job.plateaus
    cdef uint8_t code
    if end - start >= job.kernels.least_count:
        job.kernels.descend[job.type_code](
            codes + start, levels + start * relief.levels.itemsize, end - start, job.steps,
            relief.neighbour_count,
        )
    else:
        for pixel in range(start, end):
            codes[pixel] = code_of(job, pixel)
    pixel = next_with(states, FACES, first, stop)
    while pixel < stop:
        codes[pixel] = code_of(job, pixel)
        pixel = next_with(states, FACES, pixel + 1, stop)
    for pixel in range(first, stop):
        code = codes[pixel]
        code = code & HAS_EQUAL | MARKER if is_marker(states[pixel]) else code
        # From here on, HAS_EQUAL is left only on possible outlets.
        codes[pixel] = PLATEAU if code & DIRECTION == PLATEAU else code
        plateaus[pixel] = code & DIRECTION == PLATEAU
    return 0


cdef inline bint drains_into(const Job *job, int64_t pixel, int64_t other) noexcept nogil:
    """Say whether a neighbour is among the lowest, and so may be the one that labels `pixel`."""
    cdef int direction = job.codes[pixel] & DIRECTION
    cdef uint64_t lowest = key_at(&job.relief.levels, pixel + job.steps[direction])
    return (direction <= PLATEAU) & (key_at(&job.relief.levels, other) == lowest)


cdef int find_outlets(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef int64_t stop = end_of(job, index), k, at
    cdef int64_t pixel = next_with(job.codes, HAS_EQUAL, index * job.block, stop)
    while pixel < stop:
        for k in range(job.relief.neighbour_count):
            at = neighbour_of(&job.relief, pixel, k)
            if job.codes[at] == PLATEAU and drains_into(job, at, pixel):
                write_shared(job.outlets + job.parents[at], pixel)
        pixel = next_with(job.codes, HAS_EQUAL, pixel + 1, stop)
    return 0


cdef int link_parents(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Link each pixel to an ancestor. A sweep each way skips most of a path within the block."""
    cdef const Job *job = <Job *>shared
    cdef uint32_t first = index * job.block, stop = end_of(job, index), parent, is_done
    cdef uint32_t *parents = job.parents
    cdef const uint32_t *outlets = job.outlets
    cdef const uint8_t *codes = job.codes
    cdef int64_t pixel
    for pixel in range(first, stop):
        # Outside the plateaus the number is 0, and so is its outlet.
        parent = (pixel if codes[pixel] != PLATEAU else 0) + job.steps[codes[pixel] & DIRECTION]
        parent += outlets[parents[pixel]]
        parents[pixel] = parent
        is_done = -<uint32_t>(parent - first < <uint32_t>pixel - first)  # Too erratic to branch on.
        parents[pixel] = parents[parent & is_done | pixel & ~is_done]
    for pixel in range(<int64_t>stop - 1, <int64_t>first - 1, -1):
        parent = parents[pixel]
        parents[pixel] = parents[parent if parent - first < stop - first else pixel]
    return 0


cdef int copy_labels(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Give each pixel its root's label. Threads shorten each other's paths, which does no harm."""
    cdef const Job *job = <Job *>shared
    cdef uint32_t *parents = job.parents
    cdef const uint8_t *codes = job.codes
    cdef const void *markers = job.relief.markers
    cdef void *labels = job.relief.labels
    cdef int size = job.relief.label_size
    cdef uint32_t root, above, at, ahead
    cdef int64_t pixel, last = job.relief.size - 1
    for pixel in range(index * job.block, end_of(job, index)):
        ahead = read_shared(parents + min(pixel + LOOKAHEAD, last))
        prefetch(parents + ahead)
        prefetch(<const char *>markers + <int64_t>ahead * size)
        at = read_shared(parents + pixel)
        root = read_shared(parents + read_shared(parents + at))
        above = read_shared(parents + root)
        if above != root:
            while above != root:
                root, above = above, read_shared(parents + above)
            while at != root:
                above = read_shared(parents + at)
                write_shared(parents + at, root)
                at = above
        write_shared(parents + pixel, root)
        set_bits(
            labels, size, pixel,
            bits_at(markers, size, root) & -<uint64_t>(codes[pixel] != UNREACHED),
        )
    return 0


cdef inline bint is_level_for_lines(const Job *job, int64_t pixel, int64_t other) noexcept nogil:
    cdef const Levels *levels = &job.relief.levels
    return job.relief.with_lines and key_at(levels, pixel) == key_at(levels, other)


cdef bint is_conflict(const Job *job, int64_t pixel) noexcept nogil:
    """Say whether another label lies on a lowest neighbour, or on a plateau that drains here.

    With lines, the order of any two neighbours of one level and different labels matters too.
    """
    cdef uint64_t label = label_at(&job.relief, pixel)
    cdef int64_t k, at
    for k in range(job.relief.neighbour_count):
        at = neighbour_of(&job.relief, pixel, k)
        if label_at(&job.relief, at) != label and job.codes[at] != UNREACHED:
            if drains_into(job, pixel, at) or is_level_for_lines(job, pixel, at):
                return True
            if job.codes[at] == PLATEAU and drains_into(job, at, pixel):
                return True
    return False


cdef int mark_conflicts(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Set IS_LISTED in `plateaus`, since other threads read the codes."""
    cdef const Job *job = <Job *>shared
    cdef int64_t stop = end_of(job, index)
    cdef int64_t pixel = next_with(job.codes, HAS_TIE | HAS_EQUAL, index * job.block, stop)
    while pixel < stop:
        if is_conflict(job, pixel):
            job.plateaus[pixel] = IS_LISTED
        pixel = next_with(job.codes, HAS_TIE | HAS_EQUAL, pixel + 1, stop)
    return 0


cdef int list_dependencies(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """List the conflicts, then all that may drain into them, and then all that those drain into."""
    cdef Job *job = <Job *>shared
    cdef int64_t size = job.relief.size, count = 0, done, k, at
    cdef int64_t pixel = next_with(job.plateaus, IS_LISTED, 0, size)
    cdef bint is_downhill
    job.listed_count = -1
    while pixel < size:
        if count == job.listed_room:
            return 0
        job.listed[count], count = pixel, count + 1
        pixel = next_with(job.plateaus, IS_LISTED, pixel + 1, size)
    for is_downhill in range(2):
        done = 0
        while done < count:
            if count + job.relief.neighbour_count > job.listed_room or should_stop_at(worker, done):
                return 0
            pixel, done = job.listed[done], done + 1
            for k in range(job.relief.neighbour_count):
                at = neighbour_of(&job.relief, pixel, k)
                if job.plateaus[at] != IS_LISTED and (
                    drains_into(job, pixel, at) or is_level_for_lines(job, pixel, at)
                    if is_downhill
                    else drains_into(job, at, pixel)
                ):
                    job.plateaus[at] = IS_LISTED
                    job.listed[count], count = at, count + 1
    job.listed_count = count
    return 0


cdef class Descent:
    """The phases, in the order in which they must be called. All arrays are C-ordered.

    The heights have at most three axes, more than one byte, and fewer than 2**32 pixels, of which
    none has the type's highest value. The `offsets` are those of a connectivity.
    """

    cdef Job job
    cdef list arrays

    def __init__(self, heights, int type_code, states, offsets):
        cdef Job *job = &self.job
        cdef int64_t k
        memset(job, 0, sizeof(Job))
        if len(offsets) >= PLATEAU or heights.itemsize == 1:
            raise ValueError("a descent needs at most 26 neighbours, and heights of several bytes")
        self.arrays = [heights, states, offsets]
        describe(&job.relief, heights, states)
        list_neighbours(&job.relief, offsets, job.neighbours)
        for k in range(job.relief.neighbour_count):
            job.steps[k] = job.neighbours[k].step
            job.reach = max(job.reach, job.steps[k])
        job.kernels, job.type_code = steepest_kernels(kernel_set()), type_code
        job.highest = job.relief.levels.infinity | job.relief.levels.sign
        if not job.relief.levels.magnitude:
            job.highest = ~<uint64_t>0 >> (64 - 8 * job.relief.levels.itemsize)

    cdef void *hold(self, array, int itemsize) except NULL:
        if array.nbytes != itemsize * self.job.relief.size:
            raise ValueError("the arrays of a descent must have one shape")
        self.arrays.append(array)
        return address_of(array)

    cdef int run(self, Task task, double cost, int64_t block=BLOCK) except -1:
        cdef int64_t size = self.job.relief.size
        self.job.block = block
        return run_tasks(task, &self.job, (size - 1) // block + 1, threads_for(cost * size))

    def start(self, seed, bound):
        """Fill the seed of the reconstruction, and its bound unless that is None."""
        self.job.seed = <char *>self.hold(seed, self.job.relief.levels.itemsize)
        if bound is not None:
            self.job.bound = <char *>self.hold(bound, self.job.relief.levels.itemsize)
        self.run(start_levels, 0.5)
        del self.arrays[3:]

    def find_plateaus(self, levels, codes, plateaus):
        """Take the reconstruction, and mark the pixels that have no lower neighbour in it."""
        self.job.relief.levels.pixels = self.hold(levels, self.job.relief.levels.itemsize)
        self.job.codes = <uint8_t *>self.hold(codes, 1)
        self.job.plateaus = <uint8_t *>self.hold(plateaus, 1)
        self.run(find_directions, 1)

    def label(self, numbers, outlets, markers, labels):
        """Take the plateaus' `numbers`, which it overwrites, and a zero in uint32 for each."""
        cdef int64_t size = self.job.relief.size
        self.job.parents = <uint32_t *>self.hold(numbers, 4)
        self.job.outlets = <uint32_t *>address_of(outlets, True)
        self.job.relief.label_size = markers.itemsize
        self.job.relief.markers = self.hold(markers, markers.itemsize)
        self.job.relief.labels = self.hold(labels, markers.itemsize)
        self.run(find_outlets, 0.2)
        # Long blocks leave few paths that cross from one to another.
        self.run(link_parents, 2, min(size // threads_for(2.0 * size) + 1, <int64_t>LONGEST_BLOCK))
        self.run(copy_labels, 2)

    def list_conflicts(self, listed, *, bint with_lines):
        """List in uint32 the pixels that must be flooded, and return their number.

        That is -1 if they do not fit.
        """
        self.job.listed, self.job.listed_room = <uint32_t *>address_of(listed, True), listed.size
        self.job.relief.with_lines = with_lines
        self.run(mark_conflicts, 0.2)
        run_tasks(list_dependencies, &self.job, 1, 1)
        return self.job.listed_count
