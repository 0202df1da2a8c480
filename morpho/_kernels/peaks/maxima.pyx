"""Finds the pixels that no pixel of their own label beats within a window, in one pass.

Nearly every pixel is beaten by one of the first neighbours tried. Wide plateaus are not, so a
label that costs more than a maximum filter would is given up, for the caller to filter.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.copies cimport prefetch
from morpho._kernels.common.levels cimport Levels, bits_at, key_at, levels_of
from morpho._kernels.common.raster cimport Raster, locate, read_shape, step_of, to_next_row
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport MAX_AXES


cdef enum:
    IS_PEAK = 1
    IS_BEATEN = 2  # For at least one pixel of each label that has a beaten one; the rest get 0.
    IS_UNDECIDED = 3  # Likewise.

cdef enum:
    BLOCK = 1 << 16
    ACCOUNTS = 256
    FIRST_CREDIT = 1 << 15  # In comparisons: about what it costs to set up a filter.
    CREDIT_PER_PIXEL = 24

PEAK, BEATEN, UNDECIDED = IS_PEAK, IS_BEATEN, IS_UNDECIDED

cdef struct Job:
    Raster raster
    Levels image, labels
    int float_size  # 0 for integers.
    int64_t margins[MAX_AXES]
    int64_t reach[MAX_AXES]
    const int64_t *offsets
    int64_t *steps
    int64_t offset_count
    uint8_t *verdicts

# What a task remembers about a label that it met lately.
cdef struct Account:
    uint64_t label
    int64_t credit
    bint has_beaten


cdef inline bint is_inside(const Job *job, const int64_t *place, int64_t k) noexcept nogil:
    cdef int64_t at
    cdef int axis
    for axis in range(job.raster.ndim):
        at = place[axis] + job.offsets[k * job.raster.ndim + axis]
        if not job.margins[axis] <= at < job.raster.shape[axis] - job.margins[axis]:
            return False
    return True


cdef inline bint has_room(const Job *job, int axis, int64_t at, int64_t room) noexcept nogil:
    return job.margins[axis] + room <= at < job.raster.shape[axis] - job.margins[axis] - room


cdef inline bint is_higher(
    const Levels *image, int float_size, int64_t pixel, int64_t other
) noexcept nogil:
    if float_size == 8:
        return (<const double *>image.pixels)[pixel] > (<const double *>image.pixels)[other]
    if float_size == 4:
        return (<const float *>image.pixels)[pixel] > (<const float *>image.pixels)[other]
    return key_at(image, pixel) > key_at(image, other)


cdef inline int64_t end_of_slope(
    const Job *job, int float_size, int64_t pixel, int64_t stop, int64_t step
) noexcept nogil:
    """Return the next pixel that has another label, or that the one `step` away does not beat."""
    cdef Levels image = job.image
    cdef const void *labels = job.labels.pixels
    cdef int size = job.labels.itemsize
    cdef uint64_t label = bits_at(labels, size, pixel)
    cdef uintptr_t ahead = <uintptr_t>image.pixels + 2 * job.raster.width * float_size
    for pixel in range(pixel + 1, stop):
        if float_size:
            prefetch(ahead, pixel * float_size)
        if (bits_at(labels, size, pixel) ^ label) | (bits_at(labels, size, pixel + step) ^ label):
            return pixel
        if not is_higher(&image, float_size, pixel + step, pixel):
            return pixel
    return stop


cdef int64_t pass_slope(const Job *job, int64_t pixel, int64_t stop, int64_t step) noexcept nogil:
    # With constant sizes, the compiler makes a tight loop for each.
    if job.float_size == 8:
        return end_of_slope(job, 8, pixel, stop, step)
    if job.float_size == 4:
        return end_of_slope(job, 4, pixel, stop, step)
    return end_of_slope(job, 0, pixel, stop, step)


cdef inline int64_t end_of_run(
    const void *labels, int size, int64_t pixel, int64_t stop
) noexcept nogil:
    """Return the next pixel that has another label, comparing eight bytes at a time."""
    cdef uint64_t label = bits_at(labels, size, pixel), these, following
    cdef int64_t group = 8 // size
    while pixel + group < stop:
        memcpy(&these, <const char *>labels + pixel * size, 8)
        memcpy(&following, <const char *>labels + (pixel + 1) * size, 8)
        if these != following:
            break
        pixel += group
    while pixel < stop and bits_at(labels, size, pixel) == label:
        pixel += 1
    return pixel


cdef void judge_stretch(
    const Job *job, int64_t *place, int64_t row, int64_t start, int64_t stop, Account *accounts,
    Worker *worker,
) noexcept nogil:
    cdef Levels image = job.image
    cdef const void *labels = job.labels.pixels
    cdef const int64_t *steps = job.steps
    cdef int axis, last = job.raster.ndim - 1, size = job.labels.itemsize
    cdef int64_t pixel, at, k, count = job.offset_count
    cdef int64_t clear = row + job.margins[last] + job.reach[last], clear_count, clear_stop
    cdef uint64_t label, own, sign = job.labels.sign, total = job.raster.size
    cdef Account *account
    cdef bint is_clear
    clear_count = max(job.raster.width - 2 * (clear - row), 0)
    for axis in range(last):
        if not has_room(job, axis, place[axis], job.reach[axis]):
            clear_count = 0
    clear_stop = min(clear + clear_count, stop)
    while start < stop:
        pixel, start = start, start + 1
        label = bits_at(labels, size, pixel)
        if label == 0 or label & sign:
            start = end_of_run(labels, size, pixel, stop)
            continue
        account = accounts + (label * 0x9E3779B97F4A7C15ULL >> 56)
        if account.label != label:
            account[0] = Account(label, FIRST_CREDIT + 4 * count, False)
        if account.credit < 0:
            continue
        account.credit += CREDIT_PER_PIXEL
        own = key_at(&image, pixel)
        is_clear = <uint64_t>(pixel - clear) < <uint64_t>clear_count
        place[last] = pixel - row
        k = 0
        while k < count:
            at = pixel + steps[k]
            if <uint64_t>at < total and key_at(&image, at) > own:
                if bits_at(labels, size, at) == label:
                    if is_clear or is_inside(job, place, k):
                        break
            k += 1
        account.credit -= k
        if k > BLOCK and should_stop(worker):
            return
        if k == count or account.credit < 0:
            job.verdicts[pixel] = IS_PEAK if account.credit >= 0 else IS_UNDECIDED
            continue
        if is_clear and start < clear_stop:
            # On a slope, the neighbour that beat this pixel beats the next ones too.
            start = pass_slope(job, pixel, clear_stop, steps[k])
            account.credit += CREDIT_PER_PIXEL * (start - pixel - 1)
        if not account.has_beaten:
            account.has_beaten, job.verdicts[pixel] = True, IS_BEATEN


cdef int judge_block(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>shared
    cdef Account accounts[ACCOUNTS]
    cdef int64_t place[MAX_AXES]
    cdef int64_t width = job.raster.width, first = index * BLOCK
    cdef int64_t stop = min(first + BLOCK, job.raster.size), row = first - first % width
    cdef int axis, last = job.raster.ndim - 1
    cdef int64_t margin = job.margins[last]
    cdef bint is_wanted
    memset(accounts, 0, sizeof(accounts))
    memset(job.verdicts + first, 0, stop - first)
    locate(&job.raster, row, place)
    while row < stop and not (job.offset_count > 4096 and should_stop(worker)):
        is_wanted = True
        for axis in range(last):
            is_wanted &= has_room(job, axis, place[axis], 0)
        if is_wanted:
            judge_stretch(
                job, place, row, max(row + margin, first), min(row + width - margin, stop),
                accounts, worker,
            )
        row += width
        to_next_row(&job.raster, place)
    return 0


def judge_pixels(image, labels, offsets, margins, verdicts):
    """Fill `verdicts` for the positive labels that lie at least `margins` from the border.

    The image is not empty and holds no NaN. The int64 `offsets` are best given nearest first.
    """
    cdef Job job
    cdef int64_t k
    cdef int axis
    read_shape(&job.raster, image)
    job.offset_count = len(offsets)
    if labels.shape != image.shape or verdicts.nbytes != job.raster.size:
        raise ValueError("the arrays of a search for peaks must have one shape")
    if offsets.nbytes != 8 * job.raster.ndim * job.offset_count:
        raise ValueError("the offsets of a search for peaks must be int64")
    job.image = levels_of(address_of(image), image.dtype, False, True)
    job.float_size = image.itemsize if image.dtype.kind == "f" else 0
    job.labels = levels_of(address_of(labels), labels.dtype, False, True)
    job.offsets = <const int64_t *>address_of(offsets)
    job.verdicts = <uint8_t *>address_of(verdicts, True)
    steps = bytearray(8 * (job.offset_count + 1))
    job.steps = <int64_t *><char *>steps
    for axis in range(job.raster.ndim):
        job.margins[axis], job.reach[axis] = margins[axis], 0
    for k in range(job.offset_count):
        job.steps[k] = step_of(&job.raster, job.offsets + k * job.raster.ndim)
        for axis in range(job.raster.ndim):
            job.reach[axis] = max(job.reach[axis], job.offsets[k * job.raster.ndim + axis])
            job.reach[axis] = max(job.reach[axis], -job.offsets[k * job.raster.ndim + axis])
    cdef int64_t size = job.raster.size
    run_tasks(judge_block, &job, (size - 1) // BLOCK + 1, threads_for(4.0 * size))
