"""Measures the components of a max-tree, and prunes it or follows each maximum to its end.

The tree is a list of nodes, parents first, and each pixel has one as its owner. A root is its own
parent. A node at its parent's very level is no component but a *part* of that one, which another
band of the image owns; it has no children. So one pass from the last node to the first completes
each node before it is added to its parent, as in Higra (Perret et al., 2019).

Sums of integers are exact. Those of floats count from the node's own level, so no term is negative
and no pedestal enters them.
"""

from libc.math cimport INFINITY, fabs, pow, sqrt
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.levels cimport Levels, bits_at, key_at, levels_of, set_bits
from morpho._kernels.runtime.polling cimport STEPS_PER_POLL, should_stop_at
from morpho._kernels.runtime.team cimport Task, Worker, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport MAX_AXES

import numpy as np


cdef extern from * nogil:
    """
    #ifdef __SIZEOF_INT128__
    typedef unsigned __int128 __attribute__((aligned(8), may_alias)) Amount;
    #else
    typedef uint64_t Amount;
    #endif
    """
    # A whole number, or the bits of a double that is not negative, which sort as it does.
    ctypedef unsigned long long Amount

cdef union Double:
    double value
    uint64_t bits

ctypedef fused Pixel:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    PAINTED_PER_TASK = 1 << 18  # A huge page of doubles.
    SQUARES = 2  # The words that the sum of squares takes at the start of a record of moments.

cdef enum Attribute:
    AREA, DIAMETER, HEIGHT, VOLUME, STD, INERTIA

ATTRIBUTES = ("area", "diameter", "height", "volume", "std", "inertia")

cdef struct Job:
    Levels levels
    const int64_t *parents
    const int64_t *areas
    int64_t count
    const void *owners
    int owner_size, ndim
    int64_t shape[MAX_AXES]
    int64_t size
    const int64_t *cuts  # No node owns pixels on both sides of a cut.
    Attribute attribute
    Amount *amounts
    uint64_t *records  # What each node accumulates, in `width` words that start as 0.
    int64_t width
    double scale, exponent
    Amount threshold
    void *table  # A value of `itemsize` bytes for each node.
    void *out
    int itemsize
    bint is_real


cdef Job job_of(tree) except *:
    """The tree's arrays must outlive the result."""
    cdef Job job
    job.levels = levels_of(address_of(tree.levels), tree.levels.dtype, tree.reverse, True)
    job.parents, job.areas = <int64_t *>address_of(tree.parents), <int64_t *>address_of(tree.areas)
    job.owners, job.owner_size = address_of(tree.owners), tree.owners.itemsize
    job.count, job.size, job.ndim = len(tree.parents), tree.owners.size, tree.owners.ndim
    job.cuts = <int64_t *>address_of(tree.cuts)
    for axis, length in enumerate(tree.owners.shape):
        job.shape[axis] = length
    return job


cdef inline Amount from_real(double value) noexcept nogil:
    cdef Double both
    both.value = value
    return both.bits


cdef inline double to_real(Amount amount) noexcept nogil:
    cdef Double both
    both.bits = <uint64_t>amount
    return both.value


cdef inline double rounded(Amount whole) noexcept nogil:
    """Converting all 128 bits takes a call into the compiler's library."""
    return <double><int64_t>whole if whole >> 63 == 0 else <double>whole


cdef inline bint is_part(const Job *job, int64_t node) noexcept nogil:
    cdef int64_t parent = job.parents[node]
    return parent != node and key_at(&job.levels, node) == key_at(&job.levels, parent)


cdef inline double float_at(const Levels *levels, int64_t node) noexcept nogil:
    if levels.itemsize == 4:
        return (<const float *>levels.pixels)[node]
    return (<const double *>levels.pixels)[node]


cdef inline uint64_t whole_rise(const Levels *levels, int64_t low, int64_t high) noexcept nogil:
    return key_at(levels, high) - key_at(levels, low)


cdef inline double real_rise(
    const Levels *levels, int64_t low, int64_t high, double scale
) noexcept nogil:
    cdef uint64_t steps = whole_rise(levels, low, high)
    if steps == 0 or not levels.magnitude:  # Equal infinities too are 0 apart.
        return steps * scale
    return fabs(float_at(levels, high) * scale - float_at(levels, low) * scale)


# The places of pixels. A box holds, for each axis, how far it reaches from either end.

