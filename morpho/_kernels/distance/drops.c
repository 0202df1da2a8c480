#include "drops.h"
#include "runtime/copies.h"
#include "simd/lanes.h"

#define DEPTH 33         /* Halving a range of 32-bit steps ends within this many levels. */
#define SHORT_RANGE 4    /* So few steps are cheaper to take one by one than to halve. */
#define MOST_PENDING 255 /* A step is first noted in a lane, as its distance from a base. */

typedef struct {
    int size;
    Operation min, drop, larger;
} DropOps;

typedef struct {
    const StepRange *range;
    i64 plane, y, x, *corners;
    i64 height, width;
} Block;

#define EACH_ROW(row) _Pragma("GCC unroll 8") for (int row = 0; row < BLOCK_ROWS; row++)
#define EACH_OWN_ROW(row) for (int row = 0; row < BLOCK_ROWS && block.y + row < block.height; row++)

INLINE i64 clamp(i64 at, i64 low, i64 high) { return at < low ? low : at > high ? high : at; }

/* Lists the planes at the corners of a box around the block's own, and returns their number. */
static i64 find_corners(const StepRange *range, i64 plane, i64 radius, i64 *corners)
{
    i64 count = 1, pitch = 1;
    corners[0] = 0;
    for (int axis = range->ndim - 3; axis >= 0; axis--) {
        i64 size = range->shape[axis], at = plane % size;
        if (size > range->done + 1) { /* Else the erosion is already level along this axis. */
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

/* Takes the minimum of four corners in one plane, and with `joins` of what `to` holds too. */
INLINE void erode_plane(vec *to, const u8 *plane, Block block, i64 radius, int joins, DropOps ops)
{
    const i64 *up = block.range->rows + clamp(block.y - radius, -BLOCK_ROWS, block.height);
    const i64 *down = block.range->rows + clamp(block.y + radius, 0, block.height);
    const i64 lanes = VEC_BYTES / ops.size;
    const u8 *left = plane + clamp(block.x - radius, -lanes, block.width) * ops.size;
    const u8 *right = plane + clamp(block.x + radius, 0, block.width) * ops.size;
    EACH_ROW(row) {
        vec least = ops.min(ops.min(vec_load(left + up[row]), vec_load(right + up[row])),
                            ops.min(vec_load(left + down[row]), vec_load(right + down[row])));
        to[row] = joins ? ops.min(to[row], least) : least;
    }
}

/* Finds the block's values after `radius` more steps. */
INLINE void erode(vec *to, Block block, i64 radius, DropOps ops)
{
    const StepRange *range = block.range;
    const i64 plane_bytes = block.height * range->stride;
    i64 count = range->ndim > 2 ? find_corners(range, block.plane, radius, block.corners) : 0;
    i64 first = count ? block.corners[0] : 0;
    erode_plane(to, range->eroded + first * plane_bytes, block, radius, 0, ops);
    for (i64 i = 1; i < count; i++)
        erode_plane(to, range->eroded + block.corners[i] * plane_bytes, block, radius, 1, ops);
}

/* Moves the pending steps into the sizes. Only a lane's first byte is in use. */
INLINE void flush(i32 *size, const vec *pending, i32 base, Block block, DropOps ops)
{
    EACH_OWN_ROW(row) {
        i32 *restrict to = size + row * block.width;
        const u8 *restrict steps = (const u8 *)&pending[row];
        for (int i = 0; i < VEC_BYTES / ops.size; i++) {
            i32 step = steps[i * ops.size];
            to[i] ^= (to[i] ^ (base + step)) & -(step != 0);
        }
    }
}

/* Halves ranges of steps, the earlier half first, so that the first of equal drops is kept.
 * Rows below the image repeat its last one. */
INLINE int search(Block block, DropOps ops)
{
    const StepRange *range = block.range;
    const i64 line = block.plane * block.height + block.y, pixel = line * block.width + block.x;
    const i64 offset = (line - block.y) * range->stride + block.x * ops.size;
    const i64 *rows = range->rows + block.y, pitch = block.width * ops.size;
    u8 *residues = range->residue + pixel * ops.size;
    vec space[DEPTH + 1][BLOCK_ROWS], residue[BLOCK_ROWS], pending[BLOCK_ROWS], fell = {0};
    vec *high = space[DEPTH], *lows[DEPTH];
    i64 ends[DEPTH], start = 0, base = -1;
    erode(lows[0] = space[0], block, ends[0] = range->done, ops);
    EACH_ROW(row) {
        high[row] = vec_load(range->eroded + offset + rows[row]);
        fell |= ops.larger(ops.drop(high[row], lows[0][row]), (vec){0});
        residue[row] = vec_splat_u8(255); /* No drop exceeds this, be it a NaN or an integer. */
    }
    EACH_OWN_ROW(row) vec_store(range->doubled + offset + rows[row], lows[0][row]);
    if (!vec_any(fell))
        return 0;
    EACH_OWN_ROW(row) residue[row] = vec_load(residues + row * pitch);
    for (int depth = 0, deepest = 0; depth >= 0;) {
        vec *low = lows[depth], promising = {0};
        EACH_ROW(row)
            promising |= ops.larger(ops.drop(high[row], low[row]), residue[row]) ^ residue[row];
        if (vec_any(promising) && ends[depth] > start + SHORT_RANGE) {
            if (++depth > deepest)
                lows[deepest = depth] = space[depth];
            ends[depth] = (start + ends[depth - 1]) / 2;
            erode(lows[depth], block, ends[depth], ops);
            continue;
        }
        if (vec_any(promising)) {
            if (base < 0 || ends[depth] - base > MOST_PENDING) {
                if (base >= 0)
                    flush(range->size + pixel, pending, (i32)(range->done + base), block, ops);
                EACH_ROW(row) {
                    pending[row] = (vec){0};
                    for (int at = 0; at < VEC_BYTES / ops.size; at += 16)
                        prefetch((uintptr_t)(range->size + pixel), (row * block.width + at) * 4);
                }
                base = start;
            }
            for (i64 step = start + 1; step <= ends[depth]; step++) {
                vec next[BLOCK_ROWS], mark = vec_splat_u8(step - base);
                erode(next, block, step, ops);
                EACH_ROW(row) {
                    vec largest = ops.larger(ops.drop(high[row], next[row]), residue[row]);
                    vec same = UNSIGNED(ops.size, largest, ==, residue[row]);
                    pending[row] = vec_max_u8(pending[row], mark & ~same);
                    residue[row] = largest, high[row] = next[row];
                }
            }
        }
        lows[depth] = high, high = low, start = ends[depth--];
    }
    if (base >= 0) {
        flush(range->size + pixel, pending, (i32)(range->done + base), block, ops);
        EACH_OWN_ROW(row) vec_store(residues + row * pitch, residue[row]);
    }
    return 1;
}

INLINE vec vec_max_unsigned(vec a, vec b, int size)
{
    return size == 1   ? vec_max_u8(a, b)
           : size == 2 ? vec_max_u16(a, b)
           : size == 4 ? vec_max_u32(a, b)
                       : vec_max_u64(a, b);
}

/* Rounds a drop to float16, so that drops tie as they do there; 65536 stands for infinity. */
INLINE vec half_drop(vec high, vec low)
{
    vec_u32 bits = (vec_u32)(vec_subtract_f32(high, low) & vec_differ_f32(high, low));
    bits = (bits + 0xfff + (bits >> 13 & 1)) & ~0x1fffu;
    return vec_min_f32((vec)bits, vec_splat_f32(65536));
}

#define DEFINE_SEARCH(name, T, drop)                                               \
    static int name(const StepRange *range, i64 plane, i64 y, i64 x, i64 *corners) \
    {                                                                              \
        const StepRange own = *range; /* A copy that no store can alias. */        \
        const i64 *sides = own.shape + own.ndim - 2;                               \
        return search((Block){&own, plane, y, x, corners, sides[0], sides[1]},     \
                      (DropOps){sizeof(T), vec_min_##T, drop, larger_##T});        \
    }

#define DEFINE_TYPED(T)                                                                     \
    /* Drops are unsigned, whatever the image is. A NaN, from two infinities, is none. */   \
    INLINE vec larger_##T(vec drop, vec largest)                                            \
    {                                                                                       \
        vec exceeds = (vec)((vec_##T)drop > (vec_##T)largest);                              \
        return IS_FLOAT(T) ? vec_select(exceeds, drop, largest)                             \
                           : vec_max_unsigned(drop, largest, sizeof(T));                    \
    }                                                                                       \
    DEFINE_SEARCH(search_##T, T, vec_subtract_##T)
FOR_EACH_TYPE(DEFINE_TYPED)
DEFINE_SEARCH(search_halves, f32, half_drop)

#define SEARCH(T) search_##T,

const DropKernels KERNEL_TABLE(drops) = {VEC_BYTES, {FOR_EACH_TYPE(SEARCH) search_halves}};
