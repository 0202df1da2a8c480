/* Selection networks: lists of minima and maxima that find a rank without a branch.
 *
 * A vector's lanes are neighbours along X. One run of a network serves a block of rows and planes,
 * whose windows overlap, so that they share most of the work.
 */
#ifndef MORPHO_RANKS_NETWORKS_H
#define MORPHO_RANKS_NETWORKS_H

#include "ranks/tile.h"
#include "simd/dispatch.h"

/* A network that is not compiled runs in steps, each a small compiled network in registers, since
 * storing a value takes longer than comparing it. The values wait in slots of one vector.
 *
 * A program is a list of 16-bit words: a step's kind, its inputs, the slots of its results, and so
 * on. A slot is its offset in units of SLOT_UNIT bytes, and a pixel its offset in bytes, in two
 * words. Steps 1 to WIDEST sort that many pixels.
 */
enum { WIDEST = 8, SLOT_UNIT = 8, MOST_OUTPUTS = 16 };
enum { HIGHEST_SLOT, UNUSED_SLOT, FIRST_FREE_SLOT }; /* These pad a step's inputs and results. */

/* X(lengths of two sorted lists, the first and the count of the results), the cheapest first. */
#define FOR_EACH_MERGE(X)                                                                \
    X(1, 1, 0, 2) X(2, 2, 0, 4) X(4, 4, 0, 4) X(4, 4, 4, 4) X(4, 4, 0, 8) X(8, 4, 0, 12) \
    X(8, 8, 0, 8) X(8, 8, 8, 8) X(8, 8, 0, 16)

#define NAME_MERGE(m, n, first, count) MERGE_##m##_##n##_##first##_##count,
enum {
    END,
    SELECT = WIDEST + 1, /* Has a count of pairs, and gives the least of their maxima. */
    FOR_EACH_MERGE(NAME_MERGE)
};

typedef struct {
    i64 slot_count, first_rank;
    u16 *program;
    u16 *results; /* For each output, the slot of each rank that the network finds. */
} Network;

/* Finds the medians of one block of rows, which are at least a vector long. Returns whether it
 * met a NaN under a window's middle column. */
typedef int (*CompiledMedian)(const u8 *in, const i64 *in_stride, u8 *out, const i64 *out_stride,
                              i64 bytes);

/* Larger networks have no registers to spare for a variable step between columns. */
#define TAKES_CHANNELS(depth, width) ((depth) == 1 && (width) == 3)

typedef struct {
    i64 side[3], block[2];
    u64 cells; /* A bit for each pixel of the window's box. */
    CompiledMedian by_type[TYPE_COUNT]; /* Void where they meet NaN. */
    CompiledMedian with_nan[2];         /* For each float type, on a block of two rows. */
    CompiledMedian of_colours; /* A larger network's slower twin for channels of bytes; or NULL. */
} Compiled;

typedef struct {
    const Compiled *compiled; /* Or NULL, for `whole` to be interpreted. */
    const Network *whole;     /* Finds the rank. */
    /* For windows that lack pixels: the first finds a few ranks up to it, and the second all. */
    const Network *thinned;
    i64 block[2];
    u8 *slots;
    const u8 *missing; /* Lanes of ones where the tile lacks a pixel; or NULL. */
    int expects_nan;   /* Whether a compiled network should not try without it first. */
} Networks;

typedef struct {
    int vector_bytes, compiled_count;
    const Compiled *compiled;
    int (*holds_nan)(const u8 *pixels, i64 count, int type);
    /* Fills `missing`, and makes those pixels the highest. Returns whether there are any. */
    int (*mark_missing)(const Layout *layout, const Tile *tile, u8 *missing);
    /* `out` has contiguous rows, and is at least a block of vectors large. `in` is the padded
     * tile, or for a compiled network any view. Returns whether that met NaN in the last rows. */
    int (*filter)(const Layout *layout, const Networks *networks, const View *in, const View *out);
} NetworkKernels;

DECLARE_KERNELS(NetworkKernels, rank_networks)

#endif
