#include "totals.h"
#include "simd/vec.h"

/* These are plain loops, which compilers vectorise as they stand. */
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
#define DEFINE_ROUNDED_SUM(T)                                           \
    static double sum_##T(const void *pixels, i64 count)                \
    {                                                                   \
        const T *values = pixels;                                       \
        double totals[16] = {0}, total = 0;                             \
        i64 at = 0;                                                     \
        for (; at + 16 <= count; at += 16)                              \
            for (int lane = 0; lane < 16; lane++)                       \
                totals[lane] += values[at + lane];                      \
        for (int lane = 0; lane < 16; lane++)                           \
            total += totals[lane];                                      \
        if (total != total)                                             \
            at = 0, total = 0;                                          \
        for (; at < count; at++)                                        \
            total += values[at] == values[at] ? (double)values[at] : 0; \
        return total;                                                   \
    }

DEFINE_EXACT_SUM(sum_u8, u8, i32, values[at])
DEFINE_EXACT_SUM(sum_i8, i8, i32, values[at])
DEFINE_EXACT_SUM(sum_u16, u16, i32, values[at])
DEFINE_EXACT_SUM(sum_i16, i16, i32, values[at])
DEFINE_EXACT_SUM(sum_u32, u32, i64, values[at])
DEFINE_EXACT_SUM(sum_i32, i32, i64, values[at])
DEFINE_EXACT_SUM(count_true, u8, u16, values[at] != 0)
DEFINE_EXACT_SUM(count_bits, u64, u64, __builtin_popcountll(values[at]))
DEFINE_ROUNDED_SUM(u64)
DEFINE_ROUNDED_SUM(i64)
DEFINE_ROUNDED_SUM(f32)
DEFINE_ROUNDED_SUM(f64)

#define SUM(T) sum_##T,
#define SIZE(T) sizeof(T),

const SumKernels KERNEL_TABLE(totals) = {
    {FOR_EACH_TYPE(SUM)}, {FOR_EACH_TYPE(SIZE)}, count_true, count_bits,
};
