"""Deals the blocks of a range of the ultimate erosion's steps to threads; see drops.h."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from morpho._kernels.runtime.atomics cimport store_release
from morpho._kernels.runtime.copies cimport fill_pattern
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for

import numpy as np


cdef extern from "distance/drops.h" nogil:
    enum:
        BLOCK_ROWS, ROW_MARGIN, TYPE_COUNT

    ctypedef struct StepRange:
        const uint8_t *eroded
        uint8_t *doubled
        uint8_t *residue
        int32_t *size
        const int64_t *shape
        const int64_t *rows
        int ndim
        int64_t done, stride

    ctypedef int (*SearchBlock)(
        const StepRange *, int64_t, int64_t, int64_t, int64_t *
    ) noexcept nogil

    ctypedef struct DropKernels:
        int block_bytes
        SearchBlock search[11]

    const DropKernels *drops_kernels(int kernel_set)

MARGIN, HALF_CODE = ROW_MARGIN, TYPE_COUNT

cdef struct Job:
    StepRange range
    SearchBlock search
    int64_t height, width, itemsize, lanes, bands, corner_room, fell
    int64_t *corners


cdef void repeat_ends(uint8_t *row, int64_t length, int64_t itemsize) noexcept nogil:
    cdef int64_t at, first = 0, last = 0
    for at in range(8):
        (<uint8_t *>&first)[at] = row[at & (itemsize - 1)]
        (<uint8_t *>&last)[at] = row[length - itemsize + (at & (itemsize - 1))]
    fill_pattern(row - ROW_MARGIN, first, ROW_MARGIN)
    fill_pattern(row + length, last, ROW_MARGIN)


cdef int search_band(void *context, int64_t number, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t plane = number // job.bands, y = number % job.bands * BLOCK_ROWS, x = 0, row
    cdef int64_t *corners = job.corners + worker.slot * job.corner_room
    cdef bint fell = False
    while x < job.width and not (x & 255 == 0 and should_stop(worker)):
        # The last block overlaps the one before, whose pixels then gain nothing more.
        fell |= job.search(&job.range, plane, y, min(x, job.width - job.lanes), corners)
        x += job.lanes
    for row in range(plane * job.height + y, plane * job.height + min(y + BLOCK_ROWS, job.height)):
        repeat_ends(
            job.range.doubled + row * job.range.stride, job.width * job.itemsize, job.itemsize
        )
    if fell:
        store_release(&job.fell, 1)
    return 0


def search_range(
    const uint8_t[:, ::1] eroded,
    uint8_t[:, ::1] doubled,
    uint8_t[::1] residue,
    int32_t[::1] size,
    tuple shape,
    int type_code,
    int64_t done,
):
    """Note the drops in the `done` steps after the first `done`; say whether there were any.

    The erosions are given as rows of bytes, each of which starts with its margin.
    """
    cdef const DropKernels *kernels = drops_kernels(kernel_set())
    cdef const int64_t[::1] sides = np.array(shape, np.int64)
    cdef int ndim = len(shape)
    cdef const int64_t[::1] rows = eroded.shape[1] * np.clip(
        np.arange(-BLOCK_ROWS, sides[ndim - 2] + BLOCK_ROWS), 0, sides[ndim - 2] - 1
    )
    cdef Job job
    job.range = StepRange(
        &eroded[0, ROW_MARGIN], &doubled[0, ROW_MARGIN], &residue[0], &size[0], &sides[0],
        &rows[BLOCK_ROWS], ndim, done, eroded.shape[1],
    )
    job.search, job.itemsize = kernels.search[type_code], residue.shape[0] // size.shape[0]
    job.height, job.width, job.fell = sides[ndim - 2], sides[ndim - 1], 0
    job.lanes = kernels.block_bytes // job.itemsize
    job.bands = (job.height + BLOCK_ROWS - 1) // BLOCK_ROWS
    # The spare numbers keep each thread's corners in cache lines of their own.
    job.corner_room = 2 ** sum([side > done + 1 for side in shape[: ndim - 2]]) + 16
    cdef int threads = threads_for(0.4 * residue.shape[0])
    cdef int64_t[::1] corners = np.empty(threads * job.corner_room, np.int64)
    job.corners = &corners[0]
    run_tasks(search_band, &job, eroded.shape[0] // job.height * job.bands, threads)
    return bool(job.fell)
