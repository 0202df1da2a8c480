"""Closes each object of a label image on its own, as a sorted list of runs.

The ball is a list of chords. A dilation is the union of the runs, moved and widened by each chord,
and an erosion is an intersection likewise. So the cost follows an object's runs, and not its
bounding box, which for a scattered label may be the whole image.

A position is a row's number, shifted left, plus a column. Rows are numbered in an image that is
padded by the ball's radius, so that adding a chord's offset never wraps round.
"""

from cpython.mem cimport PyMem_RawFree
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memmove, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.lists cimport List, reserve
from morpho._kernels.components.compare cimport fill_pixels, pixel_bytes
from morpho._kernels.components.forest cimport load_relaxed, store_relaxed, swap_if
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for


cdef enum:
    TASKS_PER_THREAD = 32
    RUNS_PER_POLL = 1 << 17
    OUTSIDE = -1

cdef enum Claims:
    UNCLAIMED, CLAIMED, DISPUTED, LABELLED

cdef struct Run:
    int64_t start, stop

cdef struct Chord:
    int64_t offset  # Of its middle, as a position.
    int64_t reach  # To either side.

cdef struct Job:
    void *result
    uint8_t *claims
    int itemsize, shift
    int64_t width
    const int64_t *rows  # The flat index at which each padded row begins, or OUTSIDE.
    const Run *runs
    const int64_t *bounds  # For each object, where its runs begin and where they end.
    const Chord *chords
    int64_t chord_count, objects, tasks

# Lists of runs lie one after another on a stack, and each step replaces those at its top.
cdef struct Work:
    List stack
    Throttle throttle


cdef inline Run *run_at(Work *work, int64_t place) noexcept nogil:
    return <Run *>work.stack.items + place


cdef inline void replace_top(Work *work, int64_t first, const Run *end) noexcept nogil:
    """Move the runs that were written above the stack, up to `end`, down to `first`."""
    cdef int64_t count = end - run_at(work, work.stack.count)
    memmove(run_at(work, first), run_at(work, work.stack.count), count * sizeof(Run))
    work.stack.count = first + count


cdef inline Run *append(Run *first, Run *end, Run run) noexcept nogil:
    """Add a run that starts no earlier than the last one, and return the list's new end."""
    if end > first and run.start <= (end - 1).stop:
        (end - 1).stop = max((end - 1).stop, run.stop)
        return end
    end[0] = run
    return end + 1


cdef bint push_moved(
    const Job *job, Work *work, const Run *runs, int64_t count, Chord chord
) noexcept nogil:
    """Push the dilation by one chord. Like the next steps, say whether there was the memory."""
    if not reserve(&work.stack, count, sizeof(Run)):
        return False
    cdef Run *first = run_at(work, work.stack.count)
    cdef Run *end = first
    cdef int64_t k, row, edge
    for k in range(count):
        row = (runs[k].start + chord.offset) >> job.shift
        if job.rows[row] != OUTSIDE:
            edge = row << job.shift
            end = append(first, end, Run(
                max(runs[k].start + chord.offset - chord.reach, edge),
                min(runs[k].stop + chord.offset + chord.reach, edge + job.width),
            ))
    work.stack.count += end - first
    return True


cdef bint unite_top(Work *work, int64_t first, int64_t second) noexcept nogil:
    if not reserve(&work.stack, work.stack.count - first, sizeof(Run)):
        return False
    cdef Run *one = run_at(work, first)
    cdef Run *middle = run_at(work, second)
    cdef Run *other = middle
    cdef Run *top = run_at(work, work.stack.count)
    cdef Run *end = top
    while one < middle or other < top:
        if other == top or (one < middle and one.start <= other.start):
            end = append(top, end, one[0])
            one += 1
        else:
            end = append(top, end, other[0])
            other += 1
    replace_top(work, first, end)
    return True


cdef bint push_dilated(
    const Job *job, Work *work, const Run *runs, int64_t count, const Chord *chords, int64_t many
) noexcept nogil:
    """Push the dilation by `many` chords, as the union of those by either half of them."""
    if should_stop_after(&work.throttle, count):
        return True
    if many == 1:
        return push_moved(job, work, runs, count, chords[0])
    cdef int64_t first = work.stack.count, half = many // 2
    if not push_dilated(job, work, runs, count, chords, half):
        return False
    cdef int64_t second = work.stack.count
    return (
        push_dilated(job, work, runs, count, chords + half, many - half)
        and unite_top(work, first, second)
    )


cdef bint push_gained(Work *work, const Run *runs, int64_t count) noexcept nogil:
    """Push the dilation, which is all of the stack, less the object's own runs."""
    cdef int64_t k, start, dilated = work.stack.count
    if not reserve(&work.stack, dilated + count + 1, sizeof(Run)):
        return False
    cdef const Run *own = runs
    cdef Run *end = run_at(work, dilated)
    for k in range(dilated):
        start = run_at(work, k).start
        while own < runs + count and own.start < run_at(work, k).stop:
            end[0] = Run(start, own.start)
            end += start < own.start
            start = own.stop
            own += 1
        end[0] = Run(start, run_at(work, k).stop)
        end += start < end.stop
    work.stack.count = end - run_at(work, 0)
    return True


