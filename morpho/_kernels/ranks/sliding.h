/* The methods whose cost follows a window's outline rather than its area. */
#ifndef MORPHO_RANKS_SLIDING_H
#define MORPHO_RANKS_SLIDING_H

#include "ranks/tile.h"
#include "simd/dispatch.h"

typedef struct {
    i64 (*scratch_bytes)(const Layout *layout);
    void (*filter)(const Layout *layout, const Tile *tile, const View *out);
} Sliding;

typedef struct {
    Sliding by_rows;    /* Any window; it steps along X. */
    Sliding by_columns; /* A box, a disk or a ball; it steps along Y. */
} SlidingKernels;

DECLARE_KERNELS(SlidingKernels, rank_sliding)

/* For bytes, in a box. */
DECLARE_NARROW_KERNELS(Sliding, rank_histograms)

/* The commonest value, for integers. The window steps along Y. */
DECLARE_KERNELS(Sliding, rank_majority)

#endif
