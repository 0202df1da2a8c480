/* Passes over a layer: a padded tile of keys, which are unsigned and sort as the pixels do. */
#ifndef MORPHO_LAYERS_H
#define MORPHO_LAYERS_H

#include "simd/dispatch.h"
#include "simd/types.h"

enum { MOST_STEPS = 9 };

/* How pixels become keys; common/levels.pxd explains the first four. NaN gets the key 0. */
typedef struct {
    u64 sign, magnitude, infinity, reverse;
    u64 floor; /* No lower key is stored. */
} Coding;

/* `extend` and `join` take bytes, and run on to the end of a whole vector. */
typedef struct {
    void (*load)(void *keys, const void *pixels, i64 count, const Coding *coding);
    /* Where `pixels` has NaN, so has `out`. */
    void (*store)(void *out, const void *keys, const void *pixels, i64 count, const Coding *coding);
    /* Takes the highest of `from` at 3, 7 or 9 offsets, but no more than `bound`. */
    void (*extend)(u8 *to, const u8 *bound, const u8 *from, const i64 *offsets, int count, i64 length);
    /* Raises `best` to the lower of two layers. */
    void (*join)(u8 *best, const u8 *ahead, const u8 *behind, i64 length);
} LayerPasses;

typedef struct {
    LayerPasses of_size[4]; /* For keys of 1, 2, 4 and 8 bytes. */
} LayerKernels;

DECLARE_KERNELS(LayerKernels, path_layers)

#endif
