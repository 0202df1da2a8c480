"""The watershed: floods an image from its markers, lowest pixel first (Meyer, 1991).

Pixels leave a queue by (height, age), where a height is never below that of the pixel that pushed
it. All markers have age 0. scikit-image's order among them is that of its binary heap, so such a
heap runs until the last tie that matters has left it. A level queue does the rest.

A plain flood labels a pixel as it is pushed, and queues only its index. Compact basins and lines
settle a pixel as it leaves, so they queue *claims*: a pixel, and the marker that reached it.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy, memmove, memset

from morpho._kernels.objects.level_queue cimport (
    CHUNK_ROOM, LevelQueue, free_queue, new_queue, place_for, place_in, take_items,
)
from morpho._kernels.runtime.buffers cimport address_of
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.trees.levels cimport Levels, bits_at, key_at, levels_of, set_bits


cdef extern from * nogil:
    """
    /* Into the second-level cache, which can await more lines at once than the first. */
    #define prefetch(address) __builtin_prefetch(address, 0, 2)
    /* Floods on other threads may rewrite a wall between them, with the value that it has. */
    #define read_state(at) __atomic_load_n(at, __ATOMIC_RELAXED)
    #define write_state(at, state) __atomic_store_n(at, state, __ATOMIC_RELAXED)
    """
    void prefetch(const void *address)
    uint8_t read_state(const uint8_t *at)
    void write_state(uint8_t *at, uint8_t state)

cdef extern from "objects/heap.h" nogil:
    ctypedef struct PixelEntry:
        uint64_t key
        uint32_t age, pixel

    ctypedef struct ClaimEntry:
        uint64_t key, age
        int64_t pixel, source

    ctypedef struct PackedEntry:
        uint64_t bits

    void push_PixelEntry(PixelEntry *heap, int64_t count, PixelEntry entry, uint64_t pixel_bits)
    void push_ClaimEntry(ClaimEntry *heap, int64_t count, ClaimEntry entry, uint64_t pixel_bits)
    void push_PackedEntry(PackedEntry *heap, int64_t count, PackedEntry entry, uint64_t pixel_bits)
    void pop_PixelEntry(PixelEntry *heap, int64_t count, uint64_t pixel_bits)
    void pop_ClaimEntry(ClaimEntry *heap, int64_t count, uint64_t pixel_bits)
    void pop_PackedEntry(PackedEntry *heap, int64_t count, uint64_t pixel_bits)

ctypedef fused Entry:
    PixelEntry
    ClaimEntry
    PackedEntry

# A pixel's state. The six bits between these say on which faces of the last three axes it lies.
cdef enum:
    IS_FREE = 1  # It may be pushed.
    IS_OPEN = 128  # It is in the mask, and neither NaN nor part of a line.
    FACES = 126

cdef enum:
    MOST_AXES = 64
    BLOCK = 1 << 16
    BATCH = CHUNK_ROOM // 4
    LOOKAHEAD = 16
    SPARE_CLAIMS = 1 << 23

cdef enum Outcome:
    OUT_OF_MEMORY = -1
    DONE = 0
    STOPPED = 1

FREE, MARKER = IS_FREE, IS_OPEN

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
    int64_t shape[MOST_AXES]
    const void *markers
    const uint8_t *mask
    uint8_t *states
    void *labels
    int label_size
    const int64_t *offsets  # A row of coordinates for each neighbour.
    Neighbour *neighbours
    int64_t neighbour_count
    int64_t rows[3]  # Steps to the cache lines that are worth fetching early.
    double compactness
    bint with_lines, heap_ties, by_claims
    const int64_t *seeds  # The markers of each task, or NULL if one task takes them all.
    const int64_t *seed_starts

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
    int pixel_width  # In bits, as is an age in a packed entry.
    uint64_t pixel_bits


# The survey gives each pixel its state.

cdef inline void find_free(
    const Relief *job, int64_t first, int64_t count, uint8_t *states
) noexcept nogil:
    cdef const char *markers = <const char *>job.markers + first * job.label_size
    cdef const uint32_t *halves = <const uint32_t *>markers
    cdef int64_t i
    if job.label_size == 1:
        for i in range(count):
            states[i] = IS_OPEN + (markers[i] == 0)
    elif job.label_size == 2:
        for i in range(count):
            states[i] = IS_OPEN + ((<const uint16_t *>markers)[i] == 0)
    elif job.label_size == 4:
        for i in range(count):
            states[i] = IS_OPEN + (halves[i] == 0)
    else:
        for i in range(count):
            states[i] = IS_OPEN + (halves[2 * i] | halves[2 * i + 1] == 0)


cdef inline int faces_at(int64_t place, int64_t length, int from_last) noexcept nogil:
    return ((place == 0) | (place == length - 1) << 1) << (1 + 2 * from_last)


cdef void mark_faces(const Relief *job, int64_t first, int64_t stop) noexcept nogil:
    cdef int64_t width = job.shape[job.ndim - 1], row = first // width, start, i
    cdef int64_t height = job.shape[job.ndim - 2] if job.ndim > 1 else 1
    cdef int64_t y = row % height, z = row // height
    cdef uint8_t *states = job.states
    cdef uint8_t faces
    start = row * width
    while start < stop:
        faces = faces_at(y, height, 1) if job.ndim > 1 else 0
        if job.ndim > 2:
            faces |= faces_at(z, job.shape[job.ndim - 3], 2)
        if faces:
            for i in range(max(start, first), min(start + width, stop)):
                states[i] |= faces
        if start >= first:
            states[start] |= 2
        start += width
        if start <= stop:
            states[start - 1] |= 4
        y += 1
        if y == height:
            y, z = 0, z + 1


cdef int survey_block(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Relief *job = <Relief *>shared
    cdef int64_t first = index * BLOCK, count = min(<int64_t>BLOCK, job.size - first), i
    cdef uint8_t *states = job.states + first
    cdef const uint8_t *mask = job.mask
    find_free(job, first, count, states)
    if mask:
        for i in range(count):
            states[i] &= -(mask[first + i] != 0)
    if job.ndim <= 3:
        mark_faces(job, first, first + count)
    return 0


cdef int describe(Relief *job, image, markers, states) except -1:
    memset(job, 0, sizeof(Relief))
    if markers.shape != image.shape or states.shape != image.shape or states.itemsize != 1:
        raise ValueError("the arrays of a watershed must have one shape")
    job.levels = levels_of(address_of(image), image.dtype, False, True)
    job.ndim, job.size = image.ndim, image.size
    for axis, length in enumerate(image.shape):
        job.shape[axis] = length
    job.markers, job.label_size = address_of(markers), markers.itemsize
    job.states = <uint8_t *>address_of(states, True)
    return 0


def survey(image, markers, mask, states):
    """Fill `states` for a non-empty image. All arrays are C-ordered, and `mask` may be None."""
    cdef Relief job
    describe(&job, image, markers, states)
    if mask is not None:
        job.mask = <const uint8_t *>address_of(mask)
    run_tasks(survey_block, &job, (job.size - 1) // BLOCK + 1, threads_for(0.5 * job.size))


# Markers.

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


cdef int copy_markers(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Relief *job = <Relief *>shared
    cdef int64_t first = index * BLOCK, stop = min(first + BLOCK, job.size)
    cdef int size = job.label_size
    memset(<char *>job.labels + first * size, 0, (stop - first) * size)
    cdef int64_t pixel = next_marker(job.states, first, stop)
    while pixel < stop:
        set_bits(job.labels, size, pixel, bits_at(job.markers, size, pixel))
        pixel = next_marker(job.states, pixel + 1, stop)
    return 0


cdef inline bint can_spread(const Relief *job, int64_t pixel) noexcept nogil:
    cdef int64_t k
    for k in range(job.neighbour_count):
        if not job.states[pixel] & job.neighbours[k].leaves:
            if read_state(job.states + pixel + job.neighbours[k].step) & IS_FREE:
                return True
    return False


cdef inline uint64_t label_at(const Relief *job, int64_t pixel) noexcept nogil:
    return bits_at(job.labels, job.label_size, pixel)


# Heights.

cdef inline uint64_t key_of(double height) noexcept nogil:
    cdef uint64_t bits
    height += 0.0  # Gives both zeros one key.
    memcpy(&bits, &height, 8)
    return min(bits ^ (-(bits >> 63) | <uint64_t>1 << 63), ~<uint64_t>1)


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


cdef inline void fetch_around(const Relief *job, int64_t pixel) noexcept nogil:
    cdef int row
    cdef int64_t at
    for row in range(3):
        at = pixel + job.rows[row]
        prefetch(job.states + at)
        prefetch(<const char *>job.labels + at * job.label_size)
        prefetch(<const char *>job.levels.pixels + at * job.levels.itemsize)


# Claims.

cdef bint settle(const Relief *job, int64_t pixel, int64_t source) noexcept nogil:
    """Grant a claim that has left the queue, or draw a line. Say whether it spreads further."""
    cdef uint64_t label = label_at(job, source), other
    cdef uint8_t state = job.states[pixel]
    cdef int64_t k, at
    if not (job.with_lines or job.compactness):
        return True
    if pixel != source and label_at(job, pixel):
        return False
    job.states[pixel] = state & ~IS_FREE
    if job.with_lines:
        if not state & IS_OPEN:
            return True
        for k in range(job.neighbour_count):
            at = pixel + (0 if state & job.neighbours[k].leaves else job.neighbours[k].step)
            other = label_at(job, at)
            if (other != 0) & (other != label) and job.states[at] & IS_OPEN:
                job.states[pixel] = state & FACES
                return True
    set_bits(job.labels, job.label_size, pixel, label)
    return True


cdef int64_t list_claims(
    const Relief *job, Claim parent, bint repeats, Claim *found
) noexcept nogil:
    """List the claims that follow from a granted one, and return their number.

    Only with compactness can a later claim on a pixel beat an earlier one. With lines, the later
    ones merely shape the heap, so they are left out unless `repeats` is set.
    """
    cdef int64_t apart[MOST_AXES]
    cdef int64_t k, at, count = 0, pixel = parent.pixel, source = parent.source
    cdef int axis, state = job.states[pixel]
    cdef double squares, side
    cdef uint64_t key
    if job.compactness:
        for axis in range(job.ndim - 1, 0, -1):
            apart[axis] = pixel % job.shape[axis] - source % job.shape[axis]
            pixel, source = pixel // job.shape[axis], source // job.shape[axis]
        apart[0] = pixel - source
    for k in range(job.neighbour_count):
        at = parent.pixel + job.neighbours[k].step
        if state & job.neighbours[k].leaves or not job.states[at] & IS_FREE:
            continue
        if job.compactness:
            squares = 0
            for axis in range(job.ndim):
                side = apart[axis] + job.offsets[k * job.ndim + axis]
                squares += side * side
            key = key_of(height_at(&job.levels, at) + job.compactness * sqrt(squares))
        else:
            key = key_at(&job.levels, at)
            if not job.with_lines:
                set_bits(job.labels, job.label_size, at, label_at(job, source))
            if not (job.with_lines and repeats):
                job.states[at] &= ~IS_FREE
        found[count] = Claim(max(key, parent.key), at, parent.source)
        count += 1
    return count


# The flood on the level queue.

cdef inline bint enqueue(Flood *flood, uint64_t key, int64_t pixel, int64_t source) noexcept nogil:
    cdef bint by_claims = flood.relief.by_claims
    cdef char *place = place_for(flood.queue, key, sizeof(Claim) if by_claims else 4)
    if place and by_claims:
        (<Claim *>place)[0] = Claim(key, pixel, source)
    elif place:
        (<uint32_t *>place)[0] = <uint32_t>pixel
    return place != NULL


cdef Outcome flood_claims(Flood *flood) noexcept nogil:
    cdef const Relief *job = &flood.relief
    cdef Claim *found = <Claim *>flood.found
    cdef Claim *claims
    cdef int64_t count, i, k, fresh
    while True:
        count = take_items(flood.queue, <char **>&claims) // sizeof(Claim)
        if count == 0:
            return DONE
        if should_stop_after(&flood.throttle, count):
            return STOPPED
        if flood.queue.is_mixed:
            for i in range(count):
                if not enqueue(flood, claims[i].key, claims[i].pixel, claims[i].source):
                    return OUT_OF_MEMORY
                if claims[i].key - flood.queue.level < <uint64_t>1 << 40:
                    fetch_around(job, claims[i].pixel)
            continue
        for i in range(count):
            fetch_around(job, claims[min(i + 2, count - 1)].pixel)
            if settle(job, claims[i].pixel, claims[i].source):
                fresh = list_claims(job, claims[i], False, found)
                for k in range(fresh):
                    if not enqueue(flood, found[k].key, found[k].pixel, found[k].source):
                        return OUT_OF_MEMORY


cdef inline uint64_t *take(uint8_t *states, uint64_t pair, uint64_t *found) noexcept nogil:
    """Take a pixel if it is free, which is too erratic to branch on, and return the list's end.

    A pair holds the pixel, and its parent in the high half.
    """
    cdef uint8_t state = read_state(states + <uint32_t>pair)
    write_state(states + <uint32_t>pair, state & ~IS_FREE)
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
    elif count == 4:
        for k in range(4):
            found = take(states, pair + neighbours[k].step, found)
    else:
        for k in range(0, count, 2):
            found = take(states, pair + neighbours[k].step, found)
            found = take(states, pair + neighbours[k + 1].step, found)
    return found


cdef int64_t take_neighbours(
    const Relief *job, const uint32_t *pixels, int64_t count, uint64_t *found
) noexcept nogil:
    """List and take the free neighbours of some pixels, in order, and return their number."""
    cdef const uint8_t *states = job.states
    cdef const char *labels = <const char *>job.labels
    cdef int64_t i, at, row = job.rows[2], size = job.label_size
    cdef uint64_t *end = found
    for i in range(-min(<int64_t>LOOKAHEAD, count), count):
        at = i + min(<int64_t>LOOKAHEAD, count)
        if at < count:
            at = pixels[at]
            prefetch(states + at - row)
            prefetch(states + at)
            prefetch(states + at + row)
            prefetch(labels + at * size)
        if i >= 0:
            end = take_around(job, pixels[i], end)
    return end - found


cdef Outcome flood_pixels(Flood *flood) noexcept nogil:
    """Flood by batches of one level: their children queue behind them all, so the order holds."""
    cdef const Relief *job = &flood.relief
    cdef LevelQueue *queue = flood.queue
    cdef Levels levels = job.levels
    cdef char *labels = <char *>job.labels
    cdef const char *heights = <const char *>levels.pixels
    cdef int size = job.label_size
    cdef uint64_t *found = <uint64_t *>flood.found
    cdef uint32_t *pixels
    cdef uint32_t *place
    cdef int64_t count, i, pixel, ahead
    cdef uint64_t level, key
    while True:
        count = take_items(queue, <char **>&pixels) // 4
        if count == 0:
            return DONE
        if should_stop_after(&flood.throttle, count):
            return STOPPED
        level = queue.level
        if queue.is_mixed:
            for i in range(count):
                prefetch(heights + <int64_t>pixels[i] * levels.itemsize)
            for i in range(count):
                place = <uint32_t *>place_for(queue, key_at(&levels, pixels[i]), 4)
                if place == NULL:
                    return OUT_OF_MEMORY
                place[0] = pixels[i]
            if count <= LOOKAHEAD:
                for i in range(count):
                    fetch_around(job, pixels[i])
            continue
        count = take_neighbours(job, pixels, count, found)
        ahead = min(<int64_t>LOOKAHEAD, count)
        for i in range(-ahead, count):
            if i + ahead < count:
                pixel = <uint32_t>found[i + ahead]
                prefetch(heights + pixel * levels.itemsize)
                prefetch(labels + pixel * size)
            if i < 0:
                continue
            pixel = <uint32_t>found[i]
            set_bits(labels, size, pixel, bits_at(labels, size, found[i] >> 32))
            if levels.itemsize == 1:
                key = <uint8_t>heights[pixel] ^ levels.sign
                place = <uint32_t *>place_in(queue, max(key, level), 4)
            else:
                place = <uint32_t *>place_for(queue, max(key_at(&levels, pixel), level), 4)
            if place == NULL:
                return OUT_OF_MEMORY
            place[0] = <uint32_t>pixel


cdef Outcome enqueue_markers(Flood *flood, int64_t task) noexcept nogil:
    cdef const Relief *job = &flood.relief
    cdef int64_t at = job.seed_starts[task] if job.seeds else 0, pixel
    cdef int64_t stop = job.seed_starts[task + 1] if job.seeds else job.size
    while True:
        if not job.seeds:
            at = next_marker(job.states, at, stop)
        if at == stop:
            return DONE
        pixel = job.seeds[at] if job.seeds else at
        if job.with_lines or can_spread(job, pixel):
            if not enqueue(flood, marker_key(job, pixel), pixel, pixel):
                return OUT_OF_MEMORY
        if should_stop_after(&flood.throttle, 1):
            return STOPPED
        at += 1


# The flood on the heap.

cdef Outcome find_last_tie(Flood *flood, bint *is_tied, uint64_t *last) noexcept nogil:
    """Find the highest key at which the order of the markers can change the result.

    In a plain flood, that takes two markers of one height and different labels that can spread.
    """
    cdef const Relief *job = &flood.relief
    cdef bint is_plain = not (job.with_lines or job.compactness)
    cdef int64_t count = 0, pixel = next_marker(job.states, 0, job.size), other
    cdef int bits = 1
    cdef uint64_t key, slot
    cdef Outcome outcome = DONE
    while pixel < job.size and count >> 1 >> (8 * job.levels.itemsize - 1) == 0:
        count += 1
        pixel = next_marker(job.states, pixel + 1, job.size)
    while <int64_t>1 << bits < 2 * count:
        bits += 1
    # A hash table of the first marker of each key, plus one.
    cdef int64_t *firsts = <int64_t *>calloc(<size_t>1 << bits, sizeof(int64_t))
    if firsts == NULL:
        return OUT_OF_MEMORY
    pixel = next_marker(job.states, 0, job.size)
    while pixel < job.size and outcome == DONE:
        key = marker_key(job, pixel)
        if (not is_tied[0] or key > last[0]) and (job.with_lines or can_spread(job, pixel)):
            slot = (key ^ key >> 32) * 0x9E3779B97F4A7C15ULL >> (64 - bits)
            while firsts[slot] and marker_key(job, firsts[slot] - 1) != key:
                slot = (slot + 1) & ((<uint64_t>1 << bits) - 1)
            other = firsts[slot] - 1
            if other < 0:
                firsts[slot] = pixel + 1
            elif not is_plain or label_at(job, other) != label_at(job, pixel):
                is_tied[0], last[0] = True, key
        if should_stop_after(&flood.throttle, 1):
            outcome = STOPPED
        pixel = next_marker(job.states, pixel + 1, job.size)
    free(firsts)
    return outcome


cdef bint grow_heap(Flood *flood, int64_t more, size_t entry_size) noexcept nogil:
    """Make room for `more` entries, and keep the heap aligned to the cache's lines."""
    cdef int64_t room = 2 * (flood.heap_count + more) + 256
    cdef int64_t shift = <char *>flood.heap - flood.heap_memory
    cdef char *memory = <char *>realloc(flood.heap_memory, (room + 1) * entry_size + 64)
    if memory == NULL:
        return False
    flood.heap_memory, flood.heap_room = memory, room
    flood.heap = memory + (-<uintptr_t>memory & 63)
    if flood.heap != memory + shift:
        memmove(flood.heap, memory + shift, (flood.heap_count + 1) * entry_size)
    return True


