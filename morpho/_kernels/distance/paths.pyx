"""Least-cost paths between adjacent pixels, by Dijkstra's (1959) algorithm.

The queue is a radix heap (Ahuja, Mehlhorn, Orlin and Tarjan, 1990) on the bytes of the totals,
whose bits have the order of their values. An entry is filed by the highest byte in which it differs
from the last minimum. Of the lowest bucket, each entry is final that lies nearer to the new minimum
than any step into its pixel costs (Crauser, Mehlhorn, Meyer and Sanders, 1998). The others are
filed anew.
"""

from libc.math cimport INFINITY, fabs, signbit
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

from morpho._kernels.common.intrinsics cimport leading_zeros, prefetch, trailing_zeros
from morpho._kernels.distance.arrays cimport items_of
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after, should_stop_at
from morpho._kernels.runtime.team cimport Worker, run_tasks
from morpho._kernels.simd.types cimport MAX_AXES


cdef enum:
    BUCKETS = 8 * 256
    WORDS = BUCKETS >> 6
    AHEAD = 4  # How many entries before its turn a pixel is fetched.
    MOST_STEPS = 728  # The neighbours of a pixel in six dimensions.

cdef struct Entry:
    double total
    int64_t pixel
    double weight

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
    double *totals
    const double *weights
    int ndim, step_count
    int64_t size
    int64_t shape[MAX_AXES]
    const int64_t *steps
    const double *factors
    int64_t offsets[MOST_STEPS]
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


cdef bint stays_inside(const Job *job, const int64_t *place, int step) noexcept nogil:
    cdef int axis
    for axis in range(job.ndim):
        if not 0 <= place[axis] + job.steps[step * job.ndim + axis] < job.shape[axis]:
            return False
    return True


cdef inline bint settle(const Job *job, Queue *queue, Entry entry) noexcept nogil:
    """Offer a pixel's total to its neighbours, and say whether there was memory for that."""
    cdef double *totals = job.totals
    cdef const double *weights = job.weights
    cdef const double *factors = job.factors
    cdef Entry lowered[MOST_STEPS]
    cdef int64_t place[MAX_AXES]
    cdef int64_t other, rest = entry.pixel
    cdef double total, old, weight, own = fabs(entry.weight)
    cdef bint on_face = signbit(entry.weight)
    cdef int axis, step, count = 0
    cdef int step_count = job.step_count
    if on_face:
        for axis in range(job.ndim - 1, -1, -1):
            place[axis], rest = rest % job.shape[axis], rest // job.shape[axis]
    for step in range(step_count):
        if on_face and not stays_inside(job, place, step):
            continue
        # Without a branch, since no predictor can tell which neighbours get lower.
        other = entry.pixel + job.offsets[step]
        weight, old = weights[other], totals[other]
        total = entry.total + factors[step] * (own + fabs(weight))
        totals[other] = total if total < old else old
        lowered[count] = Entry(total, other, weight)
        count += total < old
    for step in range(count):
        if not push(queue, lowered[step]):
            return False
    return True


cdef inline void fetch_around(const Job *job, int64_t pixel) noexcept nogil:
    cdef int64_t at, width = job.shape[job.ndim - 1]
    cdef int row
    for row in range(-1, 2):
        at = min(max(pixel + row * width, 0), job.size - 1)
        prefetch(job.totals + at)
        prefetch(job.weights + at)


cdef int drain(const Job *job, Queue *queue, Worker *worker) noexcept nogil:
    cdef Throttle throttle = Throttle(worker, 1 << 18, 0, 0)
    cdef Entry entry
    cdef Entry *entries
    cdef double low
    cdef int64_t k, count, final
    for k in range(job.size):
        if job.totals[k] == 0 and not push(queue, Entry(0, k, job.weights[k])):
            return -1
        if should_stop_at(worker, k):
            return 0
    while queue.used_words:
        take_lowest(queue)
        entries, count, low, final = queue.taken.entries, queue.taken.count, INFINITY, 0
        for k in range(count):
            low = min(low, entries[k].total)
        queue.last = bits_of(low)
        for k in range(count):
            entry = entries[k]
            if entry.total <= low + job.least_factor * (job.least_weight + fabs(entry.weight)):
                entries[final] = entry
                final += 1
            elif not push(queue, entry):
                return -1
        for k in range(min(AHEAD, final)):
            fetch_around(job, entries[k].pixel)
        for k in range(final):
            entry = entries[k]
            fetch_around(job, entries[min(k + AHEAD, final - 1)].pixel)
            # A cheaper path may have been found since.
            if entry.total == job.totals[entry.pixel] and not settle(job, queue, entry):
                return -1
            if should_stop_after(&throttle, job.step_count):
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


def shorten(totals, weights, steps, factors, double least_weight):
    """Lower the `totals`, which start as 0 or infinity, to the costs of the cheapest paths.

    A row of the int64 `steps` costs its factor times the sum of its two pixels' weights. Signs are
    no part of the weights: they mark the pixels on the image's faces. The other arrays are
    float64, and all are C-ordered.
    """
    cdef Job job
    cdef int axis, step
    job.step_count, job.ndim = steps.shape
    if job.step_count > MOST_STEPS or job.ndim != totals.ndim:
        raise ValueError("the kernel needs steps along each of at most six axes")
    job.size, job.least_factor, job.least_weight = totals.size, factors.min(), least_weight
    job.totals = <double *>items_of(totals, job.size, 8, writable=True)
    job.weights = <const double *>items_of(weights, job.size, 8)
    job.steps = <const int64_t *>items_of(steps, steps.size, 8)
    job.factors = <const double *>items_of(factors, job.step_count, 8)
    for axis in range(job.ndim):
        job.shape[axis] = totals.shape[axis]
    for step in range(job.step_count):
        job.offsets[step] = 0
        for axis in range(job.ndim):
            job.offsets[step] *= job.shape[axis]
            job.offsets[step] += job.steps[step * job.ndim + axis]
    run_tasks(search, &job, 1, 1)
