/* Lee, Kashyap and Chu's (1994) tests of a voxel, as logic on vectors that hold a voxel per bit.
 *
 * A cube is 27 vectors: element 9 z + 3 y + x holds, for each bit's voxel, that neighbour.
 *
 * Think of the voxel as a solid cube, whose surface has 6 faces, 12 edges and 8 vertices: one for
 * each of its 26 neighbours. Each neighbour touches some of these. The voxel is simple, so that
 * removing it changes no object, tunnel or cavity, if the touched part of its surface is one patch
 * without a hole. That holds just if the patch has the Euler number 1 and the untouched rest of the
 * surface is connected.
 */
#include "voxels.h"
#include "simd/vec.h"

#define UNROLLED _Pragma("GCC unroll 27")

enum { LANES = VEC_BYTES / 8, CENTRE = 13 };

/* Opposite faces are three apart. */
static const int FACES[6] = {12, 10, 4, 14, 16, 22};

INLINE vec_u64 gather(const u8 *const words[LANES], i64 offset)
{
    vec_u64 lanes = {0};
    UNROLLED for (int lane = 0; lane < LANES; lane++) {
        u64 word;
        memcpy(&word, words[lane] + offset, 8);
        lanes[lane] = word;
    }
    return lanes;
}

INLINE void load_cube(vec_u64 *cube, const u8 *const words[LANES], i64 row, i64 plane)
{
    UNROLLED for (int line = 0; line < 9; line++) {
        i64 offset = (line / 3 - 1) * plane + (line % 3 - 1) * row;
        vec_u64 before = gather(words, offset - 1), after = gather(words, offset + 1);
        cube[3 * line] = before >> 7 | after << 9;
        cube[3 * line + 1] = before >> 8 | after << 8;
        cube[3 * line + 2] = before >> 9 | after << 7;
    }
    cube[CENTRE] = (vec_u64){0};
}

INLINE vec_u64 has_two_neighbours(const vec_u64 *cube)
{
    vec_u64 one = {0}, two = {0};
    UNROLLED for (int at = 0; at < 27; at++) {
        two |= one & cube[at];
        one |= cube[at];
    }
    return two;
}

INLINE void spread_outwards(vec_u64 *cube, int step)
{
    UNROLLED for (int at = step; at < 27 - step; at++)
        if (at / step % 3 == 1) {
            cube[at - step] |= cube[at];
            cube[at + step] |= cube[at];
        }
}

/* Afterwards an element says whether any neighbour touches that face, edge or vertex. */
INLINE void mark_touched(vec_u64 *cube)
{
    spread_outwards(cube, 1);
    spread_outwards(cube, 3);
    spread_outwards(cube, 9);
}

/* Whether the touched vertices - edges + faces make 1. Edges are the odd elements. Counting the 12
 * edges where they are untouched removes the minus sign, and the sum must then be 13. Its three
 * lowest bits tell that, so only they are added up, a vector for each, two elements at a time. */
INLINE vec_u64 keeps_euler_number(const vec_u64 *touched)
{
    vec_u64 ones = {0}, twos = {0}, fours = {0};
    UNROLLED for (int at = 0; at < CENTRE; at++) {
        vec_u64 a = at % 2 ? ~touched[at] : touched[at], differ = touched[at] ^ touched[26 - at];
        vec_u64 carry = (differ & ones) | (~differ & a);
        ones ^= differ;
        fours ^= twos & carry;
        twos ^= carry;
    }
    return ones & ~twos & fours;
}

/* Those of `chosen` whose untouched faces are all joined by untouched edges. */
INLINE vec_u64 has_one_opening(const vec_u64 *touched, vec_u64 chosen)
{
    vec_u64 reached[6], unseeded = chosen, grown, missed;
    UNROLLED for (int face = 0; face < 6; face++) {
        reached[face] = unseeded & ~touched[FACES[face]];
        unseeded &= touched[FACES[face]];
    }
    do {
        grown = missed = (vec_u64){0};
        UNROLLED for (int a = 0; a < 6; a++)
            UNROLLED for (int b = 0; b < 6; b++)
                if (b > a && b != a + 3) {
                    vec_u64 edge = touched[FACES[a] + FACES[b] - CENTRE];
                    vec_u64 crossing = (reached[a] ^ reached[b]) & ~edge;
                    reached[a] |= crossing;
                    reached[b] |= crossing;
                    grown |= crossing;
                }
        UNROLLED for (int face = 0; face < 6; face++)
            missed |= ~(reached[face] | touched[FACES[face]]);
    } while (vec_any((vec)(grown & missed)));
    return chosen & ~missed;
}

/* Lee asks for one component of neighbours. Where the Euler number is kept, the touched and the
 * untouched surface have equally many components, and the second are far cheaper to count. */
static i64 keep_deletable(const u8 *voxels, i64 row, i64 plane, Candidates *list, i64 count)
{
    i64 kept = 0;
    for (i64 start = 0; start < count; start += LANES) {
        const u8 *words[LANES];
        vec_u64 cube[27];
        for (int lane = 0; lane < LANES; lane++)
            words[lane] = voxels + 8 * list[start + lane < count ? start + lane : start].word;
        load_cube(cube, words, row, plane);
        vec_u64 chosen = has_two_neighbours(cube);
        mark_touched(cube);
        chosen = has_one_opening(cube, chosen & keeps_euler_number(cube));
        for (int lane = 0; lane < LANES && start + lane < count; lane++) {
            Candidates entry = list[start + lane];
            entry.bits &= chosen[lane];
            list[kept] = entry;
            kept += entry.bits != 0;
        }
    }
    return kept;
}

const VoxelKernels KERNEL_TABLE(thinning_voxels) = {keep_deletable};