cdef inline void push(Flood *flood, Entry *kind, Claim claim) noexcept nogil:
    cdef Entry entry
    flood.heap_count += 1
    if Entry is PackedEntry:
        entry.bits = (claim.key << flood.pixel_width | flood.age) << flood.pixel_width | claim.pixel
        push_PackedEntry(<Entry *>flood.heap, flood.heap_count, entry, flood.pixel_bits)
    elif Entry is PixelEntry:
        entry = PixelEntry(claim.key, <uint32_t>flood.age, <uint32_t>claim.pixel)
        push_PixelEntry(<Entry *>flood.heap, flood.heap_count, entry, 0)
    else:
        entry = ClaimEntry(claim.key, flood.age, claim.pixel, claim.source)
        push_ClaimEntry(<Entry *>flood.heap, flood.heap_count, entry, 0)


cdef inline uint64_t age_of(const Flood *flood, const Entry *entry) noexcept nogil:
    if Entry is PackedEntry:
        return entry.bits >> flood.pixel_width & flood.pixel_bits
    else:
        return entry.age


cdef inline Claim claim_of(const Flood *flood, const Entry *entry) noexcept nogil:
    cdef int64_t pixel
    if Entry is PackedEntry:
        pixel = entry.bits & flood.pixel_bits
        return Claim(entry.bits >> 2 * flood.pixel_width, pixel, pixel)
    elif Entry is PixelEntry:
        return Claim(entry.key, entry.pixel, entry.pixel)
    else:
        return Claim(entry.key, entry.pixel, entry.source)


