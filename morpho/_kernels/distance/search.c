/* Each block of pixels tries ever longer steps both ways, until the step alone costs more than the
 * best square so far.
 *
 * With real squares the least is what the envelope finds too, unless three sites almost tie: it
 * may then drop the middle one, or stop short of the last. Its choice depends on those sites alone,
 * so a second pass counts them, and the few pixels with three repeat that choice.
 */
#include "lines.h"

#define TIE 0x1p-26 /* Squares this close, relatively, almost tie: far beyond any rounding error. */
#define LONGEST 181 /* Steps; the root of SEARCH_CAP. */
#define ROUND(real) (4 - (real)) /* Steps between two checks. */
#define LANE_BYTES(real) ((real) ? 8 : 2)
#define BLOCK_BYTES(real) (64 << (real))
#define MOST_VECTORS (BLOCK_BYTES(1) / VEC_BYTES)
#define EACH_VECTOR(v) \
    _Pragma("GCC unroll 8") for (int v = 0; v < BLOCK_BYTES(real) / VEC_BYTES; v++)
#define LOAD(from, v) vec_load((from) + (v) * VEC_BYTES)

INLINE vec least(vec a, vec b, int real) { return real ? vec_min_f64(a, b) : vec_min_u16(a, b); }

INLINE vec sum(vec a, vec b, int real)
{
    return real ? (vec)((vec_f64)a + (vec_f64)b) : (vec)((vec_u16)a + (vec_u16)b);
}

INLINE vec above(vec a, vec b, int real)
{
    return real ? (vec)((vec_f64)a > (vec_f64)b) : (vec)((vec_i16)a > (vec_i16)b);
}

INLINE vec equal(vec a, vec b, int real)
{
    return real ? (vec)((vec_f64)a == (vec_f64)b) : (vec)((vec_u16)a == (vec_u16)b);
}

/* Real squares are compared by their upper halves, as integers, which is quicker. */
INLINE int any_above(const vec *block, u64 bound, int real)
{
    vec highest = block[0], bounds = vec_splat_u64(bound);
    EACH_VECTOR(v) highest = real ? vec_max_i32(highest, block[v]) : vec_max_i16(highest, block[v]);
    return vec_any(real ? (vec)((vec_i32)highest > (vec_i32)bounds) : above(highest, bounds, 0));
}

static u64 in_lanes(f64 value, int real)
{
    u64 bits;
    memcpy(&bits, &value, sizeof bits);
    return real ? bits : (u16)value * 0x0001000100010001;
}

/* For any_above, which then also holds for a real square that almost ties with the bound. */
static u64 as_bound(f64 value, int real)
{
    return real ? ((in_lanes(value, 1) >> 32) - 2) << 32 | INT32_MAX : in_lanes(value, 0);
}

/* Steps are noted so that the first of equal sites has the highest code. */
INLINE vec code_of(int step) { return vec_splat_u16(SEARCH_REACH - step); }

static void fill_margins(u8 *buffer, const Search *search, int real)
{
    const i64 margin = search_margin(search->length, search->stride) * LANE_BYTES(real);
    const vec caps = vec_splat_u64(search->caps);
    u8 *end = buffer + search->length * search->stride * LANE_BYTES(real);
    for (i64 at = 0; at < margin; at += VEC_BYTES) {
        vec_store(buffer - margin + MIN(at, margin - VEC_BYTES), caps);
        vec_store(end + MIN(at, margin - VEC_BYTES), caps);
    }
}

