#include "weighted.h"
#include "simd/lanes.h"

#define EACH_VECTOR _Pragma("GCC unroll 4") for (int i = 0; i < BLOCK_VECTORS; i++)

INLINE void search(const Search *job, i64 at, i64 count, i64 advance, i64 step, vec top,
                   Operation add, Operation least, Operation differ)
{
    const Search s = *job;
    for (; count > 0; count--, at += advance) {
        const Tap *tap = s.taps;
        const u8 *lines[BLOCK_VECTORS];
        vec best[BLOCK_VECTORS];
        EACH_VECTOR lines[i] = s.pixels + at + i * step, best[i] = top;
        for (const Patch *patch = s.patches; patch < s.patches + s.patch_count; patch++) {
            const Tap *singles = tap + (patch != s.patches) + 4 * patch->fours;
            const Tap *end = singles + patch->singles;
            if (patch != s.patches) {
                vec gain = {0}, weight = vec_splat_u64(tap->weight);
                EACH_VECTOR {
                    vec bound = add(vec_load(s.bounds + at + i * step + tap->offset), weight);
                    gain |= differ(least(bound, best[i]), best[i]);
                }
                if (__builtin_expect(!vec_any(gain), 1)) {
                    tap = end;
                    continue;
                }
                tap++;
            }
            for (; tap < singles; tap += 4) {
                vec weight = vec_splat_u64(tap->weight);
                EACH_VECTOR {
                    const u8 *line = lines[i];
                    vec a = least(vec_load(line + tap[0].offset), vec_load(line + tap[1].offset));
                    vec b = least(vec_load(line + tap[2].offset), vec_load(line + tap[3].offset));
                    best[i] = least(add(least(a, b), weight), best[i]);
                }
            }
            for (; tap < end; tap++) {
                vec weight = vec_splat_u64(tap->weight);
                EACH_VECTOR best[i] = least(add(vec_load(lines[i] + tap->offset), weight), best[i]);
            }
        }
        EACH_VECTOR vec_store(s.result + at + i * step, best[i]);
    }
}

#define DEFINE_RULE(name, T, sum)                                                            \
    INLINE vec add_##name(vec a, vec b) { return (vec)(sum); }                               \
    static void search_##name(const Search *job, i64 at, i64 count, i64 advance, i64 step)   \
    {                                                                                        \
        search(job, at, count, advance, step, vec_splat_##T(HIGHEST(T)), add_##name,         \
               vec_min_##T, vec_differ_##T);                                                 \
    }

#define DEFINE_LOWER(T)                                                                      \
    static void lower_##T(u8 *to, const u8 *from, i64 shift, i64 length)                     \
    {                                                                                        \
        for (i64 at = 0; at < length; at += VEC_BYTES) {                                     \
            vec v = vec_load(from + at);                                                     \
            i64 ahead = at + shift < length ? at + shift : at;                               \
            vec_store(to + at, vec_min_##T(v, vec_load(from + ahead)));                      \
        }                                                                                    \
    }

/* A sum saturates if its pixel is first clamped to the range that the weight leaves room for. */
#define DEFINE_SIGNED(T)                                                                     \
    INLINE vec clamped_##T(vec pixel, vec weight)                                            \
    {                                                                                        \
        vec low = vec_subtract_##T(vec_splat_##T(LOWEST(T)), vec_min_##T(weight, (vec){0})); \
        vec high = vec_subtract_##T(vec_splat_##T(HIGHEST(T)), vec_max_##T(weight, (vec){0})); \
        return vec_min_##T(vec_max_##T(pixel, low), high);                                   \
    }                                                                                        \
    DEFINE_LOWER(T)                                                                          \
    DEFINE_RULE(T, T, UNSIGNED(sizeof(T), a, +, b))                                          \
    DEFINE_RULE(saturating_##T, T, UNSIGNED(sizeof(T), clamped_##T(a, b), +, b))

#define DEFINE_UNSIGNED(T)                                                                   \
    DEFINE_LOWER(T)                                                                          \
    DEFINE_RULE(saturating_##T, T, (vec_##T)vec_min_##T(a, ~b) + (vec_##T)b)

#define DEFINE_FLOATING(T)                                                                   \
    DEFINE_LOWER(T)                                                                          \
    DEFINE_RULE(T, T, (vec_##T)a + (vec_##T)b)                                               \
    static int turn_##T(u8 *line, i64 length, u64 flip)                                      \
    {                                                                                        \
        vec found = {0};                                                                     \
        for (i64 at = 0; at < length; at += VEC_BYTES) {                                     \
            vec_##T v = (vec_##T)vec_load(line + at);                                        \
            vec is_nan = (vec)(v != v), turned = (vec)(flip ? 0 - v : v);                    \
            found |= is_nan;                                                                 \
            vec_store(line + at, vec_select(is_nan, vec_splat_##T(HIGHEST(T)), turned));     \
        }                                                                                    \
        return vec_any(found);                                                               \
    }
DEFINE_SIGNED(i8)
DEFINE_SIGNED(i16)
DEFINE_SIGNED(i32)
DEFINE_SIGNED(i64)
DEFINE_FLOATING(f32)
DEFINE_FLOATING(f64)
DEFINE_UNSIGNED(u8)
DEFINE_UNSIGNED(u16)

static int turn_bits(u8 *line, i64 length, u64 flip)
{
    for (i64 at = 0; flip && at < length; at += VEC_BYTES)
        vec_store(line + at, vec_load(line + at) ^ vec_splat_u64(flip));
    return 0;
}

static void merge(f32 *restrict to, const f32 *first, f64 weight, const f32 *rest, f32 sign,
                  i64 count)
{
    for (i64 at = 0; at < count; at++) {
        f32 a = sign * (f32)(first[at] + weight), b = sign * rest[at];
        to[at] = sign * (b < a ? b : a);
    }
}

#define RULE(T, turn) {search_##T, lower_##T, turn_##turn}
#define SATURATING(T) {search_saturating_##T, lower_##T, turn_bits}

const WeightedKernels KERNEL_TABLE(weighted) = {
    .vector_bytes = VEC_BYTES,
    .rules = {RULE(i8, bits), RULE(i16, bits), RULE(i32, bits), RULE(i64, bits), RULE(f32, f32),
              RULE(f64, f64), SATURATING(i8), SATURATING(i16), SATURATING(i32), SATURATING(i64),
              SATURATING(u8), SATURATING(u16)},
    .merge = merge,
};
