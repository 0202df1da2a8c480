#include "float16.h"
#include "simd/vec.h"

#define DROPPED_BITS 13               /* Of a float32's fraction. */
#define REBIAS ((127 - 15) << 23)     /* Between the exponents. */
#define HALF_INFINITY 0x7c00
#define HALF_NAN 0x7e00
#define HALF_LEAST_NORMAL 0x0400
#define SINGLE_INFINITY 0x7f800000

typedef union {
    f32 value;
    i32 bits;
} Single;

INLINE i32 choose(int condition, i32 yes, i32 no) { return no ^ ((yes ^ no) & -condition); }

static void widen(f32 *restrict to, const u16 *from, i64 count)
{
    for (i64 at = 0; at < count; at++) {
        i32 size = from[at] & 0x7fff, sign = (i32)((u32)(from[at] & 0x8000) << 16);
        i32 normal = (size << DROPPED_BITS) + choose(size >= HALF_INFINITY, 2 * REBIAS, REBIAS);
        i32 subnormal = (Single){.value = (f32)size * 0x1p-24f}.bits;
        to[at] = (Single){.bits = sign | choose(size < HALF_LEAST_NORMAL, subnormal, normal)}.value;
    }
}

static int narrow(u16 *restrict to, const f32 *from, i64 count)
{
    int overflows = 0;
    for (i64 at = 0; at < count; at++) {
        i32 bits = (Single){.value = from[at]}.bits, size = bits & 0x7fffffff;
        i32 rounding = (1 << (DROPPED_BITS - 1)) - 1 + (size >> DROPPED_BITS & 1);
        i32 half = (size - REBIAS + rounding) >> DROPPED_BITS;
        /* The last bit of 0.5 is worth the least float16, so adding that rounds a subnormal. */
        Single sum = {.value = (Single){.bits = size}.value + 0.5f};
        i32 subnormal = sum.bits - (Single){.value = 0.5f}.bits;
        half = choose(size < REBIAS + (HALF_LEAST_NORMAL << DROPPED_BITS), subnormal, half);
        overflows |= (half >= HALF_INFINITY) & (size < SINGLE_INFINITY);
        half = choose(half < HALF_INFINITY, half, HALF_INFINITY);
        to[at] = (u16)(choose(size > SINGLE_INFINITY, HALF_NAN, half) | (bits >> 16 & 0x8000));
    }
    return overflows;
}

const HalfKernels KERNEL_TABLE(float16) = {.widen = widen, .narrow = narrow};
