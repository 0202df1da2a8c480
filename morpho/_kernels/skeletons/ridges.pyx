"""The medial axis: one visit to each pixel, from the outside in, removes all but the ridges.

Pixels are sorted by their distance to the background. Among equally distant ones, those with fewer
background neighbours go first, and then a given rank decides. Each in turn is removed, unless it
ends a line or its neighbours would fall apart without it.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport popcount, prefetch
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Worker, run_tasks
from morpho._kernels.skeletons.cube cimport CENTRE, is_one_piece

import numpy as np


cdef enum:
    DIGIT_BITS = 11
    DIGITS = 1 << DIGIT_BITS
    LOOKAHEAD = 16

cdef double SQUARES_EXACTLY = 2.0 ** 25

cdef struct Visit:
    uint64_t key
    int64_t pixel

cdef struct Ridges:
    uint8_t *pixels  # 0 or 1, inside a frame of zeros.
    int64_t height, width  # Without the frame.
    const double *distance
    const int64_t *ranks
    int64_t count
    Visit *visits
    Visit *spare
    uint64_t key_bits  # The union of all keys.

# Both are indexed as the tables of apply_lut are.
cdef uint8_t STAYS[512]
cdef uint8_t BACKGROUND[512]


cdef void fill_tables() noexcept:
    """A pixel stays if it ends a line, or if its neighbours need it to be connected."""
    cdef uint32_t window, cube
    for window in range(512):
        cube = window << 9 & ~CENTRE
        STAYS[window] = popcount(cube) < 2 or not is_one_piece(cube)
        BACKGROUND[window] = 8 - popcount(cube)


fill_tables()


cdef inline uint32_t window_at(const uint8_t *at, int64_t stride) noexcept nogil:
    cdef uint32_t above, level, below
    memcpy(&above, at - stride - 1, 4)
    memcpy(&level, at - 1, 4)
    memcpy(&below, at + stride - 1, 4)
    # Each byte holds one column's bits; shifting brings the first three together.
    cdef uint32_t columns = above | level << 3 | below << 6
    return columns & 0o111 | columns >> 7 & 0o222 | columns >> 14 & 0o444


cdef inline uint64_t level_of(double distance) noexcept nogil:
    """Return a small integer that sorts as the distance does, so that few digits need sorting.

    A squared distance is a whole number. Where squaring would no longer recover it, the float's
    own bits serve, which sort as positive floats do.
    """
    cdef uint64_t bits
    if distance < SQUARES_EXACTLY:
        return <uint64_t><int64_t>(distance * distance + 0.5)
    memcpy(&bits, &distance, sizeof(bits))
    return bits - (<uint64_t>1023 << 52)  # Without its bias the exponent leaves room for more.


cdef int list_visits(void *shared, int64_t task, Worker *worker) noexcept nogil:
    """List the foreground in order of rank, keyed by distance and then by background neighbours."""
    cdef Ridges job = (<Ridges *>shared)[0]
    cdef int64_t stride = job.width + 2, row, column, pixel, index = 0
    cdef uint64_t key, key_bits = 0
    for row in range(job.height):
        for column in range(job.width):
            if should_stop_at(worker, row * job.width + column):
                return 0
            pixel = (row + 1) * stride + column + 1
            if job.pixels[pixel]:
                key = 9 * level_of(job.distance[row * job.width + column])
                key += BACKGROUND[window_at(job.pixels + pixel, stride)]
                key_bits |= key
                prefetch(job.visits + job.ranks[min(index + LOOKAHEAD, job.count - 1)])
                job.visits[job.ranks[index]] = Visit(key, pixel)
                index += 1
    (<Ridges *>shared).key_bits = key_bits
    return 0


cdef int sort_visits(void *shared, int64_t task, Worker *worker) noexcept nogil:
    """Sort by one digit of the keys, stably, so that rank settles the ties."""
    cdef Ridges *job = <Ridges *>shared
    cdef Visit *source = job.visits
    cdef Visit *target = job.spare
    cdef int64_t shift = task * DIGIT_BITS, count = job.count, index, digit, total = 0
    cdef int64_t places[DIGITS]
    memset(places, 0, sizeof(places))
    for index in range(count):
        if should_stop_at(worker, index):
            return 0
        places[source[index].key >> shift & (DIGITS - 1)] += 1
    for digit in range(DIGITS):
        places[digit], total = total, total + places[digit]
    for index in range(count):
        if should_stop_at(worker, index):
            return 0
        digit = source[index].key >> shift & (DIGITS - 1)
        target[places[digit]] = source[index]
        places[digit] += 1
        prefetch(target + min(places[digit] + 4, count))
    job.visits, job.spare = target, source
    return 0


cdef int remove_in_order(void *shared, int64_t task, Worker *worker) noexcept nogil:
    cdef Ridges job = (<Ridges *>shared)[0]
    cdef int64_t stride = job.width + 2, index
    cdef uint8_t *at
    for index in range(job.count):
        if should_stop_at(worker, index):
            return 0
        at = job.pixels + job.visits[min(index + LOOKAHEAD, job.count - 1)].pixel
        prefetch(at - stride)
        prefetch(at)
        prefetch(at + stride)
        at = job.pixels + job.visits[index].pixel
        at[0] = STAYS[window_at(at, stride)]
    return 0


def keep_ridges(mask, distance, ranks):
    """Return the medial axis of a bool mask that has foreground.

    `ranks` is a permutation that gives each foreground pixel its place among its equals.
    """
    cdef Ridges job
    job.height, job.width = mask.shape
    job.count = len(ranks)
    if distance.nbytes != 8 * job.height * job.width or ranks.itemsize != 8:
        raise ValueError("distances must be float64 of the mask's shape, and ranks int64")
    # A second row at the bottom takes the fourth byte of the last window's loads.
    framed = np.zeros((job.height + 3, job.width + 2), np.uint8)
    inside = framed[1:job.height + 1, 1:job.width + 1].view(bool)
    np.not_equal(mask.view(np.uint8), 0, out=inside)
    lists = np.empty(2 * job.count * sizeof(Visit), np.uint8)
    job.pixels, job.visits = <uint8_t *>address_of(framed, True), <Visit *>address_of(lists, True)
    job.distance, job.ranks = <double *>address_of(distance), <int64_t *>address_of(ranks)
    job.spare = job.visits + job.count
    run_tasks(list_visits, &job, 1, 1)
    run_tasks(sort_visits, &job, (int(job.key_bits).bit_length() - 1) // DIGIT_BITS + 1, 1)
    run_tasks(remove_in_order, &job, 1, 1)
    return inside.copy()
