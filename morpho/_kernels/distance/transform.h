/* The exact Euclidean distance transform, one axis after another.
 *
 * Sweeps along the first axis give each pixel the row of its column's nearest site. The slices
 * across that axis are then independent, and each passes through all later axes in one thread's
 * scratch space. A 2-D image is swept a band of rows at a time, between rows that a survey found.
 */
#ifndef MORPHO_DISTANCE_TRANSFORM_H
#define MORPHO_DISTANCE_TRANSFORM_H

#include "simd/dispatch.h"
#include "simd/types.h"

#define NOWHERE UINT32_MAX /* The row or squared distance of a site that does not exist. */

enum {
    MAX_GRID_AXES = MAX_AXES + 1,
    BAND = 32,    /* Rows of a 2-D image that pass through both axes while in the cache. */
    STRIP = 4096, /* The most columns that are swept together. */
};

/* What the result holds for each pixel. */
typedef enum {
    NO_RESULT,
    ROOT_F32,
    ROOT_F64,
    WITHIN_LIMIT,
    BEYOND_LIMIT,
    LABEL_WITHIN_LIMIT, /* The nearest site's label. */
    LABEL_BEYOND_LIMIT, /* The pixel's own. */
} Form;

typedef struct {
    int (*should_stop)(void *worker);
    void *worker;
} Poll;

typedef struct {
    const u8 *mask; /* If NULL, a pixel's sites are those of any other label than its own. */
    const u8 *labels;
    u8 *result;
    i32 *indices[MAX_GRID_AXES]; /* A plane for each axis, or NULL. */
    i64 itemsize;           /* Of the result. */
    i64 label_size;
    Form form;
    f64 limit; /* On the square. */
    f64 unit;  /* In which the spacing and the limit are given. */

    /* The axes in the order in which they are taken. In memory the first lies between `outer`
     * lines and `inner` pixels, and the others keep their order. */
    int ndim;
    i64 shape[MAX_GRID_AXES], outer, inner;
    f64 spacing[MAX_GRID_AXES];

    int sites_are_set;
    int is_real;       /* Whether squares are f64 rather than u32. */
    int settles_ties;  /* Whether rounding must decide between near ties as it does in SciPy. */
    int finds_sites;   /* Whether it matters which site is nearest. */

    u32 *rows; /* What the sweeps find. It may lie in the result; NULL leaves it to each band. */
    i64 pitch; /* Between the `inner` pixels of one row and those of the next. */
    u32 *above; /* For each band and column, the last site before the band. NULL without bands. */
    u32 *below; /* And the first from the band's top onwards. */
} Transform;

/* Takes `width` of the inner pixels, starting at `left`, through the whole first axis. */
typedef void (*Sweep)(const Transform *t, i64 outer, i64 left, i64 width, Poll poll);

typedef struct {
    Sweep survey, sweep;
    /* Sweeps the band that starts at row `top`, into `rows`. */
    void (*sweep_band)(const Transform *t, i64 top, u32 *rows, i64 pitch);
} SweepKernels;

typedef struct {
    i64 (*scratch_bytes)(const Transform *t);
    /* Finishes the slices from `start` to `stop`, which are whole bands if there are bands. */
    void (*solve)(const Transform *t, i64 start, i64 stop, u8 *scratch, Poll poll);
} SliceKernels;

DECLARE_NARROW_KERNELS(SweepKernels, distance_sweeps)
DECLARE_NARROW_KERNELS(SliceKernels, distance_slices)

#endif
