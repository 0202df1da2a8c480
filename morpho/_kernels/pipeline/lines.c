#include "lines.h"
#include "common/copies.h"
#include "simd/lanes.h"

/* The portable set is a last resort, and unrolled loops take most of a build's time. */
#ifdef KERNEL_SET_PORTABLE
#define UNROLLED 0
#else
#define UNROLLED 1
#endif

INLINE void gather_short(u8 *to, const u8 *const *taps, i64 count, i64 length, Operation pick)
{
    vec v = vec_load_short(taps[0], length);
    for (i64 tap = 1; tap < count; tap++)
        v = pick(v, vec_load_short(taps[tap], length));
    vec_store_short(to, v, length);
}

/* Reduces `width` adjacent vectors at once, each in its own register. */
INLINE void reduce(u8 *to, const u8 *const *taps, i64 count, i64 at, int width, Operation pick)
{
    vec best[8];
    for (int i = 0; i < width; i++)
        best[i] = vec_load(taps[0] + at + i * VEC_BYTES);
    for (i64 tap = 1; tap < count; tap++)
        for (int i = 0; i < width; i++)
            best[i] = pick(best[i], vec_load(taps[tap] + at + i * VEC_BYTES));
    for (int i = 0; i < width; i++)
        vec_store(to + at + i * VEC_BYTES, best[i]);
}

INLINE void sweep(u8 *to, const u8 *const *taps, i64 count, i64 length, Ahead ahead, int width,
                  Operation pick)
{
    i64 at = -(uintptr_t)to % VEC_BYTES; /* Aligned stores never straddle cache lines. */
    if (at)
        reduce(to, taps, count, 0, 1, pick);
    for (; at + width * VEC_BYTES <= length; at += width * VEC_BYTES) {
        for (int line = 0; line < width * VEC_BYTES; line += 64)
            prefetch(ahead.from, (at + line) >> ahead.shift);
        reduce(to, taps, count, at, width, pick);
    }
    /* Single vectors wait on each tap in turn, so a long rest is cheaper as one more group. */
    if (length - at > width / 4 * VEC_BYTES + VEC_BYTES && length >= width * VEC_BYTES) {
        reduce(to, taps, count, length - width * VEC_BYTES, width, pick);
        return;
    }
    for (; at < length; at += VEC_BYTES)
        reduce(to, taps, count, at_most(at, length - VEC_BYTES), 1, pick);
}

/* With a constant count, the compiler keeps the local copy of the taps in registers. */
INLINE void sweep_few(u8 *to, const u8 *const *taps, int count, i64 length, Ahead ahead,
                      Operation pick)
{
    const u8 *local[5];
    for (int tap = 0; tap < count; tap++)
        local[tap] = taps[tap];
    sweep(to, local, count, length, ahead, 4, pick);
}

INLINE void gather(u8 *to, const u8 *const *taps, i64 count, i64 length, Ahead ahead,
                   Operation pick)
{
    if (length < VEC_BYTES)
        gather_short(to, taps, count, length, pick);
    else if (!UNROLLED)
        sweep(to, taps, count, length, ahead, 4, pick);
    else if (count == 2)
        sweep_few(to, taps, 2, length, ahead, pick);
    else if (count == 3)
        sweep_few(to, taps, 3, length, ahead, pick);
    else if (count == 4)
        sweep_few(to, taps, 4, length, ahead, pick);
    else if (count == 5)
        sweep_few(to, taps, 5, length, ahead, pick);
    else
        sweep(to, taps, count, length, ahead, 8, pick);
}

INLINE void reduce_bits(u8 *to, const u8 *const *taps, const int *shifts, i64 count, i64 at,
                        int width, int maximum)
{
    vec best[4];
    for (int i = 0; i < width; i++)
        best[i] = vec_splat_u8(maximum ? 0 : 255);
    for (i64 tap = 0; tap < count; tap++) {
        const u8 *from = taps[tap] + at;
        vec_u64 down = (vec_u64)vec_splat_u64(shifts[tap]), up = 64 - down;
        for (int i = 0; i < width; i++, from += VEC_BYTES) {
            vec v = vec_load(from);
            if (shifts[tap])
                v = (vec)((vec_u64)v >> down | (vec_u64)vec_load(from + 8) << up);
            best[i] = maximum ? best[i] | v : best[i] & v;
        }
    }
    for (int i = 0; i < width; i++)
        vec_store(to + at + i * VEC_BYTES, best[i]);
}

