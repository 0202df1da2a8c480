# Topology of a voxel's neighbours. Bit 9 z + 3 y + x of a "cube" is the voxel at (z, y, x) of
# its 3 x 3 x 3 window, and the centre's bit is clear.

from libc.stdint cimport uint32_t


cdef enum:
    CENTRE = 1 << 13
    FACES = 0b000_010_000_010_101_010_000_010_000
    MIDDLE_X = 0b010_010_010_010_010_010_010_010_010
    MIDDLE_Y = 0b000_111_000_000_111_000_000_111_000
    MIDDLE_Z = 0b000_000_000_111_111_111_000_000_000


cdef inline uint32_t dilated(uint32_t cube, uint32_t middle, int step) noexcept nogil:
    """Dilate along one axis: out of its middle slice, and into it."""
    cdef uint32_t inner = cube & middle
    return cube | inner << step | inner >> step | (cube << step | cube >> step) & middle


cdef inline uint32_t grown(uint32_t cube) noexcept nogil:
    return dilated(dilated(dilated(cube, MIDDLE_X, 1), MIDDLE_Y, 3), MIDDLE_Z, 9)


cdef inline bint is_one_piece(uint32_t cube) noexcept nogil:
    """Say whether the neighbours form exactly one 26-connected component."""
    # A face touches the most voxels, so a flood from there ends soonest.
    cdef uint32_t before = 0, reached = cube & FACES if cube & FACES else cube
    reached &= -reached
    while reached != before:
        before = reached
        reached = cube & grown(reached)
        if reached == cube:
            return True
    return False
