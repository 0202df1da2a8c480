"""Adds up images on all threads, in pieces that do not depend on how many there are."""

from libc.stdint cimport int64_t, uint8_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport TYPE_COUNT

import numpy as np


cdef extern from "pixelwise/totals.h" nogil:
    enum:
        PIXELS_PER_SUM

    ctypedef double (*Sum)(const void *, int64_t) noexcept nogil

    ctypedef struct SumKernels:
        Sum values[TYPE_COUNT]
        int item_sizes[TYPE_COUNT]
        Sum true_bytes
        Sum set_bits

    const SumKernels *totals_kernels(int kernel_set)

cdef enum:
    SUMS_PER_TASK = 8

cdef struct Job:
    Sum add
    const uint8_t *pixels
    double *sums
    int64_t size, itemsize, pieces


cdef int add_pieces(void *context, int64_t task, Worker *_worker) noexcept nogil:
    cdef const Job *job = <const Job *>context
    cdef int64_t piece, start
    for piece in range(task * SUMS_PER_TASK, min((task + 1) * SUMS_PER_TASK, job.pieces)):
        start = piece * PIXELS_PER_SUM
        job.sums[piece] = job.add(
            job.pixels + start * job.itemsize, min(job.size - start, <int64_t>PIXELS_PER_SUM)
        )
    return 0


cdef double add_up(pixels, Sum add, int64_t itemsize) except? -1:
    if pixels.itemsize != itemsize:
        raise ValueError(f"pixels has items of {pixels.itemsize} bytes, not {itemsize}")
    cdef int64_t size = pixels.size, pieces = (size + PIXELS_PER_SUM - 1) // PIXELS_PER_SUM
    if pieces <= 1:
        return add(address_of(pixels), size)
    sums = np.empty(pieces)
    cdef Job job = Job(
        add, <uint8_t *>address_of(pixels), <double *>address_of(sums, True), size, itemsize, pieces
    )
    cdef int threads = threads_for(0.12 * size * itemsize)
    run_tasks(add_pieces, &job, (pieces + SUMS_PER_TASK - 1) // SUMS_PER_TASK, threads)
    cdef int64_t piece
    cdef double total = 0
    for piece in range(pieces):
        total += job.sums[piece]
    return total


def of_values(pixels, unsigned int type_code):
    """Return the sum, without NaN, of a contiguous and aligned array."""
    if type_code >= TYPE_COUNT:
        raise ValueError(f"type_code is {type_code}, which names no dtype")
    cdef const SumKernels *sums = totals_kernels(kernel_set())
    return add_up(pixels, sums.values[type_code], sums.item_sizes[type_code])


def of_true(pixels):
    """Count the nonzero bytes of a contiguous array."""
    return add_up(pixels, totals_kernels(kernel_set()).true_bytes, 1)


def of_bits(words):
    """Count the set bits of contiguous 64-bit words."""
    return int(add_up(words, totals_kernels(kernel_set()).set_bits, 8))
