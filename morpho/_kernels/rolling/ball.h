/* Erodes a block of a plane by a large ball, which touches few of the pixels beneath it.
 *
 * A pyramid holds the minimum of every square of 2, 4, 8, ... pixels. The search descends it, the
 * most promising square first, and leaves out each square whose minimum could not lower any of the
 * block's results even if it lay as near as the square allows. That test runs in float32, and errs
 * toward descending. Only a pixel that passes it is added to the table's exact depths.
 */
#ifndef MORPHO_BALL_H
#define MORPHO_BALL_H

#include "simd/dispatch.h"
#include "simd/types.h"

#define BALL_BLOCK 16 /* The side of a block. */
#define MOST_LEVELS 32

typedef struct {
    const void *values; /* Infinity and NaN are never touched. */
    i64 rows, columns;
} Level;

typedef struct {
    Level levels[MOST_LEVELS]; /* The image comes first. */
    int top;                   /* Its squares are at least half as wide as the longer reach. */
    i64 reach[2];
    /* The depth at each offset: `reach[0]` + 1 rows, from offset 0, that reach `BALL_BLOCK` further
     * than `reach[1]` to either side. Beyond the ball it is infinite. */
    const void *depths;
    f64 radius; /* No smaller than that of the table. */
    void *result;
    /* NULL, or for f64 it gets a number for the pixel that each result stems from. */
    u32 *contacts;
} Rolling;

typedef void (*Roll)(const Rolling *job, i64 top, i64 left);

typedef struct {
    Roll roll[2]; /* For f32 and f64. */
} BallKernels;

DECLARE_KERNELS(BallKernels, ball)

#endif
