"""Walks the graph of a skeleton, which links.pxd defines: its ends, forks, branches and spurs.

A *node* is a pixel that does not have exactly two links. A branch leads from a node to a node, or
is a ring without any. Threads take bands of rows, and walk from the nodes in them to wherever the
branches lead. A branch belongs to its first end, so the bands' lists are in order as they are.
"""

cimport cython
from cpython.mem cimport PyMem_RawFree
from libc.math cimport INFINITY
from libc.stdint cimport (
    int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t,
)
from libc.string cimport memset

from morpho._kernels.common.bits cimport BitKernels, bits_kernels
from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.levels cimport set_bits
from morpho._kernels.common.lists cimport List, reserve
from morpho._kernels.components.forest cimport load_relaxed
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after, should_stop_at
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport (
    CODE_f32, CODE_f64, CODE_i8, CODE_i16, CODE_i32, CODE_i64, CODE_u8, CODE_u16, CODE_u32,
)
from morpho._kernels.skeletons.links cimport (
    MOST_AXES, PLANAR_ROW, Direction, Graph, choose_links, is_bypassed, links_at, trailing_zeros,
)

import numpy as np


cdef extern from * nogil:
    """
    #define set_bits_shared(at, bits) __atomic_fetch_or(at, bits, __ATOMIC_RELAXED)
    """
    void set_bits_shared(uint64_t *at, uint64_t bits)

cdef enum:
    BAND_PIXELS = 1 << 17
    WORK_PER_POLL = 1 << 20
    RING = 3  # The kind of a branch without a node; the others count their forks.

cdef struct Branch:
    int64_t start, end  # Positions.
    int32_t kind, direction  # The latter is that of the first step.
    double length, mean

cdef struct Band:
    int64_t first_row, stop_row
    List branches, rings
    int64_t rows_before  # In the table.

# A thread's state. After a walk, `steps` holds its `count` directions, in 16 bits each.
cdef struct Walker:
    Graph graph
    int32_t *scratch
    List steps
    int64_t count, end, end_links
    List *found
    Throttle throttle

cdef struct Job

# Is given a set pixel, as a position and as an index. Returns 0, or -1 if memory ran out.
ctypedef int (*Visit)(
    const Job *job, Walker *walker, int64_t position, int64_t pixel
) noexcept nogil

ctypedef int (*BandWork)(const Job *job, const Band *band, Walker *walker) noexcept nogil

cdef struct Job:
    Graph graph
    const BitKernels *packing
    const uint8_t *mask
    int ndim
    int64_t shape[MOST_AXES]
    int64_t pitches[MOST_AXES]  # The strides of the bitmap.
    int64_t margin, width, words
    Band *bands
    int64_t band_count

    Visit visit
    uint64_t *walked  # A bitmap of the pixels that need no visit.
    uint8_t *out
    int number_size  # The bytes of a pixel of `out`, where that numbers the branches.
    int64_t first_number
    int64_t fewest, most
    double max_length
    const void *intensities
    int type_code

    int64_t table_rows
    int64_t *kinds
    int64_t *ends
    double *lengths
    double *means

# The tables of links.pxd, which are filled at import and never changed.
cdef int32_t planar_links[512 * PLANAR_ROW]
cdef uint32_t bypasses[27]


cdef void fill_directions(Direction *directions, int count, const Job *job) noexcept:
    cdef int k, axis, rest, move
    cdef int64_t stride
    for k in range(count):
        directions[k], rest, stride = Direction(0, 0, 0, 0, 0), k, 1
        for axis in range(job.ndim - 1, -1, -1):
            move, rest = rest % 3 - 1, rest // 3
            directions[k].in_bitmap += move * job.pitches[axis]
            directions[k].in_image += move * stride
            directions[k].forward |= (move > 0) << axis
            directions[k].backward |= (move < 0) << axis
            stride *= job.shape[axis]


cdef void fill_tables() noexcept:
    cdef Job job
    cdef Direction directions[27]
    cdef int32_t touching[9]
    cdef int32_t third
    cdef int window, k, count
    memset(&job, 0, sizeof(job))
    job.ndim, job.graph = 2, Graph(NULL, &directions[0], 9, NULL, NULL)
    fill_directions(directions, 9, &job)
    for window in range(512):
        count = 0
        for k in range(9):
            touching[count] = k
            count += window >> k & 1 and k != 4
        choose_links(&job.graph, touching, count, planar_links + PLANAR_ROW * window)
    job.ndim, job.graph.direction_count = 3, 27
    fill_directions(directions, 27, &job)
    for k in range(27):
        for third in range(27):
            bypasses[k] |= (third != 13 and is_bypassed(&job.graph, k, &third, 1)) << third