cdef Outcome leave_heap(Flood *flood, const Entry *heap) noexcept nogil:
    """Move the heap's entries to the level queue, oldest first."""
    cdef uint32_t *by_age = <uint32_t *>calloc(flood.age + 1, sizeof(uint32_t))
    cdef int64_t i, at
    cdef Claim claim
    cdef Outcome outcome = DONE
    if by_age == NULL:
        return OUT_OF_MEMORY
    # The first round takes the markers, and sorts the rest for the second.
    for i in range(1, flood.heap_count + <int64_t>flood.age + 1):
        at = i if i <= flood.heap_count else by_age[i - flood.heap_count]
        if i <= flood.heap_count and age_of(flood, heap + i):
            by_age[age_of(flood, heap + i)] = <uint32_t>i
        elif at:
            claim = claim_of(flood, heap + at)
            if not enqueue(flood, claim.key, claim.pixel, claim.source):
                outcome = OUT_OF_MEMORY
                break
        if should_stop_after(&flood.throttle, 1):
            outcome = STOPPED
            break
    free(by_age)
    return outcome


cdef Outcome flood_heap(Flood *flood, Entry *heap, uint64_t last_tie) noexcept nogil:
    """Flood until no marker up to `last_tie` is left. `heap` only selects the type of entry."""
    cdef const Relief *job = &flood.relief
    cdef Claim *found = <Claim *>flood.found
    cdef int64_t pixel = next_marker(job.states, 0, job.size), k, fresh
    cdef Claim first
    cdef bint is_over
    # Each claim on a line's pixel spreads again, so among dense markers they can multiply without
    # end. The level queue drops such repeats.
    cdef uint64_t oldest = SPARE_CLAIMS + 2 * job.neighbour_count * job.size
    while pixel < job.size:
        if flood.heap_count == flood.heap_room and not grow_heap(flood, 1, sizeof(Entry)):
            return OUT_OF_MEMORY
        push(flood, heap, Claim(marker_key(job, pixel), pixel, pixel))
        if should_stop_after(&flood.throttle, 1):
            return STOPPED
        pixel = next_marker(job.states, pixel + 1, job.size)
    while flood.heap_count:
        if flood.heap_count + job.neighbour_count > flood.heap_room:
            if not grow_heap(flood, job.neighbour_count, sizeof(Entry)):
                return OUT_OF_MEMORY
        heap = <Entry *>flood.heap
        first = claim_of(flood, heap + 1)
        is_over = first.key + (age_of(flood, heap + 1) != 0) > last_tie or flood.age > oldest
        if is_over and flood.heap_count >> 32 == 0:
            flood.queue.level = first.key
            return leave_heap(flood, heap)
        fetch_around(job, first.pixel)
        if Entry is PackedEntry:
            pop_PackedEntry(heap, flood.heap_count, flood.pixel_bits)
            fresh = take_children(job, first, found)
        elif Entry is PixelEntry:
            pop_PixelEntry(heap, flood.heap_count, 0)
            fresh = take_children(job, first, found)
        else:
            pop_ClaimEntry(heap, flood.heap_count, 0)
            fresh = 0
            if settle(job, first.pixel, first.source):
                fresh = list_claims(job, first, True, found)
        flood.heap_count -= 1
        for k in range(fresh):
            flood.age += 1
            push(flood, heap, found[k])
        if should_stop_after(&flood.throttle, 1):
            return STOPPED
    return DONE


