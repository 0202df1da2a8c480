#include "drops.h"
#include "simd/lanes.h"

#define DEPTH 33        /* Halving a range of 32-bit steps ends within this many levels. */
#define MOST_PENDING 255 /* A step is first noted in a lane, as its distance from a base. */

typedef struct {
    int size;
    Operation min, drop, exceeds;
} Rule;

typedef struct {
    const Octave *octave;
    i64 plane, y, x, *corners;
    int rows;
} Block;

#define EACH_ROW(row) for (int row = 0; row < block.rows; row++)

INLINE i64 clamp(i64 at, i64 low, i64 high) { return at < low ? low : at > high ? high : at; }

/* Lists the planes at the corners of a box around the block's own, and returns their number. */
static i64 find_corners(const Octave *octave, i64 plane, i64 radius, i64 *corners)
{
    i64 count = 1, pitch = 1;
    corners[0] = 0;
    for (int axis = octave->ndim - 3; axis >= 0; axis--) {
        i64 size = octave->shape[axis], at = plane % size;
        if (size > octave->done + 1) { /* Else the erosion is already level along this axis. */
            for (i64 i = 0; i < count; i++) {
                corners[count + i] = corners[i] + clamp(at + radius, 0, size - 1) * pitch;
                corners[i] += clamp(at - radius, 0, size - 1) * pitch;
            }
            count *= 2;
        }
        plane /= size, pitch *= size;
    }
    return count;
}

/* Finds the block's values after `radius` more steps. */
INLINE void erode(vec *to, Block block, i64 radius, Rule rule)
{
    const Octave *octave = block.octave;
    const i64 height = octave->shape[octave->ndim - 2], width = octave->shape[octave->ndim - 1];
    const i64 stride = octave->stride, last = (height - 1) * stride;
    const i64 left = clamp(block.x - radius, -VEC_BYTES / rule.size, width) * rule.size;
    const i64 right = clamp(block.x + radius, 0, width) * rule.size;
    const int flat = octave->ndim == 2;
    const i64 count = flat ? 1 : find_corners(octave, block.plane, radius, block.corners);
    for (i64 i = 0; i < count; i++) {
        const u8 *plane = octave->eroded + (flat ? 0 : block.corners[i] * height * stride);
        i64 up = (block.y - radius) * stride, down = (block.y + radius) * stride;
        EACH_ROW(row) {
            const u8 *top = plane + (up > 0 ? up : 0), *bottom = plane + (down < last ? down : last);
            vec least = rule.min(rule.min(vec_load(top + left), vec_load(top + right)),
                                 rule.min(vec_load(bottom + left), vec_load(bottom + right)));
            to[row] = i ? rule.min(to[row], least) : least;
            up += stride, down += stride;
        }
    }
}

/* Moves the pending steps into the sizes. Only a lane's first byte is in use. */
INLINE void flush(i32 *size, vec *pending, i32 base, Block block, Rule rule)
{
    const i64 width = block.octave->shape[block.octave->ndim - 1];
    EACH_ROW(row) {
        if (!vec_any(pending[row]))
            continue;
        i32 *restrict to = size + row * width;
        const u8 *restrict steps = (const u8 *)&pending[row];
        for (int i = 0; i < VEC_BYTES / rule.size; i++)
            to[i] = steps[i * rule.size] ? base + steps[i * rule.size] : to[i];
        pending[row] = (vec){0};
    }
}

