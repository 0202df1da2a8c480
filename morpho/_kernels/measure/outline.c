/* A strip remembers its last few rows, and skips empty ones: an object's cost follows its runs,
 * however large its box. A whole plane is read as bits instead, however short its runs. */
#include "outline.h"
#include "simd/vec.h"

#define OWN (UINT64_MAX >> 2 * STRIP_MARGIN << STRIP_MARGIN)

INLINE i64 count_own(u64 bits) { return __builtin_popcountll(bits & OWN); }

/* Sets exactly[n] where n of four bits are set, for n up to 3. */
INLINE void count_four(u64 *exactly, u64 a, u64 b, u64 c, u64 d)
{
    u64 odd = a ^ b ^ c ^ d, two = (a & b) ^ (c & d) ^ ((a ^ b) & (c ^ d));
    exactly[0] = ~(a | b | c | d), exactly[1] = odd & ~two;
    exactly[2] = two & ~odd, exactly[3] = two & odd;
}

INLINE void end_row(Outline *outline, Strip *strip, bool by_corners)
{
    u64 row = strip->rows[0], up = strip->rows[1], column = row & up & strip->rows[2];
    u64 left = row << 1, up_left = up << 1, across = by_corners ? column : up;
    i64 runs = count_own(row & ~left);
    outline->row_entries += runs, outline->column_entries += count_own(row & ~up);
    outline->diagonal_entries += count_own(row & ~up_left) + count_own(row & ~(up >> 1));
    /* Runs, less the contacts between those of two rows. */
    i64 by_edges = runs - count_own(row & up & ~(left & up_left));
    outline->euler_by_edges += by_edges;
    outline->euler_by_corners += by_edges - count_own((row ^ left) & (up ^ up_left) & (row ^ up));

    u64 below = up & ~(column & across << 1 & across >> 1);
    u64 border = strip->borders[0], above = strip->borders[1], edges[4], corners[4];
    count_four(edges, above, below, border << 1, border >> 1);
    count_four(corners, above << 1, above >> 1, below << 1, below >> 1);
    u64 few = corners[1] | corners[2];
    outline->straight += count_own(border & (edges[2] | edges[3]) & (corners[0] | few));
    outline->diagonal += count_own(border & ((edges[0] & corners[2]) | (edges[1] & corners[3])));
    outline->bent += count_own(border & edges[1] & few);
    *strip = (Strip){strip->y, {0, row, up}, {below, border}};
}

INLINE void move_to(Outline *outline, Strip *strip, i64 y)
{
    if (strip->rows[0])
        for (i64 steps = MIN(y - strip->y, 1 + EMPTY_ROWS); steps > 0; steps--)
            end_row(outline, strip, false);
    strip->y = y;
}

static int count(Outline *result, Object *object)
{
    i64 left = object->low[2], strips = count_strips(object->high[2] - left);
    Strip *all = reserve(object, WORK, strips * sizeof(Strip));
    if (!all)
        return -1;
    memset(all, 0, strips * sizeof(Strip));
    Outline outline = {0};
    for (i64 k = 0; k < object->shape.count && !is_interrupted_at(object, k); k++) {
        Run run = object->shape.runs[k];
        i64 start = run.start - left + STRIP_MARGIN, stop = run.stop - left + STRIP_MARGIN;
        i64 first = MAX(start - 2 * STRIP_MARGIN, 0) / STRIP_WIDTH;
        for (i64 at = first; at * STRIP_WIDTH < stop; at++) {
            move_to(&outline, all + at, run.y);
            all[at].rows[0] |= UINT64_MAX << MAX(start - at * STRIP_WIDTH, 0)
                               & UINT64_MAX >> MAX(at * STRIP_WIDTH + 64 - stop, 0);
        }
    }
    for (i64 at = 0; at < strips; at++)
        move_to(&outline, all + at, INT64_MAX);
    *result = outline;
    return 0;
}

/* Returns a bit for each of the 64 pixels from column `left` on, which may lie outside the row. */
INLINE u64 read_bits(const u8 *row, i64 left, i64 width)
{
    const u8 *from;
    u8 padded[64];
    if (left >= 0 && left + 64 <= width) {
        from = row + left;
    } else {
        i64 start = MAX(left, 0), stop = MIN(left + 64, width);
        from = memset(padded, 0, sizeof padded);
        if (start < stop)
            memcpy(padded + (start - left), row + start, stop - start);
    }
    u64 zeros = 0;
    for (int at = 0; at < 64; at += VEC_BYTES)
        zeros |= vec_byte_mask((vec)(vec_load(from + at) == 0)) << at;
    return ~zeros;
}

static void count_in_plane(Outline *result, const Plane *plane, Strip *strips, i64 first_strip,
                           i64 strip_count, i64 top, i64 stop, bool by_corners)
{
    Outline outline = *result;
    const u8 *pixels = plane->pixels;
    i64 height = plane->height, width = plane->width;
    for (i64 y = top; y < stop; y++)
        for (Strip *strip = strips; strip < strips + strip_count; strip++) {
            i64 left = (first_strip + (strip - strips)) * STRIP_WIDTH - STRIP_MARGIN;
            u64 row = y < height ? read_bits(pixels + y * width, left, width) : 0;
            /* Far from the outline, a row adds nothing and leaves the strip as it was. */
            bool is_steady = (row == 0 || row == UINT64_MAX) && row == strip->rows[1]
                             && row == strip->rows[2] && strip->borders[0] == strip->borders[1]
                             && strip->borders[0] == (row & ~(UINT64_MAX >> 2 << 1));
            if (!is_steady)
                strip->rows[0] = row, end_row(&outline, strip, by_corners);
        }
    *result = outline;
}

const OutlineKernels KERNEL_TABLE(outline) = {count, count_in_plane};
