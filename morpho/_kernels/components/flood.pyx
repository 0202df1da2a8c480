"""Flooding on a bitmap of the pixels that may still be filled, 64 pixels of a row at a time.

Each row of the bitmap begins a word, and zeros pad every axis, so that no step checks a border.
The bitmap is computed a block at a time as the flood arrives, so a small region of a large image
costs little. The flood sweeps down and up in turn: what it reaches behind itself waits for the
next sweep, so that many pixels of a word have gathered when its turn comes.
"""

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport llabs
from libc.string cimport memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport leading_zeros, trailing_zeros
from morpho._kernels.components cimport forest
from morpho._kernels.components.compare cimport Within, compare_kernels
from morpho._kernels.components.runs cimport CHUNK
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport MAX_AXES

import numpy as np

cdef extern from "<stdint.h>":
    const uint64_t ONES "UINT64_MAX"

cdef extern from "components/painting.h" nogil:
    ctypedef void (*Paint)(void *, int, const void *, const uint64_t *, int64_t) noexcept nogil
    ctypedef struct PaintingKernels:
        Paint paint
    const PaintingKernels *painting_kernels(int kernel_set)

cdef enum:
    BLOCK_BITS = 6
    BLOCK = 64  # Words.
    BLOCKS_PER_TASK = 64
    LONGEST_STRETCH = 1024  # Words that are filled in one go, along a row or a column.
    WORK_PER_POLL = 16384  # Chords followed.

cdef enum:  # The states of a block.
    UNKNOWN
    KNOWN
    SURROUNDED  # All that it reaches is known too.

# Pixels that are both reached and unfilled are the seeds: their neighbours are still to be reached.
cdef struct Bitmap:
    uint64_t *unfilled
    uint64_t *reached
    uint64_t *blocks  # Per block, a bit for each word that may have seeds.
    uint64_t *groups  # Per 64 blocks, likewise a bit for each.

# The neighbours within `radius` of the pixel that lies so many `words` and `bits` on.
cdef struct Chord:
    int64_t words
    int bits, radius

# The part of a row that lies in a block.
cdef struct Segment:
    int64_t word, words
    int64_t first, stop  # Its pixels, which padding lacks.
    int64_t following  # How many rows of the image follow it without padding between.
    int64_t row_end  # In the image.

cdef struct Canvas:
    Paint paint
    uint8_t *pixels
    const void *value
    int itemsize

cdef struct Job:
    Within within
    const void *pixels
    const void *bounds
    Canvas canvas
    Bitmap bitmap
    uint8_t *states
    int64_t size, width, pitch, origin  # The last two count words: of a row, and before the first.
    int64_t padded_rows, blocks, touched, work, budget
    int axes  # All but the last.
    int64_t shape[MAX_AXES]
    int64_t padded[MAX_AXES]
    Chord *chords
    int64_t chord_count
    bint leftwards, rightwards, is_done
    bint is_compact  # The chords are centred and at most 3 long, as the last, the centre's, is.
    bint is_plane  # There are just two others, alike, to opposite rows.
    int64_t first_wide  # Of the chords, the first with a radius.
    uint64_t ends  # The pixels of a word that lie beside another's.
    int64_t start  # The seed, in bits.


cdef Segment segment_at(const Job *job, int64_t word, int64_t end) noexcept nogil:
    if word < job.origin:
        return Segment(word, min(job.origin, end) - word, 0, 0, 0, 0)
    cdef int64_t rest = (word - job.origin) // job.pitch, column = (word - job.origin) % job.pitch
    cdef int64_t place, following = 0, row = 0, rows = 1
    cdef int64_t words = min(job.pitch - column, end - word)
    cdef int axis
    if rest >= job.padded_rows:
        return Segment(word, end - word, 0, 0, 0, 0)
    for axis in range(job.axes - 1, -1, -1):
        rest, place = rest // job.padded[axis], rest % job.padded[axis]
        if place >= job.shape[axis]:
            return Segment(word, words, 0, 0, 0, 0)
        if axis == job.axes - 1:
            following = job.shape[axis] - 1 - place
        row, rows = row + place * rows, rows * job.shape[axis]
    cdef int64_t row_end = (row + 1) * job.width
    cdef int64_t first = min(row * job.width + 64 * column, row_end)
    return Segment(word, words, first, min(first + 64 * words, row_end), following, row_end)


