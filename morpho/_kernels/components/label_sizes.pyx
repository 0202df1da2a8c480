"""Removes the rare values of a label image, counting them run by run in a hash table."""

from cpython.mem cimport PyMem_RawFree
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.components.buffers cimport address_of
from morpho._kernels.components.compare cimport (
    Changes,
    compare_kernels,
    pixel_bytes,
    trailing_zeros,
)
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for


cdef extern from "Python.h" nogil:
    void *PyMem_RawCalloc(size_t count, size_t size)

cdef enum:
    CHUNK_WORDS = 32
    CHUNK = 64 * CHUNK_WORDS
    FIRST_BITS = 8
    TASK = 32 * CHUNK

cdef struct Slot:
    uint64_t label  # 0 in a free slot.
    int64_t area

cdef struct Table:
    Slot *slots
    int bits
    int64_t used

cdef struct Job:
    Changes changes
    const uint8_t *pixels
    uint8_t *out
    int itemsize
    int64_t size, limit
    Table table


cdef inline uint64_t scramble(uint64_t value) noexcept nogil:
    value *= 0x9E3779B97F4A7C15ULL
    value = (value ^ value >> 32) * 0x9E3779B97F4A7C15ULL
    return value ^ value >> 32


cdef inline Slot *slot_of(const Table *table, uint64_t label) noexcept nogil:
    """Return the label's slot, or the free one where it belongs."""
    cdef uint64_t mask = (<uint64_t>1 << table.bits) - 1
    # Consecutive labels get consecutive slots, which is kind to the cache; a second hash steps
    # out of such a crowd at once.
    cdef uint64_t at = (label + scramble(label >> table.bits)) & mask
    while table.slots[at].label != label and table.slots[at].label:
        at = (at + (scramble(label) | 1)) & mask
    return &table.slots[at]


cdef int grow(Table *table, Worker *worker) noexcept nogil:
    cdef Table larger = Table(NULL, table.bits + 1, table.used)
    cdef int64_t k
    larger.slots = <Slot *>PyMem_RawCalloc(<size_t>1 << larger.bits, sizeof(Slot))
    if not larger.slots:
        return -1
    for k in range(<int64_t>1 << table.bits):
        if k % TASK == 0 and should_stop(worker):
            break
        if table.slots[k].label:
            slot_of(&larger, table.slots[k].label)[0] = table.slots[k]
    PyMem_RawFree(table.slots)
    table[0] = larger
    return 0


cdef int64_t list_runs(const Job *job, int64_t *edges, int64_t first) noexcept nogil:
    """List where the runs of a chunk begin, and then its end; return how many there are."""
    cdef uint64_t words[CHUNK_WORDS]
    cdef uint64_t rest
    cdef int64_t k, count = 0, stop = min(first + CHUNK, job.size)
    job.changes(words, job.pixels, first, stop)
    words[0] |= 1
    for k in range((stop - first + 63) // 64):
        rest = words[k]
        while rest:
            edges[count] = first + 64 * k + trailing_zeros(rest)
            count += 1
            rest &= rest - 1
    edges[count] = stop
    return count


cdef int measure(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef Table *table = &job.table
    cdef int64_t edges[CHUNK + 1]
    cdef int64_t k, first = 0
    cdef uint64_t label
    cdef Slot *slot
    while first < job.size and not should_stop(worker):
        for k in range(list_runs(job, edges, first)):
            label = pixel_bytes(job.pixels, edges[k], job.itemsize)
            if not label:
                continue
            slot = slot_of(table, label)
            slot.area += edges[k + 1] - edges[k]
            if not slot.label:
                slot.label = label
                table.used += 1
                if table.used >> (table.bits - 1) and grow(table, worker) < 0:
                    return -1
        first += CHUNK
    return 0


cdef int erase(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef int64_t edges[CHUNK + 1]
    cdef int64_t k, count, first = index * TASK, size = job.itemsize
    cdef uint64_t label
    while first < min((index + 1) * TASK, job.size):
        count = list_runs(job, edges, first)
        memcpy(job.out + first * size, job.pixels + first * size, (edges[count] - first) * size)
        for k in range(count):
            label = pixel_bytes(job.pixels, edges[k], job.itemsize)
            if label and slot_of(&job.table, label).area <= job.limit:
                memset(job.out + edges[k] * size, 0, (edges[k + 1] - edges[k]) * size)
        first += CHUNK
    return 0


def remove_rare(out, pixels, int type_code, int64_t limit):
    """Copy a C-ordered integer image, less the values that occur at most `limit` times."""
    cdef Job job
    job.changes = compare_kernels(kernel_set()).changes[type_code]
    job.pixels, job.out = <uint8_t *>address_of(pixels), <uint8_t *>address_of(out, True)
    job.itemsize, job.size, job.limit = pixels.itemsize, pixels.size, limit
    job.table.bits, job.table.used = FIRST_BITS, 0
    job.table.slots = <Slot *>PyMem_RawCalloc(1 << FIRST_BITS, sizeof(Slot))
    if not job.table.slots:
        raise MemoryError
    try:
        run_tasks(measure, &job, 1, 1)
        run_tasks(erase, &job, (job.size + TASK - 1) // TASK, threads_for(job.size))
    finally:
        PyMem_RawFree(job.table.slots)
