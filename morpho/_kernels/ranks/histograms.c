/* Ranks of bytes in a box, at a cost that does not grow with it.
 *
 * After Perreault and Hébert (2007), "Median filtering in constant time". Each column of the tile
 * keeps a histogram of the rows that the window spans, and a window's histogram gains one column
 * and loses one at each step. A coarse histogram of the high four bits says which of 16 fine ones
 * holds the rank, and only that one is brought up to date. Here all counts are cumulative, so that
 * one comparison of a vector finds a rank's bin.
 */
#include "ranks/sliding.h"
#include "simd/lanes.h"

enum { BINS = 16, MOST_PARTS = BINS * 4 / VEC_BYTES };

/* The cumulative counts of 16 bins, each of `size` bytes: 2, or 4 for a larger window. */
typedef struct {
    vec parts[MOST_PARTS];
} Counts;

#define EACH_PART(part) for (int part = 0; part < BINS * size / VEC_BYTES; part++)

INLINE int count_size(const Layout *layout) { return layout->count > UINT16_MAX ? 4 : 2; }

/* An exclusive or with this puts the pixels in the order of unsigned bytes, and back. */
INLINE u32 sign_of(const Layout *layout) { return layout->type == CODE_i8 ? 128 : 0; }

INLINE Counts load_counts(const void *from, int size)
{
    Counts counts;
    EACH_PART(part) counts.parts[part] = vec_load((const u8 *)from + part * VEC_BYTES);
    return counts;
}

INLINE void store_counts(void *to, Counts counts, int size)
{
    EACH_PART(part) vec_store((u8 *)to + part * VEC_BYTES, counts.parts[part]);
}

INLINE Counts plus(Counts a, Counts b, int size)
{
    EACH_PART(part) a.parts[part] = UNSIGNED(size, a.parts[part], +, b.parts[part]);
    return a;
}

INLINE Counts minus(Counts a, Counts b, int size)
{
    EACH_PART(part) a.parts[part] = UNSIGNED(size, a.parts[part], -, b.parts[part]);
    return a;
}

/* Returns the counts of one pixel in this bin; those of none for BINS. */
INLINE Counts one_in(i64 bin, int size)
{
    static const _Alignas(64) u16 NARROW[2 * BINS] = {[BINS ... 2 * BINS - 1] = 1};
    static const _Alignas(64) u32 WIDE[2 * BINS] = {[BINS ... 2 * BINS - 1] = 1};
    return size == 2 ? load_counts(NARROW + BINS - bin, 2) : load_counts(WIDE + BINS - bin, 4);
}

INLINE u32 bin_of_rank(Counts counts, u32 rank, int size)
{
    const vec ranks = size == 2 ? vec_splat_u16(rank) : vec_splat_u32(rank);
    u64 passed = 0;
    EACH_PART(part) {
        vec is_passed = UNSIGNED(size, counts.parts[part], <=, ranks);
        passed |= (u64)vec_byte_mask(is_passed) << part * VEC_BYTES;
    }
    return (u32)__builtin_ctzll(~passed) / size;
}

/* A row of `Counts` for the coarse histograms of the columns, and one for each fine histogram. */
typedef struct {
    u8 *coarse, *fine;
    i64 pitch; /* The bytes of such a row. */
} Columns;

static Columns columns_in(uintptr_t *next, const Layout *layout)
{
    /* An odd number of cache lines spreads the rows over the cache's sets. */
    i64 lines = (layout->step[Y] * BINS * count_size(layout) + 63) / 64 | 1;
    Columns columns = {.pitch = 64 * lines};
    columns.coarse = take(next, (1 + BINS) * columns.pitch);
    columns.fine = (u8 *)((uintptr_t)columns.coarse + columns.pitch);
    return columns;
}

static i64 scratch_bytes(const Layout *layout)
{
    uintptr_t next = 0;
    columns_in(&next, layout);
    return next;
}

/* Adds a pixel to its column's fine counts, or takes it out, and returns its coarse counts. */
INLINE Counts count_pixel(Tile tile, i64 at, u32 sign, u8 *fine, i64 pitch, int leaves, int size,
                          int has_gaps)
{
    u64 value = tile.pixels[at] ^ sign, high = value / BINS, low = value % BINS;
    fine += high * pitch;
    if (has_gaps && !tile.present[at])
        high = low = BINS;
    Counts before = load_counts(fine, size), one = one_in(low, size);
    store_counts(fine, leaves ? minus(before, one, size) : plus(before, one, size), size);
    return one_in(high, size);
}

/* Adds the row at this offset to the columns. If they are full, their first row leaves. */
INLINE void add_row(const Layout *layout, Tile tile, Columns columns, i64 row, i64 width,
                    int are_full, int size, int has_gaps)
{
    const u32 sign = sign_of(layout);
    const i64 first_row = row - layout->side[Y] * layout->step[Y], pitch = columns.pitch;
    for (i64 x = 0; x < width; x++) {
        u8 *coarse = columns.coarse + x * BINS * size, *fine = columns.fine + x * BINS * size;
        Counts change = count_pixel(tile, row + x, sign, fine, pitch, 0, size, has_gaps);
        if (are_full) {
            Counts lost = count_pixel(tile, first_row + x, sign, fine, pitch, 1, size, has_gaps);
            change = minus(change, lost, size);
        }
        store_counts(coarse, plus(load_counts(coarse, size), change, size), size);
    }
}

