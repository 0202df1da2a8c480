# Lee's thinning of a volume, a bit per voxel, on the words that still change.

cdef extern from * nogil:
    int lowest_bit "__builtin_ctzll"(uint64_t bits)
    int leading_zeros "__builtin_clzll"(uint64_t bits)

cdef enum:
    DIRECTIONS = 6
    WORDS_PER_POLL = 4096
    MEMO_BITS = 13
    ONE_PIECE = 1 << 27
    DELETABLE = 1 << 28

cdef struct Candidates:
    int64_t word
    uint64_t bits

cdef struct Volume:
    uint8_t *voxels  # Empty voxels end each row and plane, and surround the whole.
    int64_t row, plane  # Strides in bytes.
    int64_t words
    uint8_t *awake  # Per word, the passes left in which it may still lose a voxel.
    Candidates *found
    uint32_t *memo  # A hash table of recent cubes, each with its verdict above it.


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


cdef inline uint32_t verdict_on(const Volume *job, int64_t voxel) noexcept nogil:
    """Return bits that hold ONE_PIECE, and DELETABLE for a simple voxel that ends no line."""
    cdef uint32_t cube = cube_around(job, voxel)
    cdef uint32_t *entry = job.memo + (<uint32_t>(cube * 0x9E3779B1u) >> (32 - MEMO_BITS))
    if entry[0] & (ONE_PIECE - 1) != cube:
        entry[0] = cube
        if is_one_piece(cube):
            entry[0] |= ONE_PIECE | DELETABLE * (keeps_euler_number(cube) & (cube & (cube - 1) != 0))
    return entry[0]


cdef inline uint64_t candidates_in(const Volume *job, int64_t word, int64_t step) noexcept nogil:
    """Return the deletable voxels that have background `step` bits ahead."""
    cdef uint64_t border = load(job.voxels + 8 * word), chosen = 0
    if not border:
        return 0
    cdef const uint8_t *ahead = job.voxels + 8 * word + (step >> 3)
    cdef int bit, shift = step & 7
    border &= ~(load(ahead) >> shift | load(ahead + 1) << (8 - shift))
    while border:
        bit = lowest_bit(border)
        border &= border - 1
        chosen |= <uint64_t>(verdict_on(job, 64 * word + bit) & DELETABLE != 0) << bit
    return chosen


cdef int64_t find_candidates(const Volume *job, int64_t step, Worker *worker) noexcept nogil:
    """List one direction's candidates in raster order, and return the list's length."""
    cdef int64_t group, word, count = 0
    cdef uint64_t bits
    for group in range(job.words // 8):
        if 8 * group % WORDS_PER_POLL == 0 and should_stop(worker):
            return 0
        if not load(job.awake + 8 * group):
            continue
        for word in range(8 * group, 8 * group + 8):
            if job.awake[word]:
                job.awake[word] -= 1
                bits = candidates_in(job, word, step)
                if bits:
                    job.found[count] = Candidates(word, bits)
                    count += 1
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


cdef inline bint remove_in_turn(const Volume *job, Candidates found) noexcept nogil:
    """Remove each candidate whose neighbours are still one piece, and say whether any went.

    scikit-image also removes one with no neighbours left, the last voxel of its object. Keeping
    it changes nothing else, as it lies in no other voxel's window.
    """
    cdef uint64_t gone = 0
    cdef int bit
    while found.bits:
        bit = lowest_bit(found.bits)
        found.bits &= found.bits - 1
        if verdict_on(job, 64 * found.word + bit) & ONE_PIECE:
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
    cdef int64_t direction, entry
    cdef bint changed = True
    cdef uint32_t memo[1 << MEMO_BITS]
    memset(memo, 0, sizeof(memo))
    job.memo = memo
    while changed:
        changed = False
        for direction in range(DIRECTIONS):
            for entry in range(find_candidates(&job, steps[direction], worker)):
                if entry % WORDS_PER_POLL == 0 and should_stop(worker):
                    return 0
                changed |= remove_in_turn(&job, job.found[entry])
    return 0


def thin_volume(volume):
    """Return the skeleton of a non-empty bool volume, as uint8."""
    depth, height, width = volume.shape
    cdef Volume job
    job.row = width // 8 + 1
    job.plane = (height + 1) * job.row
    start = job.plane + job.row + 8
    stop = start + depth * job.plane
    # The margins take loads that start in the outermost voxels' windows.
    job.words = (stop + start + 16 + 63) // 64 * 8
    packed = np.zeros(8 * job.words, np.uint8)
    inside = packed[start:stop].reshape(depth, height + 1, job.row)[:, :height, :(width + 7) // 8]
    inside[...] = np.packbits(volume, axis=-1, bitorder="little")

    cdef uint8_t[::1] voxels = packed
    cdef uint8_t[::1] awake = np.full(job.words, DIRECTIONS, np.uint8)
    cdef uint8_t[::1] found = np.empty(job.words * sizeof(Candidates), np.uint8)
    job.voxels, job.awake, job.found = &voxels[0], &awake[0], <Candidates *>&found[0]
    run_tasks(run_volume_rounds, &job, 1, 1)
    return np.unpackbits(inside, axis=-1, count=width, bitorder="little")
