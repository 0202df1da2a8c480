#include "tiles.h"
#include "rules.h"

_Static_assert(VEC_BYTES <= 2 * TILE_SIDE && VEC_BYTES <= TILE_GROUP, "a vector fits in a tile");

typedef vec (*RemovalRule)(Ring ring, int pass);

INLINE vec west_of(const u16 *at, i64 strip)
{
    return (vec)((vec_u16)vec_load(at) << 1 | (vec_u16)vec_load(at - strip) >> 15);
}

INLINE vec east_of(const u16 *at, i64 strip)
{
    return (vec)((vec_u16)vec_load(at) >> 1 | (vec_u16)vec_load(at + strip) << 15);
}

INLINE Ring ring_around(const u16 *at, i64 strip)
{
    return (Ring){
        .nw = west_of(at - 1, strip), .n = vec_load(at - 1), .ne = east_of(at - 1, strip),
        .w = west_of(at, strip),                             .e = east_of(at, strip),
        .sw = west_of(at + 1, strip), .s = vec_load(at + 1), .se = east_of(at + 1, strip),
    };
}

/* Returns a bit for each tile of a group that is awake, and counts one pass off it. */
INLINE u32 take_awake(u8 *awake)
{
    u32 bits = 0;
    for (int at = 0; at < TILE_GROUP; at += VEC_BYTES) {
        vec left = vec_load(awake + at), is_awake = (vec)(left != 0);
        vec_store(awake + at, left + is_awake);
        bits |= vec_byte_mask(is_awake) << at;
    }
    return bits;
}

INLINE i64 find(const Tiles *tiles, i64 start, i64 stop, Removal *found, RemovalRule rule, int pass)
{
    const u16 *words = tiles->words;
    i64 strip = tiles->tiles_per_strip * TILE_SIDE;
    Removal *next = found;
    for (i64 group = start; group < stop; group += TILE_GROUP) {
        for (u32 bits = take_awake(tiles->awake + group); bits; bits &= bits - 1) {
            i64 tile = group + __builtin_ctz(bits);
            if (tile >= stop)
                break;
            vec any = {0};
            for (int row = 0; row < TILE_SIDE; row += VEC_BYTES / 2) {
                const u16 *at = words + tile * TILE_SIDE + row;
                vec gone = vec_load(at) & rule(ring_around(at, strip), pass);
                vec_store(next->rows + row, gone);
                any |= gone;
            }
            next->tile = tile;
            next += vec_any(any);
        }
    }
    return next - found;
}

#define DEFINE_FIND(rule, pass)                                                       \
    static i64 rule##_##pass(const Tiles *tiles, i64 start, i64 stop, Removal *found) \
    {                                                                                 \
        return find(tiles, start, stop, found, rule##_removes, pass);                 \
    }
#define NAME_FIND(rule, pass) rule##_##pass,
#define FOR_EACH_PASS(X) \
    X(zhang, 0) X(zhang, 1) X(guo_hall, 0) X(guo_hall, 1) X(lee, 0) X(lee, 1) X(lee, 2) X(lee, 3)
FOR_EACH_PASS(DEFINE_FIND)

/* A step towards an edge that did not change is zero, which saves unpredictable branches. */
INLINE void wake(u8 *awake, i64 strip, const u16 *gone, int passes)
{
    const u64 first_column = 0x0001000100010001;
    u64 quarters[4];
    memcpy(quarters, gone, sizeof quarters);
    u64 columns = quarters[0] | quarters[1] | quarters[2] | quarters[3];
    i64 up = gone[0] != 0, down = gone[TILE_SIDE - 1] != 0;
    u8 *strips[] = {
        awake - strip * ((columns & first_column) != 0),
        awake,
        awake + strip * ((columns & first_column << 15) != 0),
    };
    for (int i = 0; i < 3; i++)
        strips[i][-up] = strips[i][0] = strips[i][down] = passes;
}

static void remove_found(const Tiles *tiles, const Removal *found, i64 count, int passes)
{
    const Tiles plane = *tiles;
    for (; count > 0; count--, found++) {
        u16 *at = plane.words + found->tile * TILE_SIDE;
        for (int row = 0; row < TILE_SIDE; row += VEC_BYTES / 2)
            vec_store(at + row, vec_load(at + row) ^ vec_load(found->rows + row));
        wake(plane.awake + found->tile, plane.tiles_per_strip, found->rows, passes);
    }
}

const PassKernels KERNEL_TABLE(thinning_tiles) = {{FOR_EACH_PASS(NAME_FIND)}, remove_found};
