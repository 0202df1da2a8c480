"""Removes values of a label image by their areas, counting them run by run in a table."""

from cpython.mem cimport PyMem_RawFree
from libc.math cimport sqrt
from libc.stdint cimport (
    INT64_MAX, UINT8_MAX, UINT16_MAX, int64_t, uint8_t, uint16_t, uint32_t, uint64_t,
)
from libc.string cimport memcpy, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.copies cimport copy_bytes
from morpho._kernels.common.intrinsics cimport popcount, prefetch
from morpho._kernels.components.compare cimport Changes, compare_kernels, pixel_bytes
from morpho._kernels.components.runs cimport RunKernels, runs_kernels
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for

import numpy as np

cdef object empty = np.empty, BYTE = np.dtype(np.uint8)


cdef extern from "Python.h" nogil:
    void *PyMem_RawCalloc(size_t count, size_t size)

cdef enum:
    CHUNK_WORDS = 32
    CHUNK = 64 * CHUNK_WORDS
    FIRST_BITS = 8
    # Below these lengths of runs, a pixel at a time is faster. In counting, each pixel of a run
    # waits for the one before.
    SHORT_TO_ERASE = 8
    SHORT_TO_COUNT = 3
    SAMPLE = 64  # The pixels amid a chunk that tell the length of its runs.
    TASK = 32 * CHUNK
    CACHE_LINE = 64
    CACHED_BYTES = 1 << 21  # Areas that take more are prefetched,
    AHEAD = 48  # so many pixels before their turn.

ctypedef fused label_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

# Narrow areas saturate, and keep more labels in the cache.
ctypedef fused area_t:
    uint8_t
    uint16_t
    uint64_t

cdef struct Slot:
    uint64_t label  # 0 in a free slot.
    int64_t area

cdef struct Table:
    Slot *slots
    int bits
    int64_t used

cdef struct Job:
    Changes changes
    const RunKernels *kernels
    const uint8_t *pixels
    uint8_t *out
    int itemsize
    int64_t size, limit
    # By label, where the labels are small enough; else the table hashes them.
    void *areas
    int area_size
    int64_t parts, part_bytes  # Each part of the image is counted in an array of its own.
    Table table

cdef struct Scan:
    const uint8_t *pixels
    int64_t size  # In bytes.
    uint64_t *unions  # One for each task.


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
    cdef int64_t stop = min(first + CHUNK, job.size)
    job.changes(words, job.pixels, first, stop)
    return job.kernels.list_edges(edges, words, first, stop)


cdef bint has_short_runs(const Job *job, int64_t first, int length) noexcept nogil:
    cdef uint64_t word
    first += min(<int64_t>CHUNK, job.size - first) // 2
    job.changes(&word, job.pixels, first, min(first + SAMPLE, job.size))
    return (popcount(<uint32_t>word) + popcount(word >> 32)) * length > SAMPLE


cdef inline bint should_prefetch(const Job *job, int64_t first) noexcept nogil:
    return job.part_bytes > CACHED_BYTES and first + CHUNK + AHEAD <= job.size


cdef void count_pixels(
    const Job *job, const label_t *pixels, int64_t first, area_t *areas
) noexcept nogil:
    cdef int64_t at
    cdef area_t area
    cdef bint is_far = should_prefetch(job, first)
    for at in range(first, min(first + CHUNK, job.size)):
        if is_far:
            prefetch(areas + pixels[at + AHEAD])
        area = areas[pixels[at]]
        areas[pixels[at]] = area + (sizeof(area_t) == 8 or area != <area_t>-1)


cdef void count_chunk(const Job *job, int64_t first, area_t *areas) noexcept nogil:
    cdef const uint8_t *pixels = job.pixels
    cdef int64_t edges[CHUNK + 1]
    cdef int64_t k
    cdef int itemsize = job.itemsize
    cdef area_t *area
    if not has_short_runs(job, first, SHORT_TO_COUNT):
        for k in range(list_runs(job, edges, first)):
            area = areas + pixel_bytes(pixels, edges[k], itemsize)
            area[0] += min(<uint64_t>(edges[k + 1] - edges[k]), <uint64_t><area_t>~area[0])
    elif itemsize == 8:
        count_pixels(job, <const uint64_t *>pixels, first, areas)
    elif itemsize == 4:
        count_pixels(job, <const uint32_t *>pixels, first, areas)
    elif itemsize == 2:
        count_pixels(job, <const uint16_t *>pixels, first, areas)
    else:
        count_pixels(job, pixels, first, areas)


