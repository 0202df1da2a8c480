"""The local thickness: each pixel takes the largest inscribed ball that covers it.

Every pixel is the centre of a ball, whose radius is its distance to the background. Painting them
all would cost a ball's volume for each pixel, so each ball is first cut down to what only it can
give. A pixel's *power* in a ball is the squared radius less its squared distance from the centre,
and is positive just where the ball covers it. A ball can therefore cede to a neighbouring ball
that is no smaller all the pixels that have more power there. Those form a half-space, so the
neighbours along the axes leave the ball a box. Off the medial axis, that box nearly always misses
the ball, which is dropped.

The other balls are painted from the largest down (Coeurjolly, 2012), a tile of the image at a time,
so each pixel is written once. A tile keeps its unpainted pixels in a shallow tree of bitmaps, like
an octree, in which a ball visits only the unfinished parts that it reaches. A large ball that adds
little therefore costs little.
"""

from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.bits cimport BitKernels, bits_kernels
from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport prefetch
from morpho._kernels.common.levels cimport Levels, levels_of, sort_range
from morpho._kernels.common.lists cimport List, reserve
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport MAX_AXES

import numpy as np


cdef extern from "distance/balls.h" nogil:
    enum:
        TREE_LEVELS, NODE_CELLS

    ctypedef struct CellAxis:
        int shift, bits, field
        uint64_t *onward "from"
        double *middles

    ctypedef struct BallAxis:
        int64_t length, stride
        double step, inverse
        CellAxis *levels

    ctypedef struct BallGrid:
        int ndim
        BallAxis *axes
        double finest, shrink, tie_bias
        int64_t offsets[TREE_LEVELS][NODE_CELLS]

    ctypedef struct Extent:
        int32_t centre, first, last

    ctypedef struct Unpainted:
        uint64_t root
        uint64_t *middle
        uint64_t *leaves
        int64_t *origin
        double *out

    ctypedef struct BallKernels:
        int64_t (*list_centres)(
            int32_t *, const double *, int64_t, int64_t, const int64_t *, const BallGrid *
        ) noexcept nogil
        void (*paint)(Unpainted *, const Extent *, double, double, const BallGrid *) noexcept nogil

    double STEPS_CEDED(const BallGrid *grid, const BallAxis *axis, double radius, double neighbour)
    const BallKernels *balls_kernels(int kernel_set)

cdef enum:
    NODE_BITS = 6
    FEWEST_TILE_BITS = 14
    TILES_PER_THREAD = 8
    STRETCH_WORDS = 16
    STRETCH = 64 * STRETCH_WORDS  # The most pixels of a row that are taken at once.
    LOOK_AHEAD = 8

cdef struct Ball:
    double radius
    Extent box[1]  # One for each axis.

# The balls whose centres lie in a tile.
cdef struct Tile:
    List inner, crossing  # Those whose boxes stay in it, and those that leave it.

cdef struct Job:
    BallGrid grid
    const BallKernels *kernels
    const BitKernels *packing
    const uint8_t *mask
    double *radii
    Levels by_radius
    Tile *tiles
    Extent *reaches  # For each tile and axis, how far its crossing balls go.
    int64_t tile_count, ball_size
    int64_t tile_sides[MAX_AXES]


cdef inline int64_t steps_within(const BallAxis *axis, double square) noexcept nogil:
    return <int64_t>min(sqrt(square) * axis.inverse, <double>INT32_MAX)


cdef inline int64_t nearest_kept(
    const BallGrid *grid, const BallAxis *axis, double radius, double neighbour
) noexcept nogil:
    """Return how many steps away from a neighbour the ball's box begins."""
    cdef double steps = min(STEPS_CEDED(grid, axis, radius, neighbour), <double>INT32_MAX)
    steps = steps if neighbour > radius else 0
    return <int64_t>steps if neighbour >= radius and steps >= 0 else -INT32_MAX


cdef inline bint cut_ball(
    const BallGrid *grid, Ball *ball, const double *centre, const int64_t *place
) noexcept nogil:
    """Fill in the ball at this place, and say whether anything is left of it."""
    cdef int64_t low[MAX_AXES]
    cdef int64_t high[MAX_AXES]
    cdef double gaps[MAX_AXES]
    cdef double radius = centre[0], spare = radius * radius * grid.shrink
    cdef const BallAxis *axis
    cdef Extent *box = ball.box
    cdef int64_t reach, before, after
    cdef bint is_empty = False
    cdef int k
    for k in range(grid.ndim):
        axis = &grid.axes[k]
        before, after = place[k], axis.length - 1 - place[k]
        # At the image's border the ball stands in for its neighbour, which ends the box there.
        low[k] = max(-before, nearest_kept(grid, axis, radius, centre[-axis.stride * (before > 0)]))
        high[k] = min(after, -nearest_kept(grid, axis, radius, centre[axis.stride * (after > 0)]))
        gaps[k] = max(0, low[k], -high[k]) * axis.step
        spare -= gaps[k] * gaps[k]
        is_empty |= low[k] > high[k]
    if is_empty or not spare > 0:
        return False
    ball.radius = radius
    for k in range(grid.ndim):
        reach = steps_within(&grid.axes[k], spare + gaps[k] * gaps[k])
        box[k] = Extent(place[k], place[k] + max(low[k], -reach), place[k] + min(high[k], reach))
    return True


