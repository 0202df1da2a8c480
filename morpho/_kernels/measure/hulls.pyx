"""Convex hulls of masks, from the two ends of each row; measure/chains.h traces their sides."""

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.levels cimport bits_at
from morpho._kernels.common.raster cimport Raster, locate, read_shape
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for
from morpho._kernels.simd.types cimport MAX_AXES


cdef extern from "measure/chains.h" nogil:
    ctypedef struct Point:
        int64_t y, x

    int64_t extend(Point *chain, int64_t count, int64_t y, int64_t x)
    int64_t extend_by_pixel(Point *chain, int64_t count, int64_t y, int64_t x)
    int64_t first_inside(Point a, Point b, int64_t row, bint strictly)

cdef enum:
    BLOCK = 1 << 16

# A row's first column, and the negative of its last. An empty row has INT64_MAX for both.
ctypedef int64_t Ends[2]

cdef struct Job:
    Raster raster
    int64_t rows, rows_per_task
    const uint8_t *pixels
    int itemsize
    uint8_t *hull
    Ends *ends
    bint with_offsets, with_borders
    int64_t objects
    const double *equations
    int64_t facets
    double tolerance


cdef inline uint64_t word_at(const uint8_t *at) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, at, 8)
    return word


cdef int find_ends(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef int64_t row, left, right, first = index * job.rows_per_task, width = job.raster.width
    cdef const uint8_t *line
    for row in range(first, min(first + job.rows_per_task, job.rows)):
        line, left, right = job.pixels + row * width, 0, width
        while left + 8 <= width and not word_at(line + left):
            left += 8
        while left < width and not line[left]:
            left += 1
        while right - 8 >= left and not word_at(line + right - 8):
            right -= 8
        while right > left and not line[right - 1]:
            right -= 1
        job.ends[row][0] = left if left < right else INT64_MAX
        job.ends[row][1] = 1 - right if left < right else INT64_MAX
    return 0


cdef void trace_side(
    const Job *job, Ends *ends, int64_t rows, int side, Point *chain
) noexcept nogil:
    """Move the ends on one side of some rows out to the hull."""
    cdef int64_t row, count = 0, k = 0, x
    for row in range(rows):
        if ends[row][side] != INT64_MAX:
            x = 2 * ends[row][side]
            if job.with_offsets:
                count = extend_by_pixel(chain, count, 2 * row, x)
            else:
                count = extend(chain, count, 2 * row, x)
    for row in range(rows if count > 1 else 0):
        while chain[k + 1].y < 2 * row:
            k += 1
        ends[row][side] = first_inside(chain[k], chain[k + 1], row, not job.with_borders)


cdef void paint_hull(
    const Job *job, Ends *ends, int64_t top, int64_t rows, Point *chain
) noexcept nogil:
    """Paint the hull of some rows, the first and last not empty."""
    cdef int64_t row, count
    trace_side(job, ends, rows, 0, chain)
    trace_side(job, ends, rows, 1, chain)
    cdef bint skips = not (job.with_offsets or job.with_borders)  # Its top and bottom are edges.
    for row in range(skips, rows - skips):
        count = 1 - ends[row][1] - ends[row][0]
        if count > 0:
            memset(job.hull + (top + row) * job.raster.width + ends[row][0], 1, count)


cdef int paint_plane(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>shared
    cdef int64_t top = 0, stop = job.rows
    cdef Point *chain = <Point *>(job.ends + job.rows)
    while top < stop and job.ends[top][0] == INT64_MAX:
        top += 1
    while top < stop and job.ends[stop - 1][0] == INT64_MAX:
        stop -= 1
    if top < stop:
        paint_hull(job, job.ends + top, top, stop - top, chain)
    return 0


cdef inline int64_t run_end(const Job *job, int64_t start, int64_t stop) noexcept nogil:
    """Return where the run of equal labels ends; a word equals the next pixel's inside a run."""
    cdef int size = job.itemsize, step = 8 // size
    cdef uint64_t label = bits_at(job.pixels, size, start)
    cdef const uint8_t *at = job.pixels + start * size
    while start + step < stop and word_at(at) == word_at(at + size):
        start += step
        at += 8
    while start < stop and bits_at(job.pixels, size, start) == label:
        start += 1
    return start


cdef bint note_runs(
    const Job *job, int64_t *tops, int64_t *places, Ends *ends, Throttle *throttle
) noexcept nogil:
    """Note each object's first row and height or, given `ends`, its rows' ends from its place."""
    cdef int64_t row, start, stop, label, width = job.raster.width
    cdef int64_t *own
    for row in range(job.rows):
        start = row * width
        while start < (row + 1) * width:
            stop = run_end(job, start, (row + 1) * width)
            label = bits_at(job.pixels, job.itemsize, start)
            if label and ends:
                own = ends[places[label] + row - tops[label]]
                own[0], own[1] = min(own[0], start - row * width), row * width + 1 - stop
            elif label:
                if places[label] == 0:
                    tops[label] = row
                places[label] = row + 1 - tops[label]
            start = stop
        if should_stop_after(throttle, width):
            return False
    return True


cdef int paint_objects(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef Throttle throttle = Throttle(worker, 1 << 20, 16, 0)
    cdef int64_t label, rows, total = 0
    cdef int64_t *tops = <int64_t *>calloc(2 * (job.objects + 2), sizeof(int64_t))
    if tops == NULL:
        return -1
    cdef int64_t *places = tops + job.objects + 2
    cdef bint goes_on = note_runs(job, tops, places, NULL, &throttle)
    for label in range(1, job.objects + 2):
        places[label], total = total, total + places[label]
    cdef Ends *ends = <Ends *>malloc(total * sizeof(Ends) + (2 * job.rows + 2) * sizeof(Point))
    if ends and goes_on:
        memset(ends, 0x7F, total * sizeof(Ends))
        goes_on = note_runs(job, tops, places, ends, &throttle)
        for label in range(1, job.objects + 1 if goes_on else 0):
            rows = places[label + 1] - places[label]
            paint_hull(job, ends + places[label], tops[label], rows, <Point *>(ends + total))
            if should_stop_after(&throttle, 64 * rows):
                break
    cdef int status = 0 if ends else -1
    free(ends)
    free(tops)
    return status


cdef inline bint is_within(
    const Job *job, const double *last, double rest, int64_t x
) noexcept nogil:
    return rest + last[0] * x + last[1] < job.tolerance


cdef int paint_polytope(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Let each facet cut back the stretch of each row; few do, and only those need a search."""
    cdef const Job *job = <Job *>shared
    cdef int64_t place[MAX_AXES]
    cdef int64_t row, facet, good, bad, middle, first = index * job.rows_per_task
    cdef int64_t stretch[2]
    cdef int axis, axes = job.raster.ndim - 1, side
    cdef const double *last
    cdef double rest
    for row in range(first, min(first + job.rows_per_task, job.rows)):
        locate(&job.raster, row * job.raster.width, place)
        stretch[0], stretch[1] = 0, job.raster.width - 1
        for facet in range(job.facets):
            last, rest = job.equations + facet * (axes + 2) + axes, 0
            for axis in range(axes):
                rest += last[axis - axes] * place[axis]
            side = last[0] > 0
            good, bad = stretch[1 - side], stretch[side]
            if is_within(job, last, rest, bad):
                continue
            if not is_within(job, last, rest, good):
                break
            while good - bad > 1 or bad - good > 1:
                middle = (good + bad) >> 1
                if is_within(job, last, rest, middle):
                    good = middle
                else:
                    bad = middle
            stretch[side] = good
        else:
            memset(job.hull + row * job.raster.width + stretch[0], 1, stretch[1] + 1 - stretch[0])
    return 0


cdef int64_t describe(Job *job, image, hull) except -1:
    """Take a non-empty C-ordered image and a bool `hull`, or None. Return the number of tasks."""
    read_shape(&job.raster, image)
    job.pixels, job.itemsize = <const uint8_t *>address_of(image), image.itemsize
    job.rows, job.rows_per_task = job.raster.size // job.raster.width, BLOCK // job.raster.width + 1
    if hull is not None:
        if hull.nbytes != job.raster.size:
            raise ValueError("a hull needs a byte for each pixel")
        job.hull = <uint8_t *>address_of(hull, True)
    return (job.rows - 1) // job.rows_per_task + 1


def find_row_ends(mask, ends):
    """Fill two int64 a row: its first column and the negative of its last, or else the maximum."""
    cdef Job job
    cdef int64_t tasks = describe(&job, mask, None)
    if ends.nbytes != job.rows * sizeof(Ends):
        raise ValueError("each row needs two ends of 64 bits")
    job.ends = <Ends *>address_of(ends, True)
    run_tasks(find_ends, &job, tasks, threads_for(0.05 * job.raster.size))


def fill_hull(mask, hull, bint with_offsets, bint with_borders):
    """Paint a plane's hull on zeros."""
    cdef Job job
    cdef int64_t tasks = describe(&job, mask, hull)
    job.with_offsets, job.with_borders = with_offsets, with_borders
    scratch = bytearray(job.rows * sizeof(Ends) + (2 * job.rows + 2) * sizeof(Point))
    job.ends = <Ends *><char *>scratch
    run_tasks(find_ends, &job, tasks, threads_for(0.05 * job.raster.size))
    run_tasks(paint_plane, &job, 1, 1)


def fill_object_hulls(labels, int64_t count, hulls):
    """Paint on zeros the hull of each connected object in a plane, numbered 1 to `count`."""
    cdef Job job
    describe(&job, labels, hulls)
    job.with_offsets, job.with_borders, job.objects = True, True, count
    run_tasks(paint_objects, &job, 1, 1)


def fill_polytope(equations, double tolerance, hull):
    """Paint on zeros the pixels at which all of Qhull's `equations` give less than `tolerance`."""
    cdef Job job
    describe(&job, hull, hull)
    job.facets, job.tolerance = len(equations), tolerance
    if equations.nbytes != 8 * job.facets * (job.raster.ndim + 1):
        raise ValueError("a facet needs a float64 for each axis, and one more")
    job.equations = <const double *>address_of(equations)
    job.rows_per_task = 4 * BLOCK // (job.facets + job.raster.width) + 1
    cdef int64_t tasks = (job.rows - 1) // job.rows_per_task + 1
    run_tasks(paint_polytope, &job, tasks, threads_for(2.0 * job.rows * job.facets))
