"""Finds and replaces labels of any height. They are C-ordered, and read as unsigned."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for

import numpy as np


cdef extern from "measure/label_hashes.h" nogil:
    ctypedef struct Slot:
        uint64_t label, value

    ctypedef struct Hash:
        Slot *slots
        int bits
        int64_t count
        bint has_zero

    Slot *slot_of(Hash table, uint64_t label)
    int reserve_slots(Hash *table, int64_t count)
    int collect_labels(Hash *table, const void *labels, int itemsize, int64_t count)
    void look_up_labels(void *to, Hash table, const void *labels, int itemsize, int64_t count)

cdef enum:
    TASK = 1 << 16

cdef struct Job:
    const uint8_t *labels
    uint8_t *out
    int64_t size, itemsize
    Hash *tables  # One for each thread, or one for all.
    const uint64_t *old
    const uint64_t *new
    int64_t distinct


cdef int collect_some(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef int64_t count = min(<int64_t>TASK, job.size - index * TASK)
    cdef const uint8_t *labels = job.labels + index * TASK * job.itemsize
    return collect_labels(job.tables + worker.slot, labels, job.itemsize, count)


cdef int enter_some(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef int64_t k
    for k in range(index * TASK, min((index + 1) * TASK, job.distinct)):
        if job.old[k]:
            slot_of(job.tables[0], job.old[k])[0] = Slot(job.old[k], job.new[k])
    return 0


cdef int replace_some(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef int64_t count = min(<int64_t>TASK, job.size - index * TASK)
    cdef int64_t at = index * TASK * job.itemsize
    look_up_labels(job.out + at, job.tables[0], job.labels + at, job.itemsize, count)
    return 0


cdef object labels_in(Hash table):
    found = np.zeros(table.count + table.has_zero, np.uint64)
    cdef uint64_t *to = <uint64_t *>address_of(found, True)
    cdef int64_t at
    for at in range(<int64_t>1 << table.bits if table.slots else 0):
        if table.slots[at].label:
            to[0] = table.slots[at].label
            to += 1
    return found


def collect(labels):
    """Return the labels that are present, as uint64 in no order. Each thread may repeat them."""
    cdef Job job
    job.labels, job.size, job.itemsize = <uint8_t *>address_of(labels), labels.size, labels.itemsize
    cdef int slot, threads = threads_for(1.0 * job.size)
    job.tables = <Hash *>calloc(threads, sizeof(Hash))
    if not job.tables:
        raise MemoryError
    try:
        run_tasks(collect_some, &job, (job.size + TASK - 1) // TASK, threads)
        return np.concatenate([labels_in(job.tables[slot]) for slot in range(threads)])
    finally:
        for slot in range(threads):
            free(job.tables[slot].slots)
        free(job.tables)


def replace(out, labels, old, new):
    """Write the new label of each pixel. `old` and `new` are uint64, and label 0 stays 0."""
    cdef Job job
    cdef Hash table = Hash(NULL, 0, 0, False)
    if out.nbytes != labels.nbytes or not old.nbytes == new.nbytes == 8 * len(old):
        raise ValueError("an array has the wrong size")
    job.labels, job.size, job.itemsize = <uint8_t *>address_of(labels), labels.size, labels.itemsize
    job.old, job.new = <uint64_t *>address_of(old), <uint64_t *>address_of(new)
    job.out, job.distinct, job.tables = <uint8_t *>address_of(out, True), len(old), &table
    if reserve_slots(&table, job.distinct):
        raise MemoryError
    try:
        run_tasks(enter_some, &job, (job.distinct + TASK - 1) // TASK, 1)
        run_tasks(replace_some, &job, (job.size + TASK - 1) // TASK, threads_for(1.0 * job.size))
    finally:
        free(table.slots)
