/* Sums of a few thousand pixels. Baseline code, which compilers vectorise as it stands. */
#ifndef MORPHO_TOTALS_H
#define MORPHO_TOTALS_H

#include "simd/types.h"

/* So many 16-bit values cannot overflow 32 bits. */
#define PIXELS_PER_SUM 16384

typedef double (*Sum)(const void *pixels, i64 count);

#define DEFINE_EXACT_SUM(name, T, Total, term)        \
    static double name(const void *pixels, i64 count) \
    {                                                 \
        const T *values = pixels;                     \
        Total total = 0;                              \
        for (i64 at = 0; at < count; at++)            \
            total += term;                            \
        return (double)total;                         \
    }

/* Leaves NaN out. The separate totals let additions overlap, in an order that never changes. */
#define DEFINE_ROUNDED_SUM(T)                                                   \
    static double sum_##T(const void *pixels, i64 count)                        \
    {                                                                           \
        const T *values = pixels;                                               \
        double totals[8] = {0}, total = 0;                                      \
        i64 at = 0;                                                             \
        for (; at + 8 <= count; at += 8)                                        \
            for (int lane = 0; lane < 8; lane++)                                \
                totals[lane] += values[at + lane];                              \
        for (int lane = 0; lane < 8; lane++)                                    \
            total += totals[lane];                                              \
        if (total != total)                                                     \
            at = 0, total = 0;                                                  \
        for (; at < count; at++)                                                \
            total += values[at] == values[at] ? (double)values[at] : 0;         \
        return total;                                                           \
    }

static inline u64 bits_set(u64 word)
{
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    word = (word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f;
    word += word >> 8;
    word += word >> 16;
    return (word + (word >> 32)) & 127;
}

DEFINE_EXACT_SUM(sum_u8, u8, i32, values[at])
DEFINE_EXACT_SUM(sum_i8, i8, i32, values[at])
DEFINE_EXACT_SUM(sum_u16, u16, i32, values[at])
DEFINE_EXACT_SUM(sum_i16, i16, i32, values[at])
DEFINE_EXACT_SUM(sum_u32, u32, i64, values[at])
DEFINE_EXACT_SUM(sum_i32, i32, i64, values[at])
DEFINE_EXACT_SUM(count_true, u8, u16, values[at] != 0)
DEFINE_EXACT_SUM(count_bits, u64, u64, bits_set(values[at]))
DEFINE_ROUNDED_SUM(u64)
DEFINE_ROUNDED_SUM(i64)
DEFINE_ROUNDED_SUM(f32)
DEFINE_ROUNDED_SUM(f64)

#define SUM(T) sum_##T,
static const Sum SUMS[] = {FOR_EACH_TYPE(SUM)};
#define SIZE(T) sizeof(T),
static const int ITEM_SIZES[] = {FOR_EACH_TYPE(SIZE)};

#endif