cdef inline void add_to_boxes(
    const Job *job, int64_t start, int64_t stop, const int64_t *places
) noexcept nogil:
    """Add pixels of one row, the first of which is at `places`."""
    cdef int axis, last = job.ndim - 1
    cdef int64_t pixel, place
    cdef uint64_t *box
    for pixel in range(start, stop):
        box = job.records + job.width * bits_at(job.owners, job.owner_size, pixel)
        for axis in range(last + 1):
            place = places[axis] + (pixel - start if axis == last else 0)
            box[2 * axis] = max(box[2 * axis], <uint64_t>(place + 1))
            box[2 * axis + 1] = max(box[2 * axis + 1], <uint64_t>(job.shape[axis] - place))


cdef inline void add_to_moments(
    const Job *job, int64_t start, int64_t stop, const int64_t *places, int last
) noexcept nogil:
    """As `add_to_boxes`. Moments are the sum of all squared places, and the sum along each axis."""
    cdef const void *owners = job.owners
    cdef uint64_t *records = job.records
    cdef uint64_t *moments
    cdef int axis, owner_size = job.owner_size
    cdef int64_t pixel
    cdef uint64_t place = places[last]
    cdef Amount square = 0
    for axis in range(last + 1):
        square += <Amount>places[axis] * <Amount>places[axis]
    for pixel in range(start, stop):
        moments = records + (SQUARES + last + 1) * bits_at(owners, owner_size, pixel)
        (<Amount *>moments)[0] += square
        for axis in range(last):
            moments[SQUARES + axis] += places[axis]
        moments[SQUARES + last] += place
        square += 2 * place + 1
        place += 1


cdef int add_places(void *context, int64_t band, Worker *worker) noexcept nogil:
    cdef Job job = (<Job *>context)[0]
    cdef int64_t places[MAX_AXES]
    cdef int64_t end, start = job.cuts[band], stop = job.cuts[band + 1], rest = start
    cdef int axis, last = job.ndim - 1
    for axis in range(last, -1, -1):
        places[axis], rest = rest % job.shape[axis], rest // job.shape[axis]
    while start < stop:
        end = min(stop, start + job.shape[last] - places[last], start + STEPS_PER_POLL)
        if job.attribute == DIAMETER:
            add_to_boxes(&job, start, end, places)
        elif last == 1:  # A constant unrolls the loop over the axes.
            add_to_moments(&job, start, end, places, 1)
        else:
            add_to_moments(&job, start, end, places, last)
        if end // STEPS_PER_POLL != start // STEPS_PER_POLL and should_stop(worker):
            break
        places[last] += end - start
        start, axis = end, last
        while axis and places[axis] == job.shape[axis]:
            places[axis], axis = 0, axis - 1
            places[axis] += 1
    return 0


# Each of these returns the amount of a complete node, and adds the node to its parent's record.
# A root so adds to its own, which nothing reads again.

cdef inline Amount diameter_of(const Job *job, int64_t node, int64_t parent) noexcept nogil:
    cdef uint64_t *box = job.records + job.width * node
    cdef uint64_t *around = job.records + job.width * parent
    cdef int64_t side, diameter = 0
    for side in range(job.ndim):
        diameter = max(diameter, <int64_t>(box[2 * side] + box[2 * side + 1]) - job.shape[side])
    for side in range(job.width):
        around[side] = max(around[side], box[side])
    return diameter


cdef inline Amount height_of(const Job *job, int64_t node, int64_t parent) noexcept nogil:
    """The record is the highest descendant, or 0 for none."""
    cdef int64_t summit = max(<int64_t>job.records[node], node)
    cdef int64_t rival = max(<int64_t>job.records[parent], parent)
    cdef bint is_higher = key_at(&job.levels, summit) > key_at(&job.levels, rival)
    job.records[parent] = summit if is_higher else rival
    if job.levels.magnitude:
        return from_real(real_rise(&job.levels, parent, summit, 1))
    return whole_rise(&job.levels, parent, summit)


cdef inline Amount volume_of(const Job *job, int64_t node, int64_t parent) noexcept nogil:
    """A node's amount serves as its record: the volume of its children."""
    cdef uint64_t area = job.areas[node]
    cdef Amount whole
    cdef double real
    if job.levels.magnitude:
        real = to_real(job.amounts[node]) + area * real_rise(&job.levels, parent, node, 1)
        job.amounts[parent] = from_real(to_real(job.amounts[parent]) + real)
        return from_real(real)
    whole = job.amounts[node] + <Amount>area * whole_rise(&job.levels, parent, node)
    job.amounts[parent] += whole
    return whole


