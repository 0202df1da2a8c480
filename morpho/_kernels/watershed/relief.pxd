# What the watershed's floods share: the pixels' states, their heights, and the queue.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport trailing_zeros
from morpho._kernels.common.levels cimport Levels, bits_at, key_at, levels_of
from morpho._kernels.runtime.polling cimport Throttle
from morpho._kernels.simd.types cimport MAX_AXES
from morpho._kernels.watershed.level_queue cimport LevelQueue, place_for


cdef extern from * nogil:
    """
    /* Into the second-level cache, which can await more lines at once than the first. */
    #define prefetch(address) __builtin_prefetch(address, 0, 2)
    /* For what other threads may write meanwhile, where the old and the new value both serve. */
    #define read_shared(at) __atomic_load_n(at, __ATOMIC_RELAXED)
    #define write_shared(at, value) __atomic_store_n(at, value, __ATOMIC_RELAXED)
    """
    void prefetch(const void *address)
    uint32_t read_shared(const void *at)
    void write_shared(void *at, uint32_t value)

# A pixel's state. The six bits between these say on which faces of the last three axes it lies.
# Where that cannot tell which steps leave the image, a pixel near the border has them all.
cdef enum:
    IS_FREE = 1  # It may be pushed.
    IS_OPEN = 128  # It is in the mask, and neither NaN nor part of a line.
    FACES = 126

cdef enum Outcome:
    OUT_OF_MEMORY = -1
    DONE = 0
    STOPPED = 1

cdef struct Claim:
    uint64_t key
    int64_t pixel, source

cdef struct Neighbour:
    int64_t step
    int leaves  # The faces from which the step leaves the image.

cdef struct Relief:
    Levels levels
    int ndim
    int64_t size
    int64_t shape[MAX_AXES]
    const void *markers
    const uint8_t *mask
    uint8_t *states
    void *labels
    int label_size
    const int64_t *offsets  # A row of coordinates for each neighbour.
    Neighbour *neighbours
    int64_t neighbour_count
    uint64_t periodic  # A bit for each axis that wraps around.
    int64_t row, plane  # Steps to the cache lines that are worth fetching early, or 0.
    double compactness
    bint with_lines, heap_ties, by_claims
    int64_t last_tie  # A marker at the highest level at which ties matter, or -1 if unknown.
    const uint32_t *listed  # The only pixels whose labels are unknown, or NULL.
    int64_t listed_count
    const int32_t *parts  # The components of the mask, whose floods cannot meet, or NULL.
    int64_t *front  # If not NULL, the flood stops after the ties, and lists its queue here.
    int64_t front_count
    uint64_t level  # The key that the flood has reached.
    const int64_t *seeds  # The markers of each task, or NULL if one task takes them all.
    const int64_t *seed_starts
    uint32_t *stamps  # If not NULL, a plain flood numbers the pixels' turns here.
    bint shared_stamps  # Whether pixels share a stamp if only the order of tied markers parts them.
    int64_t *marker_order  # If not NULL, the heap only lists the markers here, as they leave it.

# What one task works with.
cdef struct Flood:
    Relief relief
    LevelQueue *queue
    Throttle throttle
    void *found  # Room for the free neighbours of a batch.
    char *heap_memory
    void *heap
    int64_t heap_count, heap_room
    uint64_t age
    int pixel_width, age_width  # The bits of each in a packed entry.
    uint64_t pixel_bits
    uint32_t stamp, parent_stamp  # Of the latest pixel.
    uint64_t stamp_level


cdef inline int describe(Relief *job, image, states) except -1:
    memset(job, 0, sizeof(Relief))
    if states.shape != image.shape or states.itemsize != 1:
        raise ValueError("the arrays of a watershed must have one shape")
    job.levels = levels_of(address_of(image), image.dtype, False, True)
    job.ndim, job.size = image.ndim, image.size
    for axis, length in enumerate(image.shape):
        job.shape[axis] = length
    job.states = <uint8_t *>address_of(states, True)
    return 0


cdef inline int list_neighbours(Relief *job, offsets, Neighbour *neighbours) except -1:
    cdef int64_t k, offset, step
    cdef int axis, leaves
    if offsets.nbytes != 8 * job.ndim * len(offsets):
        raise ValueError("the offsets of a watershed have the wrong size")
    job.offsets, job.neighbours = <const int64_t *>address_of(offsets), neighbours
    job.neighbour_count = len(offsets)
    for k in range(job.neighbour_count):
        step = leaves = 0
        for axis in range(job.ndim):
            offset = job.offsets[k * job.ndim + axis]
            step = step * job.shape[axis] + offset
            if offset and job.ndim <= 3:
                leaves |= (2 if offset < 0 else 4) << 2 * (job.ndim - 1 - axis)
            if job.periodic and (job.ndim > 3 or not -1 <= offset <= 1):
                leaves = FACES
        neighbours[k] = Neighbour(step, leaves)
    job.row = job.shape[job.ndim - 1] if job.ndim > 1 else 0
    job.plane = job.row * job.shape[job.ndim - 2] if job.ndim > 2 else 0
    return 0


cdef inline int64_t next_with(
    const uint8_t *flags, uint8_t bits, int64_t pixel, int64_t stop
) noexcept nogil:
    """Return the first pixel from this one on that has any of the `bits`, or `stop`."""
    cdef uint64_t word
    while pixel + 8 <= stop:
        memcpy(&word, flags + pixel, 8)
        word &= bits * 0x0101010101010101ULL
        if word:
            return pixel + trailing_zeros(word) // 8
        pixel += 8
    while pixel < stop and not flags[pixel] & bits:
        pixel += 1
    return pixel


