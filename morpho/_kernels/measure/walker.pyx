"""Takes objects through the accumulators of their properties.

One thread measures the whole of an object, so no result depends on the number of threads.
"""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.measure.object cimport Run, Shape
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport TYPE_COUNT, item_size


cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void *container)

cdef extern from * nogil:
    """
    #define raise_flag(flag) __atomic_store_n(flag, 1, __ATOMIC_RELAXED)
    """
    void raise_flag(bint *flag)

cdef extern from "measure/accumulators.h" nogil:
    enum:
        ACCUMULATOR_COUNT
        BUFFER_COUNT
        MOST_NUMBERS

    ctypedef struct Buffer:
        pass

    ctypedef struct Sums:
        pass

    ctypedef struct Setting:
        int ndim
        double spacing[3]
        double offset[3]
        int64_t origin[3]
        bint from_zero, in_one_sum
        const uint8_t *pixels
        const uint8_t *end
        bint is_packed
        const uint8_t *masked
        int64_t strides[3]
        int64_t mask_strides[3]
        int type_code
        const void *values
        const void *outline
        int (*should_stop)(void *worker) noexcept nogil

    ctypedef struct Object:
        const Setting *setting
        Buffer *buffers
        void *worker
        const Run *last_run
        int percent
        bint has_departed
        int64_t area
        int64_t high[3]
        Shape convex

    ctypedef struct Accumulator:
        const char *name
        int (*add)(Object *current, double *out) noexcept nogil
        int numbers[2]
        double per_run, per_pixel

    const Accumulator *ACCUMULATORS
    const void *values_kernels(int kernel_set)
    const void *outline_kernels(int kernel_set)
    void begin_object(Object *current, const Run *runs, int64_t count)
    void free_buffers(Buffer *buffers)
    int64_t area_of(Shape shape)
    int drop_masked(Object *current)
    int fill_convex(Object *current)
    int fill_holes(Object *current, Shape *filled)
    void write_centroid(const Setting *setting, const Sums *sums, double *out)
    void write_inertia(const Setting *setting, Sums sums, double *out)

cdef enum:
    TASKS_PER_THREAD = 16
    WORK_PER_POLL = 1 << 16
    SHORT_JOB = 50000  # Nanoseconds that are not worth releasing the GIL for.
    PERCENT = 256  # A code is an accumulator's place, plus this times its percent.
    MOST_CHOSEN = ACCUMULATOR_COUNT + 101

cdef struct Job:
    Setting setting
    const Run *runs
    const int64_t *firsts
    int64_t objects, tasks
    int codes[MOST_CHOSEN]
    int accumulator_count
    double *out  # A row for each number, and a column for each object.
    Buffer *buffers  # Those of each thread.
    int64_t sides[3]  # Of the intensities.
    bint is_outside, is_convex, has_departed
    Shape derived

# Each accumulator's code, and how many numbers it gives in 2-D and in 3-D.
CODES = {ACCUMULATORS[code].name.decode(): code for code in range(ACCUMULATOR_COUNT)}
CODES.update({f"p{percent}": CODES["percentile"] + PERCENT * percent for percent in range(101)})
NUMBERS = {
    code: [ACCUMULATORS[<int>code % PERCENT].numbers[k] for k in range(2)]
    for code in CODES.values()
}


cdef int is_stopped(void *worker) noexcept nogil:
    return should_stop(<Worker *>worker)


cdef int64_t first_object(const Job *job, int64_t task) noexcept nogil:
    """Share out the runs evenly among the tasks."""
    cdef int64_t low = 0, high = job.objects, middle
    cdef int64_t run = (job.firsts[job.objects] + job.tasks - 1) // job.tasks * task
    while low < high:
        middle = (low + high) // 2
        if job.firsts[middle] < run:
            low = middle + 1
        else:
            high = middle
    return low


cdef bint lacks_intensities(const Job *job, const Object *current) noexcept nogil:
    if job.setting.is_packed:
        return current.area != job.sides[2]
    return (
        current.high[0] > job.sides[0]
        or current.high[1] > job.sides[1]
        or current.high[2] > job.sides[2]
    )


