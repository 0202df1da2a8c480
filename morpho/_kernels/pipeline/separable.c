#include "separable.h"
#include "common/copies.h"
#include "simd/lanes.h"

INLINE void cascade_at(u8 *first, u8 *second, const u8 *const *taps, i64 at, Operation pick)
{
    vec v = pick(vec_load(taps[0] + at), vec_load(taps[1] + at));
    vec w = pick(v, vec_load(taps[2] + at));
    vec_store(first + at, v);
    vec_store(second + at, w);
}

INLINE void cascade_short(u8 *first, u8 *second, const u8 *const *taps, i64 length, Operation pick)
{
    vec v = pick(vec_load_short(taps[0], length), vec_load_short(taps[1], length));
    vec w = pick(v, vec_load_short(taps[2], length));
    vec_store_short(first, v, length);
    vec_store_short(second, w, length);
}

INLINE void cascade(u8 *first, u8 *second, const u8 *const *taps, i64 length, Ahead ahead,
                    Operation pick)
{
    const u8 *local[] = {taps[0], taps[1], taps[2]};
    if (length < VEC_BYTES) {
        cascade_short(first, second, taps, length, pick);
        return;
    }
    i64 at = -(uintptr_t)second % VEC_BYTES;
    if (at)
        cascade_at(first, second, local, 0, pick);
    for (; at + 64 <= length; at += 64) {
        prefetch(ahead.from, at >> ahead.shift);
        for (int i = 0; i < 64; i += VEC_BYTES)
            cascade_at(first, second, local, at + i, pick);
    }
    for (; at < length; at += VEC_BYTES)
        cascade_at(first, second, local, at_most(at, length - VEC_BYTES), pick);
}

/* A line is one stretch of aligned vectors, and one more at each end that overlaps it. */
typedef struct {
    i64 start, stop;
} Stretch;

INLINE Stretch stretch_of(int part, const u8 *to, i64 length)
{
    i64 head = -(uintptr_t)to % VEC_BYTES, tail = length - (length - head) % VEC_BYTES;
    return part == 0   ? (Stretch){0, head ? VEC_BYTES : 0}
           : part == 1 ? (Stretch){head, tail}
                       : (Stretch){length - VEC_BYTES, tail < length ? length : 0};
}

INLINE vec second_right(vec v, vec after, int size)
{
    return size < 8          ? vec_right(v, after, 2 * size)
           : VEC_BYTES == 16 ? after
                             : VEC_WINDOW(v, after, 16 % VEC_BYTES);
}

/* The picks over runs of one and two pixels, which wait for their right neighbours. */
typedef struct {
    vec ones, twos;
} Runs;

/* Takes in the taps at one place, and returns the runs of four from two vectors before it. */
INLINE vec advance(Runs *runs, const u8 *const *taps, int count, i64 at, int size, Operation pick)
{
    vec ones = vec_load(taps[0] + at);
    for (int tap = 1; tap < count; tap++)
        ones = pick(ones, vec_load(taps[tap] + at));
    vec twos = pick(runs->ones, vec_right(runs->ones, ones, size));
    vec fours = pick(runs->twos, second_right(runs->twos, twos, size));
    *runs = (Runs){ones, twos};
    return fours;
}

INLINE void gather_stretch(u8 *to, const u8 *const *taps, int count, Stretch stretch, Ahead ahead,
                           int size, Operation pick)
{
    Runs runs = {0};
    i64 at = stretch.start;
    advance(&runs, taps, count, at, size, pick);
    advance(&runs, taps, count, at + VEC_BYTES, size, pick);
    for (; at + 64 <= stretch.stop; at += 64) {
        prefetch(ahead.from, at >> ahead.shift);
        for (i64 i = at; i < at + 64; i += VEC_BYTES)
            vec_store(to + i, advance(&runs, taps, count, i + 2 * VEC_BYTES, size, pick));
    }
    for (; at < stretch.stop; at += VEC_BYTES)
        vec_store(to + at, advance(&runs, taps, count, at + 2 * VEC_BYTES, size, pick));
}

INLINE void gather_runs(u8 *to, const u8 *const *taps, i64 count, i64 length, Ahead ahead, int size,
                        Operation pick)
{
    const u8 *local[] = {taps[0], taps[count - 1], taps[count > 2], taps[count / 2]};
    vec spare;
    u8 *whole = length < VEC_BYTES ? (u8 *)&spare : to;
    _Pragma("GCC unroll 1") for (int part = 0; part < 3; part++)
    {
        Stretch stretch = stretch_of(part, whole, length < VEC_BYTES ? VEC_BYTES : length);
        if (stretch.start >= stretch.stop)
            continue;
        if (count > 2)
            gather_stretch(whole, local, 4, stretch, ahead, size, pick);
        else
            gather_stretch(whole, local, 2, stretch, ahead, size, pick);
    }
    if (length < VEC_BYTES)
        vec_store_short(to, spare, length);
}

#define DEFINE_KERNELS(name, T, pick)                                                            \
    static void cascade_##name(u8 *first, u8 *second, const u8 *const *taps, i64 length,         \
                               Ahead ahead)                                                      \
    {                                                                                            \
        cascade(first, second, taps, length, ahead, pick);                                       \
    }                                                                                            \
    static void runs_##name(u8 *to, const u8 *const *taps, i64 count, i64 length, Ahead ahead)   \
    {                                                                                            \
        gather_runs(to, taps, count, length, ahead, sizeof(T), pick);                            \
    }
#define DEFINE_TYPED(T)                       \
    DEFINE_KERNELS(least_##T, T, vec_min_##T) \
    DEFINE_KERNELS(greatest_##T, T, vec_max_##T)
FOR_EACH_TYPE(DEFINE_TYPED)

#define CASCADES(T) {cascade_least_##T, cascade_greatest_##T},
#define RUNS(T) {runs_least_##T, runs_greatest_##T},

const SeparableKernels KERNEL_TABLE(separable) = {
    .cascade = {FOR_EACH_TYPE(CASCADES)},
    .gather_runs = {FOR_EACH_TYPE(RUNS)},
};
