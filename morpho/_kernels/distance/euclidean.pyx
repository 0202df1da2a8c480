"""Plans the Euclidean distance transform and deals it to threads; see transform.h.

All arrays are C-ordered, of one shape, and not empty. A `limit` applies to the squared distance.
"""

from libc.float cimport DBL_MAX
from libc.math cimport HUGE_VAL, floor
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memchr, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.distance.arrays cimport items_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for

from numpy import empty, uint8


cdef extern from "distance/transform.h" nogil:
    const uint32_t NOWHERE

    enum:
        MAX_GRID_AXES, BAND, STRIP

    ctypedef enum Form:
        NO_RESULT, ROOT_F32, ROOT_F64, WITHIN_LIMIT, BEYOND_LIMIT
        LABEL_WITHIN_LIMIT, LABEL_BEYOND_LIMIT

    ctypedef struct Poll:
        int (*should_stop)(void *worker) noexcept nogil
        void *worker

    ctypedef struct Transform:
        const uint8_t *mask
        const uint8_t *labels
        uint8_t *result
        int32_t *indices[MAX_GRID_AXES]
        int64_t itemsize, label_size
        Form form
        double limit, unit
        int ndim
        int64_t shape[MAX_GRID_AXES]
        int64_t outer, inner
        double spacing[MAX_GRID_AXES]
        bint sites_are_set, is_real, settles_ties, finds_sites
        uint32_t *rows
        int64_t pitch
        uint32_t *above
        uint32_t *below

    ctypedef void (*Sweep)(const Transform *, int64_t, int64_t, int64_t, Poll) noexcept nogil

    ctypedef struct SweepKernels:
        Sweep survey, sweep

    ctypedef struct SliceKernels:
        int64_t (*scratch_bytes)(const Transform *) noexcept nogil
        void (*solve)(const Transform *, int64_t, int64_t, uint8_t *, Poll) noexcept nogil

    const SweepKernels *distance_sweeps_kernels(int kernel_set)
    const SliceKernels *distance_slices_kernels(int kernel_set)

cdef enum:
    TASK_PIXELS = 32768
    CACHED_PIXELS = 1 << 17  # A strip of this many is still in the cache for its second sweep.
    PAGE_WORDS = 1024
    TOUCHED_PAGES = 512
    FEW_SLICES = 64
    LONGEST_WHOLE_STEP = 4  # Longer ones leave 16-bit squares too short a reach.

cdef struct Job:
    Transform t
    Sweep sweep
    const SliceKernels *slices
    int64_t size, strip, slices_per_task, scratch_bytes
    uint8_t *scratch


cdef inline int64_t parts(int64_t total, int64_t each) noexcept nogil:
    return (total + each - 1) // each


cdef int ask(void *worker) noexcept nogil:
    return should_stop(<Worker *>worker)