void prepare_search(Search *search, const Transform *t, int axis)
{
    const int real = t->is_real;
    const f64 spacing = t->spacing[axis];
    /* Beyond the limit all squares are alike, and are held as the cap. */
    const f64 cap = real                    ? t->limit * (1 + 64 * TIE) + 1e-300
                    : t->limit < SEARCH_CAP ? (int)t->limit + 1
                                            : SEARCH_CAP;
    const f64 ceiling = real ? LONGEST * LONGEST * spacing * spacing : cap - (cap <= t->limit);
    search->transform = t, search->spacing = spacing, search->cap = cap;
    search->caps = in_lanes(cap, real), search->ceiling = as_bound(ceiling, real);
    search->reach = MIN(search->length, LONGEST + 2);
    /* The steps a block may take, on average, before the envelope would be faster. */
    search->allowance = real ? (t->finds_sites ? 18 : t->settles_ties ? 26 : 64)
                             : (t->finds_sites ? 80 : SEARCH_REACH);
    for (int step = 0; step < search->reach + ROUND(real); step++) {
        f64 square = (step * spacing) * (step * spacing), bound = square;
        if (!real) {
            square = MIN(square, cap);
            bound = square - (t->finds_sites && step && square < cap);
        }
        search->penalties[step] = in_lanes(square, real);
        search->bounds[step] = as_bound(bound, real);
    }
    fill_margins(search->before, search, real);
    if (search->edges)
        fill_margins(search->after, search, real);
}

INLINE void load_run(u8 *restrict to, const u8 *restrict from, i64 count, f64 cap, int real)
{
    const u32 whole_cap = real ? 0 : cap;
    for (i64 x = 0; x < count; x++)
        if (real)
            ((f64 *)to)[x] = MIN(((const f64 *)from)[x], cap);
        else
            ((u16 *)to)[x] = MIN(((const u32 *)from)[x], whole_cap);
}

INLINE void load(u8 *to, const Search *search, const u8 *from, i64 pitch, i64 lanes, int real)
{
    const i64 length = search->length, stride = search->stride, size = real ? 8 : 4;
    const f64 cap = search->cap;
    const vec caps = vec_splat_u64(search->caps);
    if (pitch == stride) {
        load_run(to, from, length * stride, cap, real);
        return;
    }
    for (i64 y = 0; y < length; y++, to += BLOCK_BYTES(real), from += pitch * size)
        if (real && lanes == block_pixels(1)) {
            EACH_VECTOR(v) vec_store(to + v * VEC_BYTES, least(LOAD(from, v), caps, 1));
        } else if (lanes == block_pixels(real)) {
            load_run(to, from, block_pixels(real), cap, real);
        } else {
            memset(to, 0, BLOCK_BYTES(real));
            load_run(to, from, lanes, cap, real);
        }
}

/* The first pixel of another label offers 0. Those behind it are too far to matter. */
INLINE void offer(u8 *restrict to, const u8 *restrict from, const u8 *restrict edges, i64 count,
                  int real)
{
    for (i64 x = 0; x < count; x++)
        if (real)
            ((u64 *)to)[x] = ((const u64 *)from)[x] & ((u64)edges[x] - 1);
        else
            ((u16 *)to)[x] = ((const u16 *)from)[x] & ((u16)edges[x] - 1);
}

/* Notes the step to the first site that gives each pixel its square. */
INLINE void note_steps(const Search *search, i64 at, const u8 *own, int taken, int real)
{
    const i64 jump = search->stride * LANE_BYTES(real);
    const u8 *before = search->before + at, *after = search->after + at;
    vec best[MOST_VECTORS], codes[MOST_VECTORS], matters = {0};
    EACH_VECTOR(v) {
        best[v] = LOAD(search->found + at, v), codes[v] = code_of(0);
        matters |= best[v] & above(vec_splat_u64(search->caps), best[v], real);
    }
    if (vec_any(matters)) {
        EACH_VECTOR(v) codes[v] &= equal(LOAD(own, v), best[v], real);
        for (int step = 1; step < taken; step++) {
            vec penalty = vec_splat_u64(search->penalties[step]);
            before -= jump, after += jump;
            EACH_VECTOR(v) {
                vec back = equal(sum(LOAD(before, v), penalty, real), best[v], real);
                vec forth = equal(sum(LOAD(after, v), penalty, real), best[v], real);
                vec code = vec_max_i16(back & code_of(-step), forth & code_of(step));
                codes[v] = vec_max_i16(codes[v], code);
            }
        }
        /* Lanes beyond the lines match nothing. */
        EACH_VECTOR(v) codes[v] |= code_of(0) & equal(codes[v], (vec){0}, 0);
    }
    EACH_VECTOR(v) vec_store(search->steps + at + v * VEC_BYTES, codes[v]);
}