INLINE void gather_bits(u8 *to, const u8 *const *taps, const int *shifts, i64 count, i64 length,
                        int maximum)
{
    i64 at = 0;
    for (; at + 4 * VEC_BYTES <= length; at += 4 * VEC_BYTES)
        reduce_bits(to, taps, shifts, count, at, 4, maximum);
    for (; at < length; at += VEC_BYTES)
        reduce_bits(to, taps, shifts, count, at, 1, maximum);
}

/* Gives nonzero lanes where `result` is not the true difference of `a` and `b`. */
typedef vec (*Misfit)(vec a, vec b, vec result);

INLINE vec never(vec a, vec b, vec result) { return (vec){0}; }

INLINE int pairwise(u8 *to, const u8 *a, const u8 *b, i64 length, Operation apply, Misfit misfit)
{
    if (length < VEC_BYTES) {
        vec first = vec_load_short(a, length), second = vec_load_short(b, length);
        vec_store_short(to, apply(first, second), length);
        return vec_any(misfit(first, second, apply(first, second)));
    }
    vec found = {0};
    for (i64 next = 0; next < length; next += VEC_BYTES) {
        i64 at = at_most(next, length - VEC_BYTES);
        vec first = vec_load(a + at), second = vec_load(b + at), result = apply(first, second);
        vec_store(to + at, result);
        found |= misfit(first, second, result);
    }
    return vec_any(found);
}

#define DEFINE_GATHER(name, pick)                                                       \
    static void name(u8 *to, const u8 *const *taps, i64 count, i64 length, Ahead ahead) \
    {                                                                                   \
        gather(to, taps, count, length, ahead, pick);                                   \
    }

