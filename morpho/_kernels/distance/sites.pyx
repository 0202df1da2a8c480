"""Distances from a box of pixels to a sparse set of sites, which may lie far outside it.

The transform is separable: each axis takes the lower envelope of what the earlier ones found,
after Maurer, Qi and Raghavan (2003) for the Euclidean metric and Meijster, Roerdink and
Hesselink (2000) for the others. But it visits only the lines that hold a site, and those only
within the box.

The sites are the leaves of a tree, whose nodes are numbered level by level. The root's children
are the distinct positions on the last axis, theirs those on the axis before, and so on.
"""

from libc.math cimport HUGE_VAL, fabs, sqrt
from libc.stdint cimport int64_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.simd.types cimport MAX_AXES

import numpy as np


cdef enum Metric:
    EUCLIDEAN
    TAXICAB
    CHESSBOARD

cdef struct Curve:
    double position
    double value  # Along the earlier axes; a square in the Euclidean metric.
    double start  # In the other metrics, beyond where it is the lowest.

cdef struct Axis:
    int64_t start, stop  # Of the box.
    int64_t first_line, last_line  # The nodes whose children differ on this axis.
    double spacing

cdef struct Job:
    Metric metric
    int ndim
    Axis axes[MAX_AXES]
    const int64_t *positions
    const int64_t *children  # Each line's first child, and the end of the last line's.
    double *values
    Curve *curves  # Each line's envelope, and an end mark.
    Curve **lowest  # Each line's place in its envelope.


cdef inline bint is_hidden(Curve u, Curve v, Curve w, double spacing) noexcept nogil:
    # It must round as the dense transform's test does, so that both break ties alike.
    cdef double a = (v.position - u.position) * spacing, b = (w.position - v.position) * spacing
    cdef double c = a + b
    return c * v.value - b * u.value - a * w.value > a * b * c


cdef inline double crossing(Metric metric, Curve u, Curve w) noexcept nogil:
    """Return a position up to which `u` is at most the later `w`, and beyond which at least."""
    cdef double middle = (u.position + w.position) / 2
    if metric == CHESSBOARD:
        if u.value <= w.value:
            return max(u.position + w.value, middle)
        return min(w.position - u.value, middle)
    if fabs(w.value - u.value) >= w.position - u.position:
        return HUGE_VAL if w.value > u.value else -HUGE_VAL
    return middle + (w.value - u.value) / 2


cdef inline void build_envelope(Job *job, int64_t line, double spacing) noexcept nogil:
    cdef Curve *stack = job.curves + job.children[line] + line
    cdef int64_t child, count = 0
    cdef Curve curve
    for child in range(job.children[line], job.children[line + 1]):
        curve = Curve(<double>job.positions[child], job.values[child], -HUGE_VAL)
        if job.metric == EUCLIDEAN:
            while count >= 2 and is_hidden(stack[count - 2], stack[count - 1], curve, spacing):
                count -= 1
        else:
            while count and crossing(job.metric, stack[count - 1], curve) <= stack[count - 1].start:
                count -= 1
            if count:
                curve.start = crossing(job.metric, stack[count - 1], curve)
            if curve.start == HUGE_VAL:
                continue
        stack[count] = curve
        count += 1
    stack[count] = Curve(0, HUGE_VAL, HUGE_VAL)
    job.lowest[line] = stack


cdef inline double square_at(const Curve *curve, double x, double spacing) noexcept nogil:
    cdef double offset = (curve.position - x) * spacing
    return curve.value + offset * offset


cdef inline double advance(Metric metric, Curve **lowest, double x, double spacing) noexcept nogil:
    """Move along an envelope to `x`, and return its value there."""
    cdef Curve *curve = lowest[0]
    cdef double best, rival
    if metric == EUCLIDEAN:
        best, rival = square_at(curve, x, spacing), square_at(curve + 1, x, spacing)
        while rival < best:
            curve += 1
            best, rival = rival, square_at(curve + 1, x, spacing)
    else:
        while curve[1].start < x:
            curve += 1
        best = fabs(curve.position - x)
        best = best + curve.value if metric == TAXICAB else max(best, curve.value)
    lowest[0] = curve
    return best


cdef double *sweep(Job *job, int number, double *result) noexcept nogil:
    """Fill the box from this axis on, and return where the result goes on."""
    cdef Axis axis = job.axes[number]
    cdef Metric metric = job.metric
    cdef int64_t x, line
    cdef Curve *lowest
    cdef double value
    for line in range(axis.first_line, axis.last_line):
        build_envelope(job, line, axis.spacing)
    if number == job.ndim - 1:
        lowest = job.lowest[0]
        for x in range(axis.start, axis.stop):
            value = advance(metric, &lowest, <double>x, axis.spacing)
            result[x - axis.start] = sqrt(value) if metric == EUCLIDEAN else value
        return result + (axis.stop - axis.start)
    for x in range(axis.start, axis.stop):
        for line in range(axis.first_line, axis.last_line):
            job.values[line] = advance(metric, job.lowest + line, <double>x, axis.spacing)
        result = sweep(job, number + 1, result)
    return result


def measure(positions, children, levels, corner, spacing, metric, result):
    """Fill `result`, which is float64, with the distances in the box that begins at `corner`.

    `positions` has each node's position, and `children` the number of each inner node's first
    child, and then that of all nodes. `levels` has the number of each level's first node.
    """
    cdef Job job
    cdef int number
    cdef int64_t nodes = len(positions), lines = len(children) - 1
    if not 0 < result.ndim == len(levels) - 1 <= MAX_AXES:
        raise ValueError("the tree must have a level for each axis of the box")
    if levels[result.ndim] != lines or children[lines] != nodes:
        raise ValueError("the tree's arrays differ in length")
    if positions.dtype != np.int64 or children.dtype != np.int64 or result.dtype != np.float64:
        raise TypeError("the tree's arrays must be int64, and the result float64")
    job.metric = {"euclidean": EUCLIDEAN, "taxicab": TAXICAB, "chessboard": CHESSBOARD}[metric]
    job.ndim = result.ndim
    for number in range(job.ndim):
        first_line, last_line = levels[job.ndim - 1 - number], levels[job.ndim - number]
        start, stop = corner[number], corner[number] + result.shape[number]
        job.axes[number] = Axis(start, stop, first_line, last_line, spacing[number])
    values, lowest = np.zeros(nodes), np.empty(lines, np.intp)
    curves = np.empty((nodes + lines, sizeof(Curve) // sizeof(double)))
    job.positions, job.children = <int64_t *>address_of(positions), <int64_t *>address_of(children)
    job.values, job.curves = <double *>address_of(values), <Curve *>address_of(curves)
    job.lowest = <Curve **>address_of(lowest)
    cdef double *target = <double *>address_of(result, writable=True)
    with nogil:
        sweep(&job, 0, target)