static void settle_pixel(const Search *search, i64 pixel, f64 own, int taken)
{
    const f64 *before = (f64 *)search->before + pixel, *after = (f64 *)search->after + pixel;
    const f64 *penalties = (const f64 *)search->penalties;
    f64 *found = (f64 *)search->found + pixel, near = *found * (1 + TIE);
    Site sites[2 * SEARCH_REACH];
    i64 count = 0;
    for (int step = taken - 1; step > 0; step--) {
        sites[count] = (Site){-step, before[-step * search->stride]};
        count += sites[count].square + penalties[step] <= near;
    }
    sites[count] = (Site){0, own};
    count += own <= near;
    for (int step = 1; step < taken; step++) {
        sites[count] = (Site){step, after[step * search->stride]};
        count += sites[count].square + penalties[step] <= near;
    }
    if (count < 3)
        return;
    Site winner = nearest_of(sites, count, search->spacing);
    *found = square_at(winner, 0, search->spacing);
    if (search->steps)
        ((u64 *)search->steps)[pixel] = SEARCH_REACH - (int)winner.position;
}

static void settle_ties(const Search *search, i64 at, const f64 *own, int taken)
{
    const int real = 1;
    const i64 jump = search->stride * 8;
    const u8 *before = search->before + at, *after = search->after + at;
    vec_f64 near[MOST_VECTORS];
    vec_i64 counts[MOST_VECTORS];
    EACH_VECTOR(v) {
        near[v] = (vec_f64)LOAD(search->found + at, v) * (1 + TIE);
        counts[v] = 2 + (vec_i64)((vec_f64)LOAD((const u8 *)own, v) <= near[v]);
    }
    for (int step = 1; step < taken; step++) {
        vec_f64 penalty = (vec_f64)vec_splat_u64(search->penalties[step]);
        before -= jump, after += jump;
        EACH_VECTOR(v) {
            vec_f64 room = near[v] - penalty;
            counts[v] += (vec_i64)((vec_f64)LOAD(before, v) <= room);
            counts[v] += (vec_i64)((vec_f64)LOAD(after, v) <= room);
        }
    }
    EACH_VECTOR(v)
        for (u32 tied = vec_byte_mask((vec)((vec_i32)counts[v] < 0)) & 0x01010101; tied;
             tied &= tied - 1) {
            i64 lane = (v * VEC_BYTES + __builtin_ctz(tied)) / 8;
            settle_pixel(search, at / 8 + lane, own[lane], taken);
        }
}

