/* Which voxels of a bit-packed volume can go without changing its topology. */
#ifndef MORPHO_THINNING_VOXELS_H
#define MORPHO_THINNING_VOXELS_H

#include "simd/dispatch.h"
#include "simd/types.h"

typedef struct {
    i64 word;
    u64 bits;
} Candidates;

typedef struct {
    /* Keeps the simple voxels of a list that end no line, and returns the list's new length.
     * `row` and `plane` are strides in bytes. */
    i64 (*keep_deletable)(const u8 *voxels, i64 row, i64 plane, Candidates *list, i64 count);
} VoxelKernels;

DECLARE_NARROW_KERNELS(VoxelKernels, thinning_voxels)

#endif
