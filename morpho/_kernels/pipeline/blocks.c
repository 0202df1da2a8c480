/* The elementary step follows Žlaus (2021), with the row buffers held in registers. */
#include "blocks.h"
#include "simd/lanes.h"

typedef struct {
    int size, square;
    Operation pick, bound, differ; /* Without a bound, the step records drops instead. */
    Operation subtract, exceeds;
} Rule;

INLINE vec has_all(const u8 *flags, u8 wanted) { return (vec)((vec_load(flags) & wanted) == wanted); }

INLINE vec touches(const u8 *flags, u8 side)
{
    return has_all(flags, side) | has_all(flags - 1, side | AT_RIGHT) |
           has_all(flags + 1, side | AT_LEFT);
}

static int prepare(u32 *active, const u8 *flags, i64 flag_stride, i64 columns, u8 *saved,
                   const u8 *row)
{
    u32 any = 0;
    for (i64 at = 0; at < columns; at += VEC_BYTES) {
        vec wake = touches(flags + at, CHANGED) | touches(flags + at - flag_stride, AT_BOTTOM) |
                   touches(flags + at + flag_stride, AT_TOP);
        u32 bits = vec_byte_mask(wake);
        bits &= at + VEC_BYTES > columns ? (1u << (columns - at)) - 1 : ~0u;
        active[at / VEC_BYTES] = bits;
        for (any |= bits; bits; bits &= bits - 1) {
            i64 x = (at + __builtin_ctz(bits)) * VEC_BYTES;
            memcpy(saved + x - 8, row + x - 8, 8);
            vec_store(saved + x, vec_load(row + x));
            memcpy(saved + x + VEC_BYTES, row + x + VEC_BYTES, 8);
        }
    }
    return any != 0;
}

INLINE void record_drop(vec before, vec after, u8 *residue, i32 *size, i32 step, Rule rule)
{
    vec drop = rule.subtract(before, after), largest = vec_load(residue);
    vec larger = rule.exceeds(drop, largest);
    if (__builtin_expect(vec_any(larger), 0)) {
        vec_store(residue, vec_select(larger, drop, largest));
        u32 first_bytes = 0xffffffffu / ((1u << rule.size) - 1);
        for (u32 bits = vec_byte_mask(larger) & first_bytes; bits; bits &= bits - 1)
            size[__builtin_ctz(bits) / rule.size] = step;
    }
}

/* `left` holds each row shifted by a pixel, read before the block to the left was stored. */
INLINE u8 step_block(const Band *band, i64 x, vec *left, Rule rule)
{
    const int size = rule.size;
    const i64 stride = band->stride;
    u8 *at = band->image + x, *other = band->other + x;
    vec up = vec_load(band->above + x), centre = vec_load(at);
    if (rule.square)
        up = rule.pick(up, rule.pick(vec_load(band->above + x - size),
                                     vec_load(band->above + x + size)));
    vec across = rule.pick(centre, rule.pick(left[0], vec_load(at + size)));
    vec changes = {0}, top = {0}, change = {0};
#pragma GCC unroll 8
    for (int row = 0; row < BAND_ROWS; row++, at += stride, other += stride) {
        vec below = vec_load(at + stride);
        vec below_left = row + 1 < BAND_ROWS ? left[row + 1] : vec_load(at + stride - size);
        vec below_across = rule.pick(below, rule.pick(below_left, vec_load(at + stride + size)));
        vec result = rule.pick(rule.pick(up, across), rule.square ? below_across : below);
        if (rule.bound)
            result = rule.bound(result, vec_load(other));
        left[row] = vec_load(at + VEC_BYTES - size);
        vec_store(at, result);
        if (!rule.bound)
            record_drop(centre, result, other, band->size + row * band->size_stride + x / size,
                        band->step, rule);
        changes |= change = rule.differ(result, centre);
        top = row == 0 ? change : top;
        up = rule.square ? across : centre;
        across = below_across, centre = below;
    }
    u32 bytes = vec_nonzero_bytes(changes);
    return (bytes != 0) * CHANGED | ((bytes & ((1u << size) - 1)) != 0) * AT_LEFT |
           (bytes >> (VEC_BYTES - size) != 0) * AT_RIGHT | vec_any(top) * AT_TOP |
           vec_any(change) * AT_BOTTOM;
}

