#include "touching.h"
#include "simd/vec.h"

/* Plain loops, which the compiler turns into vectors. */
#define DEFINE_FLAG(T)                                                                      \
    static void flag_##T(u8 *restrict flags, const void *one, const void *other, i64 count) \
    {                                                                                       \
        const T *a = one, *b = other;                                                       \
        for (i64 at = 0; at < count; at++)                                                  \
            flags[at] = !((a[at] == b[at]) | (a[at] == 0) | (b[at] == 0));                  \
    }
DEFINE_FLAG(u8)
DEFINE_FLAG(u16)
DEFINE_FLAG(u32)
DEFINE_FLAG(u64)

const TouchingKernels KERNEL_TABLE(touching) = {{flag_u8, flag_u16, flag_u32, flag_u64}};