cdef inline bint next_segment(const Job *job, Segment *part, int64_t end) noexcept nogil:
    """Go on to the next segment before the word `end`, and say whether there is one."""
    part.word += part.words
    if part.word == end:
        return False
    if part.following:  # This spares the divisions.
        part.words, part.first = min(job.pitch, end - part.word), part.row_end
        part.following, part.row_end = part.following - 1, part.row_end + job.width
        part.stop = min(part.first + 64 * part.words, part.row_end)
    else:
        part[0] = segment_at(job, part.word, end)
    return True


cdef void prepare(Job *job, int64_t block) noexcept nogil:
    cdef int64_t length, word = block * BLOCK, end = word + BLOCK
    cdef Segment part = Segment(word, 0, 0, 0, 0, 0)
    memset(job.bitmap.unfilled + word, 0, 8 * BLOCK)
    memset(job.bitmap.reached + word, 0, 8 * BLOCK)
    while next_segment(job, &part, end):
        if length := part.stop - part.first:
            # Whole words are compared fastest, so read on into the next row.
            job.within(
                job.bitmap.unfilled + part.word, job.pixels, part.first,
                min(part.stop + (-length & 63), job.size), job.bounds,
            )
            job.bitmap.unfilled[part.word + ((length - 1) >> 6)] &= ONES >> (-length & 63)
    job.states[block] = KNOWN
    job.touched += 1


cdef void surround(Job *job, int64_t block) noexcept nogil:
    """Compute a block, and those that its pixels may reach."""
    cdef int64_t k, other, word
    for k in range(-1, job.chord_count):
        word = block * BLOCK + (job.chords[k].words if k >= 0 else 0)
        for other in range((word - 1) >> BLOCK_BITS, ((word + BLOCK + 1) >> BLOCK_BITS) + 1):
            if job.states[other] == UNKNOWN:
                prepare(job, other)
    job.states[block] = SURROUNDED


cdef inline void arrive(Job *job, int64_t word) noexcept nogil:
    if job.states[word >> BLOCK_BITS] != SURROUNDED:
        surround(job, word >> BLOCK_BITS)


cdef inline void sow(Bitmap bitmap, int64_t word, uint64_t bits) noexcept nogil:
    """Make seeds of those of these pixels that may be filled."""
    bits &= bitmap.unfilled[word]
    if bits:
        bitmap.reached[word] |= bits
        bitmap.blocks[word >> 6] |= <uint64_t>1 << (word & 63)
        bitmap.groups[word >> 12] |= <uint64_t>1 << (word >> 6 & 63)


cdef inline void sow_moved(Bitmap bitmap, int64_t word, uint64_t bits, int shift) noexcept nogil:
    sow(bitmap, word, bits << shift)
    if shift:
        sow(bitmap, word + 1, bits >> (64 - shift))


cdef inline uint64_t beside(uint64_t bits) noexcept nogil:
    return bits << 1 | bits >> 1


cdef inline uint64_t grow(const Job *job, uint64_t bits, uint64_t free) noexcept nogil:
    """Add the `free` pixels of a word that `bits` reach along their row."""
    cdef int doubling
    if job.rightwards:
        bits |= ((free | bits) + bits ^ free) & free  # A carry runs through them.
    if job.leftwards and bits >> 1 & free & ~bits:
        for doubling in range(6):
            bits |= bits >> (1 << doubling) & free
            free &= free >> (1 << doubling)
    return bits


cdef void spread_word(Job *job, int64_t word, uint64_t bits) noexcept nogil:
    """Follow every chord from some pixels of a word."""
    cdef Bitmap bitmap = job.bitmap
    cdef uint64_t before = 0, after = 0  # What the widened pixels cover of the words beside.
    cdef const Chord *chord = job.chords
    cdef const Chord *end = chord + job.chord_count
    cdef int64_t target
    cdef int radius = 0
    while chord < end:
        while radius < chord.radius:
            before, after = before >> 1 | bits << 63, after << 1 | bits >> 63
            bits |= beside(bits)
            radius += 1
        target = word + chord.words
        if before | after | chord.bits:
            sow_moved(bitmap, target - 1, before, chord.bits)
            sow_moved(bitmap, target, bits, chord.bits)
            sow_moved(bitmap, target + 1, after, chord.bits)
        else:
            sow(bitmap, target, bits)
        chord += 1


