#include "lines.h"
#include "simd/vec.h"

#define LANES (VEC_BYTES / 2)
#define MIN(a, b) ((a) < (b) ? (a) : (b))

static void sweep_down(const Columns *columns, i64 start, i64 stop)
{
    const i64 width = columns->width, pitch = columns->pitch;
    const u8 set = columns->sites_are_set;
    for (i64 y = start; y < stop; y++) {
        u32 *restrict row = columns->nearest + y * pitch;
        const u8 *restrict mask = columns->mask + y * pitch;
        if (y == 0) {
            for (i64 x = 0; x < width; x++)
                row[x] = (mask[x] != 0) == set ? 0 : NOWHERE;
            continue;
        }
        for (i64 x = 0; x < width; x++) {
            u32 above = row[x - pitch];
            row[x] = (mask[x] != 0) == set ? (u32)y : above;
        }
    }
}

static void sweep_up(const Columns *columns, i64 start, i64 stop)
{
    const i64 width = columns->width, pitch = columns->pitch;
    for (i64 y = stop - 1; y >= start; y--) {
        u32 *row = columns->nearest + y * pitch;
        for (i64 x = 0; x < width; x++) {
            /* If `below` is not below this row it equals `above`, so wrapping is harmless. */
            u32 above = row[x], below = row[x + pitch];
            row[x] = (above == NOWHERE) | (below - (u32)y < (u32)y - above) ? below : above;
        }
    }
}

static void square_offsets(u32 *line, i64 count, u32 row, u32 weight)
{
    for (i64 x = 0; x < count; x++)
        line[x] = (line[x] - row) * (line[x] - row) * weight | -(u32)(line[x] == NOWHERE);
}

INLINE vec try_step(vec best, const u16 *centre, int step, vec penalty)
{
    vec nearer = vec_min_u16(vec_load(centre - step), vec_load(centre + step));
    return vec_min_u16(best, (vec)((vec_u16)nearer + (vec_u16)penalty));
}

INLINE int any_above(vec a, vec b, vec bound)
{
    return vec_any((vec)((vec_i16)vec_max_i16(a, b) > (vec_i16)bound));
}

/* Lanes past the line's end start at 0, so that they never prolong the search. */
INLINE vec load_start(const u16 *squares, i64 remaining)
{
    static const i16 lanes[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    if (remaining >= LANES)
        return vec_load(squares);
    return vec_load(squares) & (vec)((vec_i16)vec_load(lanes) < (i16)remaining);
}

static int search(const Search *search, const u32 *squares)
{
    const i64 length = search->length;
    const u32 cap = search->cap, *penalties = search->penalties;
    u16 *capped = search->squares, *found = search->found;
    for (i64 x = 0; x < length; x++)
        capped[x] = MIN(squares[x], cap);
    for (i64 x = 0; x < length; x += 2 * LANES) {
        vec left = load_start(capped + x, length - x);
        vec right = load_start(capped + x + LANES, length - x - LANES);
        /* No farther pixel can help once the step alone costs as much as the best so far. */
        for (int step = 1; step < length && any_above(left, right, vec_splat_u32(penalties[step]));)
            for (int round = 0; round < 4; round++, step++) {
                vec penalty = vec_splat_u32(penalties[step]);
                left = try_step(left, capped + x, step, penalty);
                right = try_step(right, capped + x + LANES, step, penalty);
            }
        if (!search->may_saturate && any_above(left, right, vec_splat_u16(cap - 1)))
            return 0;
        vec_store(found + x, left);
        vec_store(found + x + LANES, right);
    }
    return 1;
}

#define STORE_EACH(T, value)        \
    for (i64 x = 0; x < count; x++) \
        ((T *)to)[x] = (value);     \
    break

/* A float holds any u16, and its root rounds as the double's root would. */
#define DEFINE_STORE(T, float_root)                                                           \
    static void store_##T(void *restrict to, const T *squares, i64 count, Form form, f64 limit) \
    {                                                                                         \
        const T bound = MIN(limit, HIGHEST(T));                                               \
        const u8 flip = form == BEYOND_LIMIT;                                                 \
        switch (form) {                                                                       \
        case SQUARE_U32: STORE_EACH(u32, MIN(squares[x], (f64)NOWHERE));                      \
        case ROOT_F32: STORE_EACH(f32, float_root(squares[x]));                               \
        case ROOT_F64: STORE_EACH(f64, __builtin_sqrt(squares[x]));                           \
        default: STORE_EACH(u8, (squares[x] <= bound) ^ flip);                                \
        }                                                                                     \
    }
DEFINE_STORE(u16, __builtin_sqrtf)
DEFINE_STORE(f64, __builtin_sqrt)

const LineKernels KERNEL_TABLE(lines) = {
    sweep_down, sweep_up, square_offsets, search, store_u16, store_f64,
};
