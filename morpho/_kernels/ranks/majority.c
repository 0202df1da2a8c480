/* The commonest value in each window; among equals, the lowest.
 *
 * A tile's values are first numbered from 1, in rising order, with 0 for a missing pixel. Few
 * levels are counted one by one, on vectors. For many, each column of windows slides a histogram.
 */
#include "ranks/ordering.h"
#include "ranks/sliding.h"
#include "simd/lanes.h"

enum { LANES = VEC_BYTES / 2, SPAN_PER_PIXEL = 4 };

typedef struct {
    Ordering ordering;
    u32 *level_of; /* By key, from the tile's lowest on; all zero between tiles. */
    u64 *value_of; /* By level; 0 for an empty window. */
    u32 *levels;   /* Of each pixel. */
    u16 *short_levels;
    u32 *histogram;
    u16 *votes, *winners; /* For a column of vectors. */
    u32 count;            /* Of the levels. */
} Scratch;

/* Keys that span less than this are numbered by a table, which is quicker than a sort. */
static i64 table_length(const Layout *layout) { return 256 + SPAN_PER_PIXEL * layout->length; }

static Scratch scratch_in(uintptr_t *next, const Layout *layout)
{
    i64 levels = layout->length + 1;
    Scratch scratch = {.ordering = ordering_in(next, layout->length)};
    scratch.level_of = take(next, 4 * table_length(layout));
    scratch.value_of = take(next, 8 * levels), scratch.histogram = take(next, 4 * levels);
    scratch.levels = take(next, 4 * layout->length);
    scratch.short_levels = take(next, 2 * layout->length);
    scratch.votes = take(next, VEC_BYTES * layout->shape[Y]);
    scratch.winners = take(next, VEC_BYTES * layout->shape[Y]);
    return scratch;
}

static i64 scratch_bytes(const Layout *layout)
{
    uintptr_t next = 0;
    scratch_in(&next, layout);
    return next;
}

static void number_by_table(Scratch *scratch, i64 length, KeyRange range)
{
    u32 *restrict levels = scratch->levels, *restrict level_of = scratch->level_of;
    const u64 *keys = scratch->ordering.keys;
    const i64 span = range.high - range.low + 1;
    for (i64 i = 0; i < length; i++)
        level_of[keys[i] - range.low] = 1;
    for (i64 at = 0; at < span; at++)
        if (level_of[at])
            scratch->value_of[level_of[at] = ++scratch->count] = range.low + at;
    for (i64 i = 0; i < length; i++)
        levels[i] = level_of[keys[i] - range.low];
    memset(level_of, 0, span * sizeof *level_of);
}

static void number_by_sorting(Scratch *scratch, i64 length, KeyRange range)
{
    const u64 *keys = scratch->ordering.keys;
    u32 *order = scratch->ordering.order, count = 0;
    sort_between(&scratch->ordering, NULL, order, length, range.low, range.high);
    u64 previous = ~range.low;
    for (i64 i = 0; i < length; i++) {
        u64 key = keys[order[i]];
        scratch->levels[order[i]] = count += key != previous;
        scratch->value_of[count] = previous = key;
    }
    scratch->count = count;
}

static void number_levels(const Layout *layout, const Tile *tile, Scratch *scratch)
{
    const i64 length = layout->length;
    const KeyRange range = make_keys(scratch->ordering.keys, layout, tile);
    if (range.high - range.low < (u64)table_length(layout))
        number_by_table(scratch, length, range);
    else
        number_by_sorting(scratch, length, range);
    /* A key is its value, but for the sign bit. */
    u64 sign = (u64)(layout->type >= FIRST_SIGNED) << (8 * item_size(layout->type) - 1);
    for (u32 level = 1; level <= scratch->count; level++)
        scratch->value_of[level] ^= sign;
    u32 *restrict levels = scratch->levels;
    u16 *restrict short_levels = scratch->short_levels;
    const u8 *present = tile->present;
    for (i64 i = 0; i < length; i++)
        short_levels[i] = levels[i] = !present || present[i] ? levels[i] : 0;
}

INLINE void write_value(u8 *to, u64 value, int size)
{
    if (size == 1)
        *to = value;
    else if (size == 2)
        memcpy(to, &value, 2);
    else if (size == 4)
        memcpy(to, &value, 4);
    else
        memcpy(to, &value, 8);
}