cdef inline int64_t take_children(const Relief *job, Claim parent, Claim *found) noexcept nogil:
    """Label the free neighbours of one pixel in a plain flood, and list them."""
    cdef uint64_t *pairs = <uint64_t *>(found + job.neighbour_count)
    cdef int64_t k, at, count = take_around(job, parent.pixel, pairs) - pairs
    cdef uint64_t label = label_at(job, parent.pixel)
    for k in range(count):
        at = <uint32_t>pairs[k]
        set_bits(job.labels, job.label_size, at, label)
        found[k] = Claim(max(key_at(&job.levels, at), parent.key), at, at)
    return count


cdef Outcome run_flood(Flood *flood, int64_t task) noexcept nogil:
    cdef bint is_tied = False
    cdef uint64_t last_tie = 0
    cdef Outcome outcome = DONE
    while flood.pixel_bits < <uint64_t>flood.relief.size - 1:
        flood.pixel_width, flood.pixel_bits = flood.pixel_width + 1, 2 * flood.pixel_bits + 1
    if flood.relief.heap_ties:
        outcome = find_last_tie(flood, &is_tied, &last_tie)
    if outcome != DONE:
        return outcome
    if not is_tied:
        outcome = enqueue_markers(flood, task)
    elif flood.relief.by_claims:
        outcome = flood_heap(flood, <ClaimEntry *>NULL, last_tie)
    elif 8 * flood.relief.levels.itemsize + 2 * flood.pixel_width <= 64:
        outcome = flood_heap(flood, <PackedEntry *>NULL, last_tie)
    else:
        outcome = flood_heap(flood, <PixelEntry *>NULL, last_tie)
    if outcome != DONE:
        return outcome
    return flood_claims(flood) if flood.relief.by_claims else flood_pixels(flood)


