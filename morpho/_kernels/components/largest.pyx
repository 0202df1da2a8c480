"""Keeps the components of a mask that are chosen from all their areas, without a label image."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.components.forest cimport Chunk, Job, plan, solve, visit_chunks
from morpho._kernels.components.runs cimport CHUNK
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop

import numpy as np


cdef struct Choice:
    const Job *job
    int64_t runs
    int64_t *areas  # By label.
    const uint8_t *verdicts  # Likewise.


cdef void pick_set(const Job *job, Chunk *chunk, uint64_t *words) noexcept nogil:
    job.packing.pack(words, <const uint8_t *>job.pixels + chunk.first, chunk.stop - chunk.first)


cdef inline int64_t label_of(const Job *job, int64_t run) noexcept nogil:
    return (<int64_t *>job.forest)[run] if job.wide else (<int32_t *>job.forest)[run]


cdef int add_areas(void *raw, int64_t _, Worker *worker) noexcept nogil:
    cdef const Choice *choice = <Choice *>raw
    cdef const Job *job = choice.job
    cdef int64_t lengths[64 * CHUNK + 1]
    cdef int64_t k, first, last, count, word = 0, words = (job.stride[0] + 63) // 64
    while word < words and not (word % (64 * CHUNK) == 0 and should_stop(worker)):
        count = min(<int64_t>CHUNK, words - word)
        job.kernels.weigh(lengths, &job.runs, word, count)
        first, word = job.runs.before[word], word + count
        last = job.runs.before[word] if word < words else choice.runs
        for k in range(last - first + 1):
            choice.areas[label_of(job, first + k)] += lengths[k]
    return 0


cdef int judge_runs(void *raw, int64_t _, Worker *worker) noexcept nogil:
    """Replace each run's label by its verdict."""
    cdef const Choice *choice = <Choice *>raw
    cdef const Job *job = choice.job
    cdef int64_t run
    for run in range(1, choice.runs + 1):
        if job.wide:
            (<int64_t *>job.forest)[run] = choice.verdicts[label_of(job, run)]
        else:
            (<int32_t *>job.forest)[run] = choice.verdicts[label_of(job, run)]
        if should_stop_at(worker, run):
            break
    return 0


cdef void write_chosen(const Job *job, Chunk *chunk) noexcept nogil:
    cdef uint64_t chosen[CHUNK]
    job.kernels.choose(chosen, &job.runs, chunk.word, chunk.count, job.forest, job.wide)
    job.packing.unpack(<uint8_t *>job.out + chunk.first, chosen, chunk.stop - chunk.first)


def select_by_areas(out, mask, tuple adjacency, choose):
    """Write the components that `choose` picks, by an index into their areas in raster order."""
    cdef Job job
    cdef Choice choice = Choice(&job, 0, NULL, NULL)
    cdef int64_t k
    plan(&job, mask, 0, adjacency, 0.3)
    job.find_pixels, job.numbering, job.out = pick_set, True, address_of(out, writable=True)
    _memory = solve(&job)
    for k in range(job.band_count):
        choice.runs += job.bands[k].runs
    areas, verdicts = np.zeros(job.components + 1, np.int64), np.zeros(job.components + 1, bool)
    choice.areas = <int64_t *>address_of(areas, writable=True)
    choice.verdicts = <uint8_t *>address_of(verdicts)
    run_tasks(add_areas, &choice, 1, 1)
    verdicts[1:][choose(areas[1:])] = True
    run_tasks(judge_runs, &choice, 1, 1)
    visit_chunks(&job, write_chosen)
