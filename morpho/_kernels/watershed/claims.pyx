"""The watershed's floods for compact basins and for lines.

They settle a pixel as it leaves the queue, so they queue *claims*: a pixel, and the marker that
reached it.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t

from morpho._kernels.common.levels cimport key_at, set_bits
from morpho._kernels.runtime.polling cimport should_stop_after
from morpho._kernels.simd.types cimport MAX_AXES
from morpho._kernels.watershed.level_queue cimport take_items
from morpho._kernels.watershed.relief cimport (
    DONE, FACES, IS_FREE, IS_OPEN, OUT_OF_MEMORY, STOPPED, Claim, Flood, Outcome, Relief, enqueue,
    fetch_around, height_at, key_of, label_at, neighbour_of,
)


cdef bint settle(const Relief *job, int64_t pixel, int64_t source) noexcept nogil:
    """Grant a claim that has left the queue, or draw a line. Say whether the flood goes on."""
    cdef uint8_t state = job.states[pixel]
    cdef int64_t k, at
    if not (job.with_lines or job.compactness):
        return True
    # A compact flood leaves a pixel free until its turn. The states are likelier to be cached.
    if pixel != source and (not state & IS_FREE if job.compactness else label_at(job, pixel) != 0):
        return False
    cdef uint64_t label = label_at(job, source), other
    job.states[pixel] = state & ~IS_FREE
    if job.with_lines:
        if not state & IS_OPEN:  # A later claim on a line's pixel only shapes the heap.
            return True
        for k in range(job.neighbour_count):
            at = neighbour_of(job, pixel, k)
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
    cdef int64_t apart[MAX_AXES]
    cdef int64_t k, at, count = 0, pixel = parent.pixel, source = parent.source
    cdef int axis
    cdef double squares, side
    cdef uint64_t key
    if job.compactness:
        for axis in range(job.ndim - 1, 0, -1):
            apart[axis] = pixel % job.shape[axis] - source % job.shape[axis]
            pixel, source = pixel // job.shape[axis], source // job.shape[axis]
        apart[0] = pixel - source
    for k in range(job.neighbour_count):
        at = neighbour_of(job, parent.pixel, k)
        if not job.states[at] & IS_FREE:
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