cdef bint keep_fitting(const Job *job, Work *work, int64_t dilated, Chord chord) noexcept nogil:
    """Keep those gained pixels around which a chord stays in the dilation, or leaves the image."""
    if not reserve(&work.stack, work.stack.count + 1, sizeof(Run)):
        return False
    cdef Run *cover = run_at(work, 0)
    cdef Run *covers_end = run_at(work, dilated)
    cdef Run *end = run_at(work, work.stack.count)
    cdef Run *piece
    cdef Run run
    cdef int64_t k, row, edge, start, stop
    for k in range(dilated, work.stack.count):
        run = run_at(work, k)[0]
        row = (run.start + chord.offset) >> job.shift
        if job.rows[row] == OUTSIDE:
            end[0] = run
            end += 1
            continue
        while cover < covers_end and cover.stop <= run.start + chord.offset:
            cover += 1
        piece, edge = cover, row << job.shift
        while piece < covers_end and piece.start < run.stop + chord.offset:
            start = piece.start + (chord.reach if piece.start > edge else 0)
            stop = piece.stop - (chord.reach if piece.stop < edge + job.width else 0)
            end[0] = Run(max(run.start, start - chord.offset), min(run.stop, stop - chord.offset))
            end += end.start < end.stop
            piece += 1
    replace_top(work, dilated, end)
    return True


cdef inline int64_t pixel_at(const Job *job, int64_t position) noexcept nogil:
    return job.rows[position >> job.shift] + (position & ((<int64_t>1 << job.shift) - 1))


cdef void claim(const Job *job, Run run, int64_t source) noexcept nogil:
    """Give the label of the pixel `source` to those of a run that no other object has claimed."""
    cdef int64_t pixel, first = pixel_at(job, run.start)
    for pixel in range(first, first + run.stop - run.start):
        if load_relaxed(job.claims + pixel) >= DISPUTED:
            continue
        if swap_if(job.claims + pixel, UNCLAIMED, CLAIMED):
            fill_pixels(
                job.result, pixel, pixel + 1, job.itemsize,
                pixel_bytes(job.result, source, job.itemsize),
            )
        else:
            store_relaxed(job.claims + pixel, DISPUTED)


cdef bint close_object(const Job *job, Work *work, const Run *runs, int64_t count) noexcept nogil:
    cdef int64_t k, chord, dilated
    work.stack.count = 0
    if not push_dilated(job, work, runs, count, job.chords, job.chord_count):
        return False
    if should_stop_after(&work.throttle, count):
        return True
    dilated = work.stack.count
    if not push_gained(work, runs, count):
        return False
    for k in range(job.chord_count):
        if work.stack.count == dilated or should_stop_after(&work.throttle, dilated):
            return True
        # The middle chord and the outermost ones come first, as they rule out the most.
        chord = k // 2 if k % 2 else job.chord_count - k // 2
        if not keep_fitting(job, work, dilated, job.chords[chord if k else job.chord_count // 2]):
            return False
    for k in range(dilated, work.stack.count):
        claim(job, run_at(work, k)[0], pixel_at(job, runs.start))
        if should_stop_after(&work.throttle, run_at(work, k).stop - run_at(work, k).start):
            break
    return True


cdef int close_objects(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef const int64_t *bounds
    cdef Work work
    cdef int64_t k
    cdef int status = 0
    memset(&work.stack, 0, sizeof(List))
    work.throttle = Throttle(worker, period=RUNS_PER_POLL, overhead=4, work=0)
    for k in range(job.objects * index // job.tasks, job.objects * (index + 1) // job.tasks):
        bounds = job.bounds + 2 * k
        if not close_object(job, &work, job.runs + bounds[0], bounds[1] - bounds[0]):
            status = -1
        if status or should_stop_after(&work.throttle, 0):
            break
    PyMem_RawFree(work.stack.items)
    return status


def claim_closings(result, claims, runs, bounds, chords, rows, int shift):
    """Let each object claim the background that its closing gains.

    `result` starts as the labels, and takes the label of a pixel's first claim. The bytes of
    `claims` are 0 for none, 1 for one, 2 for several, and 3 on the objects. The other arrays are
    int64, with the rows that the structs above describe; `chords` are in raster order.
    """
    cdef Job job
    job.result, job.itemsize = address_of(result, writable=True), result.itemsize
    job.claims = <uint8_t *>address_of(claims, writable=True)
    job.width, job.shift = result.shape[result.ndim - 1], shift
    job.rows, job.runs = <int64_t *>address_of(rows), <Run *>address_of(runs)
    job.bounds, job.objects = <int64_t *>address_of(bounds), len(bounds)
    job.chords, job.chord_count = <Chord *>address_of(chords), len(chords)
    cdef int threads = threads_for(10.0 * len(runs) * job.chord_count)
    job.tasks = min(job.objects, TASKS_PER_THREAD * threads)
    run_tasks(close_objects, &job, job.tasks, threads)