cdef int touch_pages(void *data, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>data
    cdef int64_t page, words = job.size // job.t.inner * job.t.pitch
    for page in range(index * TOUCHED_PAGES, min((index + 1) * TOUCHED_PAGES, words // PAGE_WORDS)):
        job.t.rows[page * PAGE_WORDS] = 0
    return 0


cdef int sweep_strip(void *data, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>data
    cdef int64_t strips = parts(job.t.inner, job.strip), left = index % strips * job.strip
    job.sweep(&job.t, index // strips, left, min(job.strip, job.t.inner - left), Poll(ask, worker))
    return 0


cdef int solve_slices(void *data, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>data
    cdef int64_t start = index * job.slices_per_task
    cdef int64_t stop = min(start + job.slices_per_task, job.t.shape[0])
    cdef uint8_t *scratch = job.scratch + worker.slot * job.scratch_bytes
    job.slices.solve(&job.t, start, stop, scratch, Poll(ask, worker))
    return 0


cdef bint has_site(const Job *job) noexcept nogil:
    cdef const uint8_t *mask = job.t.mask
    cdef int64_t block, x
    cdef uint8_t seen = 0
    if not job.t.sites_are_set:
        return memchr(mask, 0, job.size) != NULL
    for block in range(parts(job.size, STRIP)):
        for x in range(block * STRIP, min((block + 1) * STRIP, job.size)):
            seen |= mask[x]
        if seen:
            return True
    return False


cdef int set_axes(Job *job, tuple shape, list spacing, indices) except -1:
    """Take the axes that are longer than 1, and give the others their indices."""
    cdef Transform *t = &job.t
    cdef int32_t *planes = NULL
    cdef int axis, ndim = len(shape)
    if len(spacing) != ndim or ndim >= MAX_GRID_AXES:
        raise ValueError("the kernel needs a spacing for each axis")
    if indices is not None:
        planes = <int32_t *>items_of(indices, ndim * job.size, 4, writable=True)
    for axis in range(ndim):
        if shape[axis] != 1 or (job.size == 1 and axis == 0):
            t.shape[t.ndim], t.spacing[t.ndim] = shape[axis], spacing[axis]
            t.indices[t.ndim] = planes + axis * job.size if planes else NULL
            t.ndim += 1
        elif planes:
            memset(planes + axis * job.size, 0, job.size * sizeof(int32_t))
    t.outer, t.inner = 1, job.size // t.shape[0]
    return 0


cdef bint is_whole(const Transform *t, double unit) noexcept:
    cdef int axis
    for axis in range(t.ndim):
        if floor(t.spacing[axis] / unit) != t.spacing[axis] / unit:
            return False
    return True


cdef void choose_arithmetic(Transform *t) noexcept:
    """Find out whether squares are whole numbers of some unit, and so exact."""
    cdef double unit = 1, diagonal = 0, longest = 0, step
    cdef int axis
    t.unit, t.is_real = 1, True
    # float32 hides the last bits, which are all that ties change.
    t.settles_ties = t.finds_sites or t.form != ROOT_F32
    if t.ndim == 1:
        return
    # Roots of other units than powers of two round differently, which float32 hides too.
    step = t.spacing[t.ndim - 1]
    if not t.settles_ties and 1e-6 < step < 1e6 and is_whole(t, step):
        unit = step
    while unit > 1e-6 and not is_whole(t, unit):
        unit /= 2
    while unit < 1e6 and is_whole(t, 2 * unit):
        unit *= 2
    for axis in range(t.ndim):
        step = t.spacing[axis] / unit
        diagonal += (t.shape[axis] * step) * (t.shape[axis] * step)
        longest = max(longest, step if axis else 0)
    # The envelope multiplies three lengths.
    if not is_whole(t, unit) or diagonal > 2.0**34:
        return
    t.settles_ties = False
    if diagonal < NOWHERE and longest <= LONGEST_WHOLE_STEP:
        t.is_real, t.unit, t.limit = False, unit, min(t.limit / (unit * unit), DBL_MAX)
        for axis in range(t.ndim):
            t.spacing[axis] /= unit


cdef void choose_first_axis(Job *job) noexcept:
    """Avoid few large slices, where the order of the axes does not show in the result."""
    cdef Transform *t = &job.t
    cdef int axis, first = 0
    if t.shape[0] >= FEW_SLICES or t.finds_sites or t.settles_ties or not t.mask:
        return
    for axis in range(1, t.ndim - 1):
        if t.shape[axis] > t.shape[first]:
            first = axis
    for axis in range(first - 1, -1, -1):
        t.outer *= t.shape[axis]
        t.shape[axis], t.shape[axis + 1] = t.shape[axis + 1], t.shape[axis]
        t.spacing[axis], t.spacing[axis + 1] = t.spacing[axis + 1], t.spacing[axis]
    t.inner = job.size // (t.outer * t.shape[0])


cdef place_rows(Job *job):
    """Find room for what the sweeps note, and return the array that had to be made for it."""
    cdef Transform *t = &job.t
    cdef int64_t ends = (parts(t.shape[0], BAND) + 1) * t.inner
    t.pitch = t.inner
    if t.itemsize >= 4:
        t.rows, t.pitch = <uint32_t *>t.result, t.inner * t.itemsize // 4
    elif t.indices[0]:
        t.rows = <uint32_t *>t.indices[0]
    # Bands pay when there are many. Below 2**31 rows, NOWHERE is farther than any site.
    if t.ndim == 2 and t.mask and 8 * BAND <= t.shape[0] < 2**31:
        memory = empty(2 * ends, "u4")
        t.above = <uint32_t *>address_of(memory, writable=True)
        t.below = t.above + ends
        return memory
    if not t.rows:
        memory = empty(job.size, "u4")
        t.rows = <uint32_t *>address_of(memory, writable=True)
        return memory


cdef int run_sweeps(Job *job) except -1:
    cdef Transform *t = &job.t
    cdef const SweepKernels *kernels = distance_sweeps_kernels(kernel_set())
    cdef int threads = threads_for(job.size * (0.25 if t.above else 1.0))
    cdef int64_t widest = STRIP if t.above else max(CACHED_PIXELS // t.shape[0], 1024)
    job.sweep = kernels.survey if t.above else kernels.sweep
    job.strip = parts(min(parts(t.inner, parts(threads, t.outer)), widest, STRIP), 32) * 32
    # Every strip crosses every huge page, so all threads would wait for the same fresh one.
    cdef int64_t pages = job.size // t.inner * t.pitch // PAGE_WORDS
    if threads > 1 and not t.above and pages > 2 * TOUCHED_PAGES:
        run_tasks(touch_pages, job, parts(pages, TOUCHED_PAGES), threads)
    return run_tasks(sweep_strip, job, t.outer * parts(t.inner, job.strip), threads)


cdef int run_slices(Job *job) except -1:
    cdef Transform *t = &job.t
    cdef int threads = threads_for(job.size * (t.ndim - 0.5) * (3.0 if t.is_real else 1.0))
    job.slices = distance_slices_kernels(kernel_set())
    # Tasks do not depend on the threads, since each decides afresh between search and envelope.
    job.slices_per_task = parts(TASK_PIXELS, job.size // t.shape[0])
    if t.above:
        job.slices_per_task = parts(job.slices_per_task, BAND) * BAND
    job.scratch_bytes = job.slices.scratch_bytes(t)
    # Few large slices get few threads, or their buffers would outweigh the image.
    cdef double budget = max(job.size * (0.7 if t.form == ROOT_F32 else 2.0 * t.ndim), 1 << 18)
    if t.finds_sites or t.itemsize == 8:
        budget *= 2
    cdef int64_t tasks = parts(t.shape[0], job.slices_per_task)
    threads = <int>max(1, min(threads, tasks, <int64_t>(budget / job.scratch_bytes)))
    scratch = empty(threads * job.scratch_bytes, uint8)
    job.scratch = <uint8_t *>address_of(scratch, writable=True)
    return run_tasks(solve_slices, job, tasks, threads)


cdef bint transform(Form form, mask, labels, list spacing, result, indices, double limit) except -1:
    cdef Job job
    cdef Transform *t = &job.t
    memset(&job, 0, sizeof(Job))
    image = labels if mask is None else mask
    job.size, t.form, t.limit = image.size, form, limit
    t.sites_are_set = form == WITHIN_LIMIT or form == LABEL_WITHIN_LIMIT
    t.finds_sites = indices is not None or form == LABEL_WITHIN_LIMIT
    if not job.size or not limit >= 0:
        raise ValueError("the kernel needs pixels, and a limit that is not negative")
    if labels is not None:
        t.label_size = labels.itemsize
        if t.label_size not in (1, 2, 4, 8):
            raise ValueError("the kernel needs labels of 1, 2, 4 or 8 bytes")
        t.labels = <uint8_t *>items_of(labels, job.size, t.label_size)
    if form != NO_RESULT:
        t.itemsize = 4 if form == ROOT_F32 else 8 if form == ROOT_F64 else max(t.label_size, 1)
        t.result = <uint8_t *>items_of(result, job.size, t.itemsize, writable=True)
    if mask is not None:
        t.mask = <uint8_t *>items_of(mask, job.size, 1)
        if not has_site(&job):
            return False
    set_axes(&job, image.shape, spacing, indices)
    choose_arithmetic(t)
    choose_first_axis(&job)
    _memory = place_rows(&job)
    run_sweeps(&job)
    run_slices(&job)
    return True


cdef int transform_frame(void *data, int64_t index, Worker *worker) noexcept nogil:
    """Take one frame of a stack through all axes, while it stays in this thread's cache."""
    cdef Job job = (<Job *>data)[0]
    cdef Transform *t = &job.t
    cdef int64_t k
    t.mask += index * job.size
    t.result += index * job.size * t.itemsize
    t.rows = <uint32_t *>t.result
    if has_site(&job):
        for k in range(t.outer * parts(t.inner, job.strip)):
            sweep_strip(&job, k, worker)
        solve_slices(&job, 0, worker)
    elif t.form == ROOT_F32:
        for k in range(job.size):
            (<float *>t.result)[k] = HUGE_VAL
    else:
        for k in range(job.size):
            (<double *>t.result)[k] = HUGE_VAL
    return 0


cdef Form root_form(distances) except *:
    return NO_RESULT if distances is None else ROOT_F32 if distances.itemsize == 4 else ROOT_F64


def measure(mask, list spacing, distances, indices):
    """Find the distance to the nearest zero of `mask`, and its int32 coordinates.

    Either may be None. Like the next two, says whether there is a site, and else writes nothing.
    """
    return transform(root_form(distances), mask, None, spacing, distances, indices, HUGE_VAL)


def measure_frames(masks, list spacing, distances):
    """As `measure`, for each slice across the first axis. One without a site gets infinity."""
    cdef Job job
    cdef Transform *t = &job.t
    cdef int64_t frames = len(masks)
    memset(&job, 0, sizeof(Job))
    job.size, t.form, t.limit = masks.size // frames, root_form(distances), HUGE_VAL
    t.itemsize = distances.itemsize
    t.mask = <uint8_t *>items_of(masks, masks.size, 1)
    t.result = <uint8_t *>items_of(distances, masks.size, t.itemsize, writable=True)
    set_axes(&job, masks.shape[1:], spacing, None)
    choose_arithmetic(t)
    choose_first_axis(&job)
    t.rows, t.pitch = <uint32_t *>t.result, t.inner * t.itemsize // 4
    job.sweep, job.strip = distance_sweeps_kernels(kernel_set()).sweep, STRIP
    job.slices, job.slices_per_task = distance_slices_kernels(kernel_set()), t.shape[0]
    job.scratch_bytes = job.slices.scratch_bytes(t)
    cdef int threads = <int>min(threads_for(masks.size * (t.ndim + 0.5)), frames)
    scratch = empty(threads * job.scratch_bytes, uint8)
    job.scratch = <uint8_t *>address_of(scratch, writable=True)
    run_tasks(transform_frame, &job, frames, threads)


def dilate(mask, bint value, list spacing, double limit, result):
    """Give the truth `value` to just those pixels that lie within `limit` of one that has it."""
    cdef Form form = WITHIN_LIMIT if value else BEYOND_LIMIT
    return transform(form, mask, None, spacing, result, None, limit)


def expand(mask, labels, list spacing, double limit, result):
    """Give each pixel the label of the nearest set pixel of `mask` within `limit`, or else 0."""
    return transform(LABEL_WITHIN_LIMIT, mask, labels, spacing, result, None, limit)


def measure_labels(labels, list spacing, distances):
    """Find each nonzero pixel's distance to the nearest one whose label has other bits."""
    transform(root_form(distances), None, labels, spacing, distances, None, HUGE_VAL)


def shrink(labels, list spacing, double limit, result):
    """Keep the labels of the pixels for which that distance is beyond `limit`."""
    transform(LABEL_BEYOND_LIMIT, None, labels, spacing, result, None, limit)