cdef int measure_part(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef char *areas = <char *>job.areas + index * job.part_bytes
    cdef int64_t chunk, chunks = (job.size + CHUNK - 1) // CHUNK
    for chunk in range((job.part_bytes + TASK - 1) // TASK):
        memset(areas + chunk * TASK, 0, min(<int64_t>TASK, job.part_bytes - chunk * TASK))
        if should_stop(worker):
            return 0
    for chunk in range(chunks * index // job.parts, chunks * (index + 1) // job.parts):
        if should_stop(worker):
            break
        if job.area_size == 1:
            count_chunk(job, chunk * CHUNK, <uint8_t *>areas)
        elif job.area_size == 2:
            count_chunk(job, chunk * CHUNK, <uint16_t *>areas)
        else:
            count_chunk(job, chunk * CHUNK, <uint64_t *>areas)
    return 0


cdef void add_areas(area_t *areas, int64_t gap, int64_t size) noexcept nogil:
    """Add what lies `gap` bytes on to `size` bytes of areas."""
    cdef const area_t *others = <area_t *>(<char *>areas + gap)
    cdef int64_t k
    for k in range(size // <int64_t>sizeof(area_t)):
        areas[k] += min(others[k], <area_t>~areas[k])


cdef int add_parts(void *raw, int64_t index, Worker *worker) noexcept nogil:
    """Add a stretch of the other parts' areas to the first part's."""
    cdef const Job *job = <Job *>raw
    cdef char *areas = <char *>job.areas + index * TASK
    cdef int64_t part, size = min(<int64_t>TASK, job.part_bytes - index * TASK)
    for part in range(1, job.parts):
        if job.area_size == 1:
            add_areas(<uint8_t *>areas, part * job.part_bytes, size)
        elif job.area_size == 2:
            add_areas(<uint16_t *>areas, part * job.part_bytes, size)
        else:
            add_areas(<uint64_t *>areas, part * job.part_bytes, size)
    return 0


cdef int measure_hashed(void *raw, int64_t index, Worker *worker) noexcept nogil:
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


cdef void erase_pixels(
    const Job *job, label_t *out, int64_t first, const area_t *areas
) noexcept nogil:
    """Copy a chunk without a branch on its values, which short runs would mispredict."""
    cdef const label_t *pixels = <const label_t *>job.pixels
    cdef int64_t at, limit = job.limit
    cdef bint is_far = should_prefetch(job, first)
    for at in range(first, min(first + CHUNK, job.size)):
        if is_far:
            prefetch(areas + pixels[at + AHEAD])
        out[at] = pixels[at] & <label_t>((limit - <int64_t>areas[pixels[at]]) >> 63)


cdef void erase_by_pixel(const Job *job, int64_t first, const area_t *areas) noexcept nogil:
    if job.itemsize == 8:
        erase_pixels(job, <uint64_t *>job.out, first, areas)
    elif job.itemsize == 4:
        erase_pixels(job, <uint32_t *>job.out, first, areas)
    elif job.itemsize == 2:
        erase_pixels(job, <uint16_t *>job.out, first, areas)
    else:
        erase_pixels(job, job.out, first, areas)


cdef void erase_by_run(const Job *job, const int64_t *edges, int64_t count) noexcept nogil:
    cdef int64_t k, size = job.itemsize, start = edges[0] * size
    cdef uint64_t label
    copy_bytes(job.out + start, job.pixels + start, edges[count] * size - start)
    for k in range(count):
        label = pixel_bytes(job.pixels, edges[k], job.itemsize)
        if label and (
            <int64_t>pixel_bytes(job.areas, label, job.area_size) if job.areas
            else slot_of(&job.table, label).area
        ) <= job.limit:
            memset(job.out + edges[k] * size, 0, (edges[k + 1] - edges[k]) * size)


cdef int erase(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef int64_t edges[CHUNK + 1]
    cdef int64_t first = index * TASK
    while first < min((index + 1) * TASK, job.size):
        if not job.areas or not has_short_runs(job, first, SHORT_TO_ERASE):
            erase_by_run(job, edges, list_runs(job, edges, first))
        elif job.area_size == 1:
            erase_by_pixel(job, first, <const uint8_t *>job.areas)
        elif job.area_size == 2:
            erase_by_pixel(job, first, <const uint16_t *>job.areas)
        else:
            erase_by_pixel(job, first, <const uint64_t *>job.areas)
        first += CHUNK
    return 0


cdef int unite_bits(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Scan *scan = <Scan *>raw
    cdef const uint8_t *pixels = scan.pixels + 8 * TASK * index
    cdef int64_t k, size = min(<int64_t>8 * TASK, scan.size - 8 * TASK * index)
    cdef uint64_t word = 0, found = 0
    memcpy(&found, pixels + size // 8 * 8, size % 8)
    for k in range(size // 8):
        memcpy(&word, pixels + 8 * k, 8)
        found |= word
    scan.unions[index] = found
    return 0


def union_of_bits(pixels):
    """Return the bitwise or of C-ordered pixels, read as unsigned: under twice the highest."""
    cdef Scan scan = Scan(<uint8_t *>address_of(pixels), pixels.nbytes, NULL)
    cdef int64_t k, tasks = (scan.size + 8 * TASK - 1) // (8 * TASK)
    cdef uint64_t found = 0
    cdef int bits = 64, pixel_bits = 8 * pixels.itemsize
    scan.unions = <uint64_t *>PyMem_RawCalloc(tasks, 8)
    if not scan.unions:
        raise MemoryError
    try:
        run_tasks(unite_bits, &scan, tasks, threads_for(0.1 * scan.size))
        for k in range(tasks):
            found |= scan.unions[k]
    finally:
        PyMem_RawFree(scan.unions)
    while bits > pixel_bits:
        bits //= 2
        found = (found | found >> bits) & ((<uint64_t>1 << bits) - 1)
    return found


cdef int apply_choice(Job *job, uint64_t highest, choose) except -1:
    """Replace the exact areas by 1 for the chosen labels and 0 for the others."""
    cdef void *counts = <void *>job.areas if job.areas else <void *>job.table.slots
    cdef int64_t rows = <int64_t>highest + 1 if job.areas else <int64_t>1 << job.table.bits
    table = np.empty((rows, 1 if job.areas else 2), np.int64)
    memcpy(address_of(table, writable=True), counts, table.nbytes)
    if job.areas:
        places = np.flatnonzero(table[1:]) + 1
    else:
        places = np.flatnonzero(table[:, 0])
        places = places[np.argsort(table[places, 0].view(np.uint64))]
    chosen = places[choose(table[places, -1])]
    table[:, -1] = 0
    table[chosen, -1] = 1
    memcpy(counts, address_of(table), table.nbytes)
    job.limit = 0
    return 0


cpdef int64_t most_listed(int64_t size) noexcept:
    """Return the highest label that an array counts. Larger labels must not cost memory."""
    return size + 512


def remove_rare(out, pixels, int type_code, int64_t limit, uint64_t highest):
    """Copy a C-ordered image of 0 to `highest`, less the values with at most `limit` pixels."""
    copy_by_area(out, pixels, type_code, limit, highest, None)


def keep_chosen(out, pixels, int type_code, uint64_t highest, choose):
    """Likewise keep the labels that `choose` picks, by an index into their areas in label order."""
    copy_by_area(out, pixels, type_code, INT64_MAX, highest, choose)


cdef copy_by_area(out, pixels, int type_code, int64_t limit, uint64_t highest, choose):
    cdef Job job
    job.changes = compare_kernels(kernel_set()).changes[type_code]
    job.kernels = runs_kernels(kernel_set())
    job.pixels = <uint8_t *>address_of(pixels)
    job.out = <uint8_t *>address_of(out, writable=True)
    job.itemsize, job.size, job.limit = pixels.itemsize, pixels.size, limit
    job.areas, job.table = NULL, Table(NULL, FIRST_BITS, 0)
    cdef int64_t tasks = (job.size + TASK - 1) // TASK
    cdef int threads = threads_for(job.size)
    job.area_size = 1 if limit < UINT8_MAX else 2 if limit < UINT16_MAX else 8
    if highest <= <uint64_t>most_listed(job.size):
        job.part_bytes = (highest * job.area_size // CACHE_LINE + 2) * CACHE_LINE
        # With more parts, clearing and adding their arrays would outweigh the counting.
        job.parts = min(threads, <int64_t>sqrt(job.size * job.itemsize // job.part_bytes + 1))
        memory = empty(job.parts * job.part_bytes, BYTE)
        job.areas = address_of(memory, writable=True)
    else:
        job.table.slots = <Slot *>PyMem_RawCalloc(1 << FIRST_BITS, sizeof(Slot))
    if not job.areas and not job.table.slots:
        raise MemoryError
    try:
        if not job.areas:
            run_tasks(measure_hashed, &job, 1, 1)
        else:
            run_tasks(measure_part, &job, job.parts, job.parts)
            if job.parts > 1:
                run_tasks(
                    add_parts, &job, (job.part_bytes + TASK - 1) // TASK,
                    threads_for(0.05 * job.parts * job.part_bytes),
                )
        if choose is not None:
            apply_choice(&job, highest, choose)
        run_tasks(erase, &job, tasks, threads)
    finally:
        PyMem_RawFree(job.table.slots)
