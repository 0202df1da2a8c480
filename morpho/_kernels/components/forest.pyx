"""Connected components by union-find over runs.

Each band of the flattened image finds its runs, and then joins those that touch; one thread joins
the seams between bands. A run's entry in the forest is an earlier run of its component, or the
complement of the component's weight if it is the first. One pass in order then turns the entries
into labels or verdicts, which the bands write out.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from morpho._kernels.components.compare cimport Changes, Within, compare_kernels, trailing_zeros
from morpho._kernels.components.runs cimport (
    CHUNK,
    GUARD_WORDS,
    SPARE_VALUES,
    Link,
    RunKernels,
    Runs,
    runs_kernels,
)
from morpho._kernels.runtime.bits cimport BitKernels, bits_kernels
from morpho._kernels.runtime.buffers cimport address_of
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for

import numpy as np

cdef enum:
    MAX_AXES = 16
    MAX_BANDS = 256
    RUNS_PER_POLL = 65536

cdef enum Weight:
    NOTHING
    AREA
    MARKS  # These two are only told from 0.
    BORDER

ctypedef fused entry:
    int32_t
    int64_t

cdef struct Band:
    int64_t word, end  # Its words.
    int64_t first_start  # The first pixel whose run it owns.
    int64_t runs, runs_before
    int64_t carry  # The weight that it holds of the run before its own.

cdef struct Job:
    const RunKernels *kernels
    const BitKernels *packing
    Within within
    Changes changes
    const void *background
    Runs runs
    int ndim, connectivity, threads
    int64_t stride[MAX_AXES + 1]  # The image's size, and then the stride of each axis.
    const int64_t *links
    int64_t link_count, band_count, run_count
    Band bands[MAX_BANDS]
    void *forest
    bint wide
    Weight weight
    const uint8_t *markers
    int64_t limit, components
    bint keep_heavy, invert, wide_out
    void *out


cdef inline int64_t root_of(entry *forest, int64_t run) noexcept nogil:
    """Find a component's first run, and halve the path to it."""
    cdef int64_t parent = forest[run], above
    # Nearly every run is a root or next to one, and which is hard to predict: do not branch on it.
    cdef int64_t near = parent + ((run - parent) & (parent >> 63))
    if forest[near] < 0:
        return near
    while parent >= 0:
        above = forest[parent]
        if above < 0:
            return parent
        forest[run] = <entry>above
        run = above
        parent = forest[run]
    return run


cdef void unite(entry *forest, const int64_t *pairs, int64_t count) noexcept nogil:
    cdef int64_t k, one, other, first, last
    for k in range(count):
        one = root_of(forest, pairs[2 * k])
        other = root_of(forest, pairs[2 * k + 1])
        if one != other:
            first, last = min(one, other), max(one, other)
            forest[first] -= ~forest[last]
            forest[last] = <entry>first


cdef inline int64_t stop_of(const Job *job, int64_t word) noexcept nogil:
    """Return the pixel that ends the words before `word`."""
    return min(64 * word, job.stride[0])


cdef void mark_face(
    const Job *job, uint64_t *words, int64_t word, int64_t count, int axis, int side
) noexcept nogil:
    """Set the pixels that come first (side -1) or last (side 1) along an axis."""
    cdef int64_t period = job.stride[axis], thickness = job.stride[axis + 1]
    cdef int64_t begin = 0 if side < 0 else period - thickness
    job.kernels.stripe(words, word, count, period, begin, begin + thickness)


