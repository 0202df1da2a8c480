"""Deals a plane's blocks to threads, for the search of ball.h, and makes its pyramid."""

from cython cimport floating
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for


cdef extern from "rolling/ball.h" nogil:
    enum:
        BALL_BLOCK, MOST_LEVELS

    ctypedef struct Level:
        const void *values
        int64_t rows, columns

    ctypedef struct Rolling:
        Level levels[MOST_LEVELS]
        int top
        int64_t reach[2]
        const void *depths
        double radius
        void *result
        uint32_t *contacts

    ctypedef void (*Roll)(const Rolling *, int64_t, int64_t) noexcept nogil

    ctypedef struct BallKernels:
        Roll roll[2]

    const BallKernels *ball_kernels(int kernel_set)

BLOCK = BALL_BLOCK

cdef enum:
    TILE_BLOCKS = 8
    TILE = TILE_BLOCKS * BALL_BLOCK  # The side of a task's square, or the height of its band.
    SEARCH_NANOSECONDS = 20  # A pixel's usual share.

cdef struct Search:
    Rolling rolling
    Roll roll

cdef struct Pass:
    Level source
    void *result
    const uint32_t *contacts
    bint is_wide


cdef inline int64_t tiles_in(int64_t length) noexcept nogil:
    return (length + TILE - 1) // TILE


cdef Level level_of(plane) except *:
    return Level(address_of(plane), plane.shape[0], plane.shape[1])


cdef int search_tile(void *context, int64_t index, Worker *worker) noexcept nogil:
    cdef const Search *job = <const Search *>context
    cdef const Level *image = &job.rolling.levels[0]
    cdef int64_t block, top, left, across = tiles_in(image.columns)
    for block in range(TILE_BLOCKS * TILE_BLOCKS):
        top = index // across * TILE + block // TILE_BLOCKS * BALL_BLOCK
        left = index % across * TILE + block % TILE_BLOCKS * BALL_BLOCK
        if top < image.rows and left < image.columns and not should_stop(worker):
            job.roll(&job.rolling, top, left)
    return 0


def search(list pyramid, depths, double radius, result, contacts):
    """Fill `result`, and `contacts` unless it is None. ball.h describes the C-ordered arrays."""
    cdef Search job
    cdef Rolling *rolling = &job.rolling
    cdef int number
    rolling.reach[0], rolling.reach[1] = len(depths) - 1, depths.shape[1] // 2 - BALL_BLOCK
    rolling.top = len(pyramid) - 1
    if not 4 <= rolling.top < MOST_LEVELS:
        raise ValueError("the pyramid's top must have squares at least as wide as a block")
    if max(rolling.reach[0], rolling.reach[1]) > <int64_t>2 << rolling.top:
        raise ValueError("the pyramid is too low for the ball")
    for number in range(rolling.top + 1):
        rolling.levels[number] = level_of(pyramid[number])
    rolling.depths, rolling.radius = address_of(depths), radius
    rolling.result = address_of(result, True)
    rolling.contacts = NULL if contacts is None else <uint32_t *>address_of(contacts, True)
    job.roll = ball_kernels(kernel_set()).roll[<int>(result.itemsize == 8)]
    cdef int64_t tiles = tiles_in(rolling.levels[0].rows) * tiles_in(rolling.levels[0].columns)
    run_tasks(search_tile, &job, tiles, threads_for(SEARCH_NANOSECONDS * result.size))


cdef inline floating lower(floating value, floating so_far) noexcept nogil:
    return value if value < so_far else so_far


cdef void halve_row(const Level *source, floating *to, int64_t row) noexcept nogil:
    cdef const floating *upper = <const floating *>source.values + row * source.columns
    cdef const floating *under = upper + (source.columns if row + 1 < source.rows else 0)
    cdef floating top = INFINITY
    cdef int64_t at, last = source.columns - 1
    to += row // 2 * ((source.columns + 1) // 2)
    for at in range(source.columns // 2):
        to[at] = lower(
            lower(upper[2 * at], lower(upper[2 * at + 1], top)),
            lower(under[2 * at], lower(under[2 * at + 1], top)),
        )
    if source.columns % 2:
        to[last // 2] = lower(upper[last], lower(under[last], top))


cdef int halve_band(void *context, int64_t index, Worker *_worker) noexcept nogil:
    cdef const Pass *job = <const Pass *>context
    cdef int64_t row
    for row in range(index * TILE, min((index + 1) * TILE, job.source.rows), 2):
        if job.is_wide:
            halve_row(&job.source, <double *>job.result, row)
        else:
            halve_row(&job.source, <float *>job.result, row)
    return 0


def halve(plane, result):
    """Fill `result` with the minimum of each 2 x 2 pixels, of those that are not NaN."""
    cdef Pass job = Pass(level_of(plane), address_of(result, True), NULL, plane.itemsize == 8)
    run_tasks(halve_band, &job, tiles_in(job.source.rows), threads_for(0.5 * plane.size))


cdef int turn_band(void *context, int64_t index, Worker *_worker) noexcept nogil:
    cdef const Pass *job = <const Pass *>context
    cdef double *heights = <double *>job.result
    cdef const uint32_t *contacts = job.contacts
    cdef int64_t row, at, width = job.source.columns
    cdef uint32_t differs
    for row in range(index * TILE, min((index + 1) * TILE, job.source.rows)):
        for at in range(row * width, (row + 1) * width):
            heights[at] = -heights[at]
        if row == 0 or row == job.source.rows - 1:
            continue
        for at in range(row * width + 1, (row + 1) * width - 1):
            differs = (contacts[at] ^ contacts[at - 1]) | (contacts[at] ^ contacts[at + 1])
            differs |= (contacts[at] ^ contacts[at - width]) | (contacts[at] ^ contacts[at + width])
            heights[at] = heights[at] if differs else INFINITY
    return 0


def turn_edges(heights, contacts):
    """Negate float64 heights, but make infinite each whose four neighbours share its contact."""
    cdef Pass job = Pass(
        level_of(heights), address_of(heights, True), <uint32_t *>address_of(contacts), True
    )
    run_tasks(turn_band, &job, tiles_in(job.source.rows), threads_for(heights.size))
