/* Tables of 512 entries, indexed by the 3 x 3 window of each pixel of a mask. */
#ifndef MORPHO_THINNING_WINDOWS_H
#define MORPHO_THINNING_WINDOWS_H

#include "simd/dispatch.h"
#include "simd/types.h"

enum { WINDOW_SPAN = 4096 };

typedef struct {
    const u8 *mask; /* Any nonzero byte is true, and the outside is false. */
    i64 height, width;
    const void *table;
    int item_size; /* 1, 2, 4 or 8, of the table and of the result. */
    void *result;
} Lookup;

typedef struct {
    /* Looks up at most WINDOW_SPAN pixels from flat index `start`; they may span many rows. */
    void (*look_up)(const Lookup *lookup, i64 start, i64 count);
} WindowKernels;

DECLARE_NARROW_KERNELS(WindowKernels, thinning_windows)

#endif
