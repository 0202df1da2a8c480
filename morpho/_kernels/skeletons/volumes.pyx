"""Lee's thinning of a volume, a bit per voxel, on the words that still change.

A round has a pass for each of the six directions. A pass first lists its candidates: the voxels
that face the background in its direction, end no line, and are simple (see voxels.c). Removing two
adjacent ones could still cut an object, so it then takes them one by one in raster order, and
removes each only if its remaining neighbours are still connected.

A word of 64 voxels is *awake*, and is looked at, for one round after a voxel near it was removed.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport leading_zeros, trailing_zeros
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop
from morpho._kernels.skeletons.cube cimport CENTRE, grown, is_one_piece

import numpy as np


cdef extern from "skeletons/voxels.h" nogil:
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
    bint *has_kept  # Whether some object's last voxel was a candidate.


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
    cdef int64_t first = 8 * word + ((trailing_zeros(gone) - 1) >> 3)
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
    cdef uint32_t cube
    cdef int bit
    while found.bits:
        bit = trailing_zeros(found.bits)
        found.bits &= found.bits - 1
        cube = cube_around(job, 64 * found.word + bit)
        if not cube:
            job.has_kept[0] = True
        elif holds_together(cube, behind):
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
    """Return a non-empty bool volume's skeleton, as uint8, and whether it kept a last voxel."""
    depth, height, width = volume.shape
    cdef bint has_kept = False
    cdef Volume job
    job.has_kept = &has_kept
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

    awake = np.full(words, DIRECTIONS, np.uint8)
    found = np.empty(words * sizeof(Candidates), np.uint8)
    job.voxels, job.awake = <uint8_t *>address_of(packed, True), <uint8_t *>address_of(awake, True)
    job.found = <Candidates *>address_of(found, True)
    run_tasks(run_volume_rounds, &job, 1, 1)
    return np.unpackbits(inside, axis=-1, count=width, bitorder="little"), has_kept