cdef void find_bounds(const Job *job, int64_t tile, Extent *bounds) noexcept nogil:
    cdef int64_t length, side, across, first
    cdef int k = job.grid.ndim
    while True:
        k -= 1
        length, side = job.grid.axes[k].length, job.tile_sides[k]
        across = (length + side - 1) // side
        first, tile = tile % across * side, tile // across
        bounds[k] = Extent(first, first, min(first + side, length) - 1)
        if k == 0:
            return


cdef inline int64_t first_row(const Job *job, const Extent *bounds, int64_t *place) noexcept nogil:
    """Set `place` to a tile's first pixel, and return the flat index of its row's column 0."""
    cdef int64_t row = 0
    cdef int k
    for k in range(job.grid.ndim):
        place[k] = bounds[k].first
        row += place[k] * job.grid.axes[k].stride
    return row - place[job.grid.ndim - 1]


cdef inline int64_t next_row(
    const Job *job, const Extent *bounds, int64_t *place, int64_t row
) noexcept nogil:
    """Likewise for the tile's next row, or return -1 after the last."""
    cdef int k
    for k in range(job.grid.ndim - 2, -1, -1):
        if place[k] < bounds[k].last:
            place[k] += 1
            return row + job.grid.axes[k].stride
        row -= (place[k] - bounds[k].first) * job.grid.axes[k].stride
        place[k] = bounds[k].first
    return -1


cdef inline bint overlap(const Extent *one, const Extent *other, int ndim) noexcept nogil:
    cdef int k, apart = 0
    for k in range(ndim):
        apart |= (one[k].last - other[k].first) | (other[k].last - one[k].first)
    return apart >= 0


cdef inline Ball *ball_at(const Job *job, const List *balls, int64_t index) noexcept nogil:
    return <Ball *>(<char *>balls.items + index * job.ball_size)


cdef int list_stretch(
    const Job *job, Tile *tile, const Extent *bounds, const double *row, int64_t *place,
    int64_t start, int64_t stop,
) noexcept nogil:
    cdef const BallGrid *grid = &job.grid
    cdef int32_t columns[STRETCH + 1]
    cdef int64_t around[2 * MAX_AXES]
    cdef int k, inside, last = grid.ndim - 1
    cdef Ball *ball
    for k in range(last):
        around[2 * k] = -grid.axes[k].stride * (place[k] > 0)
        around[2 * k + 1] = grid.axes[k].stride * (place[k] + 1 < grid.axes[k].length)
    around[2 * last], around[2 * last + 1] = -1, 1
    cdef int64_t i, count = job.kernels.list_centres(columns, row, start, stop, around, grid)
    if not (
        reserve(&tile.inner, count, job.ball_size) and reserve(&tile.crossing, count, job.ball_size)
    ):
        return -1
    for i in range(count):
        ball, place[last], inside = ball_at(job, &tile.inner, tile.inner.count), columns[i], 0
        if not cut_ball(grid, ball, row + columns[i], place):
            continue
        for k in range(grid.ndim):
            inside |= (ball.box[k].first - bounds[k].first) | (bounds[k].last - ball.box[k].last)
        if inside >= 0:
            tile.inner.count += 1
        else:
            memcpy(ball_at(job, &tile.crossing, tile.crossing.count), ball, job.ball_size)
            tile.crossing.count += 1
    return 0