fill_tables()


cdef inline int64_t row_position(const Job *job, int64_t row) noexcept nogil:
    cdef int64_t position = job.margin
    cdef int axis
    for axis in range(job.ndim - 2, 0, -1):
        position += row % job.shape[axis] * job.pitches[axis]
        row //= job.shape[axis]
    return position + row * job.pitches[0]


cdef int pack_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef int64_t row
    for row in range(job.bands[index].first_row, job.bands[index].stop_row):
        job.packing.pack(
            job.graph.bitmap + (row_position(job, row) >> 6), job.mask + row * job.width, job.width
        )
    return 0


cdef inline bint was_walked(const Job *job, int64_t position) noexcept nogil:
    return load_relaxed(job.walked + (position >> 6)) >> (position & 63) & 1


cdef inline void note_walked(const Job *job, int64_t position) noexcept nogil:
    set_bits_shared(job.walked + (position >> 6), <uint64_t>1 << (position & 63))


cdef int visit_rows(const Job *job, const Band *band, Walker *walker) noexcept nogil:
    cdef int64_t row, word, first, column
    cdef uint64_t rest
    for row in range(band.first_row, band.stop_row):
        first = row_position(job, row)
        for word in range((job.width + 63) // 64):
            rest = job.graph.bitmap[(first >> 6) + word]
            if job.walked:
                rest &= ~load_relaxed(job.walked + (first >> 6) + word)
            while rest:
                column = 64 * word + trailing_zeros(rest)
                rest &= rest - 1
                if job.visit(job, walker, first + column, row * job.width + column) < 0:
                    return -1
                if should_stop_after(&walker.throttle, 0):
                    return 0
    return 0


cdef int work_on_band(const Job *job, int64_t index, Worker *worker, BandWork work) noexcept nogil:
    """Give some work on a band its walker."""
    cdef Band band = job.bands[index]  # A copy, as neighbouring bands share cache lines.
    cdef List scratch = List(NULL, 0, 0)
    cdef int count = job.graph.direction_count, status = -1
    cdef Walker walker
    walker.graph, walker.steps = job.graph, List(NULL, 0, 0)
    walker.found = &band.rings if job.visit == list_ring else &band.branches
    walker.throttle = Throttle(worker, period=WORK_PER_POLL, overhead=count, work=0)
    if reserve(&scratch, 4 * count, sizeof(int32_t)):
        walker.scratch = <int32_t *>scratch.items
        status = work(job, &band, &walker)
    PyMem_RawFree(scratch.items)
    PyMem_RawFree(walker.steps.items)
    job.bands[index] = band
    return status


cdef int visit_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    return work_on_band(<Job *>raw, index, worker, visit_rows)


cdef inline const int32_t *own_links(Walker *walker, int64_t position) noexcept nogil:
    """Return a pixel's links, in memory that a walk leaves alone."""
    return links_at(&walker.graph, position, walker.scratch + 2 * walker.graph.direction_count)


cdef inline int walk(Walker *walker, int64_t start, int direction, double farthest) noexcept nogil:
    """Follow a branch to a node, back to its start, or to just beyond the length `farthest`."""
    cdef Graph graph = walker.graph
    cdef const int32_t *links
    cdef int64_t position = start, count = 0
    cdef int opposite = graph.direction_count - 1
    while True:
        if count == walker.steps.capacity and not reserve(&walker.steps, count + 1, 2):
            return -1
        (<uint16_t *>walker.steps.items)[count] = direction
        count += 1
        position += graph.directions[direction].in_bitmap
        farthest -= graph.directions[direction].length
        links = links_at(&graph, position, walker.scratch)
        if links[0] != 2 or position == start or farthest < 0:
            break
        if count % 64 == 0 and should_stop_after(&walker.throttle, 64 * opposite):
            break
        direction = links[1] + links[2] - (opposite - direction)
    walker.end, walker.end_links, walker.count = position, links[0], count
    return 0


cdef double length_of(
    const Direction *directions, const uint16_t *steps, int64_t count, int64_t stride
) noexcept nogil:
    """Add up the steps pairwise, in the order of `numpy.sum`, so that the two round alike."""
    cdef double sums[8]
    cdef double total = 0
    cdef int64_t k, half = count // 16 * 8, whole = count // 8 * 8
    if count > 128:
        return length_of(directions, steps, half, stride) + length_of(
            directions, steps + half * stride, count - half, stride
        )
    if whole:
        memset(sums, 0, sizeof(sums))
        for k in range(whole):
            sums[k & 7] += directions[steps[k * stride]].length
        total = (sums[0] + sums[1]) + (sums[2] + sums[3])
        total += (sums[4] + sums[5]) + (sums[6] + sums[7])
    for k in range(whole, count):
        total += directions[steps[k * stride]].length
    return total


cdef inline double intensity_at(const Job *job, int64_t pixel) noexcept nogil:
    cdef const void *pixels = job.intensities
    cdef int code = job.type_code
    return (
        (<const double *>pixels)[pixel] if code == CODE_f64
        else <double>(<const float *>pixels)[pixel] if code == CODE_f32
        else <double>(<const uint8_t *>pixels)[pixel] if code == CODE_u8
        else <double>(<const uint16_t *>pixels)[pixel] if code == CODE_u16
        else <double>(<const uint32_t *>pixels)[pixel] if code == CODE_u32
        else <double>(<const int8_t *>pixels)[pixel] if code == CODE_i8
        else <double>(<const int16_t *>pixels)[pixel] if code == CODE_i16
        else <double>(<const int32_t *>pixels)[pixel] if code == CODE_i32
        else <double>(<const int64_t *>pixels)[pixel] if code == CODE_i64
        else <double>(<const uint64_t *>pixels)[pixel]
    )


cdef double mean_along(const Job *job, Walker *walker, int64_t pixel, bint is_loop) noexcept nogil:
    cdef const uint16_t *steps = <uint16_t *>walker.steps.items
    cdef int64_t k, count = walker.count - is_loop
    cdef double total = intensity_at(job, pixel)
    for k in range(count):
        pixel += walker.graph.directions[steps[k]].in_image
        total += intensity_at(job, pixel)
    return total / (count + 1)


cdef int add_branch(
    const Job *job, Walker *walker, int64_t start, int64_t pixel, int kind
) noexcept nogil:
    """List the latest walk, and mark the pixels between its ends."""
    cdef const Direction *directions = walker.graph.directions
    cdef const uint16_t *steps = <uint16_t *>walker.steps.items
    cdef int64_t k, position = start
    if not reserve(walker.found, 1, sizeof(Branch)):
        return -1
    for k in range(walker.count - 1):
        position += directions[steps[k]].in_bitmap
        note_walked(job, position)
    (<Branch *>walker.found.items)[walker.found.count] = Branch(
        start, walker.end, kind, steps[0], length_of(directions, steps, walker.count, 1),
        mean_along(job, walker, pixel, walker.end == start) if job.intensities else 0,
    )
    walker.found.count += 1
    return 0


cdef int list_branches(
    const Job *job, Walker *walker, int64_t position, int64_t pixel
) noexcept nogil:
    """List the branches of which this pixel is the first end."""
    cdef const int32_t *links = own_links(walker, position)
    cdef int64_t second
    cdef int k, back
    if links[0] == 2:
        return 0
    for k in range(1, links[0] + 1):
        second = position + walker.graph.directions[links[k]].in_bitmap
        # A later pixel with a mark may be a node that another thread has finished.
        if was_walked(job, second) and (
            second < position or links_at(&walker.graph, second, walker.scratch)[0] == 2
        ):
            continue
        if walk(walker, position, links[k], INFINITY) < 0:
            return -1
        back = walker.graph.direction_count - 1 - (<uint16_t *>walker.steps.items)[walker.count - 1]
        if walker.end > position or (walker.end == position and links[k] < back):
            if add_branch(job, walker, position, pixel, (links[0] > 2) + (walker.end_links > 2)):
                return -1
    note_walked(job, position)
    return 0


cdef int list_ring(const Job *job, Walker *walker, int64_t position, int64_t pixel) noexcept nogil:
    """Once the other branches are marked, the first unmarked pixel always begins a ring."""
    if was_walked(job, position):
        return 0
    if walk(walker, position, own_links(walker, position)[1], INFINITY) < 0:
        return -1
    return add_branch(job, walker, position, pixel, RING)


cdef int mark_degree(
    const Job *job, Walker *walker, int64_t position, int64_t pixel
) noexcept nogil:
    cdef int degree = own_links(walker, position)[0]
    job.out[pixel] = (job.fewest <= degree) & (degree <= job.most)
    return 0


cdef int erase_spur(const Job *job, Walker *walker, int64_t position, int64_t pixel) noexcept nogil:
    """Erase the branch from this pixel, if it is a free end and a fork is near enough."""
    cdef const int32_t *links = own_links(walker, position)
    if links[0] != 1:
        return 0
    # The walk's own sum is rough, so it goes a little further than it must.
    if walk(walker, position, links[1], job.max_length * (1 + 1e-6)) < 0:
        return -1
    cdef const Direction *directions = walker.graph.directions
    cdef const uint16_t *steps = <uint16_t *>walker.steps.items
    cdef int64_t k, count = walker.count
    cdef bint is_reversed = walker.end < position
    if walker.end_links > 2 and job.max_length >= length_of(
        directions, steps + (count - 1) * is_reversed, count, -1 if is_reversed else 1
    ):
        for k in range(count):
            job.out[pixel] = False
            pixel += directions[steps[k]].in_image
    return 0


cdef inline void write_place(const Job *job, int64_t *column, int64_t position) noexcept nogil:
    cdef int axis
    position -= job.margin
    for axis in range(job.ndim - 1):
        column[0], position = position // job.pitches[axis], position % job.pitches[axis]
        column += job.table_rows
    column[0] = position


cdef inline const Branch *next_branch(const Band *band, int64_t k, int64_t *ring) noexcept nogil:
    """Merge a band's branches and rings by their starts. `ring` counts the rings before row `k`."""
    cdef const Branch *branches = <Branch *>band.branches.items
    cdef const Branch *rings = <Branch *>band.rings.items
    cdef int64_t other = k - ring[0]
    if ring[0] == band.rings.count or (
        other < band.branches.count and branches[other].start < rings[ring[0]].start
    ):
        return branches + other
    ring[0] += 1
    return rings + ring[0] - 1


cdef void free_lists(Band *band) noexcept nogil:
    PyMem_RawFree(band.branches.items)
    PyMem_RawFree(band.rings.items)
    band.branches = band.rings = List(NULL, 0, 0)


cdef int write_table(void *raw, int64_t index, Worker *worker) noexcept nogil:
    """Move a band's branches into the columns, whose pages so take the place of its lists."""
    cdef const Job *job = <Job *>raw
    cdef Band *band = &job.bands[index]
    cdef const Branch *branch
    cdef int64_t k, row, ring = 0
    for k in range(band.branches.count + band.rings.count):
        branch, row = next_branch(band, k, &ring), band.rows_before + k
        job.kinds[row], job.lengths[row] = branch.kind, branch.length
        if job.intensities:
            job.means[row] = branch.mean
        write_place(job, job.ends + row, branch.start)
        write_place(job, job.ends + job.ndim * job.table_rows + row, branch.end)
        if should_stop_at(worker, k):
            break
    free_lists(band)
    return 0


cdef inline int64_t pixel_at(const Job *job, int64_t position) noexcept nogil:
    cdef int64_t pixel = 0
    cdef int axis
    position -= job.margin
    for axis in range(job.ndim - 1):
        pixel = (pixel + position // job.pitches[axis]) * job.shape[axis + 1]
        position %= job.pitches[axis]
    return pixel + position


cdef int number_branches(const Job *job, const Band *band, Walker *walker) noexcept nogil:
    """Walk a band's branches again, and write each one's number to its pixels but the forks."""
    cdef const Branch *branch
    cdef int64_t k, step, pixel, number, ring = 0
    for k in range(band.branches.count + band.rings.count):
        branch, number = next_branch(band, k, &ring), job.first_number + band.rows_before + k
        pixel = pixel_at(job, branch.start)
        if own_links(walker, branch.start)[0] == 1:
            set_bits(job.out, job.number_size, pixel, number)
        if walk(walker, branch.start, branch.direction, INFINITY) < 0:
            return -1
        for step in range(walker.count - (walker.end_links > 2)):
            pixel += walker.graph.directions[(<uint16_t *>walker.steps.items)[step]].in_image
            set_bits(job.out, job.number_size, pixel, number)
        if should_stop_after(&walker.throttle, 0):
            break
    return 0


cdef int number_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    return work_on_band(<Job *>raw, index, worker, number_branches)


@cython.final
cdef class Skeleton:
    """The graph of a C-ordered mask of bytes that is not empty, with 2 to MOST_AXES axes.

    `step_lengths` has a float64 for each direction. An instance serves one call of one method.
    """

    cdef Job job
    cdef int threads
    cdef list memory

    def __init__(self, mask, step_lengths):
        cdef Job *job = &self.job
        cdef int64_t k, pitch = 1, count = len(step_lengths)
        if not 2 <= mask.ndim <= MOST_AXES or count != 3 ** mask.ndim:
            raise ValueError("the kernel has the wrong number of axes or of directions")
        self.memory = [mask]
        job.mask, job.ndim = <uint8_t *>address_of(mask), mask.ndim
        job.packing = bits_kernels(kernel_set())
        job.width = mask.shape[job.ndim - 1]
        for k in range(job.ndim - 1, -1, -1):
            job.shape[k], job.pitches[k] = mask.shape[k], pitch
            job.margin += max(pitch, 64)
            pitch = pitch * (job.shape[k] + 1) if pitch > 1 else (job.width // 64 + 1) * 64
        job.words = (pitch + 2 * job.margin) // 64
        cdef Direction *directions = <Direction *>self.zeros(count * sizeof(Direction))
        cdef const double *lengths = <double *>address_of(step_lengths)
        fill_directions(directions, count, job)
        for k in range(count):
            directions[k].length = lengths[k]
        job.graph = Graph(<uint64_t *>self.zeros(8 * job.words), directions, count, NULL, NULL)
        if job.ndim == 2:
            job.graph.planar_links = planar_links
        elif job.ndim == 3:
            job.graph.bypasses = bypasses

        cdef int64_t size = mask.size, rows = size // job.width
        self.threads = threads_for(size)
        job.band_count = min(rows, max(size // BAND_PIXELS, self.threads))
        job.bands = <Band *>self.zeros(job.band_count * sizeof(Band))
        for k in range(job.band_count):
            job.bands[k].first_row = rows * k // job.band_count
            job.bands[k].stop_row = rows * (k + 1) // job.band_count
        run_tasks(pack_band, job, job.band_count, threads_for(0.05 * size))

    cdef void *zeros(self, int64_t size) except NULL:
        array = np.zeros(size, np.uint8)
        self.memory.append(array)
        return address_of(array, writable=True)

    cdef int visit(self, Visit visit, int threads) except -1:
        self.job.visit = visit
        return run_tasks(visit_band, &self.job, self.job.band_count, threads)

    def mark_degrees(self, out, int64_t fewest, int64_t most):
        """Write to the skeleton's pixels in `out` whether they have `fewest` to `most` links."""
        self.job.out = <uint8_t *>address_of(out, writable=True)
        self.job.fewest, self.job.most = fewest, most
        self.visit(mark_degree, self.threads)

    def erase_spurs(self, out, double max_length):
        """Clear in `out` the short branches from a free end to a fork, but for the fork."""
        self.job.out, self.job.max_length = <uint8_t *>address_of(out, writable=True), max_length
        self.visit(erase_spur, self.threads)

    cdef int find_branches(self) except -1:
        """Fill the bands' lists, which the caller must free, and count the table's rows."""
        cdef Job *job = &self.job
        cdef int64_t k
        job.walked = <uint64_t *>self.zeros(8 * job.words)
        self.visit(list_branches, self.threads)
        self.visit(list_ring, 1)
        for k in range(job.band_count):
            job.bands[k].rows_before = job.table_rows
            job.table_rows += job.bands[k].branches.count + job.bands[k].rings.count
        return 0

    cdef void forget_branches(self) noexcept:
        cdef int64_t k
        for k in range(self.job.band_count):
            free_lists(&self.job.bands[k])

    def number(self, out, int64_t first):
        """Write to the integers `out` each branch's row from `first`, and return the count."""
        self.job.out, self.job.number_size = <uint8_t *>address_of(out, writable=True), out.itemsize
        self.job.first_number = first
        try:
            self.find_branches()
            run_tasks(number_band, &self.job, self.job.band_count, self.threads)
        finally:
            self.forget_branches()
        return self.job.table_rows

    def branches(self, intensities, int type_code):
        """Return the kinds, the lengths, the ends by side and axis, and the mean intensities."""
        cdef Job *job = &self.job
        job.intensities = NULL if intensities is None else address_of(intensities)
        job.type_code = type_code
        try:
            self.find_branches()
            kinds, lengths = np.empty(job.table_rows, np.int64), np.empty(job.table_rows)
            ends = np.empty((2, job.ndim, job.table_rows), np.int64)
            means = np.empty(job.table_rows if job.intensities else 0)
            job.kinds = <int64_t *>address_of(kinds, writable=True)
            job.ends = <int64_t *>address_of(ends, writable=True)
            job.lengths = <double *>address_of(lengths, writable=True)
            job.means = <double *>address_of(means, writable=True)
            run_tasks(write_table, job, job.band_count, threads_for(10.0 * job.table_rows))
        finally:
            self.forget_branches()
        return kinds, lengths, ends, means
