/* Parallel thinning of a plane, a bit per pixel, in tiles of 16 x 16.
 *
 * The plane is cut into vertical strips, each a column of 16-bit words, so a tile is 32
 * consecutive bytes. Empty tiles surround the image. A tile is examined only while it is awake,
 * which lasts for one round of passes after anything in or beside it has changed. If a whole round
 * has removed nothing there, the next would see the same pixels and remove nothing either.
 */
#ifndef MORPHO_THINNING_TILES_H
#define MORPHO_THINNING_TILES_H

#include "simd/dispatch.h"
#include "simd/types.h"

enum { TILE_SIDE = 16, TILE_GROUP = 32 };

/* The first pass of each rule; its other passes follow. */
enum { ZHANG_PASSES = 0, GUO_HALL_PASSES = 2, LEE_PASSES = 4, ALL_PASSES = 8 };

typedef struct {
    u16 *words;
    u8 *awake; /* Per tile, the passes left until it sleeps. */
    i64 tiles_per_strip;
} Tiles;

typedef struct {
    i64 tile;
    u16 rows[TILE_SIDE];
} Removal;

/* Lists what a pass removes from tiles `start` to `stop`, and returns the list's length.
 * It reads `awake` in whole groups, and may scribble on one entry after the list. */
typedef i64 (*Find)(const Tiles *tiles, i64 start, i64 stop, Removal *found);

typedef struct {
    Find find[ALL_PASSES];
    /* Clears the listed pixels, and wakes the tiles that see them for `passes` passes. */
    void (*remove)(const Tiles *tiles, const Removal *found, i64 count, int passes);
} PassKernels;

DECLARE_NARROW_KERNELS(PassKernels, thinning_tiles)

#endif
