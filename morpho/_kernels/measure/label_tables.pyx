"""Tables with an entry for each label from 0 on. Labels are C-ordered, and read as unsigned."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.measure.values cimport BLOCK, Reductions, values_kernels
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport FIRST_FLOAT, TYPE_COUNT, CODE_f64, item_size


cdef extern from "measure/label_tables.h" nogil:
    void mark_labels(uint8_t *marks, uint64_t last, const void *labels, int itemsize, int64_t count)
    void map_labels(
        void *to, const void *table, uint64_t last, const void *labels, int itemsize, int64_t count
    )
    ctypedef enum Statistic:
        VARIANCE

    enum:
        DEPARTED
        OVERFLOWED

    void tally_sums(
        double *table, int width, uint64_t last, const void *labels, int itemsize,
        const double *values, int64_t count, int64_t known, bint deviates,
    )
    bint spread_nan(uint64_t *table, uint64_t last)
    bint settle_sums(double *table, int width, uint64_t last)
    int read_sums(
        double *out, double *table, int width, uint64_t last, const uint64_t *index, int64_t count,
        Statistic statistic,
    )
    void tally_keys "tally_extremes"(
        uint64_t *table, uint64_t last, const void *labels, int itemsize, const uint64_t *keys,
        int64_t count, int64_t first_place,
    )

cdef enum:
    TASK = 32 * BLOCK

cdef enum Pass:
    SUMS
    DEVIATIONS
    EXTREMES

cdef struct Job:
    const uint8_t *labels
    int itemsize, type_code, width
    int64_t size
    void *table
    uint64_t last
    uint8_t *other  # The new labels, or the values.
    const Reductions *reductions
    Pass kind


cdef int mark_some(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef int64_t count = min(<int64_t>TASK, job.size - index * TASK)
    cdef const uint8_t *labels = job.labels + index * TASK * job.itemsize
    mark_labels(<uint8_t *>job.table, job.last, labels, job.itemsize, count)
    return 0


cdef int map_some(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef int64_t count = min(<int64_t>TASK, job.size - index * TASK)
    cdef int64_t at = index * TASK * job.itemsize
    map_labels(job.other + at, job.table, job.last, job.labels + at, job.itemsize, count)
    return 0


cdef int tally_some(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef double values[BLOCK]
    cdef uint64_t keys[BLOCK]
    cdef const uint8_t *labels
    cdef int size = item_size(job.type_code)
    cdef int64_t count, at = index * TASK, stop = min(at + TASK, job.size)
    while at < stop:
        count, labels = min(<int64_t>BLOCK, stop - at), job.labels + at * job.itemsize
        if job.kind != EXTREMES:
            job.reductions[job.type_code].to_doubles(values, job.other + at * size, count)
            tally_sums(
                <double *>job.table, job.width, job.last, labels, job.itemsize, values, count,
                job.size - at, job.kind == DEVIATIONS,
            )
        else:
            if size == sizeof(uint64_t):
                job.reductions[job.type_code].to_keys(keys, job.other + at * size, count)
            else:
                job.reductions[job.type_code].to_doubles(values, job.other + at * size, count)
                job.reductions[CODE_f64].to_keys(keys, values, count)
            tally_keys(<uint64_t *>job.table, job.last, labels, job.itemsize, keys, count, at)
        at += count
    return 0


cdef int64_t describe(Job *job, table, int row_size, labels) except -1:
    """Return the number of tasks."""
    if not len(table) or table.nbytes != len(table) * row_size:
        raise ValueError("the table has the wrong size")
    job.labels, job.itemsize, job.size = <uint8_t *>address_of(labels), labels.itemsize, labels.size
    job.table, job.last = address_of(table, True), len(table) - 1
    return (job.size + TASK - 1) // TASK


def mark(marks, labels):
    """Set the byte of each label that is present."""
    cdef Job job
    cdef int64_t tasks = describe(&job, marks, 1, labels)
    run_tasks(mark_some, &job, tasks, threads_for(0.4 * job.size))


def look_up(out, table, labels):
    """Write each label's entry. All three arrays have pixels of one size."""
    cdef Job job
    cdef int64_t tasks = describe(&job, table, labels.itemsize, labels)
    if out.nbytes != labels.nbytes:
        raise ValueError("out has the wrong size")
    job.other = <uint8_t *>address_of(out, True)
    run_tasks(map_some, &job, tasks, threads_for(0.5 * job.size))


cdef int tally(Job *job, int64_t tasks, values, int type_code, Pass kind) except -1:
    """Take the values into the table's rows, in raster order."""
    if not 0 <= type_code < TYPE_COUNT or values.nbytes != job.size * item_size(type_code):
        raise ValueError("values has the wrong size")
    job.other, job.type_code, job.kind = <uint8_t *>address_of(values), type_code, kind
    job.reductions = &values_kernels(kernel_set()).of[0]
    run_tasks(tally_some, job, tasks, 1)
    return 0


def tally_extremes(table, labels, values, int type_code):
    """Fill a table of zeros, with six int64 a label; see label_tables.h. Say if any has NaN."""
    cdef Job job
    tally(&job, describe(&job, table, 48, labels), values, type_code, EXTREMES)
    return type_code >= FIRST_FLOAT and spread_nan(<uint64_t *>job.table, job.last)


def summarise(out, table, labels, values, int type_code, index, int statistic):
    """Write a statistic for each int64 of `index`, by way of a table of zeros; see label_tables.h.

    Say whether any sum was corrected, and whether any is infinite.
    """
    cdef Job job
    job.width = table.shape[1]
    cdef int64_t count = index.size, tasks = describe(&job, table, 8 * job.width, labels)
    cdef int least_width = 5 if statistic >= VARIANCE else 2
    if job.width < least_width or not out.nbytes == index.nbytes == 8 * count:
        raise ValueError("an array has the wrong size")
    cdef double *rows = <double *>job.table
    tally(&job, tasks, values, type_code, SUMS)
    cdef bint has_departed = job.width > 2 and settle_sums(rows, job.width, job.last)
    if statistic >= VARIANCE:
        tally(&job, tasks, values, type_code, DEVIATIONS)
    cdef int flags = read_sums(
        <double *>address_of(out, True), rows, job.width, job.last, <uint64_t *>address_of(index),
        count, <Statistic>statistic,
    )
    return has_departed or bool(flags & DEPARTED), bool(flags & OVERFLOWED)
