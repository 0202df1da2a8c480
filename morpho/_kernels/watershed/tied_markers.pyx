"""The start of a watershed whose markers tie in height.

scikit-image's order among them is that of its binary heap, so such a heap runs until the last tie
that matters has left it. The level queue does the rest, or takes the markers again in that order.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t, uintptr_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memmove

from morpho._kernels.common.intrinsics cimport leading_zeros
from morpho._kernels.common.levels cimport key_at, set_bits
from morpho._kernels.runtime.polling cimport should_stop_after
from morpho._kernels.watershed.claims cimport list_claims, settle
from morpho._kernels.watershed.relief cimport (
    DONE, FACES, IS_FREE, IS_OPEN, OUT_OF_MEMORY, STOPPED, Claim, Flood, Outcome, Relief, enqueue,
    fetch, fetch_around, has_free_neighbour, label_at, marker_key, neighbour_of, next_marker,
    take_around,
)


cdef extern from "watershed/heap.h" nogil:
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

cdef enum:
    SPARE_CLAIMS = 1 << 23

cdef uint64_t GOLDEN_RATIO = 0x9E3779B97F4A7C15ULL  # Times 2**64, for Knuth's multiplicative hash.


cdef inline uint64_t part_of(const Relief *job, int64_t pixel) noexcept nogil:
    return job.parts[pixel] if job.parts else 0


cdef int table_bits(const Relief *job) noexcept nogil:
    """Return the logarithm of the size of a table that the markers' keys fill at most half."""
    cdef int64_t count = 0, most = job.size, pixel = next_marker(job.states, 0, job.size)
    cdef int bits = 1
    if not job.parts and job.levels.itemsize < 4:
        most = 1 << 8 * job.levels.itemsize
    while pixel < job.size and count < most:
        count += 1
        pixel = next_marker(job.states, pixel + 1, job.size)
    while <int64_t>1 << bits < 2 * count:
        bits += 1
    return bits


cdef inline int64_t first_like(
    const Relief *job, int64_t *table, int bits, int64_t marker
) noexcept nogil:
    """Return the first marker of this one's key and component. `table` hashes those, plus one."""
    cdef uint64_t key = marker_key(job, marker), part = part_of(job, marker)
    cdef uint64_t slot = (key ^ key >> 32 ^ part << 24) * GOLDEN_RATIO >> (64 - bits)
    while table[slot]:
        if marker_key(job, table[slot] - 1) == key and part_of(job, table[slot] - 1) == part:
            return table[slot] - 1
        slot = (slot + 1) & ((<uint64_t>1 << bits) - 1)
    table[slot] = marker + 1
    return marker


cdef Outcome find_last_tie(Flood *flood, bint *is_tied, uint64_t *last) noexcept nogil:
    """Find the highest key at which the order of the markers can change the result.

    In a plain flood, that takes two markers of one height and different labels, each with a
    free neighbour, in one component of the mask.
    """
    cdef const Relief *job = &flood.relief
    cdef bint is_plain = not (job.with_lines or job.compactness), is_higher
    cdef int64_t pixel = next_marker(job.states, 0, job.size), other
    cdef int bits = table_bits(job)
    cdef Outcome outcome = DONE
    cdef int64_t *table = <int64_t *>calloc(<size_t>1 << bits, sizeof(int64_t))
    if table == NULL:
        return OUT_OF_MEMORY
    while pixel < job.size and outcome == DONE:
        is_higher = not is_tied[0] or marker_key(job, pixel) > last[0]
        if is_higher and (job.with_lines or has_free_neighbour(job, pixel)):
            other = first_like(job, table, bits, pixel)
            if other != pixel and (not is_plain or label_at(job, other) != label_at(job, pixel)):
                is_tied[0], last[0] = True, marker_key(job, pixel)
        if should_stop_after(&flood.throttle, 1):
            outcome = STOPPED
        pixel = next_marker(job.states, pixel + 1, job.size)
    free(table)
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
        entry.bits = (claim.key << flood.age_width | flood.age) << flood.pixel_width | claim.pixel
        push_PackedEntry(<Entry *>flood.heap, flood.heap_count, entry, flood.pixel_bits)
    elif Entry is PixelEntry:
        entry = PixelEntry(claim.key, <uint32_t>flood.age, <uint32_t>claim.pixel)
        push_PixelEntry(<Entry *>flood.heap, flood.heap_count, entry, 0)
    else:
        entry = ClaimEntry(claim.key, flood.age, claim.pixel, claim.source)
        push_ClaimEntry(<Entry *>flood.heap, flood.heap_count, entry, 0)


cdef inline void pop(Flood *flood, Entry *heap) noexcept nogil:
    if Entry is PackedEntry:
        pop_PackedEntry(heap, flood.heap_count, flood.pixel_bits)
    elif Entry is PixelEntry:
        pop_PixelEntry(heap, flood.heap_count, 0)
    else:
        pop_ClaimEntry(heap, flood.heap_count, 0)
    flood.heap_count -= 1


cdef inline uint64_t age_of(const Flood *flood, const Entry *entry) noexcept nogil:
    if Entry is PackedEntry:
        return entry.bits >> flood.pixel_width & ((<uint64_t>1 << flood.age_width) - 1)
    else:
        return entry.age


cdef inline Claim claim_of(const Flood *flood, const Entry *entry) noexcept nogil:
    cdef int64_t pixel
    if Entry is PackedEntry:
        pixel = entry.bits & flood.pixel_bits
        return Claim(entry.bits >> (flood.pixel_width + flood.age_width), pixel, pixel)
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