cdef int walk(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>shared
    cdef const Accumulator *accumulator
    cdef Object current
    cdef double numbers[MOST_NUMBERS]
    cdef int64_t at, work = 0
    cdef int k, number
    cdef double *out
    current.setting, current.worker, current.has_departed = &job.setting, worker, False
    current.buffers = job.buffers + (BUFFER_COUNT * worker.slot if worker else 0)
    current.last_run = job.runs + max(job.firsts[job.objects] - 1, 0)
    for at in range(first_object(job, index), first_object(job, index + 1)):
        begin_object(&current, job.runs + job.firsts[at], job.firsts[at + 1] - job.firsts[at])
        if job.setting.pixels and lacks_intensities(job, &current):
            raise_flag(&job.is_outside)
            return 0
        if job.setting.masked and drop_masked(&current):
            return -1
        out = job.out + at
        for k in range(job.accumulator_count):
            accumulator = ACCUMULATORS + job.codes[k] % PERCENT
            current.percent = job.codes[k] // PERCENT
            if accumulator.add(&current, numbers):
                return -1
            for number in range(accumulator.numbers[job.setting.ndim - 2]):
                memcpy(out, numbers + number, sizeof(double))  # Some hold an integer's bytes.
                out += job.objects
        work += current.area + 64
        if work > WORK_PER_POLL and worker:
            if should_stop(worker):
                break
            work = 0
    if current.has_departed:
        raise_flag(&job.has_departed)
    return 0


cdef class Frame:
    """How coordinates and sums are taken. `offset`, in pixels, is added to centroids."""

    cdef Setting setting
    cdef tuple arguments

    def __init__(self, spacing, offset=None, bint from_zero=False, bint in_one_sum=False):
        cdef int axis, ndim = len(spacing)
        if not 2 <= ndim <= 3:
            raise ValueError("objects must be 2-D or 3-D")
        self.arguments = spacing, offset, from_zero, in_one_sum
        self.setting.ndim, self.setting.spacing[0] = ndim, 1
        for axis in range(ndim):
            self.setting.spacing[3 - ndim + axis] = spacing[axis]
            self.setting.offset[3 - ndim + axis] = 0 if offset is None else offset[axis]
        self.setting.from_zero, self.setting.in_one_sum = from_zero, in_one_sum
        self.setting.should_stop = is_stopped

    def __reduce__(self):
        return Frame, self.arguments


cdef int describe_intensities(Job *job, intensities, int type_code, masked) except -1:
    """Take intensities of any strides: with the objects' axes, a stack of planes, or one object's
    values in a line. `masked` is None, or bools of their shape."""
    cdef Setting *setting = &job.setting
    cdef Py_buffer view
    cdef int axis, missing
    PyObject_GetBuffer(intensities, &view, PyBUF_STRIDES)
    try:
        if not 0 <= type_code < TYPE_COUNT or view.itemsize != item_size(type_code):
            raise ValueError("the intensities have another dtype")
        if view.ndim != setting.ndim and view.ndim != 1 and view.ndim != 3:
            raise ValueError("the intensities have another number of axes")
        setting.pixels, setting.type_code = <uint8_t *>view.buf, type_code
        setting.end, setting.is_packed = setting.pixels + view.itemsize, view.ndim == 1
        missing = 3 - view.ndim
        for axis in range(view.ndim):
            setting.strides[missing + axis] = view.strides[axis]
            job.sides[missing + axis] = view.shape[axis]
            setting.end += max(view.strides[axis], 0) * (view.shape[axis] - 1)
    finally:
        PyBuffer_Release(&view)
    if masked is None:
        return 0
    if setting.is_packed or masked.shape != intensities.shape or masked.itemsize != 1:
        raise ValueError("the mask does not fit the intensities")
    PyObject_GetBuffer(masked, &view, PyBUF_STRIDES)
    setting.masked = <uint8_t *>view.buf
    for axis in range(view.ndim):
        setting.mask_strides[missing + axis] = view.strides[axis]
    PyBuffer_Release(&view)
    return 0


cdef int prepare(Job *job, Frame frame, tuple box, intensities, int type_code, masked) except -1:
    """`box` has the slices that the runs' coordinates count from."""
    cdef Setting *setting = &job.setting
    cdef int axis
    setting[0], job.accumulator_count, job.sides[0] = frame.setting, 0, 1
    job.is_outside = job.has_departed = False
    setting.values, setting.outline = values_kernels(kernel_set()), outline_kernels(kernel_set())
    for axis in range(min(len(box), setting.ndim)):
        setting.origin[3 - setting.ndim + axis] = (<slice?>box[axis]).start
    if intensities is not None:
        describe_intensities(job, intensities, type_code, masked)
    return 0


cdef double choose(Job *job, int code, double runs, double pixels) except -1:
    """Add an accumulator, and return the time that it may take."""
    if not 0 <= code < 101 * PERCENT or code % PERCENT >= ACCUMULATOR_COUNT:
        raise ValueError("there is no such accumulator")
    if job.accumulator_count == MOST_CHOSEN:
        raise ValueError("there are too many accumulators")
    cdef const Accumulator *accumulator = ACCUMULATORS + code % PERCENT
    if accumulator.per_pixel and not job.setting.pixels:
        raise ValueError("the accumulator needs intensities")
    if job.setting.masked and not accumulator.per_pixel:
        raise ValueError("masked intensities must be measured apart from shapes")
    job.codes[job.accumulator_count] = code
    job.accumulator_count += 1
    return accumulator.per_run * runs + accumulator.per_pixel * pixels


cdef int walk_all(Job *job, double nanoseconds) except -1:
    cdef Buffer own[BUFFER_COUNT]
    cdef int slot, threads = threads_for(nanoseconds) if job.objects > 1 else 1
    job.tasks = TASKS_PER_THREAD * threads if threads > 1 else 1
    job.buffers = &own[0] if threads == 1 else <Buffer *>malloc(threads * sizeof(own))
    if not job.buffers:
        raise MemoryError
    memset(job.buffers, 0, threads * sizeof(own))
    try:
        if threads > 1 or nanoseconds > SHORT_JOB:
            run_tasks(walk, job, job.tasks, threads)
        elif walk(job, 0, NULL):
            raise MemoryError
    finally:
        for slot in range(threads):
            free_buffers(job.buffers + slot * BUFFER_COUNT)
        if threads > 1:
            free(job.buffers)
    if job.is_outside:
        raise ValueError("an object reaches beyond the intensities")
    return 0


def measure_all(
    out, runs, firsts, codes, Frame frame not None, tuple box, intensities, int type_code, masked
):
    """Fill the rows of `out` with the numbers of each accumulator in turn, a column an object.

    Say whether any is other than a plain sum, or a sort with NaN last, would make it.
    """
    cdef Job job
    cdef int64_t numbers = 0
    cdef double nanoseconds = 0, pixels = 0 if intensities is None else intensities.size
    prepare(&job, frame, box, intensities, type_code, masked)
    job.runs, job.firsts = <Run *>address_of(runs), <int64_t *>address_of(firsts)
    job.objects, job.out = len(firsts) - 1, <double *>address_of(out, True)
    for code in codes:
        nanoseconds += choose(&job, code, job.firsts[job.objects], pixels)
        numbers += ACCUMULATORS[<int>code % PERCENT].numbers[job.setting.ndim - 2]
    if out.nbytes != numbers * job.objects * sizeof(double):
        raise ValueError("out has the wrong size")
    walk_all(&job, nanoseconds)
    return job.has_departed


cdef inline Shape shape_of(bytes runs) noexcept:
    return Shape(<const Run *><const char *>runs, len(runs) // sizeof(Run))


cdef int measure_into(
    double *numbers, bytes runs, int code, frame, tuple box, intensities, int type_code,
    masked,
) except -1:
    cdef Job job
    cdef Shape shape = shape_of(runs)
    cdef int64_t firsts[2]
    if not shape.count:
        raise ValueError("the object is empty")
    prepare(&job, <Frame?>frame, box, intensities, type_code, masked)
    firsts[0], firsts[1] = 0, shape.count
    job.runs, job.firsts, job.objects, job.out = shape.runs, firsts, 1, numbers
    walk_all(&job, choose(&job, code, shape.count, 0 if intensities is None else area_of(shape)))
    return ACCUMULATORS[code % PERCENT].numbers[job.setting.ndim - 2]


def measure_one(
    bytes runs not None, int code, frame, tuple box=(), intensities=None, int type_code=0,
    masked=None,
):
    """Return the numbers of one accumulator for one object, which has at least one run."""
    cdef double numbers[MOST_NUMBERS]
    cdef int k
    cdef int count = measure_into(numbers, runs, code, frame, box, intensities, type_code, masked)
    cdef tuple result = PyTuple_New(count)
    for k in range(count):
        number = <object>numbers[k]
        Py_INCREF(number)
        PyTuple_SET_ITEM(result, k, number)
    PyObject_GC_UnTrack(<void *>result)  # Then the collector also skips a dict that keeps it.
    return result


cdef int derive(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>shared
    cdef Object current
    current.setting, current.worker, current.buffers = &job.setting, worker, job.buffers
    begin_object(&current, job.derived.runs, job.derived.count)
    if not job.is_convex:
        return fill_holes(&current, &job.derived)
    cdef int status = fill_convex(&current)
    job.derived = current.convex
    return status


def enclosing_runs(bytes runs not None, Frame frame not None, bint is_convex):
    """Return the runs of an object's convex hull, or else of the object with its holes filled."""
    cdef Job job
    cdef Buffer buffers[BUFFER_COUNT]
    if not runs:
        return runs
    prepare(&job, frame, (), None, 0, None)
    memset(buffers, 0, sizeof(buffers))
    job.derived, job.is_convex, job.buffers = shape_of(runs), is_convex, buffers
    try:
        run_tasks(derive, &job, 1, 1)
        return PyBytes_FromStringAndSize(<char *>job.derived.runs, job.derived.count * sizeof(Run))
    finally:
        free_buffers(buffers)


def measure_sums(centroids, inertias, sums, Frame frame not None):
    """Do the work of those two accumulators from that of "sums". Here each object has a row."""
    cdef const uint8_t *source = <uint8_t *>address_of(sums)
    cdef double *centroid = <double *>address_of(centroids, True)
    cdef double *inertia = <double *>address_of(inertias, True)
    cdef int64_t k, ndim = frame.setting.ndim, count = sums.nbytes // sizeof(Sums)
    cdef int64_t numbers = NUMBERS[CODES["inertia"]][ndim - 2]
    cdef Sums own
    if centroids.nbytes != 8 * count * ndim or inertias.nbytes != 8 * count * numbers:
        raise ValueError("a result has the wrong size")
    with nogil:
        for k in range(count):
            memcpy(&own, source + k * sizeof(Sums), sizeof(Sums))
            write_centroid(&frame.setting, &own, centroid + k * ndim)
            write_inertia(&frame.setting, own, inertia + k * numbers)


def count_pixels(bytes runs not None):
    return area_of(shape_of(runs))


def paint_runs(mask, bytes runs not None):
    """Set the pixels of runs in a C-ordered bool array that holds them."""
    cdef Shape shape = shape_of(runs)
    cdef tuple sides = mask.shape
    cdef int64_t k, at, height = sides[len(sides) - 2], width = sides[len(sides) - 1]
    cdef int64_t size = mask.nbytes
    cdef uint8_t *pixels = <uint8_t *>address_of(mask, True)
    cdef Run run
    for k in range(shape.count):
        run = shape.runs[k]
        at = (run.z * height + run.y) * width
        if at + run.stop > size:
            raise ValueError("a run lies outside the mask")
        memset(pixels + at + run.start, 1, run.stop - run.start)


def list_pixels(coordinates, bytes runs not None, tuple box):
    """Fill a row of int64 for each axis, counting from the start of the slices in `box`."""
    cdef Shape shape = shape_of(runs)
    cdef int64_t k, x, ndim = len(box), area = area_of(shape)
    if not 2 <= ndim <= 3 or coordinates.nbytes != 8 * ndim * area:
        raise ValueError("coordinates has the wrong size")
    cdef int64_t front = box[0].start, top = box[ndim - 2].start, left = box[ndim - 1].start
    cdef int64_t *to = <int64_t *>address_of(coordinates, True)
    for k in range(shape.count):
        for x in range(shape.runs[k].start, shape.runs[k].stop):
            to[0] = front + shape.runs[k].z
            to[(ndim - 2) * area], to[(ndim - 1) * area] = top + shape.runs[k].y, left + x
            to += 1
