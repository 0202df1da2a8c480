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
#define GUARD_WORDS 6 /* Readable zeros on both sides of `bits` and `starts`. */
#define FEWEST_STRIPES 8 /* In a word, for `attach_stripes`: they fill any vector. */
#define SPARE_VALUES 8 /* Readable values after the last run's. */

typedef struct {
    u64 *bits;          /* The pixels that belong to a run. */
    u64 *starts;        /* The first pixel of each run. */
    i64 *before;        /* Per word, the number of starts in earlier words. */
} Runs;

/* The way from a pixel to one of its earlier neighbours. */
typedef struct {
    i64 distance;       /* In the flattened image. */
    int from_starts;    /* Whether only the first pixel of a run needs to take it. */
    const u64 *blocked; /* The pixels to leave out. */
    const u64 *sharp;   /* NULL, or else runs are a pixel longer, but never onto these pixels. */
} Link;

/* `word` and `count` select words of the runs; other bitmaps begin with those words, and have room
 * for CHUNK_WORDS. A run's value is an i64 if `wide`, and otherwise an i32. */
typedef struct {
    /* Sets the bits whose position, modulo `period`, is from `begin` to `end` - 1. */
    void (*stripe)(u64 *words, i64 word, i64 count, i64 period, i64 begin, i64 end);
    /* Gives the union of one or more bitmaps of CHUNK_WORDS. */
    void (*overlay)(u64 *words, const u64 **bitmaps, int count);
    /* Fills `starts` and counts them. A run also starts at each of its pixels in `breaks`. */
    i64 (*find_starts)(const Runs *runs, i64 word, i64 count, const u64 *breaks, int continued);
    /* Fills `before`, and returns the last run. */
    i64 (*number)(const Runs *runs, i64 word, i64 count, i64 last_run);
    /* Counts the pixels before the first start, and then those of each run that starts. */
    void (*weigh)(i64 *areas, const Runs *runs, i64 word, i64 count);
    /* Lists the runs with a marked pixel, some of them repeatedly, and counts the entries. */
    i64 (*find_marked)(i64 *found, const Runs *runs, i64 word, i64 count, const u64 *marks);
    /* Finds the pixels at which a link begins to lead from one run to another. */
    void (*find_meetings)(u64 *meetings, const Runs *runs, i64 word, i64 count, const Link *link);
    /* Takes out the words of meetings that pair off many runs in order, as stripes do, and links
     * those runs in the forest of forest.pyx. The later ones must be roots without weight. */
    void (*attach_stripes)(i32 *forest, const Runs *runs, i64 word, i64 count, u64 *meetings,
                           i64 distance);
    /* Lists the runs of each meeting and of the pixel `distance` before it; counts the pairs. */
    i64 (*contacts)(i64 *pairs, const Runs *runs, i64 word, i64 count, const u64 *meetings,
                    i64 distance);
    /* Gives the pixels that lie `distance` after one in a run, in an image of this `size`. */
    void (*look_back)(u64 *words, const Runs *runs, i64 word, i64 count, i64 distance, i64 size);
    i64 (*value_at)(const Runs *runs, i64 at, const void *values, int wide);
    /* Gives the pixels of the runs whose value is 1 rather than 0. */
    void (*choose)(u64 *words, const Runs *runs, i64 word, i64 count, const void *values, int wide);
    /* Writes the run's value, or 0, to pixels `first`, which begins a word, to `stop` - 1. */
    void (*paint)(void *image, int wide_image, const Runs *runs, i64 first, i64 stop,
                  const void *values, int wide);
    /* Copies those of `count` pixels whose bits are set, and clears the others. */
    void (*copy_chosen)(void *to, const void *from, int itemsize, const u64 *words, i64 count);
    /* Lists `first`, the later pixels with a bit in `changes`, and `stop`; counts all but that. */
    i64 (*list_edges)(i64 *edges, u64 *changes, i64 first, i64 stop);
} RunKernels;

DECLARE_NARROW_KERNELS(RunKernels, runs)

#endif
