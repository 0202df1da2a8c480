"""Connected components by union-find over runs.

Each band of the flattened image finds its runs, and then joins those that touch. The seams
between bands are joined all at once, without locks (after Anderson and Woll). A run's entry in the
forest is an earlier run of its component, or the complement of the component's weight if it is
the first; so the order of the unions changes nothing. Passes in raster order then turn the
entries into labels or verdicts.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from morpho._kernels.common.bits cimport bits_kernels
from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport trailing_zeros
from morpho._kernels.components.compare cimport CompareKernels, compare_kernels
from morpho._kernels.components.runs cimport (
    CHUNK, FEWEST_STRIPES, GUARD_WORDS, SPARE_VALUES, Link, runs_kernels,
)
from morpho._kernels.runtime.atomics cimport load_acquire, store_release
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, back_off, run_tasks, should_stop, threads_for

import numpy as np

cdef object empty = np.empty, BYTE = np.dtype(np.uint8)

cdef enum:
    MAX_WITNESSES = 12
    MAX_BRIDGING_STEPS = 4  # Those of a volume. With more axes, runs meet too many rows anyway.
    SHORT_RUN = 32  # Pixels of the image for each run, below which bridging repays its pass.
    FEW_BRIDGES = 8  # After a chunk with fewer, only one chunk in SAMPLING_STEP is tried.
    SAMPLING_STEP = 7
    RUNS_PER_POLL = 65536
    BATCH = 64  # Runs that are looked over for a root at once.
    SMALL_IMAGE = 16384  # Up to here, room for a run a pixel is cheaper than counting first.

# Hands the one pass over the forest on from band to band.
cdef struct Relay:
    Job *job
    int64_t turn, next_run

ctypedef fused entry:
    int32_t
    int64_t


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


cdef inline int64_t attach_roots(entry *forest, int64_t *pairs, int64_t count) noexcept nogil:
    """Join the pairs whose later run is a root without weight, and keep only the others.

    Most runs meet just one earlier run. That takes no search, and so no branch to mispredict.
    """
    cdef int64_t k, run, other, held, above, is_free, left = 0
    for k in range(count):
        run, other = pairs[2 * k], pairs[2 * k + 1]
        held, above = forest[run], forest[other]
        above += (other - above) & (above >> 63)
        is_free = -<int64_t>(held == -1)
        forest[run] = <entry>(held ^ (held ^ above) & is_free)
        pairs[2 * left], pairs[2 * left + 1] = run, above
        left += 1 + is_free
    return left


cdef void unite(entry *forest, int64_t *pairs, int64_t count, bint by_area) noexcept nogil:
    cdef int64_t k, one, other, first, last
    for k in range(count if by_area else attach_roots(forest, pairs, count)):
        one = root_of(forest, pairs[2 * k])
        other = root_of(forest, pairs[2 * k + 1])
        if one != other:
            first, last = min(one, other), max(one, other)
            forest[first] -= ~forest[last]
            forest[last] = <entry>first


cdef inline int64_t shared_root_of(entry *forest, int64_t run) noexcept nogil:
    """As `root_of`, while other threads unite. Any earlier run of the component is a valid link."""
    cdef int64_t above, parent = load_relaxed(forest + run)
    while parent >= 0:
        above = load_relaxed(forest + parent)
        if above < 0:
            return parent
        store_relaxed(forest + run, above)
        run = above
        parent = load_relaxed(forest + run)
    return run


cdef void add_shared_weight(entry *forest, int64_t run, int64_t weight) noexcept nogil:
    cdef int64_t held
    while weight:
        run = shared_root_of(forest, run)
        held = load_relaxed(forest + run)
        if held < 0 and swap_if(forest + run, held, held - weight):
            return


cdef void unite_shared(entry *forest, const int64_t *pairs, int64_t count) noexcept nogil:
    cdef int64_t k, one, other, held
    for k in range(count):
        one, other = pairs[2 * k], pairs[2 * k + 1]
        while True:
            one, other = shared_root_of(forest, one), shared_root_of(forest, other)
            if one == other:
                break
            one, other = min(one, other), max(one, other)
            held = load_relaxed(forest + other)
            if held < 0 and swap_if(forest + other, held, one):
                add_shared_weight(forest, one, ~held)
                break


cdef inline bint open_chunk(const Job *job, Chunk *chunk, int64_t word, int64_t end) noexcept nogil:
    """Take the next words before `end`, and say whether there are any."""
    chunk.word, chunk.count, chunk.known_faces = word, min(<int64_t>CHUNK, end - word), 0
    chunk.first, chunk.stop = 64 * word, min(64 * (word + chunk.count), job.stride[0])
    return word < end


cdef inline bint next_chunk(const Job *job, Chunk *chunk, int64_t end) noexcept nogil:
    return open_chunk(job, chunk, chunk.word + chunk.count, end)


cdef const uint64_t *face_of(const Job *job, Chunk *chunk, int axis, bint last) noexcept nogil:
    """Return the pixels that come first, or last, along an axis."""
    cdef int face = 2 * axis + last
    cdef int64_t period = job.stride[axis], thickness = job.stride[axis + 1]
    cdef int64_t begin = period - thickness if last else 0
    if not chunk.known_faces >> face & 1:
        chunk.known_faces |= <uint64_t>1 << face
        memset(chunk.faces[face], 0, 8 * CHUNK)
        job.kernels.stripe(
            chunk.faces[face], chunk.word, chunk.count, period, begin, begin + thickness
        )
    return chunk.faces[face]


cdef int64_t take_step(
    const Job *job, Chunk *chunk, int64_t code, uint64_t *blocked
) noexcept nogil:
    """Return how far back a neighbour lies, and set `blocked` to the pixels that lack it.

    `code` is the neighbour's position in a flattened 3 x ... x 3 footprint.
    """
    cdef const uint64_t *faces[MAX_LINKED_AXES]
    cdef int64_t distance = 0
    cdef int axis, step, count = 0
    for axis in range(job.ndim - 1, -1, -1):
        step = code % 3 - 1
        code //= 3
        if step:
            distance -= step * job.stride[axis + 1]
            faces[count] = face_of(job, chunk, axis, step > 0)
            count += 1
    job.kernels.overlay(blocked, faces, count)
    return distance


cdef int find_runs(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef Band *band = &job.bands[index]
    cdef Chunk chunk
    cdef uint64_t breaks[CHUNK]
    cdef const uint64_t *row_starts
    cdef uint64_t *bits
    cdef uint64_t previous = 0  # The word before the chunk.
    cdef int64_t k, runs = 0
    if band.word > 0:
        open_chunk(job, &chunk, band.word - 1, band.word)
        job.find_pixels(job, &chunk, &previous)
    chunk.word, chunk.count = band.word, 0
    while next_chunk(job, &chunk, band.end) and not should_stop(worker):
        bits = job.runs.bits + chunk.word
        job.find_pixels(job, &chunk, bits)
        bits[chunk.count - 1] &= ~(<uint64_t>0) >> (-chunk.stop & 63)
        if job.by_value:
            job.changes(breaks, job.pixels, chunk.first, chunk.stop)
        else:
            memset(breaks, 0 if job.along_rows else 255, sizeof(breaks))
        row_starts = face_of(job, &chunk, job.ndim - 1, False)
        for k in range(chunk.count):
            breaks[k] |= row_starts[k]
        runs += job.kernels.find_starts(&job.runs, chunk.word, chunk.count, breaks, previous >> 63)
        previous = bits[chunk.count - 1]
    band.runs = runs
    return 0


cdef bint should_bridge(const Job *job) noexcept nogil:
    """Say whether the runs are short, and every step to another row has its two diagonals."""
    cdef int64_t k, runs = 0
    for k in range(job.band_count):
        runs += job.bands[k].runs
    if runs * SHORT_RUN < job.stride[0] or job.stride[job.ndim - 1] < 3:
        return False
    for k in range(job.step_count):
        if not job.steps[k].is_widened:
            return False
    return 0 < job.step_count <= MAX_BRIDGING_STEPS


cdef void find_bridges(const Job *job, Chunk *chunk, uint64_t *bridged) noexcept nogil:
    """Find the pixels that follow a gap of one pixel, which a pixel of another row spans."""
    cdef uint64_t blocked[CHUNK]
    cdef uint64_t found[CHUNK]
    cdef int64_t _, j, k, code, distance, codes = 3, size = job.stride[0]
    for _ in range(1, job.ndim):
        codes *= 3
    memset(bridged, 0, 8 * CHUNK)
    for j in range(2 * job.step_count):  # The earlier rows, and their mirror images.
        code = job.steps[j // 2].code
        distance = take_step(job, chunk, (codes - 1 - code if j % 2 else code) - 1, blocked)
        job.kernels.look_back(found, &job.runs, chunk.word, chunk.count, distance, size)
        for k in range(chunk.count):
            bridged[k] |= found[k] & ~blocked[k]
    memset(blocked, 0, 8 * CHUNK)
    job.kernels.stripe(blocked, chunk.word, chunk.count, job.stride[job.ndim - 1], 0, 2)
    job.kernels.look_back(found, &job.runs, chunk.word, chunk.count, 2, size)
    for k in range(chunk.count):
        bridged[k] &= found[k] & ~blocked[k]


cdef int bridge_gaps(void *raw, int64_t index, Worker *worker) noexcept nogil:
    """Make one run of those that a diagonal neighbour joins across a gap, as dithering leaves them.

    Widened steps lengthen each run by a pixel, so they meet no gap in such a run.
    """
    cdef Job *job = <Job *>raw
    cdef Band *band = &job.bands[index]
    cdef Chunk chunk
    cdef uint64_t bridged[CHUNK]
    cdef int64_t k, saved, word = band.word, runs = band.runs
    while open_chunk(job, &chunk, word, band.end) and not should_stop(worker):
        find_bridges(job, &chunk, bridged)
        saved = job.kernels.number(&job.runs, word, chunk.count, 0)
        for k in range(chunk.count):
            job.runs.starts[word + k] &= ~bridged[k]
        saved -= job.kernels.number(&job.runs, word, chunk.count, 0)
        runs -= saved
        word += CHUNK if saved >= FEW_BRIDGES else CHUNK * SAMPLING_STEP
    band.runs = runs
    return 0


cdef inline void add_weight(entry *forest, Band *band, int64_t run, int64_t weight) noexcept nogil:
    if run == band.runs_before:
        band.carry += weight
    else:
        forest[root_of(forest, run)] -= <entry>weight


cdef void make_sets(
    Job *job, entry *forest, Band *band, Chunk *chunk, int64_t run, int64_t last
) noexcept nogil:
    """Make a weighted tree of each run after `run`, up to `last`."""
    cdef uint64_t marks[CHUNK]
    cdef int64_t listed[64 * CHUNK + 1]
    cdef int64_t k
    if job.by_area:
        job.kernels.weigh(listed, &job.runs, chunk.word, chunk.count)
        add_weight(forest, band, run, listed[0])
        for k in range(1, last - run + 1):
            forest[run + k] = <entry>~listed[k]
        return
    memset(forest + run + 1, 255, (last - run) * sizeof(entry))
    if job.find_marks:
        job.find_marks(job, chunk, marks)
        for k in range(job.kernels.find_marked(listed, &job.runs, chunk.word, chunk.count, marks)):
            add_weight(forest, band, listed[k], 1)


cdef void keep_needed(
    const Job *job, const Chunk *chunk, const Link *link, int64_t step, uint64_t *meetings,
    uint64_t (*equal)[CHUNK],
) noexcept nogil:
    """Keep the meetings of equal pixels that no earlier step has joined already.

    A pixel that equals the neighbour of a witness step needs no union with the neighbours that
    touch that one. This is the decision tree of Wu, Otoo and Suzuki, on 64 pixels at once.
    """
    cdef uint64_t witnesses = job.steps[step].witnesses
    cdef uint64_t *found = equal[min(step, <int64_t>MAX_WITNESSES)]
    cdef const uint64_t *known
    cdef int64_t k, count = chunk.count
    while witnesses:
        known = equal[trailing_zeros(witnesses)]
        witnesses &= witnesses - 1
        for k in range(count):
            meetings[k] &= ~known[k]
    job.equal(found, meetings, count, job.pixels, job.stride[0], chunk.first, link.distance)
    for k in range(count):
        found[k] &= ~link.blocked[k]
        meetings[k] &= found[k]


cdef void join(Job *job, const Band *band, Chunk *chunk, bint seam, Worker *worker) noexcept nogil:
    """Take every step from a chunk: either to the band's own runs, or to earlier ones."""
    cdef uint64_t blocked[CHUNK]
    cdef uint64_t meetings[CHUNK]
    cdef uint64_t equal[MAX_WITNESSES + 1][CHUNK]
    cdef int64_t pairs[2 * 64 * CHUNK]
    cdef Link link
    cdef int64_t k, own, count, size = job.stride[0]
    cdef const int64_t *before = job.runs.before + chunk.word
    cdef bint may_be_striped = not (seam or job.wide or job.by_area) and (
        2 * (before[chunk.count - 1] - before[0]) > FEWEST_STRIPES * chunk.count
    )
    for k in range(job.step_count):
        if k % 64 == 63 and should_stop(worker):
            return
        link.distance = take_step(job, chunk, job.steps[k].code, blocked)
        link.blocked, link.from_starts = blocked, job.steps[k].from_starts
        link.sharp = face_of(job, chunk, job.ndim - 1, False) if job.steps[k].is_widened else NULL
        own = min(band.first_start + link.distance, size)
        if own <= chunk.first if seam else own >= chunk.stop:
            memset(equal[min(k, <int64_t>MAX_WITNESSES)], 0, 8 * CHUNK)
            continue
        if seam:
            job.kernels.stripe(blocked, chunk.word, chunk.count, size, own, size)
        elif own > chunk.first:
            job.kernels.stripe(blocked, chunk.word, chunk.count, size, 0, own)
        job.kernels.find_meetings(meetings, &job.runs, chunk.word, chunk.count, &link)
        if job.by_value:
            keep_needed(job, chunk, &link, k, meetings, equal)
        if may_be_striped:
            job.kernels.attach_stripes(
                <int32_t *>job.forest, &job.runs, chunk.word, chunk.count, meetings, link.distance
            )
        count = job.kernels.contacts(
            pairs, &job.runs, chunk.word, chunk.count, meetings, link.distance
        )
        if seam and job.wide:
            unite_shared(<int64_t *>job.forest, pairs, count)
        elif seam:
            unite_shared(<int32_t *>job.forest, pairs, count)
        elif job.wide:
            unite(<int64_t *>job.forest, pairs, count, job.by_area)
        else:
            unite(<int32_t *>job.forest, pairs, count, job.by_area)


