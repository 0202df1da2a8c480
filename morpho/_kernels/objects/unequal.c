#include "unequal.h"
#include "simd/vec.h"

/* A group of pixels gives one vector of flags. The last group may overlap the one before. */
#define DEFINE_MARK(T)                                                                          \
    static void mark_##T(u8 *flags, const void *raw, i64 count, const i64 *steps, i64 n)        \
    {                                                                                           \
        const T *pixels = raw;                                                                  \
        for (i64 at = 0; count < VEC_BYTES && at < count; at++) {                               \
            T changes = 0;                                                                      \
            for (i64 k = 0; k < n; k++)                                                         \
                changes |= pixels[at] ^ pixels[at + steps[k]];                                  \
            flags[at] = changes != 0;                                                           \
        }                                                                                       \
        for (i64 next = 0; count >= VEC_BYTES && next < count; next += VEC_BYTES) {             \
            i64 at = next + VEC_BYTES <= count ? next : count - VEC_BYTES;                      \
            vec own[sizeof(T)], changes[sizeof(T)], any = {0};                                  \
            for (unsigned part = 0; part < sizeof(T); part++) {                                 \
                own[part] = vec_load((const u8 *)(pixels + at) + part * VEC_BYTES);             \
                changes[part] = (vec){0};                                                       \
            }                                                                                   \
            for (i64 k = 0; k < n; k++) {                                                       \
                const u8 *other = (const u8 *)(pixels + at + steps[k]);                         \
                for (unsigned part = 0; part < sizeof(T); part++)                               \
                    changes[part] |= own[part] ^ vec_load(other + part * VEC_BYTES);            \
            }                                                                                   \
            T lanes[VEC_BYTES];                                                                 \
            for (unsigned part = 0; part < sizeof(T); part++) {                                 \
                any |= changes[part];                                                           \
                vec_store((u8 *)lanes + part * VEC_BYTES, changes[part]);                       \
            }                                                                                   \
            if (sizeof(T) > 2 && !vec_any(any))                                                 \
                vec_store(flags + at, any);                                                     \
            else                                                                                \
                for (int lane = 0; lane < VEC_BYTES; lane++)                                    \
                    flags[at + lane] = lanes[lane] != 0;                                        \
        }                                                                                       \
    }
DEFINE_MARK(u8)
DEFINE_MARK(u16)
DEFINE_MARK(u32)
DEFINE_MARK(u64)

const UnequalKernels KERNEL_TABLE(unequal) = {{mark_u8, mark_u16, mark_u32, mark_u64}};
