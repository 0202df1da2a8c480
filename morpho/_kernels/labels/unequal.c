#include "unequal.h"
#include "common/copies.h"
#include "simd/lanes.h"

/* Where to prefetch: a little beyond the last neighbour, which alone is new to the cache. */
static inline uintptr_t bytes_ahead(const i64 *steps, i64 n, i64 itemsize)
{
    i64 last = 0;
    for (i64 k = 0; k < n; k++)
        last = steps[k] > last ? steps[k] : last;
    return last * itemsize + 2048;
}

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
        uintptr_t ahead = (uintptr_t)raw + bytes_ahead(steps, n, sizeof(T));                    \
        for (i64 next = 0; count >= VEC_BYTES && next < count; next += VEC_BYTES) {             \
            i64 at = next + VEC_BYTES <= count ? next : count - VEC_BYTES;                      \
            vec own[sizeof(T)], changes[sizeof(T)], any = {0};                                  \
            for (unsigned byte = 0; byte < VEC_BYTES * sizeof(T); byte += 64)                   \
                prefetch(ahead, at * sizeof(T) + byte);                                         \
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

#define DEFINE_SHRINK(T)                                                                        \
    static void shrink_##T(void *to, const void *raw, i64 count, const i64 *steps, i64 n)       \
    {                                                                                           \
        enum { LANES = VEC_BYTES / sizeof(T), PARTS = 4 };                                      \
        const T *pixels = raw;                                                                  \
        uintptr_t ahead = (uintptr_t)raw + bytes_ahead(steps, n, sizeof(T));                    \
        for (i64 at = 0; count < LANES && at < count; at++) {                                   \
            T changes = 0;                                                                      \
            for (i64 k = 0; k < n; k++)                                                         \
                changes |= pixels[at] ^ pixels[at + steps[k]];                                  \
            ((T *)to)[at] = changes ? 0 : pixels[at];                                           \
        }                                                                                       \
        for (i64 next = 0; count >= LANES && next < count; next += PARTS * LANES) {             \
            i64 at[PARTS];                                                                      \
            vec own[PARTS], changes[PARTS] = {{0}};                                             \
            for (int part = 0; part < PARTS; part++) {                                          \
                at[part] = at_most(next + part * LANES, count - LANES);                         \
                own[part] = vec_load(pixels + at[part]);                                        \
                if (sizeof(T) > 2 && part * VEC_BYTES % 64 == 0)                                \
                    prefetch(ahead, at[part] * sizeof(T));                                      \
            }                                                                                   \
            for (i64 k = 0; k < n; k++)                                                         \
                for (int part = 0; part < PARTS; part++)                                        \
                    changes[part] |= own[part] ^ vec_load(pixels + steps[k] + at[part]);        \
            for (int part = 0; part < PARTS; part++)                                            \
                vec_store((T *)to + at[part], own[part] & (vec)((vec_##T)changes[part] == 0));  \
        }                                                                                       \
    }
DEFINE_SHRINK(u8)
DEFINE_SHRINK(u16)
DEFINE_SHRINK(u32)
DEFINE_SHRINK(u64)

const UnequalKernels KERNEL_TABLE(unequal) = {
    {mark_u8, mark_u16, mark_u32, mark_u64},
    {shrink_u8, shrink_u16, shrink_u32, shrink_u64},
};