cdef void list_waiting_markers(Flood *flood, const Entry *heap) noexcept nogil:
    cdef int64_t i
    for i in range(1, flood.heap_count + 1):
        if age_of(flood, heap + i) == 0:
            flood.relief.marker_order[0] = claim_of(flood, heap + i).pixel
            flood.relief.marker_order += 1


cdef inline uint64_t most_claims(const Relief *job) noexcept nogil:
    """Return the age at which the heap gives up, since the level queue omits repeated claims.

    Each claim on a line's pixel pushes its neighbours again, so among dense markers they can
    multiply without end.
    """
    return SPARE_CLAIMS + 2 * job.neighbour_count * job.size


cdef inline int64_t claim_again(
    Relief *job, int64_t pixel, bint is_marker, uint64_t *found
) noexcept nogil:
    """Take a turn of a flood with lines, list the neighbours that it claims, and count them.

    A pixel stays free until its first turn, but has the label of its first claim, which wins.
    """
    cdef uint8_t state = job.states[pixel], near
    cdef int64_t k, at, count = 0
    cdef bint meets_another = False
    if is_marker:
        job.marker_order[0] = pixel
        job.marker_order += 1
    elif state & (IS_OPEN | IS_FREE) == IS_OPEN:
        return 0
    cdef uint64_t label = label_at(job, pixel)
    job.states[pixel] = state & FACES  # A step that leaves the image leads here.
    for k in range(job.neighbour_count):
        at = neighbour_of(job, pixel, k)
        near = job.states[at] & (IS_OPEN | IS_FREE)
        meets_another |= (near == IS_OPEN) & (label_at(job, at) != label)
        found[count] = at
        count += near & IS_FREE
    job.states[pixel] = state & (FACES if meets_another else ~IS_FREE)
    return count


cdef Outcome flood_heap(Flood *flood, Entry *heap, uint64_t last_tie) noexcept nogil:
    """Flood until no marker up to `last_tie` is left. `heap` only selects the type of entry."""
    cdef const Relief *job = &flood.relief
    cdef Claim *found = <Claim *>flood.found
    cdef int64_t pixel = next_marker(job.states, 0, job.size), k, fresh
    cdef uint64_t *pairs = <uint64_t *>flood.found
    cdef Claim first
    cdef bint is_past, is_marker
    cdef uint64_t oldest = most_claims(job)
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
        is_marker = age_of(flood, heap + 1) == 0
        # Markers leave before the other entries of their key.
        is_past = first.key > last_tie or (first.key == last_tie and not is_marker)
        if (is_past or flood.age > oldest) and job.marker_order:
            list_waiting_markers(flood, heap)
            return DONE
        if (is_past or flood.age > oldest) and flood.heap_count >> 32 == 0:
            flood.queue.level = first.key
            return leave_heap(flood, heap)
        # The wait for the neighbours overlaps with the pop.
        fetch_around(job, first.pixel)
        if Entry is ClaimEntry:
            pop(flood, heap)
            fresh = 0
            if settle(job, first.pixel, first.source):
                fresh = list_claims(job, first, True, found)
        elif job.marker_order:
            fetch(job, first.pixel - job.plane)
            fetch(job, first.pixel + job.plane)
            pop(flood, heap)
            fresh = claim_again(&flood.relief, first.pixel, is_marker, pairs)
        else:
            fresh = take_around(job, first.pixel, pairs) - pairs
            pop(flood, heap)
        for k in range(fresh):
            flood.age += 1
            if Entry is ClaimEntry:
                push(flood, heap, found[k])
            else:
                push(flood, heap, labelled(job, first, <uint32_t>pairs[k]))
        if should_stop_after(&flood.throttle, 1):
            return STOPPED
    return DONE


cdef inline Claim labelled(const Relief *job, Claim parent, uint32_t pixel) noexcept nogil:
    """Give a pixel its parent's label, unless an earlier claim has, and return its entry."""
    cdef int64_t source = pixel if job.marker_order and label_at(job, pixel) else parent.pixel
    set_bits(job.labels, job.label_size, pixel, label_at(job, source))
    return Claim(max(key_at(&job.levels, pixel), parent.key), pixel, pixel)


cdef Outcome pass_ties(Flood *flood, bint *is_tied) noexcept nogil:
    """If any ties matter, say so, flood past them, and leave the front in the level queue."""
    cdef uint64_t last_tie = 0
    cdef Outcome outcome = DONE
    if flood.relief.last_tie < 0:
        outcome = find_last_tie(flood, is_tied, &last_tie)
    else:
        is_tied[0], last_tie = True, marker_key(&flood.relief, flood.relief.last_tie)
    if outcome != DONE or not is_tied[0]:
        return outcome
    cdef const Relief *job = &flood.relief
    cdef uint64_t oldest = job.size - 1
    if job.with_lines:
        oldest = most_claims(job) + job.neighbour_count
    flood.pixel_width = 64 - leading_zeros((job.size - 1) | 1)
    flood.pixel_bits = (<uint64_t>1 << flood.pixel_width) - 1
    flood.age_width = 64 - leading_zeros(oldest | 1)
    if flood.relief.by_claims:
        return flood_heap(flood, <ClaimEntry *>NULL, last_tie)
    if 8 * job.levels.itemsize + flood.age_width + flood.pixel_width <= 64:
        return flood_heap(flood, <PackedEntry *>NULL, last_tie)
    return flood_heap(flood, <PixelEntry *>NULL, last_tie)
