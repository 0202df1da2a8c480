/* The first axis, on which each pixel learns the row of its column's nearest site. */
#include "lines.h"

/* Lets a loop run on vectors although its arrays may be the same. */
#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

#define PIXELS_PER_POLL (1 << 18)

typedef struct {
    u32 *rows; /* Starts at row `top`. */
    i64 pitch, width, top, bottom;
    i64 corner; /* The first pixel's index in the image. */
} Block;

/* Both sweeps are given the row that they would have seen before the block, or else NULL. */
INLINE void sweep_down(const Transform *t, Block block, const u32 *previous)
{
    const u8 set = t->sites_are_set, *mask = t->mask + block.corner;
    const i64 inner = t->inner, width = block.width;
    u32 *row = block.rows;
    for (i64 y = block.top; y < block.bottom; y++, previous = row, row += block.pitch) {
        if (previous)
            for (i64 x = 0; x < width; x++) {
                u32 above = previous[x];
                row[x] = (mask[x] != 0) == set ? (u32)y : above;
            }
        else
            for (i64 x = 0; x < width; x++)
                row[x] = (mask[x] != 0) == set ? 0 : NOWHERE;
        mask += inner;
    }
}

/* Chooses between the site above row `y` and that of the next row. */
INLINE u32 nearer(u32 above, u32 next, u32 y)
{
    /* If this pixel is a site to the next, but not to itself, the next is one to it. */
    u32 below = next + (next == y);
    /* If `below` is not below this row it equals `above`, so wrapping is harmless. */
    return ((above == NOWHERE) | (below - y < y - above)) ? below : above;
}

INLINE void sweep_up(Block block, const u32 *previous)
{
    for (i64 y = block.bottom - 1; y >= block.top; y--) {
        u32 *row = block.rows + (y - block.top) * block.pitch;
        if (previous)
            for (i64 x = 0; x < block.width; x++)
                row[x] = nearer(row[x], previous[x], y);
        previous = row;
    }
}

/* A single column carries its site in a register. */
static void mask_down(const Transform *t, Block block, const u32 *previous)
{
    if (block.width > 1) {
        sweep_down(t, block, previous);
        return;
    }
    const u8 set = t->sites_are_set, *mask = t->mask + block.corner;
    const i64 inner = t->inner;
    u32 site = previous ? *previous : NOWHERE, *row = block.rows;
    for (i64 y = block.top; y < block.bottom; y++, row += block.pitch, mask += inner)
        *row = site = (*mask != 0) == set ? (u32)y : site;
}

static void any_up(Block block, const u32 *previous)
{
    if (block.width > 1) {
        sweep_up(block, previous);
        return;
    }
    u32 *row = block.rows + (block.bottom - 1 - block.top) * block.pitch;
    u32 site = previous ? nearer(*row, *previous, block.bottom - 1) : *row;
    *row = site;
    for (i64 y = block.bottom - 2; y >= block.top; y--) {
        row -= block.pitch;
        *row = site = nearer(*row, site, y);
    }
}

static void labels_down(const Transform *t, Block block, const u32 *previous)
{
    const i64 inner = t->inner, width = block.width;
    u32 *row = block.rows;
    for (i64 y = block.top; y < block.bottom; y++, previous = row, row += block.pitch) {
        const u8 *labels = t->labels + (block.corner + (y - block.top) * inner) * t->label_size;
        if (!previous) /* The first row is compared with itself. */
            previous = memset(row, 255, width * sizeof(u32));
        WITH_SIZE(t->label_size, {
            const T *here = (const T *)labels, *above = y ? here - inner : here;
            INDEPENDENT for (i64 x = 0; x < width; x++) {
                u32 inherited = previous[x], other = here[x] == above[x] ? inherited : (u32)y - 1;
                row[x] = here[x] ? other : (u32)y;
            }
        })
    }
}

static void sweep(const Transform *t, i64 outer, i64 left, i64 width, Poll poll)
{
    const i64 length = t->shape[0], height = PIXELS_PER_POLL / width, pitch = t->pitch;
    const i64 blocks = (length + height - 1) / height;
    for (i64 turn = 0; turn < 2 * blocks && !(turn && is_interrupted(poll)); turn++) {
        const i64 top = MIN(turn, 2 * blocks - 1 - turn) * height, line = outer * length + top;
        const Block block = {t->rows + line * pitch + left, pitch, width, top,
                             MIN(top + height, length), line * t->inner + left};
        if (turn >= blocks)
            any_up(block, block.bottom < length ? block.rows + height * pitch : NULL);
        else
            (t->mask ? mask_down : labels_down)(t, block, top ? block.rows - pitch : NULL);
    }
}

static void sweep_band(const Transform *t, i64 top, u32 *rows, i64 pitch)
{
    const i64 width = t->inner;
    const Block block = {rows, pitch, width, top, MIN(top + BAND, t->shape[0]), top * width};
    mask_down(t, block, t->above + top / BAND * width);
    any_up(block, t->below + (top / BAND + 1) * width);
}

/* Writes the rows of the first and of the last site among at most BAND rows. */
static void find_ends(const Transform *t, Block block, u32 *first, u32 *last)
{
    /* Counted from 1 at the opposite end of the band, both are maxima of bytes. */
    u8 from_bottom[STRIP], from_top[STRIP];
    const u8 flip = t->sites_are_set ? 255 : 0, *mask = t->mask + block.corner;
    const i64 width = block.width;
    memset(from_bottom, 0, width);
    memset(from_top, 0, width);
    for (i64 y = block.top; y < block.bottom; y++, mask += t->inner) {
        const u8 up = block.bottom - y, down = y - block.top + 1;
        for (i64 x = 0; x < width; x++) {
            u8 site = (mask[x] ? 0 : 255) ^ flip, rising = site & up, falling = site & down;
            from_bottom[x] = MAX(from_bottom[x], rising);
            from_top[x] = MAX(from_top[x], falling);
        }
    }
    for (i64 x = 0; x < width; x++) {
        first[x] = from_bottom[x] ? (u32)block.bottom - from_bottom[x] : NOWHERE;
        last[x] = from_top[x] ? (u32)block.top + from_top[x] - 1 : NOWHERE;
    }
}

/* Fills the places where `rows` has no site from `others`. */
static void inherit(u32 *restrict rows, const u32 *restrict others, i64 count)
{
    for (i64 x = 0; x < count; x++)
        rows[x] &= others[x] | -(u32)(rows[x] != NOWHERE);
}

static void survey(const Transform *t, i64 outer, i64 left, i64 width, Poll poll)
{
    const i64 length = t->shape[0], pitch = t->inner;
    u32 *above = memset(t->above + left, 255, width * sizeof(u32)), *below = t->below + left;
    (void)outer;
    for (i64 top = 0; top < length; top += BAND, above += pitch, below += pitch) {
        const Block band = {NULL, 0, width, top, MIN(top + BAND, length), top * pitch + left};
        if (top % (16 * BAND) == 0 && is_interrupted(poll))
            return;
        find_ends(t, band, below, above + pitch);
        inherit(above + pitch, above, width);
    }
    for (memset(below, 255, width * sizeof(u32)); below != t->below + left; below -= pitch)
        inherit(below - pitch, below, width);
}

const SweepKernels KERNEL_TABLE(distance_sweeps) = {survey, sweep, sweep_band};
