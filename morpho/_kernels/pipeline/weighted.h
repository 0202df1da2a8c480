/* Primitives of the non-flat filter: the least sum of a pixel and its offset's weight.
 *
 * They work on a padded tile as one long line, in which an offset is a number of bytes. They only
 * take minima; `turn` maps maxima and unsigned pixels to that case, and back.
 */
#ifndef MORPHO_WEIGHTED_H
#define MORPHO_WEIGHTED_H

#include "simd/dispatch.h"
#include "simd/types.h"

#define BLOCK_VECTORS 4 /* The vectors that a search holds in registers. */
/* Bytes after a tile that the primitives may read and write. */
#define TILE_SLACK (2 * BLOCK_VECTORS * MAX_VEC_BYTES)
/* Plain sums of i8 to i64, f32 and f64; then saturating ones of i8 to i64, u8 and u16. */
#define RULE_COUNT 12

typedef struct {
    i64 offset;
    u64 weight; /* Repeated to fill the word. */
} Tap;

/* The taps of a patch come as fours of one weight, and then singly. In every patch but the first
 * they follow a tap into `bounds`, whose sum is no larger than any of theirs. */
typedef struct {
    i64 fours, singles;
} Patch;

typedef struct {
    const u8 *pixels, *bounds;
    u8 *result;
    const Tap *taps;
    const Patch *patches;
    i64 patch_count;
} Search;

typedef struct {
    /* Fills `count` blocks, `advance` bytes apart, whose vectors are `step` bytes apart. */
    void (*search)(const Search *search, i64 at, i64 count, i64 advance, i64 step);
    /* The minimum of each pixel and the one `shift` bytes on. `to` may be `from`. */
    void (*lower)(u8 *to, const u8 *from, i64 shift, i64 length);
    /* Flips these bits of integers, or negates floats if any is set. NaN becomes infinity, and
     * the result says whether there was one. */
    int (*turn)(u8 *line, i64 length, u64 flip);
} WeightedRule;

/* The minimum of `rest` and of `first` plus a weight, which is added in double precision. A `sign`
 * of -1 makes it the maximum. */
typedef void (*Merge)(f32 *to, const f32 *first, f64 weight, const f32 *rest, f32 sign, i64 count);

typedef struct {
    int vector_bytes;
    WeightedRule rules[RULE_COUNT];
    Merge merge;
} WeightedKernels;

DECLARE_KERNELS(WeightedKernels, weighted)

#endif