INLINE int step_band(const Band *shared, Rule rule)
{
    const Band band = *shared; /* A copy that no store can alias. */
    vec left[BAND_ROWS] = {{0}};
    i64 follows = -1;
    u8 any = 0;
    for (i64 at = 0; at < band.columns; at += VEC_BYTES) {
        for (u32 bits = band.active[at / VEC_BYTES]; bits; bits &= bits - 1) {
            i64 column = at + __builtin_ctz(bits), x = column * VEC_BYTES;
            if (column != follows)
                for (int row = 0; row < BAND_ROWS; row++)
                    left[row] = vec_load(band.image + row * band.stride + x - rule.size);
            any |= band.flags[column] = step_block(&band, x, left, rule);
            follows = column + 1;
        }
    }
    return any != 0;
}

INLINE int record_drops(const u8 *before, const u8 *after, u8 *residue, i32 *size, i32 step,
                        i64 length, Rule rule)
{
    vec changes = {0};
    i64 at = 0;
    for (; at + VEC_BYTES <= length; at += VEC_BYTES) {
        vec old = vec_load(before + at), new = vec_load(after + at);
        changes |= rule.differ(old, new);
        record_drop(old, new, residue + at, size + at / rule.size, step, rule);
    }
    vec old = {0}, new = {0}, largest = {0};
    memcpy(&old, before + at, length - at);
    memcpy(&new, after + at, length - at);
    memcpy(&largest, residue + at, length - at);
    record_drop(old, new, (u8 *)&largest, size + at / rule.size, step, rule);
    memcpy(residue + at, &largest, length - at);
    return vec_any(changes | rule.differ(old, new));
}

#define RULE(T, square, pick, bound) \
    (Rule){sizeof(T), square, pick, bound, vec_differ_##T, vec_subtract_##T, exceeds_##T}

#define DEFINE_STEP(name, rule) \
    static int name(const Band *band) { return step_band(band, rule); }

#define DEFINE_TYPED(T)                                                                          \
    /* Drops are unsigned, whatever the image is. */                                             \
    INLINE vec exceeds_##T(vec a, vec b)                                                         \
    {                                                                                            \
        return IS_FLOAT(T) ? (vec)((vec_##T)a > (vec_##T)b) : UNSIGNED(sizeof(T), a, >, b);      \
    }                                                                                            \
    DEFINE_STEP(erode_cross_##T, RULE(T, 0, vec_min_##T, vec_max_##T))                           \
    DEFINE_STEP(erode_square_##T, RULE(T, 1, vec_min_##T, vec_max_##T))                          \
    DEFINE_STEP(dilate_cross_##T, RULE(T, 0, vec_max_##T, vec_min_##T))                          \
    DEFINE_STEP(dilate_square_##T, RULE(T, 1, vec_max_##T, vec_min_##T))                         \
    DEFINE_STEP(ultimate_##T, RULE(T, 1, vec_min_##T, NULL))                                     \
    static int record_##T(const u8 *before, const u8 *after, u8 *residue, i32 *size, i32 step,   \
                          i64 length)                                                            \
    {                                                                                            \
        return record_drops(before, after, residue, size, step, length, RULE(T, 1, NULL, NULL)); \
    }
FOR_EACH_TYPE(DEFINE_TYPED)

#define GEODESIC(T) {{erode_cross_##T, erode_square_##T}, {dilate_cross_##T, dilate_square_##T}},
#define ULTIMATE(T) ultimate_##T,
#define RECORD(T) record_##T,

const BlockKernels KERNEL_TABLE(blocks) = {
    VEC_BYTES,
    prepare,
    {FOR_EACH_TYPE(GEODESIC)},
    {FOR_EACH_TYPE(ULTIMATE)},
    {FOR_EACH_TYPE(RECORD)},
};