cdef inline Amount std_of(const Job *job, int64_t node, int64_t parent) noexcept nogil:
    """The record is the sum of the heights above the node's level, and that of their squares."""
    cdef double *sums = <double *>job.records
    cdef double area = job.areas[node], heights = sums[2 * node], squares = sums[2 * node + 1]
    cdef double rise = real_rise(&job.levels, parent, node, job.scale)
    sums[2 * parent] += heights + area * rise
    sums[2 * parent + 1] += squares + rise * (2 * heights + area * rise)
    if not squares < INFINITY:
        return from_real(INFINITY)
    return from_real(sqrt(max(area * squares - heights * heights, 0.0)) / area / job.scale)


cdef inline Amount inertia_of(const Job *job, int64_t node, int64_t parent) noexcept nogil:
    cdef uint64_t *moments = job.records + job.width * node
    cdef uint64_t *total = job.records + job.width * parent
    cdef Amount spread = (<Amount *>moments)[0] * <uint64_t>job.areas[node]
    cdef double area = job.areas[node]
    cdef int64_t word
    (<Amount *>total)[0] += (<Amount *>moments)[0]
    for word in range(SQUARES, job.width):
        spread -= <Amount>moments[word] * moments[word]
        total[word] += moments[word]
    if is_part(job, node):
        return 0
    cdef double norm = area if job.exponent == 1 else pow(area, job.exponent)
    return from_real(rounded(spread) / (area * area * norm))


cdef int accumulate(void *context, int64_t _, Worker *worker) noexcept nogil:
    cdef Job job = (<Job *>context)[0]
    cdef int64_t node, parent
    cdef Amount amount
    for node in range(job.count - 1, -1, -1):
        parent = job.parents[node]
        if job.attribute == AREA:
            amount = job.areas[node]
        elif job.attribute == DIAMETER:
            amount = diameter_of(&job, node, parent)
        elif job.attribute == HEIGHT:
            amount = height_of(&job, node, parent)
        elif job.attribute == VOLUME:
            amount = volume_of(&job, node, parent)
        elif job.attribute == STD:
            amount = std_of(&job, node, parent)
        else:
            amount = inertia_of(&job, node, parent)
        job.amounts[node] = amount
        if should_stop_at(worker, node):
            break
    return 0


cdef int run_on_bands(Task task, Job *job, tree) except -1:
    return run_tasks(task, job, len(tree.cuts) - 1, threads_for(2.0 * job.size))


def measure(tree, str attribute, *, double scale, int ndim):
    """Return each node's amount, in two words.

    Heights are multiplied by `scale` before they are squared. `ndim` counts axes of length 1 too.
    """
    cdef Job job = job_of(tree)
    job.attribute, job.scale, job.exponent = ATTRIBUTES.index(attribute), scale, 2.0 / ndim
    widths = {"diameter": 2 * job.ndim, "height": 1, "std": 2, "inertia": SQUARES + job.ndim}
    job.width = widths.get(attribute, 0)
    amounts = np.zeros((job.count, 2), np.uint64)
    records = np.zeros((job.count, job.width), np.uint64)
    job.amounts = <Amount *>address_of(amounts, writable=True)
    job.records = <uint64_t *>address_of(records, writable=True)
    if job.attribute == DIAMETER or job.attribute == INERTIA:
        run_on_bands(add_places, &job, tree)
    run_tasks(accumulate, &job, 1, 1)
    return amounts


cdef inline void paint_range(const Job *job, Pixel *out, int64_t start) noexcept nogil:
    cdef const Pixel *table = <const Pixel *>job.table
    cdef const void *owners = job.owners
    cdef int owner_size = job.owner_size
    cdef int64_t pixel
    for pixel in range(start, min(start + PAINTED_PER_TASK, job.size)):
        out[pixel] = table[bits_at(owners, owner_size, pixel)]