cdef int find_runs(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef Band *band = &job.bands[index]
    cdef uint64_t *bits = job.runs.bits
    cdef uint64_t breaks[CHUNK]
    cdef uint64_t outside = 1  # Whether the pixel before the chunk is background.
    cdef int64_t k, count, stop, word = band.word
    if word > 0:
        job.within(&outside, job.runs.pixels, 64 * word - 1, 64 * word, job.background)
    while word < band.end and not should_stop(worker):
        count = min(<int64_t>CHUNK, band.end - word)
        stop = stop_of(job, word + count)
        job.within(bits + word, job.runs.pixels, 64 * word, stop, job.background)
        for k in range(word, word + count):
            bits[k] = ~bits[k]
        bits[word + count - 1] &= ~(<uint64_t>0) >> (-stop & 63)
        if job.runs.itemsize:
            job.changes(breaks, job.runs.pixels, 64 * word, stop)
        else:
            memset(breaks, 0, sizeof(breaks))
        mark_face(job, breaks, word, count, job.ndim - 1, -1)
        band.runs += job.kernels.find_starts(&job.runs, word, count, breaks, not outside)
        word += count
        outside = ~bits[word - 1] >> 63
    return 0


cdef inline void add_weight(entry *forest, Band *band, int64_t run, int64_t weight) noexcept nogil:
    if run == band.runs_before:
        band.carry += weight
    else:
        forest[root_of(forest, run)] -= <entry>weight


cdef void find_marks(const Job *job, uint64_t *marks, int64_t word, int64_t count) noexcept nogil:
    cdef int axis
    if job.weight == MARKS:
        job.packing.pack(marks, job.markers + 64 * word, stop_of(job, word + count) - 64 * word)
        return
    memset(marks, 0, 8 * CHUNK)
    for axis in range(job.ndim):
        mark_face(job, marks, word, count, axis, -1)
        mark_face(job, marks, word, count, axis, 1)


cdef void make_sets(
    Job *job, entry *forest, Band *band, int64_t word, int64_t count, int64_t run, int64_t last
) noexcept nogil:
    """Make a weighted tree of each run after `run`, up to `last`."""
    cdef uint64_t marks[CHUNK]
    cdef int64_t listed[64 * CHUNK + 1]
    cdef int64_t k
    if job.weight == AREA:
        job.kernels.weigh(listed, &job.runs, word, count)
        add_weight(forest, band, run, listed[0])
        for k in range(1, last - run + 1):
            forest[run + k] = <entry>~listed[k]
        return
    memset(forest + run + 1, 255, (last - run) * sizeof(entry))
    if job.weight != NOTHING:
        find_marks(job, marks, word, count)
        for k in range(job.kernels.find_marked(listed, &job.runs, word, count, marks)):
            add_weight(forest, band, listed[k], 1)


cdef void join(
    Job *job, const Band *band, int64_t word, int64_t count, int64_t code, bint seam
) noexcept nogil:
    """Follow one link from a chunk: either to the band's own runs, or to earlier ones."""
    cdef uint64_t blocked[CHUNK]
    cdef uint64_t sharp[CHUNK]
    cdef int64_t pairs[2 * 64 * CHUNK]
    cdef Link link = Link(0, code % 3 - 1, &blocked[0], &sharp[0])
    cdef int64_t own, size = job.stride[0]
    cdef int axis, step, hops = 0
    memset(blocked, 0, sizeof(blocked))
    for axis in range(job.ndim - 1, -1, -1):
        step = code % 3 - 1
        code //= 3
        if step:
            mark_face(job, blocked, word, count, axis, step)
            link.distance -= step * job.stride[axis + 1]
            hops += 1
    own = min(band.first_start + link.distance, size)
    if seam and own <= 64 * word:
        return
    if seam or own > 64 * word:
        job.kernels.stripe(blocked, word, count, size, own if seam else 0, size if seam else own)
    # In a mask, lengthening the runs by a pixel follows both leaning links along with this one.
    if hops < job.connectivity and not job.runs.itemsize:
        memset(sharp, 0, sizeof(sharp))
        mark_face(job, sharp, word, count, job.ndim - 1, -1)
    else:
        memset(sharp, 255, sizeof(sharp))
    count = job.kernels.contacts(pairs, &job.runs, word, count, &link)
    if job.wide:
        unite(<int64_t *>job.forest, pairs, count)
    else:
        unite(<int32_t *>job.forest, pairs, count)


cdef int join_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef Band *band = &job.bands[index]
    cdef int64_t k, count, last, word = band.word, run = band.runs_before
    while word < band.end and not job.runs.starts[word]:
        word += 1
    band.first_start = 64 * word
    if word < band.end:
        band.first_start += trailing_zeros(job.runs.starts[word])
    word = band.word
    while word < band.end and not should_stop(worker):
        count = min(<int64_t>CHUNK, band.end - word)
        last = job.kernels.number(&job.runs, word, count, run)
        if job.wide:
            make_sets(job, <int64_t *>job.forest, band, word, count, run, last)
        else:
            make_sets(job, <int32_t *>job.forest, band, word, count, run, last)
        for k in range(job.link_count):
            if k % 64 == 63 and should_stop(worker):
                break
            join(job, band, word, count, job.links[k], seam=False)
        word, run = word + count, last
    return 0


cdef void join_seam(Job *job, entry *forest, const Band *band, Worker *worker) noexcept nogil:
    cdef int64_t k, word = band.word
    # No link reaches as far back as two steps along the first axis.
    cdef int64_t end = min(band.end, (band.first_start + 2 * job.stride[1]) // 64 + 1)
    if band.carry:
        forest[root_of(forest, band.runs_before)] -= <entry>band.carry
    while word < end:
        for k in range(job.link_count):
            if should_stop(worker):
                return
            join(job, band, word, min(<int64_t>CHUNK, end - word), job.links[k], seam=True)
        word += CHUNK


cdef void resolve(Job *job, entry *forest, Worker *worker) noexcept nogil:
    """Replace each entry by its component's label, or by whether to keep it."""
    cdef int64_t k, run, parent, is_root, own, first = 1, components = 0, limit = job.limit
    cdef bint labelling = job.weight == NOTHING, keep_heavy = job.keep_heavy
    for k in range(1, job.band_count):
        join_seam(job, forest, &job.bands[k], worker)
    forest[0] = 0
    memset(forest + job.run_count + 1, 0, SPARE_VALUES * sizeof(entry))
    while first <= job.run_count and not should_stop(worker):
        for run in range(first, min(first + RUNS_PER_POLL, job.run_count + 1)):
            parent = forest[run]
            is_root = parent >> 63  # A mask, for the same reason as in root_of.
            components -= is_root
            own = components if labelling else (~parent > limit) == keep_heavy
            forest[run] = <entry>(own & is_root | forest[parent & ~is_root])
        first += RUNS_PER_POLL
    job.components = components


cdef int resolve_all(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    if job.wide:
        resolve(job, <int64_t *>job.forest, worker)
    else:
        resolve(job, <int32_t *>job.forest, worker)
    return 0


cdef int write_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef uint64_t chosen[CHUNK]
    cdef int64_t k, count, stop, word = job.bands[index].word, end = job.bands[index].end
    while word < end and not should_stop(worker):
        count = min(<int64_t>CHUNK, end - word)
        stop = stop_of(job, word + count)
        if job.weight == NOTHING:
            job.kernels.paint(
                job.out, job.wide_out, &job.runs, 64 * word, stop, job.forest, job.wide
            )
        else:
            job.kernels.choose(chosen, &job.runs, word, count, job.forest, job.wide)
            for k in range(count if job.invert else 0):
                chosen[k] = ~chosen[k]
            job.packing.unpack(<uint8_t *>job.out + 64 * word, chosen, stop - 64 * word)
        word += count
    return 0


cdef int plan(Job *job, tuple shape, int connectivity, links) except -1:
    """Describe the grid, and cut it into bands."""
    cdef int64_t k, words
    job.kernels, job.packing = runs_kernels(kernel_set()), bits_kernels(kernel_set())
    job.ndim, job.connectivity = len(shape), connectivity
    if not 1 <= job.ndim <= MAX_AXES:
        raise ValueError(f"the image has {job.ndim} axes; it must have from 1 to {<int>MAX_AXES}")
    job.stride[job.ndim] = 1
    for k in range(job.ndim - 1, -1, -1):
        job.stride[k] = job.stride[k + 1] * <int64_t>shape[k]
    job.links, job.link_count = <int64_t *>address_of(links), len(links)
    words = (job.stride[0] + 63) // 64
    job.threads = threads_for(0.3 * job.stride[0])
    # More bands than threads even out the load, while their seams stay a small part of them.
    job.band_count = max(job.threads, min(4 * job.threads, <int64_t>shape[0] // 32))
    job.band_count = 1 if job.threads == 1 else min(job.band_count, words, <int64_t>MAX_BANDS)
    for k in range(job.band_count):
        job.bands[k] = Band(
            words * k // job.band_count, words * (k + 1) // job.band_count, 0, 0, 0, 0
        )
    return 0


cdef int execute(Job *job) except -1:
    """Run every phase. The pixels are not read once the first result is written."""
    cdef int64_t k, words = job.bands[job.band_count - 1].end, spaced = words + GUARD_WORDS
    bitmaps = np.empty(3 * spaced + GUARD_WORDS, np.uint64)
    job.runs.bits = <uint64_t *>address_of(bitmaps, writable=True) + GUARD_WORDS
    job.runs.starts = job.runs.bits + spaced
    job.runs.before = <int64_t *>job.runs.starts + spaced
    for k in range(3):
        memset(job.runs.bits + k * spaced - GUARD_WORDS, 0, 8 * GUARD_WORDS)
    run_tasks(find_runs, job, job.band_count, job.threads)
    job.run_count = 0
    for k in range(job.band_count):
        job.bands[k].runs_before = job.run_count
        job.run_count += job.bands[k].runs
    forest = np.empty(job.run_count + 1 + SPARE_VALUES, np.int64 if job.wide else np.int32)
    job.forest = address_of(forest, writable=True)
    run_tasks(join_band, job, job.band_count, job.threads)
    run_tasks(resolve_all, job, 1, 1)
    return run_tasks(write_band, job, job.band_count, job.threads)


def label(
    out, pixels, int type_code, background, bint by_value,
    tuple shape, int connectivity, links, bint wide,
):
    """Number the components in `out`, of int32 or int64, and count them.

    The images are C-ordered, aligned and not empty. `background` is the lowest and the
    highest value that belongs to no component, and `links` are the positions of the earlier rows'
    neighbours in a flattened 3 x ... x 3 footprint. `wide` asks for a forest of 64 bits.
    """
    cdef Job job
    plan(&job, shape, connectivity, links)
    job.within = compare_kernels(kernel_set()).within[type_code]
    job.changes = compare_kernels(kernel_set()).changes[type_code]
    job.runs.pixels, job.background = address_of(pixels), address_of(background)
    job.runs.itemsize = pixels.itemsize if by_value else 0
    job.weight, job.limit, job.wide = NOTHING, 0, wide
    job.keep_heavy = True
    job.out, job.wide_out = address_of(out, writable=True), out.itemsize == 8
    execute(&job)
    return job.components


def select(
    out, mask, bint invert, criterion, int64_t limit, bint keep_heavy,
    tuple shape, int connectivity, links, bint wide,
):
    """Keep the components that meet a criterion, or else just the others.

    It is to have more than `limit` pixels ("area"), or, with a limit of 0, to touch the "border"
    or a mask. `invert` turns both the mask and the result over. `out` may overlap the inputs; see
    `label` for the other arguments.
    """
    cdef Job job
    cdef uint8_t background[2]
    plan(&job, shape, connectivity, links)
    background[0], background[1] = (1, 255) if invert else (0, 0)
    job.within = compare_kernels(kernel_set()).within[0]
    job.runs.pixels, job.runs.itemsize, job.background = address_of(mask), 0, background
    if isinstance(criterion, str):
        job.weight = AREA if criterion == "area" else BORDER
    else:
        job.weight, job.markers = MARKS, <uint8_t *>address_of(criterion)
    job.limit, job.keep_heavy, job.wide = limit, keep_heavy, wide
    job.out, job.invert = address_of(out, writable=True), invert
    execute(&job)