cdef int64_t spread_span(Job *job, int64_t word) noexcept nogil:
    """Fill the whole words beside a whole one, follow every chord from them, and count them."""
    cdef Bitmap bitmap = job.bitmap
    cdef uint64_t free, previous
    cdef int64_t k, target, end, first = word, stop = word + 1
    cdef Chord chord
    while bitmap.unfilled[first - 1] == ONES and stop - first < LONGEST_STRETCH:
        first -= 1
        arrive(job, first)
        bitmap.unfilled[first], bitmap.reached[first] = 0, ONES
    while bitmap.unfilled[stop] == ONES and stop - first < LONGEST_STRETCH:
        arrive(job, stop)
        bitmap.unfilled[stop], bitmap.reached[stop] = 0, ONES
        stop += 1
    for k in range(job.chord_count):
        chord, previous = job.chords[k], 0
        word, end = first + chord.words, stop + chord.words
        sow_moved(bitmap, word - 1, ~(ONES >> chord.radius), chord.bits)
        if chord.bits:
            sow(bitmap, word, ONES << chord.bits)
            sow(bitmap, end, ~(ONES << chord.bits))
        for target in range(word + (chord.bits > 0), end if chord.words or chord.bits else 0):
            free = bitmap.unfilled[target]
            if free and free & previous != ONES:  # One seed does for whole words in a row.
                sow(bitmap, target, ONES)
            previous = free
        sow_moved(bitmap, end, ~(ONES << chord.radius), chord.bits)
    return stop - first


cdef inline void spill(const Job *job, int64_t word, uint64_t bits) noexcept nogil:
    """Follow compact chords from the ends of a word into the words beside."""
    cdef int64_t k
    if bits & job.ends:
        for k in range(job.first_wide, job.chord_count):
            sow(job.bitmap, word + job.chords[k].words - 1, bits << 63)
            sow(job.bitmap, word + job.chords[k].words + 1, bits >> 63)


cdef inline int64_t follow_lines(Job *job, int64_t word, uint64_t bits, Chord chord) noexcept nogil:
    """Follow a chord of a plane from row to row, until the pixels turn aside; count the rows.

    A thin line has a pixel a word, and would otherwise wait for each to pass through the seeds.
    """
    cdef Bitmap bitmap = job.bitmap
    cdef uint64_t free, behind = bitmap.unfilled[word], diagonals = -<uint64_t>chord.radius
    cdef int64_t count = 0
    while True:
        word += chord.words
        free = bitmap.unfilled[word]
        bits = (bits | beside(bits) & diagonals) & free
        if not bits:
            return count
        free ^= bits
        if beside(bits) & (free | behind & diagonals) or bits == ONES or count == LONGEST_STRETCH:
            sow(bitmap, word, bits)
            return count
        arrive(job, word)
        bitmap.unfilled[word] = behind = free
        bitmap.reached[word] |= bits
        spill(job, word, bits)
        count += 1


cdef inline int first_bit(uint64_t bits, bint is_down) noexcept nogil:
    return trailing_zeros(bits) if is_down else 63 - leading_zeros(bits)


cdef inline int64_t drain_block(Job *job, int64_t block, bint is_down) noexcept nogil:
    """Spread from a block's seeds until it has none or it is time to poll; return the work."""
    cdef Bitmap bitmap = job.bitmap
    cdef const Chord *chords = job.chords
    cdef int64_t k, word, visits = 0, stretched = 0, others = job.chord_count - 1
    cdef uint64_t bits, free
    arrive(job, block * BLOCK)
    while bitmap.blocks[block] and visits * others + stretched < WORK_PER_POLL:
        word = block * BLOCK + first_bit(bitmap.blocks[block], is_down)
        bitmap.blocks[block] ^= <uint64_t>1 << (word & 63)
        bits = bitmap.reached[word] & bitmap.unfilled[word]
        if not bits:
            continue
        free = bitmap.unfilled[word] ^ bits
        if beside(bits) & free:
            bits = grow(job, bits, free)
            bitmap.reached[word] |= bits
        bitmap.unfilled[word] = free & ~bits
        visits += 1
        if bits == ONES and job.leftwards and job.rightwards:
            visits += spread_span(job, word)
        elif not job.is_compact:
            spread_word(job, word, bits)
        elif job.is_plane:
            spill(job, word, bits)
            stretched += follow_lines(job, word, bits, chords[0])
            stretched += follow_lines(job, word, bits, chords[1])
        else:
            spill(job, word, bits)
            for k in range(others):
                sow(bitmap, word + chords[k].words, bits | beside(bits) * (k >= job.first_wide))
    return visits * job.chord_count + stretched


