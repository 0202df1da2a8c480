"""Least-cost paths between adjacent pixels, by Dijkstra's (1959) algorithm.

The queue is a radix heap (Ahuja, Mehlhorn, Orlin and Tarjan, 1990) on the bytes of the totals,
whose bits have the order of their values. An entry is filed by the highest byte in which it differs
from the last minimum. Of the lowest bucket, each entry is final that lies nearer to the new minimum
than any step into its pixel costs (Crauser, Mehlhorn, Meyer and Sanders, 1998). The others are
filed anew.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

from morpho._kernels.common.intrinsics cimport leading_zeros, trailing_zeros
from morpho._kernels.distance.arrays cimport items_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after, should_stop_at
from morpho._kernels.runtime.team cimport Worker, run_tasks


cdef extern from "distance/offers.h" nogil:
    enum:
        ROW_LANES

    ctypedef struct Entry:
        double total
        int64_t pixel
        double weight

    ctypedef struct Ground:
        double *totals
        const double *weights
        const int64_t *starts
        const double *factors
        int rows

    ctypedef struct OfferKernels:
        int (*offer)(const Ground *, const Entry *, int64_t, Entry *) noexcept nogil

    const OfferKernels *offers_kernels(int kernel_set)

cdef enum:
    BUCKETS = 8 * 256
    WORDS = BUCKETS >> 6
    AHEAD = 4  # How many entries before its turn a pixel is fetched.
    MOST_ROWS = 243  # Around a pixel in six dimensions.

cdef struct Bucket:
    Entry *entries
    int64_t count, room

cdef struct Queue:
    uint64_t last  # The bits of the last minimum.
    uint64_t used_words  # A bit for each word of `used` that is not 0.
    uint64_t used[WORDS]  # A bit for each bucket with entries.
    Bucket buckets[BUCKETS]
    Bucket taken

cdef struct Job:
    Ground ground
    const OfferKernels *kernels
    int64_t size
    double least_factor, least_weight


cdef inline uint64_t bits_of(double total) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &total, sizeof(bits))
    return bits


cdef bint grow(Bucket *bucket) noexcept nogil:
    cdef int64_t room = 2 * bucket.room + 16
    cdef Entry *entries = <Entry *>realloc(bucket.entries, room * sizeof(Entry))
    if entries:
        bucket.entries, bucket.room = entries, room
    return entries != NULL


cdef inline bint push(Queue *queue, Entry entry) noexcept nogil:
    """Say whether there was memory for the entry."""
    cdef uint64_t bits = bits_of(entry.total)
    cdef int byte = (63 - leading_zeros((bits ^ queue.last) | 1)) >> 3
    cdef int index = 256 * byte + (bits >> 8 * byte & 255)
    cdef Bucket *bucket = &queue.buckets[index]
    if bucket.count == bucket.room and not grow(bucket):
        return False
    bucket.entries[bucket.count] = entry
    bucket.count += 1
    queue.used[index >> 6] |= 1ULL << (index & 63)
    queue.used_words |= 1ULL << (index >> 6)
    return True


cdef inline void take_lowest(Queue *queue) noexcept nogil:
    cdef int word = trailing_zeros(queue.used_words)
    cdef Bucket *bucket = &queue.buckets[64 * word + trailing_zeros(queue.used[word])]
    queue.used[word] &= queue.used[word] - 1
    queue.used_words ^= <uint64_t>(queue.used[word] == 0) << word
    queue.taken, bucket[0] = bucket[0], queue.taken
    bucket.count = 0


cdef int64_t take_final(const Job *job, Queue *queue) noexcept nogil:
    """Leave in `taken` the final entries of the lowest bucket, and return their number, or -1."""
    take_lowest(queue)
    cdef Entry *entries = queue.taken.entries
    cdef double low = INFINITY
    cdef int64_t k, count = 0, final = 0
    # A cheaper path may have been found since an entry was filed.
    for k in range(queue.taken.count):
        entries[count] = entries[k]
        low = min(low, entries[k].total)
        count += entries[k].total == job.ground.totals[entries[k].pixel]
    queue.last = bits_of(low)
    for k in range(count):
        if entries[k].total <= low + job.least_factor * (job.least_weight + entries[k].weight):
            entries[final] = entries[k]
            final += 1
        elif not push(queue, entries[k]):
            return -1
    return final


cdef int drain(const Job *job, Queue *queue, Worker *worker) noexcept nogil:
    cdef Throttle throttle = Throttle(worker, 1 << 16, 0, 0)
    cdef Entry lowered[MOST_ROWS * ROW_LANES]
    cdef Entry *entries
    cdef int64_t k, count, upcoming
    cdef int step
    for k in range(job.size):
        if job.ground.totals[k] == 0 and not push(queue, Entry(0, k, job.ground.weights[k])):
            return -1
        if should_stop_at(worker, k):
            return 0
    while queue.used_words:
        count = take_final(job, queue)
        entries = queue.taken.entries
        if count < 0:
            return -1
        for k in range(count):
            upcoming = entries[min(k + AHEAD, count - 1)].pixel
            for step in range(job.kernels.offer(&job.ground, entries + k, upcoming, lowered)):
                if not push(queue, lowered[step]):
                    return -1
            if should_stop_after(&throttle, job.ground.rows):
                return 0
    return 0


cdef int search(void *job, int64_t index, Worker *worker) noexcept nogil:
    cdef Queue *queue = <Queue *>calloc(1, sizeof(Queue))
    if not queue:
        return -1
    cdef int bucket, status = drain(<const Job *>job, queue, worker)
    for bucket in range(BUCKETS):
        free(queue.buckets[bucket].entries)
    free(queue.taken.entries)
    free(queue)
    return status


def shorten(totals, weights, starts, factors, double least_factor, double least_weight):
    """Lower the `totals`, which start as 0 or infinity, to the costs of the cheapest paths.

    The arrays are C-ordered, and as offers.h describes them. Pixels of infinite weight must frame
    the image, so that all rows around any other pixel can be read.
    """
    cdef Job job
    cdef Ground *ground = &job.ground
    ground.rows = len(starts)
    if ground.rows > MOST_ROWS:
        raise ValueError("the kernel needs steps along at most six axes")
    job.kernels, job.size = offers_kernels(kernel_set()), totals.size
    job.least_factor, job.least_weight = least_factor, least_weight
    ground.totals = <double *>items_of(totals, job.size, 8, writable=True)
    ground.weights = <const double *>items_of(weights, job.size, 8)
    ground.starts = <const int64_t *>items_of(starts, ground.rows, 8)
    ground.factors = <const double *>items_of(factors, ground.rows * ROW_LANES, 8)
    run_tasks(search, &job, 1, 1)
