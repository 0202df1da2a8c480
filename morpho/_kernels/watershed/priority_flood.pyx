"""The watershed: floods an image from its markers, lowest pixel first (Meyer, 1991).

Pixels leave a queue by (height, age), where a height is never below that of the pixel that pushed
it. All markers have age 0; tied_markers.pyx orders them as scikit-image does. A plain flood labels
a pixel as it is pushed, and queues only its index. claims.pyx has the other floods.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.levels cimport Levels, bits_at, key_at, set_bits
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.watershed.claims cimport flood_claims
from morpho._kernels.watershed.level_queue cimport (
    CHUNK_ROOM, LevelQueue, free_queue, new_queue, place_for, place_in, take_items,
)
from morpho._kernels.watershed.relief cimport (
    DONE, FACES, IS_FREE, IS_OPEN, OUT_OF_MEMORY, STOPPED, Flood, Neighbour, Outcome, Relief,
    describe, enqueue, fetch_around, has_free_neighbour, list_neighbours, marker_key, next_marker,
    prefetch, take_around,
)
from morpho._kernels.watershed.tied_markers cimport pass_ties


cdef enum:
    BLOCK = 1 << 16
    BATCH = CHUNK_ROOM // 4
    LOOKAHEAD = 16

FREE, MARKER, NEAR_BORDER = IS_FREE, IS_OPEN, FACES


# The pixels' states.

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


cdef int fill_block(void *shared, int64_t index, Worker *worker) noexcept nogil:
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


def fill_states(markers, mask, states):
    """Fill `states` for a non-empty image. All arrays are C-ordered, and `mask` may be None."""
    cdef Relief job
    describe(&job, markers, states)
    job.markers, job.label_size = address_of(markers), markers.itemsize
    if mask is not None:
        job.mask = <const uint8_t *>address_of(mask)
    run_tasks(fill_block, &job, (job.size - 1) // BLOCK + 1, threads_for(0.5 * job.size))


cdef int copy_block(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Relief *job = <Relief *>shared
    cdef int64_t first = index * BLOCK, stop = min(first + BLOCK, job.size)
    cdef int size = job.label_size
    memset(<char *>job.labels + first * size, 0, (stop - first) * size)
    cdef int64_t pixel = next_marker(job.states, first, stop)
    while pixel < stop:
        set_bits(job.labels, size, pixel, bits_at(job.markers, size, pixel))
        pixel = next_marker(job.states, pixel + 1, stop)
    return 0


def copy_markers(markers, states, labels):
    """Fill `labels` with the markers that lie in the mask, and zeros."""
    cdef Relief job
    describe(&job, markers, states)
    if labels.nbytes != markers.nbytes:
        raise ValueError("the labels of a watershed have the wrong size")
    job.markers, job.label_size = address_of(markers), markers.itemsize
    job.labels = address_of(labels, True)
    run_tasks(copy_block, &job, (job.size - 1) // BLOCK + 1, threads_for(1.0 * job.size))


# The plain flood.

cdef int64_t take_neighbours(
    const Relief *job, const uint32_t *pixels, int64_t count, uint64_t *found
) noexcept nogil:
    """List and take the free neighbours of some pixels, in order, and return their number."""
    cdef const uint8_t *states = job.states
    cdef const char *labels = <const char *>job.labels
    cdef int64_t i, at, row = job.row, size = job.label_size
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


cdef void stamp_turns(Flood *flood, const uint32_t *pixels, int64_t count) noexcept nogil:
    """Number a batch of pixels as they leave the queue.

    For shared stamps, a pixel waits with its parent's stamp, and a marker with 0. Those of one
    level whose parents share a stamp leave the queue together, and share the next.
    """
    cdef uint32_t *stamps = flood.relief.stamps
    cdef uint32_t stamp = flood.stamp, parent = flood.parent_stamp
    cdef int64_t i
    if flood.relief.shared_stamps:
        if flood.queue.level != flood.stamp_level or not stamp:
            parent = ~stamps[pixels[0]]
        for i in range(count):
            stamp += stamps[pixels[i]] != parent
            parent, stamps[pixels[i]] = stamps[pixels[i]], stamp
    else:
        for i in range(count):
            stamp += 1
            stamps[pixels[i]] = stamp
    flood.stamp, flood.parent_stamp, flood.stamp_level = stamp, parent, flood.queue.level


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
        if job.stamps:
            stamp_turns(flood, pixels, count)
        count = take_neighbours(job, pixels, count, found)
        for i in range(count if job.shared_stamps else 0):
            job.stamps[<uint32_t>found[i]] = job.stamps[found[i] >> 32]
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
        if job.stamps:
            job.stamps[pixel] = 0
        if job.with_lines or job.stamps or has_free_neighbour(job, pixel):
            if not enqueue(flood, max(marker_key(job, pixel), job.level), pixel, pixel):
                return OUT_OF_MEMORY
        if should_stop_after(&flood.throttle, 1):
            return STOPPED
        at += 1


cdef void close_unlisted(const Relief *job) noexcept nogil:
    """Leave only the listed pixels free. A plain flood has no more use for IS_OPEN."""
    cdef uint8_t *states = job.states
    cdef int64_t i, size = job.size
    for i in range(job.listed_count):
        states[job.listed[i]] &= ~IS_OPEN
    for i in range(size):
        states[i] &= ~(states[i] >> 7)


cdef void list_front(LevelQueue *queue, Relief *job) noexcept nogil:
    """Empty the queue of a plain flood. Pixels of one key keep their order."""
    cdef uint32_t *pixels
    cdef int64_t count = 1, i
    job.level = queue.level
    while count:
        count = take_items(queue, <char **>&pixels) // 4
        for i in range(count):
            job.front[job.front_count + i] = pixels[i]
        job.front_count += count


cdef Outcome run_flood(Flood *flood, Relief *shared, int64_t task) noexcept nogil:
    cdef bint is_tied = False
    cdef Outcome outcome = pass_ties(flood, &is_tied) if flood.relief.heap_ties else DONE
    if outcome == DONE and not is_tied:
        outcome = enqueue_markers(flood, task)
    if outcome != DONE or shared.marker_order:
        return outcome
    if shared.front:
        list_front(flood.queue, shared)
        return DONE
    if flood.relief.listed:
        close_unlisted(&flood.relief)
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
        flood.queue.level = flood.relief.level
        outcome = run_flood(&flood, <Relief *>shared, task)
    free(flood.heap_memory)
    free(flood.found)
    free_queue(flood.queue)
    return min(<int>outcome, 0)


cdef int run_floods(Relief *job, image, labels, offsets, int64_t tasks) except -1:
    if labels.shape != image.shape:
        raise ValueError("the labels of a watershed have the wrong shape")
    job.labels, job.label_size = address_of(labels, True), labels.itemsize
    neighbours = bytearray(sizeof(Neighbour) * (len(offsets) + 1))
    list_neighbours(job, offsets, <Neighbour *><char *>neighbours)
    return run_tasks(flood_task, job, tasks, threads_for(10.0 * job.size))


def flood(
    image, states, labels, offsets, *, double compactness=0, bint with_lines=False,
    bint heap_ties=False, bint wide=False, periodic=(), groups=None, int64_t last_tie=-1,
    listed=None, uint64_t level=0, stamps=None, bint shared_stamps=False,
):
    """Carry the markers' `labels` to the free pixels. Compact heights are added as doubles.

    `offsets` has a row of int64 for each neighbour. Beyond three axes or one pixel's reach, a
    frame outside the mask must keep them inside the image; or, if any axes are `periodic`, the
    pixels from which they leave it must be NEAR_BORDER. `wide` says that a pixel's index may need
    over 32 bits. `groups` is None, or the pixels that start floods that cannot meet, and where
    each flood's begin. The other arguments are as in relief.pxd.
    """
    cdef Relief job
    cdef int64_t tasks = 1
    describe(&job, image, states)
    job.compactness, job.with_lines, job.heap_ties = compactness, with_lines, heap_ties
    job.level = level
    job.by_claims, job.last_tie = wide or with_lines or compactness != 0, last_tie
    for axis in periodic:
        job.periodic |= <uint64_t>1 << <int>axis
    if listed is not None:
        job.listed, job.listed_count = <const uint32_t *>address_of(listed), listed.nbytes // 4
    if stamps is not None:
        if stamps.nbytes != 4 * job.size:
            raise ValueError("the stamps of a watershed have the wrong size")
        job.stamps, job.shared_stamps = <uint32_t *>address_of(stamps, True), shared_stamps
    if groups is not None:
        seeds, starts = groups
        if seeds.itemsize != 8 or starts.itemsize != 8:
            raise ValueError("the groups of a watershed must be int64")
        job.seeds = <const int64_t *>address_of(seeds)
        job.seed_starts, tasks = <const int64_t *>address_of(starts), len(starts) - 1
    run_floods(&job, image, labels, offsets, tasks)


def start_flood(image, states, labels, offsets, parts, front, bint heap_ties):
    """Take a plain flood past the ties that matter within the int32 `parts` of the mask.

    The pixels that then wait go to `front`, which has an int64 for each open pixel. Return their
    number, and the `level` at which `flood` must go on from them.
    """
    cdef Relief job
    describe(&job, image, states)
    if parts.nbytes != 4 * job.size or front.itemsize != 8:
        raise ValueError("the parts or the front of a watershed have the wrong size")
    job.parts, job.front = <const int32_t *>address_of(parts), <int64_t *>address_of(front, True)
    job.heap_ties, job.last_tie = heap_ties, -1
    run_floods(&job, image, labels, offsets, 1)
    return job.front_count, job.level


def order_markers(image, states, labels, offsets, int64_t last_tie, order):
    """Fill the int64 `order` with all markers, as a flood with lines takes those up to `last_tie`.

    The image is not wide, and `states` and `labels` are spoilt.
    """
    cdef Relief job
    describe(&job, image, states)
    job.with_lines, job.heap_ties, job.last_tie = True, True, last_tie
    job.marker_order = <int64_t *>address_of(order, True)
    run_floods(&job, image, labels, offsets, 1)