/* Returns the sum of a row's `Counts` from `first` to `stop` - 1. */
INLINE Counts sum_of(const u8 *row, i64 first, i64 stop, int size)
{
    Counts even = {0}, odd = {0};
    const u8 *from = row + first * BINS * size;
    for (; first + 1 < stop; first += 2, from += 2 * BINS * size) {
        even = plus(even, load_counts(from, size), size);
        odd = plus(odd, load_counts(from + BINS * size, size), size);
    }
    if (first < stop)
        even = plus(even, load_counts(from, size), size);
    return plus(even, odd, size);
}

/* Between two windows, a histogram holds the columns that they share. */
INLINE void filter_row(const Layout *layout, Columns columns, u8 *to, i64 stride, i64 width,
                       int size, int has_gaps)
{
    const i64 shared = layout->side[X] - 1, bytes = BINS * size;
    const u32 sign = sign_of(layout), *rank_among = layout->rank_among;
    /* Each fine histogram rests before the window at which it was last left. */
    Counts resting[BINS], coarse = sum_of(columns.coarse, 0, shared, size), fine = {0};
    i64 left_at[BINS];
    for (int bin = 0; bin < BINS; bin++)
        left_at[bin] = -shared;
    /* The coarse counts go after zeros, so that the place before a bin has the pixels below it. */
    _Alignas(64) union {
        u16 narrow[2 * BINS];
        u32 wide[2 * BINS];
    } spilled = {0};
    const u16 *narrow = spilled.narrow + BINS - 1;
    const u32 *wide = spilled.wide + BINS - 1;
    const u8 *row = NULL;
    u32 rank = layout->rank, current = BINS;
    for (i64 x = 0; x < width; x++) {
        coarse = plus(coarse, load_counts(columns.coarse + (x + shared) * bytes, size), size);
        store_counts((u8 *)&spilled + bytes, coarse, size);
        u32 present = size == 2 ? narrow[BINS] : wide[BINS];
        int is_empty = has_gaps && !present;
        rank = has_gaps ? rank_among[present] : rank;
        u32 high = is_empty ? 0 : bin_of_rank(coarse, rank, size);
        if (__builtin_expect(high != current, 0)) {
            if (current < BINS)
                resting[current] = fine, left_at[current] = x;
            i64 since = left_at[current = high];
            row = columns.fine + current * columns.pitch;
            if (2 * (x - since) >= shared)
                fine = sum_of(row, x, x + shared, size);
            else {
                fine = plus(resting[current], sum_of(row, since + shared, x + shared, size), size);
                fine = minus(fine, sum_of(row, since, x, size), size);
            }
        }
        fine = plus(fine, load_counts(row + (x + shared) * bytes, size), size);
        u32 rest = rank - (size == 2 ? narrow[current] : wide[current]);
        to[x * stride] = is_empty ? 0 : (current * BINS + bin_of_rank(fine, rest, size)) ^ sign;
        coarse = minus(coarse, load_counts(columns.coarse + x * bytes, size), size);
        fine = minus(fine, load_counts(row + x * bytes, size), size);
    }
}

INLINE void filter_as(const Layout *layout, const Tile *tile, const View *out, int size,
                      int has_gaps)
{
    uintptr_t next = (uintptr_t)tile->scratch;
    const Columns columns = columns_in(&next, layout);
    const i64 *side = layout->side, *step = layout->step, width = out->shape[X] + side[X] - 1;
    for (i64 z = 0; z < out->shape[Z]; z++) {
        memset(columns.coarse, 0, (1 + BINS) * columns.pitch);
        for (i64 y = 1 - side[Y]; y < out->shape[Y]; y++) {
            if (tile->poll.should_stop(tile->poll.context, width * side[Z]))
                return;
            for (i64 plane = z; plane < z + side[Z]; plane++) {
                i64 row = plane * step[Z] + (y + side[Y] - 1) * step[Y];
                if (y > 0)
                    add_row(layout, *tile, columns, row, width, 1, size, has_gaps);
                else
                    add_row(layout, *tile, columns, row, width, 0, size, has_gaps);
            }
            if (y >= 0)
                filter_row(layout, columns, row_of(out, z, y), out->stride[X], out->shape[X], size,
                           has_gaps);
        }
    }
}

static void filter(const Layout *layout, const Tile *tile, const View *out)
{
    if (count_size(layout) == 4)
        filter_as(layout, tile, out, 4, tile->present != NULL);
    else if (tile->present)
        filter_as(layout, tile, out, 2, 1);
    else
        filter_as(layout, tile, out, 2, 0);
}

const Sliding KERNEL_TABLE(rank_histograms) = {scratch_bytes, filter};
