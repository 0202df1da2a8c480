"""Keeps points, or whole objects, in turn: each unless it comes too near one that was kept before.

The kept points are filed in a grid of cells no smaller than the distance, so that a point has only
the cells around its own to search.
"""

from libc.math cimport INFINITY, fabs, pow, sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks


cdef struct Job:
    const double *points
    int64_t count
    int ndim
    const int64_t *objects
    const int64_t *regions
    double distance, p_norm
    bint or_equal
    int64_t most
    uint8_t *kept
    # The grid spans the last three axes, and has an empty cell at each end of those that it cuts.
    double origin[3]
    double side
    int64_t strides[3]  # 0 for an axis that is not cut.
    int64_t around[27]
    int around_count
    int64_t *heads  # Per cell, the last point filed there, plus one.
    int64_t *links  # Per point, likewise the one before it.
    int64_t work


cdef inline bint is_near(const Job *job, const double *a, const double *b) noexcept nogil:
    """The powers and roots are those of SciPy's tree, or of its cdist, and so round alike."""
    cdef double total = 0, gap, p = job.p_norm, limit = job.distance
    cdef int axis
    for axis in range(job.ndim):
        gap = fabs(a[axis] - b[axis])
        if gap > limit:
            return False
        if p == INFINITY:
            total = max(total, gap)
        else:
            total += gap * gap if p == 2 else gap if p == 1 else pow(gap, p)
    if p == INFINITY or p == 1:
        return total <= limit if job.or_equal else total < limit
    if not total <= (limit * limit if p == 2 else pow(limit, p)):
        return False
    return job.or_equal or (sqrt(total) if p == 2 else pow(total, 1 / p)) < limit


cdef int64_t lay_grid(Job *job) noexcept nogil:
    """Choose cells that are not many more than the points, and return their number."""
    cdef int axes = min(job.ndim, 3), axis, k
    cdef double extent[3]
    cdef double cells = INFINITY, value
    cdef int64_t i, total = 1
    for axis in range(axes):
        job.origin[axis], extent[axis] = INFINITY, -INFINITY
        for i in range(job.count):
            value = job.points[(i + 1) * job.ndim - 1 - axis]
            job.origin[axis], extent[axis] = min(job.origin[axis], value), max(extent[axis], value)
        extent[axis] -= job.origin[axis]

    # Widen the cells until they are few enough. Their excess over the distance outweighs rounding.
    cdef double growth = 1.5, least_side = 1e-3, most_cells = 4 * job.count + 256
    job.side = max(job.distance, least_side) * (1 + 1e-6) / growth
    while cells > most_cells:
        job.side *= growth
        cells = 1
        for axis in range(axes):
            cells *= extent[axis] / job.side + 3 if extent[axis] > job.side else 1

    # Number the cells, and list the steps to those around one.
    job.around[0], job.around_count = 0, 1
    for axis in range(3):
        job.strides[axis] = 0
        if axis < axes and extent[axis] > job.side:
            job.strides[axis] = total
            for k in range(job.around_count):
                job.around[job.around_count + 2 * k] = job.around[k] - total
                job.around[job.around_count + 2 * k + 1] = job.around[k] + total
            job.around_count *= 3
            total *= <int64_t>(extent[axis] / job.side) + 3
    return total


cdef inline int64_t cell_of(const Job *job, int64_t point) noexcept nogil:
    cdef const double *last = job.points + (point + 1) * job.ndim - 1
    cdef int64_t cell = 0
    cdef int axis
    for axis in range(3):
        if job.strides[axis]:
            cell += job.strides[axis] * (<int64_t>((last[-axis] - job.origin[axis]) / job.side) + 1)
    return cell


cdef bint is_crowded(Job *job, int64_t point, int64_t region_start) noexcept nogil:
    cdef const double *own = job.points + point * job.ndim
    cdef int64_t cell = cell_of(job, point), other
    cdef int k
    for k in range(job.around_count):
        other = job.heads[cell + job.around[k]] - 1
        while other >= region_start:
            if is_near(job, own, job.points + other * job.ndim):
                return True
            other = job.links[other] - 1
            job.work += 1
    return False


cdef void keep_in_turn(Job *job, Worker *worker) noexcept nogil:
    cdef Throttle throttle = Throttle(worker, 1 << 16, 8, 0)
    cdef int64_t start = 0, stop, region_start = 0, kept_count = 0, point, cell
    cdef bint is_kept
    while start < job.count:
        stop = start + 1
        while job.objects and stop < job.count and job.objects[stop] == job.objects[start]:
            stop += 1
        if job.regions and job.regions[start] != job.regions[region_start]:
            region_start, kept_count = start, 0
        is_kept, point = kept_count < job.most, start
        while is_kept and point < stop:
            job.work = 0
            is_kept = not is_crowded(job, point, region_start)
            point += 1
            if should_stop_after(&throttle, job.work):
                return
        kept_count += is_kept
        for point in range(start, stop):
            job.kept[point] = is_kept
            if is_kept:
                cell = cell_of(job, point)
                job.links[point], job.heads[cell] = job.heads[cell], point + 1
        start = stop


cdef int keep_task(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>shared
    cdef int64_t cells = lay_grid(job)
    job.heads = <int64_t *>calloc(cells + job.count, sizeof(int64_t))
    if job.heads == NULL:
        return -1
    job.links = job.heads + cells
    keep_in_turn(job, worker)
    free(job.heads)
    return 0


cdef const int64_t *numbers_of(array, int64_t count) except? NULL:
    if array is None:
        return NULL
    if array.nbytes != 8 * count:
        raise ValueError("each point needs a number of 64 bits")
    return <const int64_t *>address_of(array)


def keep_apart(
    points, objects, regions, double distance, double p_norm, bint or_equal, int64_t most, kept
):
    """Say in `kept` which rows of the finite float64 `points` stay; there is at least one.

    Successive points with one number in `objects` stay or go together, and are never too near each
    other. Successive ones with one number in `regions` are judged apart from all others, and at
    `most` so many objects of them stay. None makes each point an object, or all one region.
    """
    cdef Job job
    job.count, job.ndim = points.shape
    if points.itemsize != 8 or kept.nbytes != job.count:
        raise ValueError("points must be float64, with a byte each for the result")
    job.points, job.kept = <const double *>address_of(points), <uint8_t *>address_of(kept, True)
    job.objects, job.regions = numbers_of(objects, job.count), numbers_of(regions, job.count)
    job.distance, job.p_norm, job.or_equal, job.most = distance, p_norm, or_equal, most
    run_tasks(keep_task, &job, 1, 1)