/* Halves ranges of steps, the earlier half first, so that the first of equal drops is kept. */
INLINE int search(Block block, Rule rule)
{
    const Octave *octave = block.octave;
    const i64 height = octave->shape[octave->ndim - 2], width = octave->shape[octave->ndim - 1];
    const i64 line = block.plane * height + block.y, pixel = line * width + block.x;
    const i64 offset = line * octave->stride + block.x * rule.size;
    vec space[DEPTH + 1][BLOCK_ROWS], residue[BLOCK_ROWS], pending[BLOCK_ROWS], fell = {0};
    vec *high = space[DEPTH], *lows[DEPTH] = {space[0]};
    i64 ends[DEPTH] = {octave->done}, start = 0, base = 0;
    int deepest = 0, noted = 0;
    erode(lows[0], block, octave->done, rule);
    EACH_ROW(row) {
        high[row] = vec_load(octave->eroded + offset + row * octave->stride);
        vec_store(octave->doubled + offset + row * octave->stride, lows[0][row]);
        residue[row] = vec_load(octave->residue + (pixel + row * width) * rule.size);
        pending[row] = (vec){0};
        fell |= rule.exceeds(rule.drop(high[row], lows[0][row]), (vec){0});
    }
    for (int depth = 0; depth >= 0;) {
        vec *low = lows[depth], promising = {0};
        EACH_ROW(row) promising |= rule.exceeds(rule.drop(high[row], low[row]), residue[row]);
        if (vec_any(promising) && ends[depth] > start + 1) {
            if (++depth > deepest)
                lows[deepest = depth] = space[depth];
            ends[depth] = (start + ends[depth - 1]) / 2;
            erode(lows[depth], block, ends[depth], rule);
            continue;
        }
        if (vec_any(promising)) {
            if (ends[depth] - base > MOST_PENDING) {
                flush(octave->size + pixel, pending, (i32)(octave->done + base), block, rule);
                base = start;
            }
            EACH_ROW(row) {
                vec drop = rule.drop(high[row], low[row]), larger = rule.exceeds(drop, residue[row]);
                residue[row] = vec_select(larger, drop, residue[row]);
                pending[row] = vec_select(larger, vec_splat_u8(ends[depth] - base), pending[row]);
            }
            noted = 1;
        }
        lows[depth] = high, high = low, start = ends[depth--];
    }
    if (noted) {
        flush(octave->size + pixel, pending, (i32)(octave->done + base), block, rule);
        EACH_ROW(row) vec_store(octave->residue + (pixel + row * width) * rule.size, residue[row]);
    }
    return vec_any(fell);
}

/* Rounds a drop to float16, so that drops tie as they do there; 65536 stands for infinity. */
INLINE vec half_drop(vec high, vec low)
{
    vec_u32 bits = (vec_u32)(vec_subtract_f32(high, low) & vec_differ_f32(high, low));
    bits = (bits + 0xfff + (bits >> 13 & 1)) & ~0x1fffu;
    return vec_min_f32((vec)bits, vec_splat_f32(65536));
}

#define DEFINE_SEARCH(name, T, drop)                                                        \
    static int name(const Octave *octave, i64 plane, i64 y, i64 x, i64 *corners)            \
    {                                                                                       \
        const Octave own = *octave; /* A copy that no store can alias. */                   \
        int rows = (int)clamp(own.shape[own.ndim - 2] - y, 0, BLOCK_ROWS);                  \
        return search((Block){&own, plane, y, x, corners, rows},                            \
                      (Rule){sizeof(T), vec_min_##T, drop, exceeds_##T});                   \
    }

#define DEFINE_TYPED(T)                                                                     \
    /* Drops are unsigned, whatever the image is. */                                        \
    INLINE vec exceeds_##T(vec a, vec b)                                                    \
    {                                                                                       \
        return IS_FLOAT(T) ? (vec)((vec_##T)a > (vec_##T)b) : UNSIGNED(sizeof(T), a, >, b); \
    }                                                                                       \
    DEFINE_SEARCH(search_##T, T, vec_subtract_##T)
FOR_EACH_TYPE(DEFINE_TYPED)
DEFINE_SEARCH(search_halves, f32, half_drop)

#define SEARCH(T) search_##T,

const DropKernels KERNEL_TABLE(drops) = {VEC_BYTES, {FOR_EACH_TYPE(SEARCH) search_halves}};