static void count_levels(const Layout *layout, const Scratch *scratch, const View *out, i64 z,
                         i64 x)
{
    const i64 rows = out->shape[Y], edges = layout->edges;
    memset(scratch->votes, 0, rows * VEC_BYTES), memset(scratch->winners, 0, rows * VEC_BYTES);
    for (u32 level = 1; level <= scratch->count; level++) {
        const u16 *corner = scratch->short_levels + z * layout->step[Z] + x;
        vec_i16 own = (vec_i16)vec_splat_u16(level), count = {0};
        for (i64 i = 0; i < layout->count; i++)
            count -= (vec_i16)vec_load(corner + layout->cells[i]) == own;
        for (i64 y = 0; y < rows; y++, corner += layout->step[Y]) {
            for (i64 i = 0; y && i < edges; i++)
                count += ((vec_i16)vec_load(corner + layout->leaving[i]) == own) -
                         ((vec_i16)vec_load(corner + layout->entering[i]) == own);
            u16 *votes = scratch->votes + y * LANES, *winners = scratch->winners + y * LANES;
            vec wins = (vec)(count > (vec_i16)vec_load(votes));
            vec_store(votes, vec_max_i16((vec)count, vec_load(votes)));
            vec_store(winners, vec_select(wins, (vec)own, vec_load(winners)));
        }
    }
    const i64 lanes = at_most(LANES, out->shape[X] - x), stride = out->stride[X];
    const int size = item_size(layout->type);
    const u64 *value_of = scratch->value_of;
    for (i64 y = 0; y < rows; y++) {
        u8 *to = row_of(out, z, y) + x * stride;
        const u16 *winners = scratch->winners + y * LANES;
        for (i64 lane = 0; lane < lanes; lane++)
            write_value(to + lane * stride, value_of[winners[lane]], size);
    }
}

/* A level's claim to be the commonest: the greatest wins. */
INLINE u64 claim(const u32 *histogram, u32 level)
{
    return level ? (u64)histogram[level] << 32 | (u32)~level : 0;
}

static u64 best_claim(const Layout *layout, const Scratch *scratch, const u32 *corner)
{
    const u32 *histogram = scratch->histogram;
    if (4 * layout->count < scratch->count) {
        u64 best = 0;
        for (i64 i = 0; i < layout->count; i++) {
            u64 own = claim(histogram, corner[layout->cells[i]]);
            best = own > best ? own : best;
        }
        return best;
    }
    u32 most = 0, first = UINT32_MAX;
    for (u32 level = 1, end = scratch->count + 1; level < end; level++)
        most = histogram[level] > most ? histogram[level] : most;
    for (u32 level = 1, end = scratch->count + 1; level < end; level++) {
        u32 own = level | -(histogram[level] != most);
        first = own < first ? own : first;
    }
    return most ? claim(histogram, first) : 0;
}

static void slide_histogram(const Layout *layout, const Scratch *scratch, const View *out, i64 z,
                            i64 x)
{
    const u32 *corner = scratch->levels + z * layout->step[Z] + x;
    u32 *histogram = scratch->histogram;
    memset(histogram, 0, 4 * (scratch->count + 1));
    for (i64 i = 0; i < layout->count; i++)
        histogram[corner[layout->cells[i]]]++;
    u64 best = best_claim(layout, scratch, corner);
    for (i64 y = 0; y < out->shape[Y]; y++, corner += layout->step[Y]) {
        if (y) {
            for (i64 i = 0; i < layout->edges; i++)
                histogram[corner[layout->leaving[i]]]--;
            /* No level that did not gain has more than the last winner had. */
            u64 bound = best;
            best = best ? claim(histogram, ~(u32)best) : 0;
            for (i64 i = 0; i < layout->edges; i++) {
                u32 level = corner[layout->entering[i]];
                histogram[level]++;
                u64 own = claim(histogram, level);
                best = own > best ? own : best;
            }
            if (best < bound)
                best = best_claim(layout, scratch, corner);
        }
        write_value(row_of(out, z, y) + x * out->stride[X],
                    scratch->value_of[best ? ~(u32)best : 0], item_size(layout->type));
    }
}

static void filter(const Layout *layout, const Tile *tile, const View *out)
{
    uintptr_t next = (uintptr_t)tile->scratch;
    Scratch scratch = scratch_in(&next, layout);
    number_levels(layout, tile, &scratch);
    int on_vectors = scratch.count <= 4 * LANES && layout->count <= INT16_MAX;
    for (i64 z = 0; z < out->shape[Z]; z++)
        for (i64 x = 0; x < out->shape[X]; x += on_vectors ? LANES : 1) {
            i64 work = (layout->count + out->shape[Y] * layout->edges) * (on_vectors ? LANES : 1);
            if (tile->poll.should_stop(tile->poll.context, work))
                return;
            (on_vectors ? count_levels : slide_histogram)(layout, &scratch, out, z, x);
        }
}

const Sliding KERNEL_TABLE(rank_majority) = {scratch_bytes, filter};
