"""Table rules, thinning of planes, the medial axis and thinning of volumes, in that order.

They share a module because each further one adds a fixed time to the build.
"""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from morpho._kernels.runtime.bits cimport BitKernels, bits_kernels
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.thinning.cube cimport CENTRE, grown, is_one_piece, popcount

import numpy as np


# Applies a table to the 3 x 3 windows of a mask.

cdef extern from "thinning/windows.h" nogil:
    enum:
        WINDOW_SPAN

    ctypedef struct Lookup:
        const uint8_t *mask
        int64_t height, width
        const void *table
        int item_size
        void *result

    ctypedef struct WindowKernels:
        void (*look_up)(const Lookup *lookup, int64_t start, int64_t count) noexcept nogil

    const WindowKernels *thinning_windows_kernels(int kernel_set)

cdef enum:
    TASK_PIXELS = 16 * WINDOW_SPAN

cdef struct LookupJob:
    const WindowKernels *kernels
    Lookup lookup
    int64_t size


cdef int look_up_part(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef LookupJob *job = <LookupJob *>shared
    cdef int64_t start = index * TASK_PIXELS, stop = min(start + TASK_PIXELS, job.size)
    while start < stop:
        job.kernels.look_up(&job.lookup, start, min(<int64_t>WINDOW_SPAN, stop - start))
        start += WINDOW_SPAN
    return 0


def look_up(const uint8_t[:, ::1] mask, const uint8_t[::1] table, uint8_t[:, ::1] result):
    """Fill `result` for a non-empty mask; it and the table are byte views of aligned arrays."""
    cdef LookupJob job
    job.kernels = thinning_windows_kernels(kernel_set())
    job.lookup = Lookup(
        &mask[0, 0], mask.shape[0], mask.shape[1], &table[0], table.shape[0] // 512, &result[0, 0]
    )
    job.size = mask.shape[0] * mask.shape[1]
    run_tasks(look_up_part, &job, (job.size - 1) // TASK_PIXELS + 1, threads_for(0.4 * job.size))


# Thinning of a plane by parallel passes over the tiles that still change.

cdef extern from "thinning/tiles.h" nogil:
    enum:
        TILE_SIDE, TILE_GROUP, ZHANG_PASSES, GUO_HALL_PASSES, LEE_PASSES, ALL_PASSES

    ctypedef struct Tiles:
        uint16_t *words
        uint8_t *awake
        int64_t tiles_per_strip

    ctypedef struct Removal:
        pass

    ctypedef int64_t (*Find)(const Tiles *, int64_t, int64_t, Removal *) noexcept nogil

    ctypedef struct PassKernels:
        Find find[ALL_PASSES]
        void (*remove)(const Tiles *, const Removal *, int64_t, int) noexcept nogil

    const PassKernels *thinning_tiles_kernels(int kernel_set)

cdef enum:
    # Packing goes block by block, so that the strips' cache lines are filled while they last.
    BLOCK_ROWS = 256
    BLOCK_WORDS = 32
    BLOCK_COLUMNS = 64 * BLOCK_WORDS
    TILES_PER_POLL = 2048 * TILE_GROUP

# The first pass of each rule, and the number of passes in its round.
cdef dict RULES = {
    "zhang": (ZHANG_PASSES, 2), "guo-hall": (GUO_HALL_PASSES, 2), "lee": (LEE_PASSES, 4)
}

cdef struct Plane:
    const BitKernels *bits
    const PassKernels *kernels
    uint8_t *pixels
    bint unpacking
    int64_t height, width
    Tiles tiles
    int64_t first_tile, last_tile  # The second is exclusive.
    Removal *found
    int first_pass, passes
    int64_t rounds


cdef inline int64_t parts(int64_t length, int64_t part) noexcept nogil:
    return (length + part - 1) // part


cdef void convert_narrow(
    uint8_t *pixels, uint16_t *words, int64_t rows, int width, bint unpacking
) noexcept nogil:
    """Convert rows that are too short to repay a call of the vector kernels."""
    cdef int64_t row
    cdef int column
    cdef uint16_t word
    for row in range(rows):
        word = words[row]
        if unpacking:
            for column in range(width):
                pixels[column] = word >> column & 1
        else:
            for column in range(width):
                word |= (pixels[column] != 0) << column
            words[row] = word
        pixels += width


cdef int convert_block(void *shared, int64_t index, Worker *worker) noexcept nogil:
    """Pack one block of the pixels into the strips, or unpack it."""
    cdef Plane *job = <Plane *>shared
    cdef int64_t across = parts(job.width, BLOCK_COLUMNS)
    cdef int64_t top = index // across * BLOCK_ROWS, left = index % across * BLOCK_COLUMNS
    cdef int64_t width = min(<int64_t>BLOCK_COLUMNS, job.width - left)
    cdef int64_t stride = job.tiles.tiles_per_strip * TILE_SIDE, row, strip
    cdef uint16_t *words = (
        job.tiles.words + job.first_tile * TILE_SIDE + left // TILE_SIDE * stride
    )
    cdef uint64_t line[BLOCK_WORDS]
    cdef uint16_t *pieces = <uint16_t *>line
    cdef int64_t strips = parts(width, TILE_SIDE)
    cdef int64_t rows = min(<int64_t>BLOCK_ROWS, job.height - top)
    if job.width <= TILE_SIDE:
        convert_narrow(job.pixels + top * width, words + top, rows, width, job.unpacking)
        return 0
    memset(line, 0, sizeof(line))
    for row in range(top, top + rows):
        if job.unpacking:
            for strip in range(strips):
                pieces[strip] = words[strip * stride + row]
            job.bits.unpack(job.pixels + row * job.width + left, line, width)
        else:
            job.bits.pack(line, job.pixels + row * job.width + left, width)
            for strip in range(strips):
                words[strip * stride + row] = pieces[strip]
    return 0


cdef int convert(Plane *job, const uint8_t *pixels, bint unpacking) except -1:
    job.pixels, job.unpacking = <uint8_t *>pixels, unpacking
    cdef int64_t blocks = parts(job.height, BLOCK_ROWS) * parts(job.width, BLOCK_COLUMNS)
    return run_tasks(convert_block, job, blocks, threads_for(job.height * (10 + 0.1 * job.width)))


cdef int64_t run_pass(Plane *job, Find find, Worker *worker) noexcept nogil:
    """Return how many tiles changed, which is none after an interruption."""
    cdef int64_t start = job.first_tile, stop, count = 0
    while start < job.last_tile:
        if should_stop(worker):
            return 0
        stop = min(start + TILES_PER_POLL, job.last_tile)
        count += find(&job.tiles, start, stop, job.found + count)
        start = stop
    job.kernels.remove(&job.tiles, job.found, count, job.passes)
    return count


cdef int run_plane_rounds(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Plane *job = <Plane *>shared
    cdef int64_t changed
    cdef int step
    for _ in range(job.rounds):
        changed = 0
        for step in range(job.first_pass, job.first_pass + job.passes):
            changed += run_pass(job, job.kernels.find[step], worker)
        if not changed:
            break
    return 0


def thin_plane(const uint8_t[:, ::1] image, str rule, int64_t rounds):
    """Return a non-empty `image` after at most so many rounds of a rule's passes."""
    cdef Plane job
    job.bits, job.kernels = bits_kernels(kernel_set()), thinning_tiles_kernels(kernel_set())
    job.height, job.width, job.rounds = image.shape[0], image.shape[1], rounds
    job.first_pass, job.passes = RULES[rule]

    # An empty row ends each strip; an empty strip and a tile lie before and after them all.
    cdef int64_t per_strip = parts(job.height + 1, TILE_SIDE)
    cdef int64_t count = per_strip * parts(job.width, TILE_SIDE)
    job.first_tile = per_strip + 1
    job.last_tile = job.first_tile + count
    cdef int64_t total = job.last_tile + job.first_tile
    cdef uint8_t[::1] words = np.zeros(total * TILE_SIDE * sizeof(uint16_t), np.uint8)
    cdef uint8_t[::1] awake = np.full(total + TILE_GROUP, job.passes, np.uint8)
    cdef uint8_t[::1] found = np.empty((count + 1) * sizeof(Removal), np.uint8)
    job.tiles = Tiles(<uint16_t *>&words[0], &awake[0], per_strip)
    job.found = <Removal *>&found[0]

    result = np.empty((job.height, job.width), np.uint8)
    cdef uint8_t[:, ::1] pixels = result
    convert(&job, &image[0, 0], unpacking=False)
    run_tasks(run_plane_rounds, &job, 1, 1)
    convert(&job, &pixels[0, 0], unpacking=True)
    return result


# The medial axis: one visit to each pixel, from the outside in, removes all but the ridges.

cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void *address)

cdef enum:
    DIGIT_BITS = 11
    DIGITS = 1 << DIGIT_BITS
    LOOKAHEAD = 16

cdef double SQUARES_EXACTLY = 2.0 ** 25

cdef struct Visit:
    uint64_t key
    int64_t pixel

cdef struct Ridges:
    uint8_t *pixels  # 0 or 1, inside a frame of zeros.
    int64_t height, width  # Without the frame.
    const double *distance
    const int64_t *ranks
    int64_t count
    Visit *visits
    Visit *spare
    uint64_t key_bits  # The union of all keys.

# Both are indexed as the tables of apply_lut are.
cdef uint8_t STAYS[512]
cdef uint8_t BACKGROUND[512]


cdef void fill_tables() noexcept:
    """A pixel stays if it ends a line, or if its neighbours need it to be connected."""
    cdef uint32_t window, cube
    for window in range(512):
        cube = window << 9 & ~CENTRE
        STAYS[window] = popcount(cube) < 2 or not is_one_piece(cube)
        BACKGROUND[window] = 8 - popcount(cube)


fill_tables()


cdef inline uint32_t window_at(const uint8_t *at, int64_t stride) noexcept nogil:
    cdef uint32_t above, level, below
    memcpy(&above, at - stride - 1, 4)
    memcpy(&level, at - 1, 4)
    memcpy(&below, at + stride - 1, 4)
    # Each byte holds one column's bits; shifting brings the first three together.
    cdef uint32_t columns = above | level << 3 | below << 6
    return columns & 0o111 | columns >> 7 & 0o222 | columns >> 14 & 0o444


cdef inline uint64_t level_of(double distance) noexcept nogil:
    """Return a small integer that orders distances as they are ordered."""
    cdef uint64_t bits
    if distance < SQUARES_EXACTLY:
        return <uint64_t><int64_t>(distance * distance + 0.5)
    memcpy(&bits, &distance, sizeof(bits))
    return bits - (<uint64_t>1023 << 52)  # Without its bias the exponent leaves room for more.


cdef int list_visits(void *shared, int64_t task, Worker *worker) noexcept nogil:
    """List the foreground in order of rank, keyed by distance and then by exposure."""
    cdef Ridges job = (<Ridges *>shared)[0]
    cdef int64_t stride = job.width + 2, row, column, pixel, index = 0
    cdef uint64_t key, key_bits = 0
    for row in range(job.height):
        for column in range(job.width):
            if should_stop_at(worker, row * job.width + column):
                return 0
            pixel = (row + 1) * stride + column + 1
            if job.pixels[pixel]:
                key = 9 * level_of(job.distance[row * job.width + column])
                key += BACKGROUND[window_at(job.pixels + pixel, stride)]
                key_bits |= key
                prefetch(job.visits + job.ranks[min(index + LOOKAHEAD, job.count - 1)])
                job.visits[job.ranks[index]] = Visit(key, pixel)
                index += 1
    (<Ridges *>shared).key_bits = key_bits
    return 0


cdef int sort_visits(void *shared, int64_t task, Worker *worker) noexcept nogil:
    """Sort by one digit of the keys, stably, so that rank settles the ties."""
    cdef Ridges *job = <Ridges *>shared
    cdef Visit *source = job.visits
    cdef Visit *target = job.spare
    cdef int64_t shift = task * DIGIT_BITS, count = job.count, index, digit, total = 0
    cdef int64_t places[DIGITS]
    memset(places, 0, sizeof(places))
    for index in range(count):
        if should_stop_at(worker, index):
            return 0
        places[source[index].key >> shift & (DIGITS - 1)] += 1
    for digit in range(DIGITS):
        places[digit], total = total, total + places[digit]
    for index in range(count):
        if should_stop_at(worker, index):
            return 0
        digit = source[index].key >> shift & (DIGITS - 1)
        target[places[digit]] = source[index]
        places[digit] += 1
        prefetch(target + min(places[digit] + 4, count))
    job.visits, job.spare = target, source
    return 0


cdef int remove_in_order(void *shared, int64_t task, Worker *worker) noexcept nogil:
    cdef Ridges job = (<Ridges *>shared)[0]
    cdef int64_t stride = job.width + 2, index
    cdef uint8_t *at
    for index in range(job.count):
        if should_stop_at(worker, index):
            return 0
        at = job.pixels + job.visits[min(index + LOOKAHEAD, job.count - 1)].pixel
        prefetch(at - stride)
        prefetch(at)
        prefetch(at + stride)
        at = job.pixels + job.visits[index].pixel
        at[0] = STAYS[window_at(at, stride)]
    return 0


def keep_ridges(mask, const double[:, ::1] distance, const int64_t[::1] ranks):
    """Return the medial axis of a bool mask that has foreground.

    `ranks` is a permutation that gives each foreground pixel its place among its equals.
    """
    cdef Ridges job
    job.height, job.width, job.count = distance.shape[0], distance.shape[1], ranks.shape[0]
    # A second row at the bottom takes the fourth byte of the last window's loads.
    framed = np.zeros((job.height + 3, job.width + 2), np.uint8)
    inside = framed[1:job.height + 1, 1:job.width + 1].view(bool)
    np.not_equal(mask.view(np.uint8), 0, out=inside)
    cdef uint8_t[:, ::1] pixels = framed
    cdef uint8_t[:, ::1] lists = np.empty((2, job.count * sizeof(Visit)), np.uint8)
    job.pixels, job.distance, job.ranks = &pixels[0, 0], &distance[0, 0], &ranks[0]
    job.visits, job.spare = <Visit *>&lists[0, 0], <Visit *>&lists[1, 0]
    run_tasks(list_visits, &job, 1, 1)
    run_tasks(sort_visits, &job, (int(job.key_bits).bit_length() - 1) // DIGIT_BITS + 1, 1)
    run_tasks(remove_in_order, &job, 1, 1)
    return inside.copy()


# Lee's thinning of a volume, a bit per voxel, on the words that still change.

cdef extern from * nogil:
    int lowest_bit "__builtin_ctzll"(uint64_t bits)
    int leading_zeros "__builtin_clzll"(uint64_t bits)

cdef extern from "thinning/voxels.h" nogil:
    ctypedef struct Candidates:
        int64_t word
        uint64_t bits

    ctypedef struct VoxelKernels:
        int64_t (*keep_deletable)(
            const uint8_t *voxels, int64_t row, int64_t plane, Candidates *found, int64_t count
        ) noexcept nogil

    const VoxelKernels *thinning_voxels_kernels(int kernel_set)

cdef enum:
    DIRECTIONS = 6
    WORDS_PER_POLL = 4096

cdef struct Volume:
    const VoxelKernels *kernels
    uint8_t *voxels  # Empty voxels end each row and plane, and surround the whole.
    int64_t row, plane  # Strides in bytes.
    int64_t first_word, last_word  # The second is exclusive.
    uint8_t *awake  # Per word, the passes left in which it may still lose a voxel.
    Candidates *found


cdef inline uint64_t load(const uint8_t *at) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, at, sizeof(word))
    return word


cdef inline uint32_t square_at(const uint8_t *at, int64_t row, int shift) noexcept nogil:
    return (
        load(at - row) >> shift & 7
        | (load(at) >> shift & 7) << 3
        | (load(at + row) >> shift & 7) << 6
    )


cdef inline uint32_t cube_around(const Volume *job, int64_t voxel) noexcept nogil:
    cdef const uint8_t *at = job.voxels + ((voxel - 1) >> 3)
    cdef int shift = (voxel - 1) & 7
    return ~CENTRE & (
        square_at(at - job.plane, job.row, shift)
        | square_at(at, job.row, shift) << 9
        | square_at(at + job.plane, job.row, shift) << 18
    )


cdef inline uint64_t border_in(const Volume *job, int64_t word, int64_t step) noexcept nogil:
    """Return the voxels of a word that have background `step` bits ahead."""
    cdef const uint8_t *ahead = job.voxels + 8 * word + (step >> 3)
    cdef int shift = step & 7
    return load(job.voxels + 8 * word) & ~(load(ahead) >> shift | load(ahead + 1) << (8 - shift))


cdef inline int64_t list_borders(
    const Volume *job, int64_t word, int64_t stop, int64_t step, Candidates *found
) noexcept nogil:
    """List the border voxels of the words that are awake, and count one pass off those."""
    cdef int64_t count = 0, at
    cdef uint64_t awake, border
    while word < stop:
        if load(job.awake + word):
            # Which words are awake or on the border is too erratic to branch on.
            for at in range(word, word + 8):
                awake = job.awake[at] != 0
                job.awake[at] -= awake
                border = border_in(job, at, step) & -awake
                found[count] = Candidates(at, border)
                count += border != 0
        word += 8
    return count


cdef int64_t find_candidates(const Volume *job, int64_t step, Worker *worker) noexcept nogil:
    """List one direction's candidates in raster order, and return the list's length."""
    cdef int64_t start = job.first_word, stop, listed, count = 0
    while start < job.last_word:
        if should_stop(worker):
            return 0
        stop = min(start + WORDS_PER_POLL, job.last_word)
        listed = list_borders(job, start, stop, step, job.found + count)
        count += job.kernels.keep_deletable(
            job.voxels, job.row, job.plane, job.found + count, listed
        )
        start = stop
    return count


cdef inline void wake_around(const Volume *job, int64_t word, uint64_t gone) noexcept nogil:
    cdef int64_t first = 8 * word + ((lowest_bit(gone) - 1) >> 3)
    cdef int64_t last = 8 * word + ((64 - leading_zeros(gone)) >> 3)
    cdef int64_t middle = (first + last) >> 1, offset
    cdef int z, y
    for z in range(-1, 2):
        for y in range(-1, 2):
            offset = z * job.plane + y * job.row
            job.awake[(first + offset) >> 3] = DIRECTIONS
            job.awake[(middle + offset) >> 3] = DIRECTIONS
            job.awake[(last + offset) >> 3] = DIRECTIONS


cdef inline bint holds_together(uint32_t cube, uint32_t behind) noexcept nogil:
    """Like is_one_piece, but quick where the voxel `behind` the centre reaches all in two steps."""
    if cube & behind and not cube & ~grown(cube & grown(behind)):
        return True
    return is_one_piece(cube)


cdef inline bint remove_in_turn(
    const Volume *job, Candidates found, uint32_t behind
) noexcept nogil:
    """Remove each candidate whose neighbours are still one piece, and say whether any went.

    scikit-image also removes one with no neighbours left, the last voxel of its object. Keeping
    it changes nothing else, as it lies in no other voxel's window.
    """
    cdef uint64_t gone = 0
    cdef int bit
    while found.bits:
        bit = lowest_bit(found.bits)
        found.bits &= found.bits - 1
        if holds_together(cube_around(job, 64 * found.word + bit), behind):
            job.voxels[8 * found.word + (bit >> 3)] ^= 1 << (bit & 7)
            gone |= <uint64_t>1 << bit
    if gone:
        wake_around(job, found.word, gone)
    return gone != 0


cdef int run_volume_rounds(void *shared, int64_t index, Worker *worker) noexcept nogil:
    cdef Volume job = (<Volume *>shared)[0]
    cdef int64_t[DIRECTIONS] steps = [
        -8 * job.row, 8 * job.row, 1, -1, 8 * job.plane, -8 * job.plane
    ]
    cdef uint32_t[DIRECTIONS] behind = [
        CENTRE << 3, CENTRE >> 3, CENTRE >> 1, CENTRE << 1, CENTRE >> 9, CENTRE << 9
    ]
    cdef int64_t direction, entry
    cdef bint changed = True
    while changed:
        changed = False
        for direction in range(DIRECTIONS):
            for entry in range(find_candidates(&job, steps[direction], worker)):
                if entry % WORDS_PER_POLL == 0 and should_stop(worker):
                    return 0
                changed |= remove_in_turn(&job, job.found[entry], behind[direction])
    return 0


def thin_volume(volume):
    """Return the skeleton of a non-empty bool volume, as uint8."""
    depth, height, width = volume.shape
    cdef Volume job
    job.kernels = thinning_voxels_kernels(kernel_set())
    job.row = width // 8 + 1
    job.plane = (height + 1) * job.row
    # The margins hold the outermost windows, and the rest of the last group of eight words.
    job.first_word = (job.plane + job.row) // 8 + 2
    job.last_word = job.first_word + (depth * job.plane + 7) // 8
    words = job.last_word + job.first_word + 8
    packed = np.zeros(8 * words, np.uint8)
    planes = packed[8 * job.first_word:][:depth * job.plane].reshape(depth, height + 1, job.row)
    inside = planes[:, :height, :(width + 7) // 8]
    inside[...] = np.packbits(volume, axis=-1, bitorder="little")

    cdef uint8_t[::1] voxels = packed
    cdef uint8_t[::1] awake = np.full(words, DIRECTIONS, np.uint8)
    cdef uint8_t[::1] found = np.empty(words * sizeof(Candidates), np.uint8)
    job.voxels, job.awake, job.found = &voxels[0], &awake[0], <Candidates *>&found[0]
    run_tasks(run_volume_rounds, &job, 1, 1)
    return np.unpackbits(inside, axis=-1, count=width, bitorder="little")