cdef bint drain_group(Job *job, int64_t group, bint is_down, Worker *worker) noexcept nogil:
    """Sweep over a group's blocks until they have no seeds. Return whether the flood may go on."""
    cdef uint64_t *waiting = job.bitmap.groups + group
    cdef uint64_t found, ahead = ONES
    cdef int place
    while waiting[0]:
        if not (found := waiting[0] & ahead):
            is_down, found = not is_down, waiting[0]
        place = first_bit(found, is_down)
        ahead = ONES << place << 1 if is_down else ~(ONES << place)
        job.work += drain_block(job, 64 * group + place, is_down)
        if not job.bitmap.blocks[64 * group + place]:
            waiting[0] &= ~(<uint64_t>1 << place)
        if job.work >= WORK_PER_POLL:
            job.work = 0
            if should_stop(worker):
                return False
        if job.touched * BLOCK > job.budget:
            return False
    return True


cdef int explore(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef int64_t k, group, groups = (job.blocks + 63) // 64
    cdef bint is_down = True
    arrive(job, job.start >> 6)
    sow(job.bitmap, job.start >> 6, <uint64_t>1 << (job.start & 63))
    cdef bint has_seeds = True
    while has_seeds:
        has_seeds = False
        for k in range(groups):
            group = k if is_down else groups - 1 - k
            if job.bitmap.groups[group]:
                has_seeds = True
                if not drain_group(job, group, is_down, worker):
                    return 0
        is_down = not is_down
    job.is_done = True
    return 0


cdef Canvas canvas_of(out, value) except *:
    return Canvas(
        painting_kernels(kernel_set()).paint, <uint8_t *>address_of(out, writable=True),
        address_of(value), out.itemsize,
    )


cdef inline void paint(
    const Canvas *canvas, const uint64_t *words, int64_t first, int64_t stop
) noexcept nogil:
    canvas.paint(
        canvas.pixels + first * canvas.itemsize, canvas.itemsize, canvas.value, words, stop - first
    )


cdef int write_blocks(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef int64_t block
    cdef Segment part
    for block in range(index * BLOCKS_PER_TASK, min((index + 1) * BLOCKS_PER_TASK, job.blocks)):
        part = Segment(block * BLOCK, 0, 0, 0, 0, 0)
        while job.states[block] == SURROUNDED and next_segment(job, &part, (block + 1) * BLOCK):
            if part.first < part.stop and (part.words > 1 or job.bitmap.reached[part.word]):
                paint(&job.canvas, job.bitmap.reached + part.word, part.first, part.stop)
    return 0


cdef void lay_out(Job *job, const int64_t *table, int64_t seed) noexcept:
    """Pad the image by the reach of the table's chords, and place those and the seed."""
    cdef int64_t strides[MAX_AXES]  # In words.
    cdef int64_t k, offset = 0, reach = 0, axes = job.axes, columns = axes + 2
    cdef const int64_t *row
    cdef int axis
    for k in range(job.chord_count):
        reach = max(reach, llabs(table[k * columns + axes]) + table[k * columns + axes + 1])
    job.pitch = (job.width + reach + 63) // 64
    cdef int64_t words = job.pitch, place = seed // job.width
    job.start = seed % job.width
    for axis in range(axes - 1, -1, -1):
        reach = 0
        for k in range(job.chord_count if axis else 0):
            reach = max(reach, llabs(table[k * columns + axis]))
        strides[axis], job.padded[axis] = words, job.shape[axis] + reach
        job.start += place % job.shape[axis] * words * 64
        place //= job.shape[axis]
        words *= job.padded[axis]
    reach, job.is_compact = 0, job.leftwards and job.rightwards
    for k in range(job.chord_count):
        row = table + k * columns
        offset = 0
        for axis in range(axes):
            offset += row[axis] * strides[axis]
        job.chords[k] = Chord(offset + (row[axes] >> 6), row[axes] & 63, row[axes + 1])
        reach = max(reach, llabs(job.chords[k].words))
        job.is_compact &= row[axes] == 0 and row[axes + 1] <= 1
        job.first_wide += row[axes + 1] == 0
    job.is_plane = job.chord_count == 3 and job.first_wide != 1
    job.is_plane = job.is_plane and job.chords[0].words == -job.chords[1].words
    job.ends = <uint64_t>1 << 63 | 1 if job.pitch > 1 else 0
    # `surround` looks this far from any word of a block.
    job.origin = reach + BLOCK + 2
    job.start += 64 * job.origin
    job.padded_rows = words // job.pitch
    job.blocks = (words + 2 * job.origin) // BLOCK + 1


def by_words(
    out, value, pixels, int type_code, bounds, int64_t seed, tuple shape, budget,
    chords, bint leftwards, bint rightwards,
):
    """Write `value` to `out` at the pixels within `bounds` that the seed reaches.

    The images are C-ordered, aligned and not empty, and may be the same. Each of the `chords` is
    the offset of its middle along every axis, and then its radius along the last. They include the
    footprint's centre. The radii ascend, up to 63, and among equals the centre's comes last.
    `leftwards` and `rightwards` say whether a pixel reaches the one beside it. If the flood comes
    near more than `budget` words, write nothing, and return False. A budget of None has no limit.
    """
    cdef Job job
    cdef int64_t k
    memset(&job, 0, sizeof(job))
    job.within = compare_kernels(kernel_set()).within[type_code]
    job.canvas, job.pixels = canvas_of(out, value), address_of(pixels)
    job.bounds, job.budget = address_of(bounds), INT64_MAX if budget is None else budget
    job.size, job.axes = out.size, len(shape) - 1
    for k in range(job.axes + 1):
        job.shape[k] = shape[k]
    job.width, job.chord_count = job.shape[job.axes], len(chords)
    job.leftwards, job.rightwards = leftwards, rightwards
    placed = np.empty(job.chord_count * sizeof(Chord), np.uint8)
    job.chords = <Chord *>address_of(placed, writable=True)
    lay_out(&job, <int64_t *>address_of(chords), seed)
    cdef int64_t summaries = job.blocks + (job.blocks + 63) // 64  # Words.
    memory = np.empty((2 * 8 * BLOCK + 1) * job.blocks + 8 * summaries, np.uint8)
    job.bitmap.unfilled = <uint64_t *>address_of(memory, writable=True)
    job.bitmap.reached = job.bitmap.unfilled + BLOCK * job.blocks
    job.bitmap.blocks = job.bitmap.reached + BLOCK * job.blocks
    job.bitmap.groups = job.bitmap.blocks + job.blocks
    job.states = <uint8_t *>(job.bitmap.blocks + summaries)
    memset(job.bitmap.blocks, 0, 8 * summaries + job.blocks)
    run_tasks(explore, &job, 1, 1)
    if not job.is_done:
        return False
    tasks = (job.blocks - 1) // BLOCKS_PER_TASK + 1
    written = 64 * BLOCK * job.touched * job.canvas.itemsize
    run_tasks(write_blocks, &job, tasks, threads_for(0.03 * written))
    return True


# The forest's job comes first, so that its functions can find the rest.
cdef struct SeededJob:
    forest.Job job
    Canvas canvas
    int64_t seed


cdef void pick_within(const forest.Job *job, forest.Chunk *chunk, uint64_t *words) noexcept nogil:
    job.within(words, job.pixels, chunk.first, chunk.stop, job.bounds)


cdef void pick_seed(const forest.Job *job, forest.Chunk *chunk, uint64_t *words) noexcept nogil:
    cdef int64_t seed = (<const SeededJob *>job).seed
    memset(words, 0, 8 * CHUNK)
    if chunk.first <= seed < chunk.stop:
        words[(seed - chunk.first) >> 6] = <uint64_t>1 << (seed & 63)


cdef void paint_chosen(const forest.Job *job, forest.Chunk *chunk) noexcept nogil:
    cdef uint64_t chosen[CHUNK]
    job.kernels.choose(chosen, &job.runs, chunk.word, chunk.count, job.forest, job.wide)
    paint(&(<const SeededJob *>job).canvas, chosen, chunk.first, chunk.stop)


def by_union_find(out, value, pixels, int type_code, bounds, int64_t seed, tuple adjacency):
    """Like `by_words`, in a time that follows the whole image rather than the region."""
    cdef SeededJob seeded
    cdef forest.Job *job = &seeded.job
    forest.plan(job, pixels, type_code, adjacency, 0.3)
    seeded.canvas, seeded.seed = canvas_of(out, value), seed
    job.bounds, job.keep_heavy = address_of(bounds), True
    job.find_pixels, job.find_marks, job.write = pick_within, pick_seed, paint_chosen
    forest.solve(job)
