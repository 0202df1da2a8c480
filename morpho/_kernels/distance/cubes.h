/* Cheapest paths inside one cube of a volume, whose outer shell belongs to its neighbours.
 *
 * A sweep along an axis lowers each plane from the nine voxels before each of its own, on vectors.
 * The six sweeps take turns, and each skips the planes that have not changed since it last came by.
 * Rounded sums never fall as their terms rise, so the totals end up as Dijkstra's, to the last bit.
 */
#ifndef MORPHO_CUBES_H
#define MORPHO_CUBES_H

#include "simd/dispatch.h"
#include "simd/types.h"

enum {
    CUBE_SIDE = 16,
    CUBE_STEP = CUBE_SIDE - 2,
    /* Infinities surround a cube. Rows stay aligned, and share the gap between them. */
    CUBE_GAP = MAX_VEC_BYTES / 8,
    CUBE_ROW = CUBE_SIDE + CUBE_GAP,
    CUBE_PLANE = (CUBE_SIDE + 1) * CUBE_ROW,
    CUBE_CELLS = (CUBE_SIDE + 2) * CUBE_PLANE + CUBE_ROW + CUBE_GAP,
};

typedef struct {
    f64 *totals;
    const f64 *weights; /* Infinite outside the mask. */
    i64 shape[3];
    /* A step costs its factor times the sum of its two voxels' weights. The index has a bit for
     * each axis that it moves along, the first axis lowest. */
    f64 factors[8];
    int has_diagonals;
} Volume;

typedef struct {
    f64 totals[CUBE_CELLS], weights[CUBE_CELLS];
} Cells;

/* One thread's space, which starts as zeros and is aligned to MAX_VEC_BYTES. */
typedef struct {
    Cells cells, turned; /* The second has the last axis first. */
    int sides[3];
} Cube;

typedef struct {
    /* Settles the cube of these numbers, and returns how many planes that swept. With
     * `needs_marker`, it does nothing unless it owns a total of 0, and then returns -1.
     * `offers` gets the lowest total that each of the 3x3x3 cubes can gain, or infinity. */
    int (*settle)(const Volume *volume, const i64 *numbers, int needs_marker, Cube *cube,
                  f64 *offers);
} CubeKernels;

DECLARE_KERNELS(CubeKernels, cubes)

#endif
