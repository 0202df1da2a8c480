#include "lines.h"
#include "simd/vec.h"

#define LANES (VEC_BYTES / 2)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

INLINE void sweep_down_by(const Columns *columns, i64 start, i64 stop, i64 width, i64 pitch)
{
    const u8 set = columns->sites_are_set;
    const u8 *mask = columns->mask + start * pitch;
    u32 *row = columns->nearest + (start - columns->origin) * pitch;
    if (start == 0) {
        for (i64 x = 0; x < width; x++)
            row[x] = (mask[x] != 0) == set ? 0 : NOWHERE;
        start++, row += pitch, mask += pitch;
    }
    for (i64 y = start; y < stop; y++, row += pitch, mask += pitch)
        for (i64 x = 0; x < width; x++) {
            u32 above = row[x - pitch];
            row[x] = (mask[x] != 0) == set ? (u32)y : above;
        }
}

INLINE void sweep_up_by(const Columns *columns, i64 start, i64 stop, i64 width, i64 pitch)
{
    u32 *row = columns->nearest + (stop - columns->origin) * pitch;
    for (i64 y = stop - 1; y >= start; y--) {
        row -= pitch;
        for (i64 x = 0; x < width; x++) {
            /* If `below` is not below this row it equals `above`, so wrapping is harmless. */
            u32 above = row[x], below = row[x + pitch];
            row[x] = ((above == NOWHERE) | (below - (u32)y < (u32)y - above)) ? below : above;
        }
    }
}

/* A 1-D image gets its own copy of the loop, free of the vectorised one's set-up. */
#define DEFINE_SWEEP(name)                                                   \
    static void name(const Columns *columns, i64 start, i64 stop)            \
    {                                                                        \
        if (columns->pitch == 1)                                             \
            name##_by(columns, start, stop, 1, 1);                           \
        else                                                                 \
            name##_by(columns, start, stop, columns->width, columns->pitch); \
    }
DEFINE_SWEEP(sweep_down)
DEFINE_SWEEP(sweep_up)

static void find_ends(const Columns *columns, i64 start, i64 stop, u32 *first, u32 *last)
{
    /* Counted from 1 at the opposite end of the band, both are maxima of bytes. */
    u8 from_stop[STRIP], from_start[STRIP];
    const u8 flip = columns->sites_are_set ? 255 : 0;
    const i64 width = columns->width;
    memset(from_stop, 0, width);
    memset(from_start, 0, width);
    for (i64 y = start; y < stop; y++) {
        const u8 *mask = columns->mask + y * columns->pitch;
        const u8 up = stop - y, down = y - start + 1;
        for (i64 x = 0; x < width; x++) {
            u8 site = (mask[x] ? 0 : 255) ^ flip, rising = site & up, falling = site & down;
            from_stop[x] = MAX(from_stop[x], rising);
            from_start[x] = MAX(from_start[x], falling);
        }
    }
    for (i64 x = 0; x < width; x++) {
        first[x] = from_stop[x] ? (u32)stop - from_stop[x] : NOWHERE;
        last[x] = from_start[x] ? (u32)start + from_start[x] - 1 : NOWHERE;
    }
}

static void inherit(u32 *restrict rows, const u32 *restrict others, i64 count)
{
    for (i64 x = 0; x < count; x++)
        rows[x] &= others[x] | -(u32)(rows[x] != NOWHERE);
}

static void square_offsets(u32 *line, i64 count, u32 row, u32 weight)
{
    for (i64 x = 0; x < count; x++)
        line[x] = (line[x] - row) * (line[x] - row) * weight | -(u32)(line[x] == NOWHERE);
}

/* In bits, since compilers do not vectorise a choice between floats that may trap. */
INLINE f64 infinite_if(int missing, f64 square)
{
    union { f64 value; u64 bits; } infinity = {__builtin_inf()}, result = {square};
    result.bits ^= (result.bits ^ infinity.bits) & -(u64)missing;
    return result.value;
}

static void measure_offsets(f64 *restrict squares, const u32 *line, i64 count, u32 row, f64 spacing)
{
    for (i64 x = 0; x < count; x++) {
        f64 offset = ((f64)line[x] - row) * spacing;
        squares[x] = infinite_if(line[x] == NOWHERE, offset * offset);
    }
}

static void widen(f64 *restrict squares, const u32 *line, i64 count)
{
    for (i64 x = 0; x < count; x++)
        squares[x] = infinite_if(line[x] == NOWHERE, line[x]);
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
#define DEFINE_STORE(T, float_root)                                                             \
    static void store_##T(void *restrict to, const T *squares, i64 count, Form form, f64 limit) \
    {                                                                                           \
        const T bound = MIN(limit, HIGHEST(T));                                                 \
        const u8 flip = form == BEYOND_LIMIT;                                                   \
        switch (form) {                                                                         \
        case SQUARE_U32: STORE_EACH(u32, MIN(squares[x], (f64)NOWHERE));                        \
        case ROOT_F32: STORE_EACH(f32, float_root(squares[x]));                                 \
        case ROOT_F64: STORE_EACH(f64, __builtin_sqrt(squares[x]));                             \
        default: STORE_EACH(u8, (squares[x] <= bound) ^ flip);                                  \
        }                                                                                       \
    }
DEFINE_STORE(u16, __builtin_sqrtf)
DEFINE_STORE(f64, __builtin_sqrt)

const EuclideanKernels KERNEL_TABLE(distance_lines) = {
    sweep_down, sweep_up, find_ends, inherit, square_offsets,
    measure_offsets, widen, search, store_u16, store_f64,
};
