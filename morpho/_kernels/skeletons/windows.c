#include "windows.h"
#include "simd/vec.h"

/* Pixels that share one test for a uniform window. */
enum { GROUP = 32, LANES = VEC_BYTES / 2, PADDED_SPAN = WINDOW_SPAN + 2 * GROUP };
_Static_assert(VEC_BYTES <= GROUP, "a group is whole vectors of bytes");

/* Returns `count` pixels from flat index `start`, by way of `spare` where they leave the mask. */
static const u8 *pixels_from(const Lookup *lookup, i64 start, i64 count, u8 *spare)
{
    i64 size = lookup->height * lookup->width;
    i64 first = start < 0 ? 0 : start, last = start + count > size ? size : start + count;
    if (last - first == count)
        return lookup->mask + start;
    memset(spare, 0, count);
    if (first < last)
        memcpy(spare + (first - start), lookup->mask + first, last - first);
    return spare;
}

/* Encodes each pixel and those above and below it as the left column of a window. */
static void encode_columns(const Lookup *lookup, i64 start, i64 count, u8 *restrict columns)
{
    u8 spare[3][PADDED_SPAN];
    const u8 *above = pixels_from(lookup, start - lookup->width, count, spare[0]);
    const u8 *level = pixels_from(lookup, start, count, spare[1]);
    const u8 *below = pixels_from(lookup, start + lookup->width, count, spare[2]);
    for (i64 x = 0; x < count; x += VEC_BYTES)
        vec_store(columns + x, ((vec)(vec_load(above + x) != 0) & 1) |
                                   ((vec)(vec_load(level + x) != 0) & 8) |
                                   ((vec)(vec_load(below + x) != 0) & 64));
}

/* The mask is read as one long row; then the columns that wrapped around are taken out. */
static void encode_windows(const Lookup *lookup, i64 start, i64 count, u16 *restrict codes)
{
    const u16 left_column = 0111, right_column = 0444;
    i64 width = lookup->width, rounded = (count + GROUP - 1) & -GROUP;
    u8 columns[PADDED_SPAN];
    encode_columns(lookup, start - 1, rounded + GROUP, columns);
    for (i64 x = 0; x < rounded; x++)
        codes[x] = (u8)(columns[x] + 2 * columns[x + 1]) | columns[x + 2] << 2;
    i64 row_end = width - 1 - start % width;
    for (i64 x = (row_end + 1) % width; x < count; x += width)
        codes[x] &= ~left_column;
    for (i64 x = row_end; x < count; x += width)
        codes[x] &= ~right_column;
}

INLINE int is_uniform(const u16 *codes)
{
    vec differences = {0};
    for (int x = 0; x < GROUP; x += LANES)
        differences |= vec_load(codes + x) ^ vec_splat_u16(codes[0]);
    return !vec_any(differences);
}

#define TRANSLATE(T)                                                   \
    if (lookup->item_size == sizeof(T)) {                              \
        const T *table = lookup->table;                                \
        T *result = (T *)lookup->result + start;                       \
        i64 x = 0;                                                     \
        for (; x + GROUP <= count; x += GROUP) {                       \
            if (is_uniform(codes + x)) {                               \
                vec value = vec_splat_##T(table[codes[x]]);            \
                for (int i = 0; i < GROUP; i += VEC_BYTES / sizeof(T)) \
                    vec_store(result + x + i, value);                  \
            } else {                                                   \
                _Pragma("GCC unroll 8")                                \
                for (int i = 0; i < GROUP; i++)                        \
                    result[x + i] = table[codes[x + i]];               \
            }                                                          \
        }                                                              \
        for (; x < count; x++)                                         \
            result[x] = table[codes[x]];                               \
    }

static void look_up(const Lookup *lookup, i64 start, i64 count)
{
    u16 codes[WINDOW_SPAN];
    encode_windows(lookup, start, count, codes);
    TRANSLATE(u8) TRANSLATE(u16) TRANSLATE(u32) TRANSLATE(u64)
}

const WindowKernels KERNEL_TABLE(thinning_windows) = {look_up};
