"""Counts the pairs of neighbouring pixels that belong to two different objects.

The image is compared with itself at each offset, a block of the flattened array at a time. Each
thread counts the pairs of labels that it meets in a hash table of its own.
"""

from cpython.mem cimport PyMem_RawFree
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset

from morpho._kernels.common.bits cimport BitKernels, bits_kernels
from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport trailing_zeros
from morpho._kernels.components.compare cimport pixel_bytes
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport MAX_AXES

import numpy as np


cdef extern from "Python.h" nogil:
    void *PyMem_RawCalloc(size_t count, size_t size)

cdef extern from "labels/touching.h" nogil:
    ctypedef void (*FlagContacts)(uint8_t *, const void *, const void *, int64_t) noexcept nogil

    ctypedef struct TouchingKernels:
        FlagContacts flag[4]

    const TouchingKernels *touching_kernels(int kernel_set)

cdef enum:
    BLOCK_WORDS = 32
    BLOCK = 64 * BLOCK_WORDS
    TASK = 32 * BLOCK
    FIRST_BITS = 8
    SPARSE_BITS = 16  # Tables up to this size stay emptier, as a collision costs more than a miss.

cdef struct Contact:
    uint64_t low, high  # The labels' bits; 0 in a free slot.
    int64_t count

cdef struct Table:
    Contact *slots
    int64_t bits, room  # It has 2**bits slots, and grows after `room` more contacts.
    int64_t used
    char apart[96]  # Keeps the threads' tables on separate cache lines.

cdef struct Job:
    FlagContacts flag
    const BitKernels *packing
    const char *labels
    int itemsize, ndim
    int64_t strides[MAX_AXES + 1]  # The image's size, and then the stride of each axis.
    const int64_t *offsets
    int64_t offset_count
    Table *tables
    int64_t most_used  # Once a table has more contacts, the count is given up.
    Contact *out


cdef inline Contact *slot_of(const Table *table, uint64_t low, uint64_t high) noexcept nogil:
    """Return the slot of a pair of labels, or the free one where it belongs."""
    cdef uint64_t mixed = low * 0x9E3779B97F4A7C15ULL + high
    cdef uint64_t at = (mixed ^ mixed >> 32) * 0xD6E8FEB86659FD93ULL >> (64 - table.bits)
    cdef Contact *slots = table.slots
    while (slots[at].low ^ low) | (slots[at].high ^ high) and slots[at].low:
        at = (at + 1) & ((<uint64_t>1 << table.bits) - 1)
    return slots + at


cdef bint grow(Table *table, Worker *worker) noexcept nogil:
    """Double the table, or make it, and say whether there was the memory."""
    cdef Table old = table[0]
    cdef int64_t k, bits = old.bits + 1 if old.slots else FIRST_BITS
    cdef Contact *slots = <Contact *>PyMem_RawCalloc(<size_t>1 << bits, sizeof(Contact))
    if not slots:
        return False
    table.slots, table.bits = slots, bits
    table.room = (<int64_t>1 << bits) // (4 if bits <= SPARSE_BITS else 2) - old.used
    for k in range(<int64_t>1 << old.bits if old.slots else 0):
        if old.slots[k].low:
            slot_of(table, old.slots[k].low, old.slots[k].high)[0] = old.slots[k]
        if should_stop_at(worker, k):
            break
    PyMem_RawFree(old.slots)
    return True


cdef inline bint add(Table *table, uint64_t one, uint64_t other, Worker *worker) noexcept nogil:
    cdef uint64_t low = min(one, other), high = one ^ other ^ low
    cdef Contact *slot = slot_of(table, low, high)
    slot.count += 1
    if slot.low:
        return True
    slot.low, slot.high = low, high
    table.used += 1
    table.room -= 1
    return table.room > 0 or grow(table, worker)


