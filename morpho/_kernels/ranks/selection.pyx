"""Rank filters and the majority filter, tile by tile on threads."""

from cpython.buffer cimport (
    PyBUF_STRIDED, PyBUF_STRIDED_RO, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.stdint cimport int64_t, uint8_t, uint16_t, uintptr_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from morpho._kernels.common.borders cimport CONSTANT, MIRROR, NEAREST, REFLECT, WRAP, Mode
from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport MAX_AXES


cdef extern from "ranks/filtering.h" nogil:
    ctypedef enum Method:
        NETWORK
    enum: SLOT_UNIT
    ctypedef struct Axis:
        int64_t length, side, low, stride, present_stride, out_stride, cell_stride
    ctypedef struct Request:
        int ndim, type
        Axis *axes
        const uint8_t *cells
        int64_t volume, count, rank
        double fraction
    ctypedef struct Plan:
        Method method
        double nanoseconds
    ctypedef struct Layout:
        int64_t step[3]
    ctypedef struct Source:
        const uint8_t *pixels
        int ndim, size
        int64_t *shape
        int64_t *stride
        Mode mode
        int64_t fill
    ctypedef struct Network:
        uint16_t *program
        uint16_t *results
    ctypedef struct Job:
        Request request
        Plan plan
        Layout layout
        Source image
        bint skips_outside
        uint8_t *out
        Network whole
    ctypedef struct Workspace:
        pass
    ctypedef struct Poll:
        int (*should_stop)(void *, int64_t) noexcept nogil
        void *context

    void pad_tile(const Source *, const int64_t *, const int64_t *, uint8_t *, const int64_t *)
    int prepare_job(Job *job, const uint8_t *mask, Method wanted, int kernel_set)
    int64_t tile_count(const Plan *plan)
    int filter_tile(const Job *job, Workspace *space, int64_t index, Poll poll)
    int generate_network(Network *, const Layout *, int64_t, const int64_t *, int64_t, int, int)
    void free_network(Network *network)
    void free_job(Job *job)
    void free_workspace(Workspace *space)

cdef enum:
    POLL_WORK = 1 << 20  # Pixels visited between two looks at Ctrl-C.
    TASK_NANOSECONDS = 10000  # Quicker tiles are dealt out several at a time.

# In the order of its enum.
METHODS = ("network", "columns", "histograms", "rows", "majority", "fastest")

cdef dict MODES = {
    "constant": CONSTANT,
    "ignore": CONSTANT,
    "mirror": MIRROR,
    "nearest": NEAREST,
    "reflect": REFLECT,
    "wrap": WRAP,
}

cdef struct Run:
    const Job *job
    Workspace *spaces
    int64_t tiles, tiles_per_task


cdef int poll_after(void *throttle, int64_t work) noexcept nogil:
    return should_stop_after(<Throttle *>throttle, work)


cdef int filter_tiles(void *context, int64_t task, Worker *worker) noexcept nogil:
    cdef const Run *run = <Run *>context
    cdef Throttle throttle = Throttle(worker, POLL_WORK, 0, 0)
    cdef Poll poll = Poll(poll_after, &throttle)
    cdef int64_t index, first = task * run.tiles_per_task
    if should_stop(worker):
        return 0
    for index in range(first, min(first + run.tiles_per_task, run.tiles)):
        if filter_tile(run.job, &run.spaces[worker.slot], index, poll):
            return -1
    return 0


cdef int run_job(const Job *job) except -1:
    cdef Run run = Run(job, NULL, tile_count(&job.plan), 1)
    cdef int slot, threads = <int>min(threads_for(job.plan.nanoseconds), run.tiles)
    cdef double quick = TASK_NANOSECONDS * run.tiles / job.plan.nanoseconds
    run.tiles_per_task = max(1, min(<int64_t>quick, run.tiles // (4 * threads)))
    run.spaces = <Workspace *>calloc(threads, sizeof(Workspace))
    if not run.spaces:
        raise MemoryError
    try:
        return run_tasks(filter_tiles, &run, (run.tiles - 1) // run.tiles_per_task + 1, threads)
    finally:
        for slot in range(threads):
            free_workspace(&run.spaces[slot])
        free(run.spaces)


cdef int read_window(Request *request, window) except -1:
    cdef tuple sides, low
    sides, low, cells, request.count = window
    request.ndim, request.volume = len(sides), 1
    cdef int axis
    for axis in reversed(range(request.ndim)):
        request.axes[axis].side, request.axes[axis].low = sides[axis], low[axis]
        request.axes[axis].cell_stride = request.volume
        request.volume *= request.axes[axis].side
    if request.count < request.volume:
        request.cells = <uint8_t *>address_of(cells)
    return 0


cdef uint8_t *read_strides(array, int flags, Request *request, int64_t *stride) except NULL:
    """Note an array's shape, and its strides in that field of each axis. Return its start."""
    cdef Py_buffer view
    cdef int axis
    PyObject_GetBuffer(array, &view, flags)
    for axis in range(request.ndim):
        request.axes[axis].length = view.shape[axis]
        stride[axis * (sizeof(Axis) // sizeof(int64_t))] = view.strides[axis]
    cdef uint8_t *start = <uint8_t *>view.buf
    PyBuffer_Release(&view)
    return start


def select(
    image, out, int type_code, window, int64_t rank, double fraction, str mode, int64_t fill,
    present, str method,
):
    """Write each window's value of this rank to `out`, and return the method that found it.

    The arrays have one shape that is not empty, and any strides. The window holds its own pixel's
    place. `fill` repeats the constant border's value, and the mode "ignore" has no pixels outside.
    """
    cdef Job job
    cdef Request *request = &job.request
    cdef const uint8_t *mask = NULL
    memset(&job, 0, sizeof(job))
    read_window(request, window)
    request.type, request.rank, request.fraction = type_code, rank, fraction
    job.image.pixels = read_strides(image, PyBUF_STRIDED_RO, request, &request.axes[0].stride)
    job.out = read_strides(out, PyBUF_STRIDED, request, &request.axes[0].out_stride)
    if present is not None:
        mask = read_strides(present, PyBUF_STRIDED_RO, request, &request.axes[0].present_stride)
    job.image.mode, job.image.fill, job.skips_outside = MODES[mode], fill, mode == "ignore"
    try:
        if prepare_job(&job, mask, METHODS.index(method), kernel_set()):
            raise MemoryError
        run_job(&job)
    finally:
        free_job(&job)
    return METHODS[job.plan.method]


def copy_padded(mask, tuple corner, out, str mode, int64_t fill):
    """Fill `out` with the pixels of a mask of 2 axes or more, from any corner on."""
    cdef Source source
    cdef int64_t[MAX_AXES] first, extent, step
    cdef int axis
    memset(&source, 0, sizeof(source))
    source.ndim, source.size, source.mode, source.fill = mask.ndim, 1, MODES[mode], fill
    source.pixels = <uint8_t *><uintptr_t>mask.ctypes.data
    for axis in range(source.ndim):
        source.shape[axis], source.stride[axis] = mask.shape[axis], mask.strides[axis]
        first[axis], extent[axis], step[axis] = corner[axis], out.shape[axis], out.strides[axis]
    cdef uint8_t *to = <uint8_t *>address_of(out, True)
    with nogil:
        pad_tile(&source, first, extent, to, step)


def median_network(window, int64_t planes, int64_t rows):
    """Return the program of a 3-D window's median, its results, and the steps of its tile.

    It loads single pixels of a byte, and merges single values. Its slots count from 0.
    """
    cdef Job job
    cdef int64_t[2] block = [planes, rows]
    cdef int64_t at, rank
    memset(&job, 0, sizeof(job))
    read_window(&job.request, window)
    rank = job.request.rank = job.request.count // 2
    for at in range(3):
        job.request.axes[at].length = 16
    try:
        if prepare_job(&job, NULL, NETWORK, kernel_set()):
            raise MemoryError
        free_network(&job.whole)
        if generate_network(&job.whole, &job.layout, job.request.volume, block, rank, 1, SLOT_UNIT):
            raise MemoryError
        words = [job.whole.program[at] for at in range(job.whole.results - job.whole.program)]
        return words, [job.whole.results[at] for at in range(planes * rows)], job.layout.step
    finally:
        free_job(&job)