cdef int list_balls(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef Tile tile = job.tiles[index]  # A copy, as neighbouring tiles share cache lines.
    cdef Extent bounds[MAX_AXES]
    cdef int64_t place[MAX_AXES]
    cdef int k, status = 0, ndim = job.grid.ndim
    find_bounds(job, index, bounds)
    cdef int64_t i, start, stop, row = first_row(job, bounds, place)
    while row >= 0:
        start, stop = bounds[ndim - 1].first, bounds[ndim - 1].last + 1
        while start < stop and status == 0:
            status = list_stretch(
                job, &tile, bounds, job.radii + row, place, start, min(start + STRETCH, stop)
            )
            start += STRETCH
        row = next_row(job, bounds, place, row)
    job.tiles[index] = tile
    for i in range(tile.crossing.count):
        for k in range(ndim):
            bounds[k].first = min(bounds[k].first, ball_at(job, &tile.crossing, i).box[k].first)
            bounds[k].last = max(bounds[k].last, ball_at(job, &tile.crossing, i).box[k].last)
    memcpy(job.reaches + index * ndim, bounds, ndim * sizeof(Extent))
    return status


cdef inline int64_t cell_code(const BallAxis *axis, int64_t place) noexcept nogil:
    """Return an axis's share of a pixel's number among the bits of a tile's leaves."""
    cdef const CellAxis *cells
    cdef int64_t code = 0
    cdef int level
    for level in range(TREE_LEVELS):
        cells = axis.levels + level
        code |= (place >> cells.shift & ((1 << cells.bits) - 1)) << cells.field + NODE_BITS * level
    return code


cdef void fill_tree(const Job *job, const Extent *bounds, Unpainted *tree) noexcept nogil:
    """Make the mask's pixels in a tile the unpainted ones."""
    cdef int k, last = job.grid.ndim - 1
    cdef const BallAxis *axes = job.grid.axes
    cdef int64_t place[MAX_AXES]
    cdef uint64_t words[STRETCH_WORDS]
    cdef int32_t codes[STRETCH]
    # A leaf's pixels in one row are adjacent bits, and are moved together.
    cdef int64_t group = 1 << axes[last].levels[0].bits
    cdef uint64_t group_bits = ~<uint64_t>0 >> (64 - group)
    cdef int64_t i, x, code, row, count, start = bounds[last].first
    memset(tree, 0, sizeof(Unpainted))
    tree.out = job.radii + first_row(job, bounds, tree.origin) + start
    while start <= bounds[last].last:
        count = min(<int64_t>STRETCH, bounds[last].last + 1 - start)
        for i in range((count + group - 1) // group):
            codes[i] = cell_code(axes + last, start + i * group)
        row = first_row(job, bounds, place)
        while row >= 0:
            job.packing.pack(words, job.mask + row + start, count)
            code = x = i = 0
            for k in range(last):
                code |= cell_code(axes + k, place[k])
            while x < count:
                tree.leaves[(code | codes[i]) >> NODE_BITS] |= (
                    (words[x >> 6] >> (x & 63) & group_bits) << (code & 63)
                )
                x, i = x + group, i + 1
            row = next_row(job, bounds, place, row)
        start += STRETCH
    for i in range(NODE_CELLS):
        for x in range(NODE_CELLS):
            tree.middle[i] |= <uint64_t>(tree.leaves[NODE_CELLS * i + x] != 0) << x
        tree.root |= <uint64_t>(tree.middle[i] != 0) << i


cdef bint gather_balls(
    const Job *job, const List *balls, const Extent *bounds, List *found
) noexcept nogil:
    """Add pointers to those balls that meet a tile, and say whether there was the memory."""
    cdef int64_t k, count = found.count
    if not reserve(found, balls.count, sizeof(Ball *)):
        return False
    for k in range(balls.count):
        (<Ball **>found.items)[count] = ball_at(job, balls, k)
        count += overlap(ball_at(job, balls, k).box, bounds, job.grid.ndim)
    found.count = count
    return True


cdef int paint_balls(
    const Job *job, Unpainted *tree, const Ball **balls, int64_t count, Worker *worker
) noexcept nogil:
    cdef int64_t *order = <int64_t *>PyMem_RawMalloc(3 * 8 * count)
    if not order:
        return -1
    cdef double *radii = <double *>(order + 2 * count)
    cdef Levels by_radius = job.by_radius
    cdef const Ball *ball
    cdef int64_t k
    for k in range(count):
        radii[k] = balls[k].radius
    by_radius.pixels = radii
    for k in range(sort_range(&by_radius, 0, count, order, order + count, worker)):
        if not tree.root or (k % 1024 == 1023 and should_stop(worker)):
            break
        prefetch(balls[order[min(k + LOOK_AHEAD, count - 1)]])
        ball = balls[order[k]]
        job.kernels.paint(
            tree, ball.box, ball.radius * ball.radius * job.grid.shrink, 2 * ball.radius, &job.grid
        )
    PyMem_RawFree(order)
    return 0


cdef int paint_tile(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef Unpainted tree
    cdef Extent bounds[MAX_AXES]
    cdef List balls = List(NULL, 0, 0)
    cdef int64_t other
    cdef int status = -1, ndim = job.grid.ndim
    find_bounds(job, index, bounds)
    fill_tree(job, bounds, &tree)
    if not tree.root:
        return 0
    cdef bint has_room = gather_balls(job, &job.tiles[index].inner, bounds, &balls)
    for other in range(job.tile_count):
        if has_room and overlap(job.reaches + other * ndim, bounds, ndim):
            has_room = gather_balls(job, &job.tiles[other].crossing, bounds, &balls)
    if has_room:
        status = paint_balls(job, &tree, <const Ball **>balls.items, balls.count, worker)
    PyMem_RawFree(balls.items)
    # The smallest balls cover only their own centres, and were not listed.
    job.kernels.paint(&tree, bounds, INFINITY, 2 * job.grid.finest, &job.grid)
    return status


cdef void shape_cells(Job *job, int level, int bits) noexcept:
    """Make a level's nodes of 2**bits cells as near to cubes as the image and its spacing allow."""
    cdef BallAxis *axes = job.grid.axes
    cdef CellAxis *cells
    cdef int k, shortest, cell, place, field = 0
    for k in range(job.grid.ndim):
        cells = axes[k].levels + level
        cells.shift = (cells - 1).shift + (cells - 1).bits if level else 0
    for _ in range(bits):
        shortest = -1
        for k in range(job.grid.ndim):
            if job.tile_sides[k] < axes[k].length and (
                shortest < 0
                or job.tile_sides[k] * axes[k].step
                <= job.tile_sides[shortest] * axes[shortest].step
            ):
                shortest = k
        if shortest >= 0:
            axes[shortest].levels[level].bits += 1
            job.tile_sides[shortest] *= 2
    for k in range(job.grid.ndim - 1, -1, -1):
        cells = axes[k].levels + level
        cells.field, field = field, field + cells.bits
        for cell in range(NODE_CELLS):
            place = cell >> cells.field & ((1 << cells.bits) - 1)
            cells.onward[place] |= <uint64_t>1 << cell
            cells.middles[cell] = (place << cells.shift) + ((1 << cells.shift) - 1) / 2.0
            job.grid.offsets[level][cell] += (place << cells.shift) * axes[k].stride
        for place in range(NODE_CELLS - 1, -1, -1):
            cells.onward[place] |= cells.onward[place + 1]


def spread_diameters(radii, mask, list spacing):
    """Turn a mask's finite float64 distance transform into its local thickness, in place.

    Both are C-ordered and not empty, with axes shorter than 2**31.
    """
    cdef Job job
    cdef BallAxis *axis
    cdef int64_t k, size = 1
    memset(&job, 0, sizeof(job))
    memory = [np.zeros(radii.ndim * sizeof(BallAxis), np.uint8)]
    job.grid.ndim, job.grid.axes = radii.ndim, <BallAxis *>address_of(memory[0], writable=True)
    for k in range(job.grid.ndim - 1, -1, -1):
        axis, job.tile_sides[k] = job.grid.axes + k, 1
        axis.length, axis.stride, axis.step = radii.shape[k], size, spacing[k]
        axis.inverse, size = 1 / axis.step, size * axis.length
    job.grid.finest = min(spacing)
    # Balls are open, also for the pixels that miss the sphere only by rounding.
    job.grid.shrink = 1 - 2e-12
    # Ceding the ties saves much work, but is unsafe where a fine step drowns in a coarse one.
    job.grid.tie_bias = 1 + 2e-15 if max(spacing) < 1000 * job.grid.finest else 1 - 3e-12
    job.kernels, job.packing = balls_kernels(kernel_set()), bits_kernels(kernel_set())
    job.radii, job.mask = <double *>address_of(radii, writable=True), <uint8_t *>address_of(mask)
    job.by_radius = levels_of(NULL, radii.dtype, reverse=True, equal_zeros=True)
    job.ball_size = (sizeof(double) + job.grid.ndim * sizeof(Extent) + 7) // 8 * 8

    cdef int threads = threads_for(5.0 * size), bits = NODE_BITS * TREE_LEVELS
    while threads > 1 and bits > FEWEST_TILE_BITS and size >> bits < TILES_PER_THREAD * threads:
        bits -= 1
    for k in range(TREE_LEVELS):
        shape_cells(&job, k, min(<int>NODE_BITS, bits - NODE_BITS * k))
    job.tile_count = 1
    for k in range(job.grid.ndim):
        job.tile_count *= (job.grid.axes[k].length - 1) // job.tile_sides[k] + 1
    memory.append(np.zeros(job.tile_count * sizeof(Tile), np.uint8))
    memory.append(np.zeros(job.tile_count * job.grid.ndim * sizeof(Extent), np.uint8))
    job.tiles = <Tile *>address_of(memory[1], writable=True)
    job.reaches = <Extent *>address_of(memory[2], writable=True)
    try:
        run_tasks(list_balls, &job, job.tile_count, threads)
        run_tasks(paint_tile, &job, job.tile_count, threads)
    finally:
        for k in range(job.tile_count):
            PyMem_RawFree(job.tiles[k].inner.items)
            PyMem_RawFree(job.tiles[k].crossing.items)