cdef int join_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef Band band = job.bands[index]  # A copy, as neighbouring bands share cache lines.
    cdef Chunk chunk
    cdef int64_t last, word = band.word, run = band.runs_before
    while word < band.end and not job.runs.starts[word]:
        word += 1
    band.first_start = 64 * word
    if word < band.end:
        band.first_start += trailing_zeros(job.runs.starts[word])
    chunk.word, chunk.count = band.word, 0
    while next_chunk(job, &chunk, band.end) and not should_stop(worker):
        last = job.kernels.number(&job.runs, chunk.word, chunk.count, run)
        if job.wide:
            make_sets(job, <int64_t *>job.forest, &band, &chunk, run, last)
        else:
            make_sets(job, <int32_t *>job.forest, &band, &chunk, run, last)
        join(job, &band, &chunk, False, worker)
        run = last
    job.bands[index] = band
    return 0


cdef int join_seam(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef const Band *band = &job.bands[index + 1]
    cdef Chunk chunk
    cdef int64_t reach = 0
    cdef int axis
    for axis in range(job.ndim):
        reach += job.stride[axis + 1]
    if job.wide:
        add_shared_weight(<int64_t *>job.forest, band.runs_before, band.carry)
    else:
        add_shared_weight(<int32_t *>job.forest, band.runs_before, band.carry)
    cdef int64_t end = min(band.end, (band.first_start + reach) // 64 + 1)
    chunk.word, chunk.count = band.word, 0
    while next_chunk(job, &chunk, end) and not should_stop(worker):
        join(job, band, &chunk, True, worker)
    return 0


cdef inline int64_t judge(
    int64_t held, int64_t limit, bint numbering, bint keep_heavy, int64_t *labels
) noexcept nogil:
    """Return a root's value, and count it if it takes a label. Other entries give nonsense."""
    cdef int64_t is_light = <uint64_t>~held <= <uint64_t>limit
    labels[0] += is_light
    return labels[0] & -is_light if numbering else is_light ^ keep_heavy


cdef inline bint has_root(const entry *batch) noexcept nogil:
    cdef entry united = 0
    cdef int k
    for k in range(BATCH):
        united |= batch[k]
    return united < 0


cdef void resolve_runs(
    Job *job, entry *forest, int64_t first, int64_t stop, Worker *worker
) noexcept nogil:
    """Replace these entries by their components' values, once the earlier ones have theirs."""
    cdef int64_t run, parent, is_root, own, limit = job.limit, labels = job.components
    cdef bint numbering = job.numbering, keep_heavy = job.keep_heavy
    cdef int64_t start = first
    while first < stop and ((first - start) % RUNS_PER_POLL or not should_stop(worker)):
        if first + BATCH <= stop and not has_root(forest + first):
            for run in range(first, first + BATCH):
                forest[run] = forest[forest[run]]
        else:
            for run in range(first, min(first + BATCH, stop)):
                parent = forest[run]
                is_root = parent >> 63  # A mask, for the same reason as in root_of.
                own = judge(parent, limit, numbering, keep_heavy, &labels)
                forest[run] = <entry>(own & is_root | forest[parent & ~is_root])
        first += BATCH
    job.components = labels


cdef void judge_roots(const Job *job, entry *forest, Band *band, Worker *worker) noexcept nogil:
    """Give each root the complement of its value, with labels that count from the band's start.

    Links that leave the band go straight to their root afterwards. Other bands follow these
    entries meanwhile, and so the paths within the band are shortened too.
    """
    cdef int64_t run, parent, above, own, is_root, labels = 0, limit = job.limit
    cdef int64_t lowest = band.runs_before + 1, first = lowest, stop = lowest + band.runs
    cdef bint numbering = job.numbering, keep_heavy = job.keep_heavy
    while first < stop and not should_stop(worker):
        for run in range(first, min(first + RUNS_PER_POLL, stop)):
            parent = forest[run]
            if <uint64_t>parent < <uint64_t>lowest:
                while (above := load_relaxed(forest + parent)) >= 0:
                    parent = above
            else:
                is_root = parent >> 63
                own = ~judge(parent, limit, numbering, keep_heavy, &labels)
                above = forest[parent & ~is_root]
                parent = above if above >= lowest else parent
                parent = own & is_root | parent & ~is_root
            store_relaxed(forest + run, parent)
        first += RUNS_PER_POLL
    band.labels = labels


cdef int64_t value_elsewhere(const Job *job, int64_t root, int64_t held) noexcept nogil:
    """Return the value of another band's root, which that band may have resolved already."""
    cdef int64_t middle, low = 0, high = job.band_count
    if held >= -1:
        return max(held, 0)
    while high - low > 1:
        middle = (low + high) // 2
        if job.bands[middle].runs_before < root:
            low = middle
        else:
            high = middle
    return ~held + job.bands[low].labels_before


cdef void spread_values(const Job *job, entry *forest, Band *band, Worker *worker) noexcept nogil:
    """Replace each entry by its component's value, after `judge_roots`."""
    cdef int64_t run, parent, own, is_root, offset = band.labels_before
    cdef int64_t lowest = band.runs_before + 1, first = lowest, stop = lowest + band.runs
    while first < stop and not should_stop(worker):
        for run in range(first, min(first + RUNS_PER_POLL, stop)):
            parent = forest[run]
            if <uint64_t>parent < <uint64_t>lowest:
                own = value_elsewhere(job, parent, load_relaxed(forest + parent))
            else:
                is_root = parent >> 63
                own = ~parent + (offset & -<int64_t>(parent != -1))
                own = own & is_root | forest[parent & ~is_root]
            store_relaxed(forest + run, own)
        first += RUNS_PER_POLL


cdef int judge_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    if job.wide:
        judge_roots(job, <int64_t *>job.forest, &job.bands[index], worker)
    else:
        judge_roots(job, <int32_t *>job.forest, &job.bands[index], worker)
    return 0


cdef int resolve_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    if job.wide:
        spread_values(job, <int64_t *>job.forest, &job.bands[index], worker)
    else:
        spread_values(job, <int32_t *>job.forest, &job.bands[index], worker)
    return 0


cdef int write_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef Chunk chunk
    chunk.word, chunk.count = job.bands[index].word, 0
    while next_chunk(job, &chunk, job.bands[index].end) and not should_stop(worker):
        job.write(job, &chunk)
    return 0


cdef int resolve_and_write(void *raw, int64_t index, Worker *worker) noexcept nogil:
    """Resolve a band in its turn, and write it while the next is resolved."""
    cdef Relay *relay = <Relay *>raw
    cdef Job *job = relay.job
    cdef const Band *band = &job.bands[index]
    cdef const Band *last = &job.bands[job.band_count - 1]
    cdef int64_t attempt = 0
    # Writing reads a few values past the band's own, which must not change meanwhile.
    cdef int64_t stop = 1 + min(
        band.runs_before + band.runs + SPARE_VALUES, last.runs_before + last.runs
    )
    while load_acquire(&relay.turn) != index:
        if should_stop(worker):
            return 0
        back_off(attempt)
        attempt += 1
    if job.wide:
        resolve_runs(job, <int64_t *>job.forest, relay.next_run, stop, worker)
    else:
        resolve_runs(job, <int32_t *>job.forest, relay.next_run, stop, worker)
    relay.next_run = stop
    store_release(&relay.turn, index + 1)
    return write_band(job, index, worker) if job.write else 0


cdef void pad_forest(Job *job, int64_t runs) noexcept nogil:
    """Clear the entry of the background, and the spare ones."""
    cdef int64_t size = 8 if job.wide else 4
    memset(job.forest, 0, size)
    memset(<char *>job.forest + (runs + 1) * size, 0, SPARE_VALUES * size)


cdef int solve_small(void *raw, int64_t index, Worker *worker) noexcept nogil:
    """Run every phase of a single band. Each does nothing once the job has been stopped."""
    cdef Job *job = <Job *>raw
    find_runs(job, 0, worker)
    if should_bridge(job):
        bridge_gaps(job, 0, worker)
    if should_stop(worker):
        return 0
    pad_forest(job, job.bands[0].runs)
    join_band(job, 0, worker)
    cdef Relay relay = Relay(job, turn=0, next_run=1)
    return resolve_and_write(&relay, 0, worker)


cdef int plan(Job *job, pixels, int type_code, tuple adjacency, double nanoseconds) except -1:
    """Describe a C-ordered, aligned image that is not empty, and cut it into bands.

    `adjacency` comes from _engines/components/adjacency.py, and a pixel costs `nanoseconds`.
    """
    cdef const CompareKernels *comparing = compare_kernels(kernel_set())
    cdef tuple shape
    cdef int64_t k, words
    memset(job, 0, sizeof(Job) - sizeof(job.bands))
    shape, steps, job.by_value, job.along_rows, job.wide = adjacency
    job.kernels, job.packing = runs_kernels(kernel_set()), bits_kernels(kernel_set())
    job.within, job.changes = comparing.within[type_code], comparing.changes[type_code]
    job.equal = comparing.equal[type_code]
    job.pixels, job.itemsize, job.ndim = address_of(pixels), pixels.itemsize, len(shape)
    if not 1 <= job.ndim <= MAX_LINKED_AXES:
        raise ValueError(f"the image has {job.ndim} axes; it must have 1 to {<int>MAX_LINKED_AXES}")
    job.stride[job.ndim] = 1
    for k in range(job.ndim - 1, -1, -1):
        job.stride[k] = job.stride[k + 1] * <int64_t>shape[k]
    job.steps, job.step_count = <Step *>address_of(steps), len(steps)
    words = (job.stride[0] + 63) // 64
    job.threads, job.band_count = threads_for(nanoseconds * job.stride[0]), 1
    if job.threads > 1:
        # More bands than threads even out the load, while their seams stay a small part of them.
        k = min(max(<int64_t>shape[0] // (8 * job.threads), 1), 4)
        job.band_count = min(k * job.threads, words, <int64_t>MAX_BANDS)
    for k in range(job.band_count):
        job.bands[k] = Band(
            words * k // job.band_count, words * (k + 1) // job.band_count, 0, 0, 0, 0, 0, 0
        )
    return 0


cdef object solve(Job *job):
    """Give each run its value, and return what keeps `job.runs` and `job.forest` alive.

    The pixels are not read once the first result is written.
    """
    cdef int64_t k, runs = 0, bands = job.band_count, spaced = job.bands[bands - 1].end
    cdef int64_t entry_size = 8 if job.wide else 4
    cdef bint is_small = bands == 1 and job.stride[0] <= SMALL_IMAGE
    cdef int64_t room = (job.stride[0] + 1 + SPARE_VALUES) * entry_size if is_small else 0
    spaced += GUARD_WORDS
    bitmaps = empty(8 * (3 * spaced + GUARD_WORDS) + room, BYTE)
    job.runs.bits = <uint64_t *>address_of(bitmaps, writable=True) + GUARD_WORDS
    job.runs.starts = job.runs.bits + spaced
    job.runs.before = <int64_t *>job.runs.starts + spaced
    for k in range(3):
        memset(job.runs.bits + k * spaced - GUARD_WORDS, 0, 8 * GUARD_WORDS)
    if is_small:
        job.forest = job.runs.before + spaced
        run_tasks(solve_small, job, 1, 1)
        return bitmaps

    run_tasks(find_runs, job, bands, job.threads)
    if should_bridge(job):
        run_tasks(bridge_gaps, job, bands, job.threads)
    for k in range(bands):
        job.bands[k].runs_before = runs
        runs += job.bands[k].runs
    forest = empty((runs + 1 + SPARE_VALUES) * entry_size, BYTE)
    job.forest = address_of(forest, writable=True)
    pad_forest(job, runs)
    run_tasks(join_band, job, bands, job.threads)
    run_tasks(join_seam, job, bands - 1, job.threads)
    cdef Relay relay = Relay(job, turn=0, next_run=1)
    if job.threads <= 2:  # Resolving side by side takes two passes, which two threads do not repay.
        run_tasks(resolve_and_write, &relay, bands, job.threads)
        return bitmaps, forest
    run_tasks(judge_band, job, bands, job.threads)
    for k in range(1, bands if job.numbering else 0):
        job.bands[k].labels_before = job.bands[k - 1].labels_before + job.bands[k - 1].labels
    run_tasks(resolve_band, job, bands, job.threads)
    job.components = job.bands[bands - 1].labels_before + job.bands[bands - 1].labels
    if job.write:
        visit_chunks(job, job.write)
    return bitmaps, forest


cdef int visit_chunks(Job *job, Visit visit) except -1:
    job.write = visit
    return run_tasks(write_band, job, job.band_count, job.threads)
