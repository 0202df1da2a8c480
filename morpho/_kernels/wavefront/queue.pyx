"""The tile queue, after the wavefront pattern of Teodoro et al. (2013) and Oliveira and Teodoro.

Every tile gets a first visit, in memory order. After that a tile is visited when a neighbour
offers it a higher value, the highest offer first. Each thread has a region of tiles with its
own lock and heap, and takes from the other regions when its own has nothing to give.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free

from morpho._kernels.runtime.atomics cimport exchange, fetch_add, load_acquire, store_release
from morpho._kernels.runtime.team cimport Worker, back_off, run_tasks, should_stop


# A tile's place is its index in the heap, or one of these.
cdef enum:
    IDLE = -1
    ACTIVE = -2
    UNVISITED = -3

cdef struct Region:
    int64_t lock
    int64_t waiting  # Tiles that are unvisited or in the heap; read without the lock as a hint.
    int64_t active, next_unvisited, stop, size
    Offer *heap
    char apart[72]

cdef struct Entry:
    int64_t place
    double offered  # The best offer since the tile's last visit began.

cdef struct Queue:
    Visitor visitor
    void *context
    Region *regions
    Entry *entries
    int64_t region_count, region_tiles
    char apart[64]
    int64_t busy_regions


cdef inline void lock(Region *region) noexcept nogil:
    cdef int64_t attempt = 0
    while load_acquire(&region.lock) or exchange(&region.lock, 1):
        back_off(attempt)
        attempt += 1


cdef inline void unlock(Region *region) noexcept nogil:
    store_release(&region.waiting, region.size + region.stop - region.next_unvisited)
    store_release(&region.lock, 0)


cdef inline bint is_done(Region *region) noexcept nogil:
    return region.size == 0 and region.active == 0 and region.next_unvisited == region.stop


cdef inline void sift_up(Queue *queue, Offer *heap, int64_t place, Offer item) noexcept nogil:
    cdef int64_t parent
    while place > 0:
        parent = (place - 1) >> 1
        if heap[parent].value >= item.value:
            break
        heap[place] = heap[parent]
        queue.entries[heap[place].tile].place = place
        place = parent
    heap[place] = item
    queue.entries[item.tile].place = place


cdef inline int64_t pop(Queue *queue, Region *region) noexcept nogil:
    """Remove the best offer. The gap sinks to a leaf, which needs no unpredictable branch."""
    cdef Offer *heap = region.heap
    cdef int64_t tile = heap[0].tile, place = 0, child = 1
    region.size -= 1
    while child < region.size:
        child += heap[child + 1].value > heap[child].value
        heap[place] = heap[child]
        queue.entries[heap[place].tile].place = place
        place, child = child, 2 * child + 1
    if place < region.size:
        sift_up(queue, heap, place, heap[region.size])
    return tile


cdef inline void raise_offer(Queue *queue, Region *region, Offer item) noexcept nogil:
    cdef Entry *entry = &queue.entries[item.tile]
    if item.value <= entry.offered:
        return
    entry.offered = item.value
    if entry.place == IDLE:
        if is_done(region):
            fetch_add(&queue.busy_regions, 1)
        entry.place = region.size
        region.size += 1
    if entry.place >= 0:
        sift_up(queue, region.heap, entry.place, item)


cdef inline bint owns(Queue *queue, Region *region, int64_t tile) noexcept nogil:
    return 0 <= tile - (region - queue.regions) * queue.region_tiles < queue.region_tiles


cdef void pass_on(Queue *queue, Visit *visit, Region *kept) noexcept nogil:
    """Hand over a visit's offers, except those for the region `kept`."""
    cdef Region *region
    cdef int index, count = 0
    for index in range(visit.count):
        if kept != NULL and owns(queue, kept, visit.offers[index].tile):
            visit.offers[count] = visit.offers[index]
            count += 1
            continue
        region = &queue.regions[visit.offers[index].tile // queue.region_tiles]
        lock(region)
        raise_offer(queue, region, visit.offers[index])
        unlock(region)
    visit.count = count


cdef void offer(Visit *visit, int64_t tile, double value) noexcept nogil:
    """Tell a tile that stored pixels can raise one of its own to `value`, which is above -inf."""
    cdef Offer *last = &visit.offers[max(visit.count - 1, 0)]
    if visit.count and last.tile == tile:
        last.value = max(last.value, value)
        return
    if visit.count == MOST_OFFERS:
        pass_on(<Queue *>visit.queue, visit, NULL)
    visit.offers[visit.count] = Offer(tile, value)
    visit.count += 1


cdef inline bint begin_visit(
    Queue *queue, Region *region, Visit *visit, double *offered
) noexcept nogil:
    """Take a tile from a locked region, if it has one."""
    visit.first = region.next_unvisited < region.stop
    if visit.first:
        visit.tile = region.next_unvisited
        region.next_unvisited += 1
    elif region.size:
        visit.tile = pop(queue, region)
    else:
        return False
    if region.next_unvisited + 1 < region.stop:
        visit.upcoming = region.next_unvisited + 1  # The very next shares cache lines with this.
    else:
        visit.upcoming = region.heap[0].tile if region.size else -1
    offered[0] = queue.entries[visit.tile].offered
    queue.entries[visit.tile] = Entry(ACTIVE, -INFINITY)
    region.active += 1
    return True


cdef inline void end_visit(
    Queue *queue, Region *region, Visit *visit, double deferred
) noexcept nogil:
    """Return a tile to its locked region, queued again if it was offered more meanwhile."""
    cdef int index
    deferred = max(deferred, queue.entries[visit.tile].offered)
    queue.entries[visit.tile] = Entry(IDLE, -INFINITY)
    raise_offer(queue, region, Offer(visit.tile, deferred))
    for index in range(visit.count):
        raise_offer(queue, region, visit.offers[index])
    region.active -= 1
    if is_done(region):
        fetch_add(&queue.busy_regions, -1)


cdef void serve(Queue *queue, Region *region, Region *home, Visit *visit) noexcept nogil:
    """Visit a region's tiles until it has none, or the thread's `home` has some again."""
    cdef double offered = 0
    cdef bint postponed, leave = False
    lock(region)
    while not leave and begin_visit(queue, region, visit, &offered):
        unlock(region)
        visit.count = 0
        postponed = queue.visitor(queue.context, visit)
        pass_on(queue, visit, region)
        leave = should_stop(visit.worker) or (region != home and load_acquire(&home.waiting))
        lock(region)
        end_visit(queue, region, visit, offered if postponed else -INFINITY)
    unlock(region)


cdef int work(void *context, int64_t number, Worker *worker) noexcept nogil:
    cdef Queue *queue = <Queue *>context
    cdef Region *region
    cdef Visit visit
    cdef int64_t step, attempt = 0
    visit.queue, visit.worker = queue, worker
    while load_acquire(&queue.busy_regions) and not should_stop(worker):
        for step in range(queue.region_count):
            region = &queue.regions[(number + step) % queue.region_count]
            # Another region's last tile is left to whoever is at work there and has its rim cached.
            if load_acquire(&region.waiting) > (step > 0 and attempt < 100):
                serve(queue, region, &queue.regions[number], &visit)
                attempt = 0
                break
        else:
            for _ in range(8 if attempt < 100 else 1):
                back_off(attempt)
            attempt += 1
    return 0


cdef int propagate(Visitor visitor, void *context, int64_t tiles, int threads) except -1:
    """Apply `visitor` to tiles until none has anything left to offer."""
    cdef Queue queue
    cdef Region *region
    cdef int64_t index
    queue.visitor, queue.context = visitor, context
    queue.region_tiles = (tiles + threads - 1) // threads
    queue.region_count = queue.busy_regions = (tiles + queue.region_tiles - 1) // queue.region_tiles
    cdef int64_t region_bytes = queue.region_count * sizeof(Region)
    cdef char *memory = <char *>calloc(region_bytes + tiles * (sizeof(Entry) + sizeof(Offer)), 1)
    if memory == NULL:
        raise MemoryError("morpho could not allocate its queue of tiles")
    queue.regions, queue.entries = <Region *>memory, <Entry *>(memory + region_bytes)
    for index in range(tiles):
        queue.entries[index] = Entry(UNVISITED, -INFINITY)
    for index in range(queue.region_count):
        region = &queue.regions[index]
        region.next_unvisited = index * queue.region_tiles
        region.stop = min(region.next_unvisited + queue.region_tiles, tiles)
        region.heap = <Offer *>(queue.entries + tiles) + region.next_unvisited
        unlock(region)
    try:
        return run_tasks(work, &queue, queue.region_count, threads)
    finally:
        free(memory)
