/* The runs of a flattened image, held as bitmaps: pixel k is bit k % 64 of word k / 64.
 *
 * Rows are not padded, so narrow images cost no more than wide ones. Runs are numbered from 1 in
 * raster order, and a pixel's run is the number of starts up to it: one population count.
 */
#ifndef MORPHO_RUNS_H
#define MORPHO_RUNS_H

#include "simd/dispatch.h"
#include "simd/types.h"

#define CHUNK_WORDS 32 /* The most words that a primitive takes at once. */
#define GUARD_WORDS 2 /* Readable zeros on both sides of `bits` and `starts`. */
#define SPARE_VALUES 8 /* Readable values after the last run's. */

typedef struct {
    u64 *bits;          /* The pixels that belong to a run. */
    u64 *starts;        /* The first pixel of each run. */
    i64 *before;        /* Per word, the number of starts in earlier words. */
    const void *pixels;
    int itemsize;       /* 0 if all runs may join, or else only those of equal pixels do. */
} Runs;

/* The way from a pixel to one of its earlier neighbours. */
typedef struct {
    i64 distance;       /* In the flattened image. */
    int lean;           /* The step along the row: -1, 0 or 1. */
    const u64 *blocked; /* The pixels to leave out. */
    const u64 *sharp;   /* The pixels that do not also meet a run ending just to their left. */
} Link;

/* `word` and `count` select words of the runs; other bitmaps hold just those words. A run's value
 * is an i64 if `wide`, and otherwise an i32. */
typedef struct {
    /* Sets the bits whose position, modulo `period`, is from `begin` to `end` - 1. */
    void (*stripe)(u64 *words, i64 word, i64 count, i64 period, i64 begin, i64 end);
    /* Fills `starts` and counts them. A run also starts at each of its pixels in `breaks`. */
    i64 (*find_starts)(const Runs *runs, i64 word, i64 count, const u64 *breaks, int continued);
    /* Fills `before`, and returns the last run. */
    i64 (*number)(const Runs *runs, i64 word, i64 count, i64 last_run);
    /* Counts the pixels before the first start, and then those of each run that starts. */
    void (*weigh)(i64 *areas, const Runs *runs, i64 word, i64 count);
    /* Lists the runs with a marked pixel, some of them repeatedly, and counts the entries. */
    i64 (*find_marked)(i64 *found, const Runs *runs, i64 word, i64 count, const u64 *marks);
    /* Lists the pairs of runs that a link joins, at most one a pixel, and counts them. */
    i64 (*contacts)(i64 *pairs, const Runs *runs, i64 word, i64 count, const Link *link);
    /* Gives the pixels of the runs whose value is 1 rather than 0. */
    void (*choose)(u64 *words, const Runs *runs, i64 word, i64 count, const void *values, int wide);
    /* Writes the run's value, or 0, to pixels `first`, which begins a word, to `stop` - 1. */
    void (*paint)(void *image, int wide_image, const Runs *runs, i64 first, i64 stop,
                  const void *values, int wide);
} RunKernels;

DECLARE_KERNELS(RunKernels, runs)

#endif