#define DEFINE_CHECKED(name, expression, misfit)                      \
    INLINE vec name##_of(vec a, vec b) { return (vec)(expression); }  \
    static int name(u8 *to, const u8 *a, const u8 *b, i64 length)     \
    {                                                                 \
        return pairwise(to, a, b, length, name##_of, misfit);         \
    }
#define DEFINE_PAIRWISE(name, expression) DEFINE_CHECKED(name, expression, never)

#define EXCESS(T, a, b) vec_subtract_##T(vec_max_##T(a, b), b)
#define GAP(T) vec_subtract_##T(vec_max_##T(a, b), vec_min_##T(a, b))

#define DEFINE_UNSIGNED(T)                                                                  \
    INLINE vec stops_##T(vec a, vec b, vec result) { return vec_max_##T(a, b) ^ a; }        \
    DEFINE_CHECKED(subtract_##T, EXCESS(T, a, b), stops_##T)                                \
    DEFINE_PAIRWISE(excess_##T, EXCESS(T, a, b))                                            \
    DEFINE_PAIRWISE(distance_##T, GAP(T))

/* A difference wraps if the signs of its terms differ, and its own is not that of the first. */
#define DEFINE_SIGNED(T)                                                                    \
    INLINE vec wraps_##T(vec a, vec b, vec result)                                          \
    {                                                                                       \
        return (a ^ b) & (a ^ result) & vec_splat_##T(LOWEST(T));                           \
    }                                                                                       \
    INLINE vec negative_##T(vec a, vec b, vec result)                                       \
    {                                                                                       \
        return result & vec_splat_##T(LOWEST(T));                                           \
    }                                                                                       \
    DEFINE_CHECKED(subtract_##T, vec_subtract_##T(a, b), wraps_##T)                         \
    DEFINE_PAIRWISE(excess_##T, EXCESS(T, a, b))                                            \
    DEFINE_CHECKED(distance_##T, GAP(T), negative_##T)

/* Equal infinities are no distance apart, and NaN is passed on. */
#define DEFINE_FLOATING(T)                                                                  \
    INLINE vec magnitude_##T(vec v) { return v & ~vec_splat_##T(-0.0); }                    \
    INLINE vec overflows_##T(vec a, vec b, vec result)                                      \
    {                                                                                       \
        vec_##T larger = (vec_##T)vec_max_##T(magnitude_##T(a), magnitude_##T(b));          \
        return (vec)(((vec_##T)magnitude_##T(result) == HIGHEST(T)) & (larger < HIGHEST(T))); \
    }                                                                                       \
    DEFINE_CHECKED(subtract_##T, vec_subtract_##T(a, b), overflows_##T)                     \
    DEFINE_CHECKED(distance_##T,                                                            \
                   magnitude_##T(vec_subtract_##T(a, b)) & vec_differ_##T(a, b), overflows_##T)

DEFINE_UNSIGNED(u8)
DEFINE_UNSIGNED(u16)
DEFINE_UNSIGNED(u32)
DEFINE_UNSIGNED(u64)
DEFINE_SIGNED(i8)
DEFINE_SIGNED(i16)
DEFINE_SIGNED(i32)
DEFINE_SIGNED(i64)
DEFINE_FLOATING(f32)
DEFINE_FLOATING(f64)
#define excess_f32 subtract_f32
#define excess_f64 subtract_f64

#define DEFINE_TYPED(T)                                                                     \
    DEFINE_GATHER(least_##T, vec_min_##T)                                                   \
    DEFINE_GATHER(greatest_##T, vec_max_##T)                                                \
    static int has_nan_##T(const u8 *line, i64 length)                                      \
    {                                                                                       \
        if (!IS_FLOAT(T))                                                                   \
            return 0;                                                                       \
        vec_##T v = (vec_##T)(length < VEC_BYTES ? vec_load_short(line, length)             \
                                                 : vec_load(line + length - VEC_BYTES));    \
        vec found = (vec)(v != v);                                                          \
        _Pragma("GCC unroll 4") for (i64 at = 0; at + VEC_BYTES < length; at += VEC_BYTES)  \
        {                                                                                   \
            v = (vec_##T)vec_load(line + at);                                               \
            found |= (vec)(v != v);                                                         \
        }                                                                                   \
        return vec_any(found);                                                              \
    }
FOR_EACH_TYPE(DEFINE_TYPED)

#define BLANK(T, value)                                                                  \
    vec_select((vec)((vec_##T)a == (vec_##T)a) & (vec)((vec_##T)b == (vec_##T)b), a, \
               vec_splat_##T(value))
#define DEFINE_BLANKS(T)                                     \
    DEFINE_PAIRWISE(to_lowest_##T, BLANK(T, LOWEST(T)))      \
    DEFINE_PAIRWISE(to_highest_##T, BLANK(T, HIGHEST(T)))    \
    DEFINE_PAIRWISE(to_nan_##T, BLANK(T, __builtin_nan("")))
DEFINE_BLANKS(f32)
DEFINE_BLANKS(f64)

DEFINE_PAIRWISE(and_not, a & ~b)
DEFINE_PAIRWISE(exclusive_or, a ^ b)

static void all_bits(u8 *to, const u8 *const *taps, const int *shifts, i64 count, i64 length)
{
    gather_bits(to, taps, shifts, count, length, 0);
}

static void any_bits(u8 *to, const u8 *const *taps, const int *shifts, i64 count, i64 length)
{
    gather_bits(to, taps, shifts, count, length, 1);
}

#define GATHERS(T) {least_##T, greatest_##T},
#define DIFFERENCES(T) {subtract_##T, excess_##T, distance_##T},
#define HAS_NAN(T) has_nan_##T,

const RowKernels KERNEL_TABLE(lines) = {
    .vector_bytes = VEC_BYTES,
    .gather = {FOR_EACH_TYPE(GATHERS)},
    .gather_bits = {all_bits, any_bits},
    .difference = {FOR_EACH_TYPE(DIFFERENCES)},
    .and_not = and_not,
    .exclusive_or = exclusive_or,
    .has_nan = {FOR_EACH_TYPE(HAS_NAN)},
    .blank = {{to_lowest_f32, to_highest_f32, to_nan_f32},
              {to_lowest_f64, to_highest_f64, to_nan_f64}},
};
