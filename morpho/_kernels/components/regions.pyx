"""What the forest of runs is used for: labels, selections, extrema and the holes of labels.

Each use says which pixels form the components, what marks them, and what to write. Images are
C-ordered, aligned and not empty, and `adjacency` comes from _engines/components/adjacency.py.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.copies cimport copy_bytes
from morpho._kernels.common.intrinsics cimport trailing_zeros
from morpho._kernels.components.compare cimport (
    CompareKernels,
    compare_kernels,
    fill_pixels,
    pixel_bytes,
)
from morpho._kernels.components.forest cimport (
    Chunk, Job, load_relaxed, plan, solve, store_relaxed, swap_if, take_step, visit_chunks,
)
from morpho._kernels.components.runs cimport CHUNK
from morpho._kernels.runtime.dispatch cimport kernel_set

import numpy as np

cdef enum:
    SEVERAL = -1  # The owner of a hole between different labels.
    MOST_ROWS = 32  # That are read side by side.
    SPAN_WORDS = 1024

cdef uint64_t[2] ZEROS = [0, 0]  # As bounds, in any dtype.


cdef void pick_within(const Job *job, Chunk *chunk, uint64_t *words) noexcept nogil:
    job.within(words, job.pixels, chunk.first, chunk.stop, job.bounds)


cdef void pick_outside(const Job *job, Chunk *chunk, uint64_t *words) noexcept nogil:
    cdef int64_t k
    pick_within(job, chunk, words)
    for k in range(chunk.count):
        words[k] = ~words[k]


cdef void pick_markers(const Job *job, Chunk *chunk, uint64_t *words) noexcept nogil:
    job.packing.pack(words, job.markers + chunk.first, chunk.stop - chunk.first)


cdef void pick_border(const Job *job, Chunk *chunk, uint64_t *words) noexcept nogil:
    cdef int64_t period, thickness
    cdef int axis
    memset(words, 0, 8 * CHUNK)
    for axis in range(job.ndim):
        period = job.stride[axis]
        thickness = min(job.margin * job.stride[axis + 1], period)
        job.kernels.stripe(words, chunk.word, chunk.count, period, 0, thickness)
        job.kernels.stripe(words, chunk.word, chunk.count, period, period - thickness, period)


cdef void write_labels(const Job *job, Chunk *chunk) noexcept nogil:
    job.kernels.paint(
        job.out, job.wide_out, &job.runs, chunk.first, chunk.stop, job.forest, job.wide
    )


cdef void write_mask(const Job *job, Chunk *chunk) noexcept nogil:
    cdef uint64_t chosen[CHUNK]
    cdef int64_t k
    job.kernels.choose(chosen, &job.runs, chunk.word, chunk.count, job.forest, job.wide)
    for k in range(chunk.count if job.invert else 0):
        chosen[k] = ~chosen[k]
    job.packing.unpack(<uint8_t *>job.out + chunk.first, chosen, chunk.stop - chunk.first)


cdef void write_chosen_pixels(const Job *job, Chunk *chunk) noexcept nogil:
    cdef uint64_t chosen[CHUNK]
    cdef int64_t start = chunk.first * job.itemsize
    job.kernels.choose(chosen, &job.runs, chunk.word, chunk.count, job.forest, job.wide)
    job.kernels.copy_chosen(
        <char *>job.out + start, <const char *>job.pixels + start, job.itemsize, chosen,
        chunk.stop - chunk.first,
    )


cdef void renumber_labels(const Job *job, Chunk *chunk) noexcept nogil:
    cdef const int64_t *numbers = job.owners
    cdef int64_t *wide = <int64_t *>job.out
    cdef int32_t *narrow = <int32_t *>job.out
    cdef int64_t at
    if job.wide_out:
        for at in range(chunk.first, chunk.stop):
            wide[at] = numbers[wide[at]]
    else:
        for at in range(chunk.first, chunk.stop):
            narrow[at] = <int32_t>numbers[narrow[at]]


def label(out, pixels, int type_code, background, tuple adjacency, renumbering=None):
    """Number the components in `out`, of int32 or int64, and count them.

    `background` is the lowest and the highest value that belongs to no component; None means 0.
    `renumbering` is then called with the count, and may return an int64 for each label and for 0.
    """
    cdef Job job
    plan(&job, pixels, type_code, adjacency, 1 if adjacency[2] else 0.3)
    job.bounds = <void *>ZEROS if background is None else address_of(background)
    job.find_pixels, job.numbering, job.write = pick_outside, True, write_labels
    job.out, job.wide_out = address_of(out, writable=True), out.itemsize == 8
    _memory = solve(&job)
    numbers = renumbering and renumbering(job.components)
    if numbers is None:
        return job.components
    job.owners = <int64_t *>address_of(numbers)
    visit_chunks(&job, renumber_labels)
    return int(numbers.max())


def select(
    out, pixels, int type_code, criterion, int64_t limit, tuple adjacency,
    bint invert, bint keep_heavy, bint as_mask,
):
    """Keep the components that meet a criterion, or else just the others.

    It is to have more than `limit` pixels ("area"), to come within `limit` pixels of the
    "border", or to touch a mask. `out` gets a mask, or else the kept pixels among zeros, and may
    overlap the inputs. `invert` turns both a mask of `pixels` and the result over.
    """
    cdef Job job
    plan(&job, pixels, type_code, adjacency, 1 if adjacency[2] else 0.3)
    job.bounds, job.find_pixels = ZEROS, pick_within if invert else pick_outside
    if not isinstance(criterion, str):
        job.find_marks, job.markers = pick_markers, <uint8_t *>address_of(criterion)
    elif criterion == "area":
        job.by_area, job.limit = True, limit
    else:
        job.find_marks, job.margin = pick_border, limit + 1
    job.keep_heavy, job.invert = keep_heavy, invert
    job.write = write_mask if as_mask else write_chosen_pixels
    job.out = address_of(out, writable=True)
    solve(&job)


cdef int64_t find_faces(
    const Job *job, int64_t at, uint32_t *first, uint32_t *last
) noexcept nogil:
    """Set a bit for each axis, but the last, along which a pixel comes first or last.

    Returns where the rows with those same bits end.
    """
    cdef int64_t period, thickness, offset = at, end = job.stride[0]
    cdef int axis
    first[0] = last[0] = 0
    for axis in range(job.ndim - 1):
        period, thickness = job.stride[axis], job.stride[axis + 1]
        if axis:
            offset %= period
        first[0] |= (offset < thickness) << axis
        last[0] |= (offset >= period - thickness) << axis
        end = at - offset + (
            thickness if offset < thickness
            else period if offset >= period - thickness
            else period - thickness
        )
    return end


cdef void gather_best(
    const Job *job, char *best, const void **rows, int count, int64_t at, int64_t length,
    int lean, uint32_t first, uint32_t last,
) noexcept nogil:
    """Take the best of `count` given rows, and of those with a neighbour that leans this way."""
    cdef int64_t j, other
    cdef uint32_t code
    cdef int axis, step
    for j in range(job.neighbour_count):
        code, other = job.neighbours[j], at
        if <int>(code % 3) != lean + 1:
            continue
        for axis in range(job.ndim - 2, -1, -1):
            code //= 3
            step = <int>(code % 3) - 1
            if step and (first if step < 0 else last) >> axis & 1:
                break
            other += step * job.stride[axis + 1]
        else:
            if count == MOST_ROWS:
                job.best(best, rows, count, length, job.bounds)
                rows[0], count = best, 1
            rows[count] = <const char *>job.pixels + other * job.itemsize
            count += 1
    job.best(best, rows, count, length, job.bounds)


cdef int64_t find_best_neighbours(
    const Job *job, char *best, int64_t at, int64_t stop
) noexcept nogil:
    """Write the best neighbour of the pixels from `at`, and return where that ended.

    The neighbours to the left and to the right lie in the same rows, whose best is found once.
    """
    cdef uint64_t left[SPAN_WORDS + 2]
    cdef uint64_t right[SPAN_WORDS]
    cdef const void *rows[MOST_ROWS]
    cdef uint32_t first, last
    cdef int size = job.itemsize
    cdef uint64_t worst = pixel_bytes(job.bounds, 0, size)
    cdef int64_t width = job.stride[job.ndim - 1], column = at % width
    stop = min(stop, find_faces(job, at, &first, &last))
    cdef int64_t length = min(stop - at, 8 * SPAN_WORDS // size)
    cdef int64_t before = column > 0, after = (column + length) % width > 0
    gather_best(
        job, <char *>left + (1 - before) * size, rows, 0, at - before, before + length + after, -1,
        first, last,
    )
    memcpy(right, <char *>left + 2 * size, length * size)
    column = -column
    while column <= length:  # Rows do not wrap round.
        if column >= 0:
            fill_pixels(left, column, column + 1, size, worst)
        if column > 0:
            fill_pixels(right, column - 1, column, size, worst)
        column += width
    rows[0], rows[1] = left, right
    gather_best(job, best, rows, 2, at, length, 0, first, last)
    return at + length


cdef void pick_unbeaten(const Job *job, Chunk *chunk, uint64_t *words) noexcept nogil:
    """Pick the pixels without a better neighbour. Those that are adjacent are level."""
    cdef uint64_t best[64 * CHUNK]
    cdef uint64_t spare[CHUNK]
    cdef int64_t k, at = chunk.first
    cdef void *own = <char *>job.pixels + at * job.itemsize
    while at < chunk.stop:
        at = find_best_neighbours(
            job, <char *>best + (at - chunk.first) * job.itemsize, at, chunk.stop
        )
    job.at_least(
        words,
        # A band also looks at the word before it, whose ties are not its own to note.
        job.ties + chunk.word if words == job.runs.bits + chunk.word else spare,
        own if job.peaks else <void *>best, <void *>best if job.peaks else own, at - chunk.first,
    )
    if job.margin:
        pick_border(job, chunk, spare)
        for k in range(chunk.count):
            words[k] &= ~spare[k]


cdef void pick_shoulders(const Job *job, Chunk *chunk, uint64_t *words) noexcept nogil:
    """Pick the unbeaten pixels that are level with a beaten neighbour."""
    cdef uint64_t blocked[CHUNK]
    cdef uint64_t wanted[CHUNK]
    cdef uint64_t level[CHUNK]
    cdef uint64_t tied[CHUNK]
    cdef uint64_t remaining = 0
    cdef int64_t j, k, distance, count = chunk.count, size = job.stride[0]
    for k in range(count):
        words[k], tied[k] = 0, job.runs.bits[chunk.word + k] & job.ties[chunk.word + k]
        remaining |= tied[k]
    for j in range(job.neighbour_count):
        if not remaining:
            return
        distance = take_step(job, chunk, job.neighbours[j], blocked)
        job.kernels.look_back(wanted, &job.runs, chunk.word, count, distance, size)
        for k in range(count):
            wanted[k] = tied[k] & ~(wanted[k] | blocked[k])
        job.equal(level, wanted, count, job.pixels, size, chunk.first, distance)
        remaining = 0
        for k in range(count):
            words[k] |= level[k] & wanted[k]
            tied[k] &= ~words[k]
            remaining |= tied[k]


def find_extrema(
    out, pixels, int type_code, worst, neighbours, tuple adjacency, bint peaks, bint allow_borders
):
    """Set the plateaus that have no better neighbour, and are no worse than the pixel `worst`."""
    cdef const CompareKernels *comparing = compare_kernels(kernel_set())
    cdef Job job
    plan(&job, pixels, type_code, adjacency, 0.6 + 0.03 * len(neighbours) * pixels.itemsize)
    job.best = comparing.highest[type_code] if peaks else comparing.lowest[type_code]
    job.at_least = comparing.at_least[type_code]
    ties = np.empty(job.stride[0] // 64 + 1, np.uint64)
    job.ties = <uint64_t *>address_of(ties, writable=True)
    job.bounds, job.peaks, job.margin = address_of(worst), peaks, not allow_borders
    job.neighbours, job.neighbour_count = <int32_t *>address_of(neighbours), len(neighbours)
    job.find_pixels, job.find_marks, job.write = pick_unbeaten, pick_shoulders, write_mask
    job.out = address_of(out, writable=True)
    solve(&job)


cdef inline int64_t hole_at(const Job *job, int64_t word, int bit) noexcept nogil:
    return job.kernels.value_at(&job.runs, 64 * word + bit, job.forest, job.wide)


cdef inline void offer(const Job *job, int64_t hole, int64_t pixel) noexcept nogil:
    """Note that a hole touches a labelled pixel. Its owner is 1 + any such pixel, or SEVERAL."""
    cdef int64_t *owner = job.owners + hole
    if load_relaxed(owner) == 0 and swap_if(owner, 0, pixel + 1):
        return
    cdef int64_t held = load_relaxed(owner)
    if held != SEVERAL and (
        pixel_bytes(job.pixels, held - 1, job.itemsize)
        != pixel_bytes(job.pixels, pixel, job.itemsize)
    ):
        store_relaxed(owner, SEVERAL)


cdef inline uint64_t split_off_run(uint64_t *rest) noexcept nogil:
    """Move the lowest stretch of set bits out of a word."""
    cdef uint64_t stretch = rest[0] & ~(rest[0] + (rest[0] & -rest[0]))
    rest[0] ^= stretch
    return stretch


cdef void find_owners(const Job *job, Chunk *chunk) noexcept nogil:
    cdef uint64_t holes[CHUNK]
    cdef uint64_t zeros[CHUNK]
    cdef uint64_t rest, stretch, any_holes = 0
    cdef int64_t j, k, distance
    cdef int bit
    # A stretch that spans two rows consists of two runs on the border, neither of them a hole.
    for k in range(chunk.count):
        rest, holes[k] = job.runs.bits[chunk.word + k], 0
        while rest:
            stretch = split_off_run(&rest)
            if hole_at(job, chunk.word + k, trailing_zeros(stretch)):
                holes[k] |= stretch
        any_holes |= holes[k]
    for j in range(job.neighbour_count if any_holes else 0):
        distance = take_step(job, chunk, job.neighbours[j], zeros)
        job.kernels.look_back(zeros, &job.runs, chunk.word, chunk.count, distance, job.stride[0])
        for k in range(chunk.count):
            rest = holes[k] & ~zeros[k]
            while rest:
                bit = trailing_zeros(rest)
                rest &= rest - 1
                offer(job, hole_at(job, chunk.word + k, bit), chunk.first + 64 * k + bit - distance)


cdef void write_filled(const Job *job, Chunk *chunk) noexcept nogil:
    cdef uint64_t rest, stretch
    cdef int64_t word, owner, begin, end, size = job.itemsize
    copy_bytes(
        <char *>job.out + chunk.first * size, <const char *>job.pixels + chunk.first * size,
        (chunk.stop - chunk.first) * size,
    )
    for word in range(chunk.word, chunk.word + chunk.count):
        rest = job.runs.bits[word]
        while rest:
            stretch = split_off_run(&rest)
            begin = trailing_zeros(stretch)
            owner = job.owners[hole_at(job, word, begin)]
            if owner > 0:
                stretch += stretch & -stretch
                end = trailing_zeros(stretch) if stretch else 64
                fill_pixels(
                    job.out, 64 * word + begin, 64 * word + end, size,
                    pixel_bytes(job.pixels, owner - 1, size),
                )


def fill_label_holes(out, pixels, int type_code, neighbours, tuple adjacency):
    """Copy `pixels`, with the regions of 0 filled that touch one value and not the border."""
    cdef Job job
    plan(&job, pixels, type_code, adjacency, 1)
    job.bounds, job.find_pixels, job.find_marks, job.margin = ZEROS, pick_within, pick_border, 1
    job.neighbours, job.neighbour_count = <int32_t *>address_of(neighbours), len(neighbours)
    job.numbering, job.out = True, address_of(out, writable=True)
    memory = [solve(&job), np.zeros(job.components + 1, np.int64)]
    job.owners = <int64_t *>address_of(memory[1], writable=True)
    if job.components:
        visit_chunks(&job, find_owners)
    visit_chunks(&job, write_filled)