cdef void clear_face(
    const Job *job, uint8_t *flags, int64_t first, int64_t count, int axis, bint is_last
) noexcept nogil:
    """Clear the flags of the pixels that come first, or last, along an axis."""
    cdef int64_t period = job.strides[axis], thickness = job.strides[axis + 1]
    cdef int64_t start, stop, at = (period - thickness if is_last else 0) - first % period
    while at < count:
        start, stop = max(at, 0), min(at + thickness, count)
        if stop - start == 1:
            flags[start] = 0
        elif start < stop:
            memset(flags + start, 0, stop - start)
        at += period


cdef bint count_block(
    const Job *job, Table *table, int64_t first, const int64_t *offset, Worker *worker
) noexcept nogil:
    cdef uint8_t flags[BLOCK]
    cdef uint64_t words[BLOCK_WORDS]
    cdef uint64_t rest
    cdef int64_t k, at, distance = 0
    cdef int axis, size = job.itemsize
    for axis in range(job.ndim):
        distance += offset[axis] * job.strides[axis + 1]
    cdef int64_t count = min(<int64_t>BLOCK, job.strides[0] - distance - first)
    if count <= 0:
        return True
    cdef const char *one = job.labels + first * size
    cdef const char *other = one + distance * size
    job.flag(flags, one, other, count)
    for axis in range(1, job.ndim):
        if offset[axis]:
            clear_face(job, flags, first, count, axis, offset[axis] > 0)
    job.packing.pack(words, flags, count)
    for k in range((count + 63) // 64):
        rest = words[k]
        while rest:
            at = 64 * k + trailing_zeros(rest)
            rest &= rest - 1
            if not add(table, pixel_bytes(one, at, size), pixel_bytes(other, at, size), worker):
                return False
    return True


cdef int count_part(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef Table *table = &job.tables[worker.slot]
    cdef int64_t k, first = index * TASK
    if not table.slots and not grow(table, worker):
        return -1
    while first < min((index + 1) * TASK, job.strides[0]) and table.used <= job.most_used:
        for k in range(job.offset_count):
            if not count_block(job, table, first, job.offsets + k * job.ndim, worker):
                return -1
            if k % 16 == 3 and should_stop(worker):
                return 0
        first += BLOCK
    return 0


cdef int copy_table(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef const Table *table = &job.tables[index]
    cdef Contact *out = job.out
    cdef int64_t k, copied = 0
    for k in range(index):
        out += job.tables[k].used
    k = 0
    while copied < table.used and not should_stop_at(worker, k):
        out[copied] = table.slots[k]
        copied += table.slots[k].low != 0
        k += 1
    return 0


def count_contacts(labels, offsets, int64_t most):
    """Return uint64 rows of two labels' bits and a count. A pair may have several rows.

    `labels` is C-ordered and aligned, and no axis is shorter than 2. The rows of the int64
    `offsets` lead to a pixel's later neighbours. If the threads' shares of `most` rows do not
    suffice, the result is None.
    """
    cdef Job job
    cdef int k
    job.labels, job.itemsize, job.ndim = <char *>address_of(labels), labels.itemsize, labels.ndim
    job.flag = touching_kernels(kernel_set()).flag[min(job.itemsize // 2, 3)]
    job.packing = bits_kernels(kernel_set())
    job.strides[job.ndim] = 1
    for k in range(job.ndim - 1, -1, -1):
        job.strides[k] = job.strides[k + 1] * <int64_t>labels.shape[k]
    job.offsets, job.offset_count = <int64_t *>address_of(offsets), len(offsets)
    cdef int threads = threads_for(0.3 * job.offset_count * job.strides[0])
    tables = np.zeros(threads * sizeof(Table), np.uint8)
    job.tables = <Table *>address_of(tables, writable=True)
    cdef int64_t total = 0
    job.most_used = most // threads
    try:
        run_tasks(count_part, &job, (job.strides[0] + TASK - 1) // TASK, threads)
        for k in range(threads):
            if job.tables[k].used > job.most_used:
                return None
            total += job.tables[k].used
        rows = np.empty((total, 3), np.uint64)
        job.out = <Contact *>address_of(rows, writable=True)
        run_tasks(copy_table, &job, threads, threads_for(10.0 * total))
    finally:
        for k in range(threads):
            PyMem_RawFree(job.tables[k].slots)
    return rows