cdef int paint_part(void *context, int64_t index, Worker *_worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    if job.itemsize == 1:
        paint_range(job, <uint8_t *>job.out, index * PAINTED_PER_TASK)
    elif job.itemsize == 2:
        paint_range(job, <uint16_t *>job.out, index * PAINTED_PER_TASK)
    elif job.itemsize == 4:
        paint_range(job, <uint32_t *>job.out, index * PAINTED_PER_TASK)
    else:
        paint_range(job, <uint64_t *>job.out, index * PAINTED_PER_TASK)
    return 0


def paint(tree, table, out):
    """Give each pixel of `out` its owner's value in `table`, which has the same dtype."""
    cdef Job job = job_of(tree)
    job.table, job.out, job.itemsize = address_of(table), address_of(out, True), out.itemsize
    run_tasks(paint_part, &job, (job.size - 1) // PAINTED_PER_TASK + 1, threads_for(job.size))


cdef int prune_nodes(void *context, int64_t _, Worker *worker) noexcept nogil:
    cdef Job job = (<Job *>context)[0]
    cdef int64_t node, parent
    for node in range(job.count):
        # Which nodes stay is unpredictable, so nothing branches on it.
        parent = job.parents[node]
        parent ^= (parent ^ node) & -<int64_t>(job.amounts[node] >= job.threshold)
        set_bits(job.table, job.itemsize, node, bits_at(job.table, job.itemsize, parent))
        if should_stop_at(worker, node):
            break
    return 0


def prune(tree, amounts, threshold):
    """Return for each node the level of the nearest that reaches `threshold`, or of its root."""
    cdef Job job = job_of(tree)
    levels, words = tree.levels.copy(), np.array(divmod(threshold, 2**64)[::-1], np.uint64)
    job.amounts, job.threshold = <Amount *>address_of(amounts), (<Amount *>address_of(words))[0]
    job.table, job.itemsize = address_of(levels, writable=True), levels.itemsize
    run_tasks(prune_nodes, &job, 1, 1)
    return levels


# What a node knows of the maximum that it passes on.
cdef struct Lineage:
    int64_t first  # The maximum's first pixel.
    int64_t heir  # The child that brought it, or 0 in a leaf.


cdef int find_first_pixels(void *context, int64_t band, Worker *worker) noexcept nogil:
    cdef Job job = (<Job *>context)[0]
    cdef Lineage *lineages = <Lineage *>job.records
    cdef int64_t pixel
    for pixel in range(job.cuts[band + 1] - 1, job.cuts[band] - 1, -1):
        lineages[bits_at(job.owners, job.owner_size, pixel)].first = pixel
        if should_stop_at(worker, pixel):
            break
    return 0


cdef int choose_heirs(void *context, int64_t _, Worker *worker) noexcept nogil:
    """The largest child wins, and among equals that whose maximum comes first."""
    cdef Job job = (<Job *>context)[0]
    cdef Lineage *lineages = <Lineage *>job.records
    cdef Lineage *best
    cdef int64_t node, first
    for node in range(job.count - 1, -1, -1):
        best, first = lineages + job.parents[node], lineages[node].first
        if is_part(&job, node):
            if not best.heir:
                best.first = min(best.first, first)
        elif job.parents[node] != node and (
            not best.heir or job.amounts[node] > job.amounts[best.heir]
            or job.amounts[node] == job.amounts[best.heir] and first < best.first
        ):
            best[0] = Lineage(first, node)
        if should_stop_at(worker, node):
            break
    return 0


cdef int hand_down(void *context, int64_t _, Worker *worker) noexcept nogil:
    """Pass each amount from heir to heir, and leave it in the leaf alone."""
    cdef Job job = (<Job *>context)[0]
    cdef const Lineage *lineages = <Lineage *>job.records
    cdef double *values = <double *>job.table
    cdef int64_t node, heir
    for node in range(job.count):
        heir = lineages[node].heir
        if is_part(&job, node):
            values[node] = values[job.parents[node]]
        elif heir:
            values[node], job.amounts[heir] = 0, job.amounts[node]
        else:
            values[node] = to_real(job.amounts[node]) if job.is_real else rounded(job.amounts[node])
        if should_stop_at(worker, node):
            break
    return 0


def extinguish(tree, amounts, *, bint is_real):
    """Return each leaf's extinction value, and 0 for other nodes. This overwrites `amounts`."""
    cdef Job job = job_of(tree)
    lineages, values = np.zeros((job.count, 2), np.int64), np.empty(job.count)
    job.amounts, job.is_real = <Amount *>address_of(amounts, writable=True), is_real
    job.records, job.table = <uint64_t *>address_of(lineages, True), address_of(values, True)
    run_on_bands(find_first_pixels, &job, tree)
    run_tasks(choose_heirs, &job, 1, 1)
    run_tasks(hand_down, &job, 1, 1)
    return values