cdef inline bint is_marker(uint8_t state) noexcept nogil:
    return state & (IS_OPEN | IS_FREE) == IS_OPEN


cdef inline int64_t next_marker(const uint8_t *states, int64_t pixel, int64_t stop) noexcept nogil:
    """Return the first marker from `pixel` on, or `stop`. It is valid until the flood begins."""
    cdef uint64_t word
    while pixel + 8 <= stop:
        memcpy(&word, states + pixel, 8)
        if word >> 7 & ~word & 0x0101010101010101ULL:
            break
        pixel += 8
    while pixel < stop and not is_marker(states[pixel]):
        pixel += 1
    return pixel


cdef inline int64_t across_border(const Relief *job, int64_t pixel, int64_t k) noexcept nogil:
    cdef int64_t rest = pixel, stride = 1, found = 0, place, length
    cdef int axis
    for axis in range(job.ndim - 1, -1, -1):
        length = job.shape[axis]
        place, rest = rest % length + job.offsets[k * job.ndim + axis], rest // length
        if not 0 <= place < length:
            if not job.periodic >> axis & 1:
                return pixel
            place = (place % length + length) % length
        found, stride = found + place * stride, stride * length
    return found


cdef inline int64_t neighbour_of(const Relief *job, int64_t pixel, int64_t k) noexcept nogil:
    """Return a pixel's neighbour, or the pixel itself where the image has none."""
    if not job.states[pixel] & job.neighbours[k].leaves:
        return pixel + job.neighbours[k].step
    return across_border(job, pixel, k) if job.periodic else pixel


cdef inline bint has_free_neighbour(const Relief *job, int64_t pixel) noexcept nogil:
    cdef int64_t k
    for k in range(job.neighbour_count):
        if read_shared(job.states + neighbour_of(job, pixel, k)) & IS_FREE:
            return True
    return False


cdef inline uint64_t label_at(const Relief *job, int64_t pixel) noexcept nogil:
    return bits_at(job.labels, job.label_size, pixel)


cdef inline uint64_t key_of(double height) noexcept nogil:
    cdef uint64_t bits
    height += 0.0  # Gives both zeros one key.
    memcpy(&bits, &height, 8)
    return bits ^ (-(bits >> 63) | <uint64_t>1 << 63)


cdef inline double height_at(const Levels *levels, int64_t pixel) noexcept nogil:
    if not levels.magnitude:
        return <int64_t>(key_at(levels, pixel) - levels.sign)
    if levels.itemsize == 4:
        return (<const float *>levels.pixels)[pixel]
    return (<const double *>levels.pixels)[pixel]


cdef inline uint64_t marker_key(const Relief *job, int64_t pixel) noexcept nogil:
    if job.compactness:
        return key_of(height_at(&job.levels, pixel))
    return key_at(&job.levels, pixel)


cdef inline void fetch(const Relief *job, int64_t pixel) noexcept nogil:
    prefetch(job.states + pixel)
    prefetch(<const char *>job.labels + pixel * job.label_size)
    prefetch(<const char *>job.levels.pixels + pixel * job.levels.itemsize)


cdef inline void fetch_around(const Relief *job, int64_t pixel) noexcept nogil:
    fetch(job, pixel - job.row)
    fetch(job, pixel)
    fetch(job, pixel + job.row)


cdef inline bint enqueue(Flood *flood, uint64_t key, int64_t pixel, int64_t source) noexcept nogil:
    cdef bint by_claims = flood.relief.by_claims
    cdef char *place = place_for(flood.queue, key, sizeof(Claim) if by_claims else 4)
    if place and by_claims:
        (<Claim *>place)[0] = Claim(key, pixel, source)
    elif place:
        (<uint32_t *>place)[0] = <uint32_t>pixel
    return place != NULL


cdef inline uint64_t *take(uint8_t *states, uint64_t pair, uint64_t *found) noexcept nogil:
    """Take a pixel if it is free, which is too erratic to branch on, and return the list's end.

    A pair holds the pixel, and its parent in the high half.
    """
    cdef uint8_t state = read_shared(states + <uint32_t>pair)
    write_shared(states + <uint32_t>pair, state & ~IS_FREE)
    found[0] = pair
    return found + (state & IS_FREE)


cdef inline uint64_t *take_around(
    const Relief *job, uint64_t pixel, uint64_t *found
) noexcept nogil:
    cdef uint8_t *states = job.states
    cdef const Neighbour *neighbours = job.neighbours
    cdef uint8_t faces = states[pixel] & FACES
    cdef uint64_t pair = pixel << 32 | pixel
    cdef int64_t k, count = job.neighbour_count
    if faces or count & 1:
        for k in range(count):
            if not faces & neighbours[k].leaves:
                found = take(states, pair + neighbours[k].step, found)
            elif job.periodic:
                found = take(states, pixel << 32 | across_border(job, pixel, k), found)
    elif count == 4:
        for k in range(4):
            found = take(states, pair + neighbours[k].step, found)
    else:
        for k in range(0, count, 2):
            found = take(states, pair + neighbours[k].step, found)
            found = take(states, pair + neighbours[k + 1].step, found)
    return found