INLINE int search_blocks(const Search *search, const u8 *start, Poll poll, int real)
{
    static const i64 kept[32] = {-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1};
    const i64 jump = search->stride * LANE_BYTES(real), bytes = search->length * jump;
    const u64 *penalties = search->penalties, *bounds = search->bounds;
    const int reach = search->reach, allowance = search->allowance;
    const int finds_sites = search->transform->finds_sites;
    const int settles_ties = real && search->transform->settles_ties;
    i64 credit = 8 * allowance;
    for (i64 at = 0; at < bytes; at += BLOCK_BYTES(real)) {
        const u8 *before = search->before + at, *after = search->after + at;
        vec best[MOST_VECTORS], own[MOST_VECTORS];
        int step = 1;
        EACH_VECTOR(v) best[v] = LOAD(start + at, v);
        /* Lanes past the end start at 0, so that they never prolong the search. */
        if (bytes - at < BLOCK_BYTES(real))
            EACH_VECTOR(v) best[v] &= LOAD((const u8 *)(kept + 16) - (bytes - at), v);
        if (finds_sites | settles_ties)
            EACH_VECTOR(v) own[v] = best[v];
        while (step < reach && any_above(best, bounds[step], real)) {
            for (int round = 0; round < ROUND(real); round++, step++) {
                vec penalty = vec_splat_u64(penalties[step]);
                before -= jump, after += jump;
                EACH_VECTOR(v) {
                    vec nearer = least(LOAD(before, v), LOAD(after, v), real);
                    best[v] = least(best[v], sum(nearer, penalty, real), real);
                }
            }
        }
        credit += step > 1 ? allowance - step : 0;
        if (credit < 0 || any_above(best, search->ceiling, real))
            return 0;
        EACH_VECTOR(v) vec_store(search->found + at + v * VEC_BYTES, best[v]);
        if (finds_sites)
            note_steps(search, at, (const u8 *)own, step, real);
        if (settles_ties && step > 1)
            settle_ties(search, at, (const f64 *)own, step);
        if (at % (1 << 20) == 1 << 19 && is_interrupted(poll))
            return 0;
    }
    return 1;
}

INLINE int search_as(const Search *search, const u8 *from, i64 pitch, i64 lanes, Poll poll,
                     int real)
{
    const i64 count = search->length * search->stride;
    u8 *start = search->edges ? search->found : search->before;
    load(start, search, from, pitch, lanes, real);
    if (search->edges) {
        offer(search->before, start, search->edges + search->stride, count, real);
        offer(search->after, start, search->edges, count, real);
    }
    return search_blocks(search, start, poll, real);
}

int search_lines(const Search *search, const void *squares, i64 pitch, i64 lanes, Poll poll)
{
    return search->transform->is_real ? search_as(search, squares, pitch, lanes, poll, 1)
                                      : search_as(search, squares, pitch, lanes, poll, 0);
}

INLINE void copy_run(u8 *restrict to, const u8 *restrict from, i64 count, int real)
{
    for (i64 x = 0; x < count; x++)
        if (real)
            ((u64 *)to)[x] = ((const u64 *)from)[x];
        else
            ((u32 *)to)[x] = ((const u16 *)from)[x];
}

INLINE void copy_as(const Search *search, u8 *to, i64 pitch, i64 lanes, int real)
{
    const u8 *from = search->found;
    if (pitch == search->stride) {
        copy_run(to, from, search->length * pitch, real);
        return;
    }
    for (i64 y = search->length; y > 0; y--, from += BLOCK_BYTES(real), to += pitch * (4 << real))
        if (lanes == block_pixels(real))
            EACH_VECTOR(v) copy_run(to + v * VEC_BYTES * (2 - real), from + v * VEC_BYTES,
                                    VEC_BYTES / LANE_BYTES(real), real);
        else
            copy_run(to, from, lanes, real);
}

void copy_squares(const Search *search, void *squares, i64 pitch, i64 lanes)
{
    if (search->transform->is_real)
        copy_as(search, squares, pitch, lanes, 1);
    else
        copy_as(search, squares, pitch, lanes, 0);
}

INLINE void decode(u32 *restrict to, const u8 *restrict codes, i64 count, u32 position, u32 slope,
                   int real)
{
    for (i64 x = 0; x < count; x++, position += slope)
        to[x] = position + SEARCH_REACH - (real ? (u16)((u64 *)codes)[x] : ((u16 *)codes)[x]);
}

void copy_winners(const Search *search, u32 *winners, i64 pitch, i64 lanes)
{
    const int real = search->transform->is_real, is_row = pitch == 1;
    const i64 runs = is_row ? 1 : search->length, count = is_row ? search->length : lanes;
    const i64 jump = search->stride * LANE_BYTES(real);
    for (i64 y = 0; y < runs; y++)
        if (real)
            decode(winners + y * pitch, search->steps + y * jump, count, y, is_row, 1);
        else
            decode(winners + y * pitch, search->steps + y * jump, count, y, is_row, 0);
}