cdef int flood_task(void *shared, int64_t task, Worker *worker) noexcept nogil:
    cdef Flood flood
    cdef Outcome outcome = OUT_OF_MEMORY
    memset(&flood, 0, sizeof(flood))
    flood.relief = (<Relief *>shared)[0]
    cdef int64_t neighbours = flood.relief.neighbour_count
    flood.throttle = Throttle(worker, (1 << 16) // (neighbours + 1), 0, 0)
    flood.queue = new_queue(8 if flood.relief.compactness else flood.relief.levels.itemsize)
    flood.found = malloc(8 * (BATCH * neighbours + 1))
    if flood.queue and flood.found:
        outcome = run_flood(&flood, task)
    free(flood.heap_memory)
    free(flood.found)
    free_queue(flood.queue)
    return min(<int>outcome, 0)


cdef void list_neighbours(Relief *job) noexcept:
    cdef int64_t k, offset, step
    cdef int axis, leaves
    for k in range(job.neighbour_count):
        step = leaves = 0
        for axis in range(job.ndim):
            offset = job.offsets[k * job.ndim + axis]
            step = step * job.shape[axis] + offset
            if offset and job.ndim <= 3:
                leaves |= (2 if offset < 0 else 4) << 2 * (job.ndim - 1 - axis)
        job.neighbours[k] = Neighbour(step, leaves)
    job.rows[2] = job.shape[job.ndim - 1] if job.ndim > 1 else 0
    job.rows[1] = -job.rows[2]


def flood(
    image, markers, states, labels, offsets, double compactness, bint with_lines, bint heap_ties,
    bint wide, groups,
):
    """Fill `labels`, which is like `markers`, from the `states` of a survey.

    `offsets` has a row of int64 for each neighbour. Beyond three axes or one pixel's reach, a
    frame outside the mask must keep them inside the image. `wide` says that a pixel's index may
    need over 32 bits. `groups` is None, or the markers of floods that cannot meet, and where each
    flood's begin. 64-bit integers must be exact as doubles.
    """
    cdef Relief job
    cdef int64_t tasks = 1
    describe(&job, image, markers, states)
    if labels.nbytes != markers.nbytes or offsets.nbytes != 8 * job.ndim * len(offsets):
        raise ValueError("the labels or offsets of a watershed have the wrong size")
    job.labels, job.offsets = address_of(labels, True), <const int64_t *>address_of(offsets)
    job.compactness, job.with_lines, job.heap_ties = compactness, with_lines, heap_ties
    job.by_claims = wide or with_lines or compactness != 0
    if groups is not None:
        seeds, starts = groups
        if seeds.itemsize != 8 or starts.itemsize != 8:
            raise ValueError("the groups of a watershed must be int64")
        job.seeds = <const int64_t *>address_of(seeds)
        job.seed_starts, tasks = <const int64_t *>address_of(starts), len(starts) - 1
    job.neighbour_count = len(offsets)
    neighbours = bytearray(sizeof(Neighbour) * (job.neighbour_count + 1))
    job.neighbours = <Neighbour *><char *>neighbours
    list_neighbours(&job)
    run_tasks(copy_markers, &job, (job.size - 1) // BLOCK + 1, threads_for(1.0 * job.size))
    run_tasks(flood_task, &job, tasks, threads_for(10.0 * job.size))
