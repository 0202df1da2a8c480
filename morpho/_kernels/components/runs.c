#include "runs.h"
#include "compare.h"
#include "simd/vec.h"

#define ONES (~(u64)0)
#define count_bits __builtin_popcountll

/* The bits below `end`, which may lie outside the word. */
INLINE u64 below(i64 end) { return end <= 0 ? 0 : end >= 64 ? ONES : ~(ONES << end); }

/* The 64 bits from `shift` on, of `low` followed by `high`. */
INLINE u64 window(u64 low, u64 high, int shift) { return low >> shift | high << 1 << (63 - shift); }

INLINE u64 bits_from(const u64 *words, i64 at)
{
    return window(words[at >> 6], words[(at >> 6) + 1], at & 63);
}

INLINE i64 value_of(const void *values, i64 run, int wide)
{
    return wide ? ((const i64 *)values)[run] : ((const i32 *)values)[run];
}

static void stripe(u64 *words, i64 word, i64 count, i64 period, i64 begin, i64 end)
{
    i64 phase = 64 * word % period;
    if (period < 64) {
        u64 low = 0, high = 0;
        for (i64 at = 0; at < 128; at += period) {
            low |= below(at + end) & ~below(at + begin);
            high |= below(at + end - 64) & ~below(at + begin - 64);
        }
        for (i64 k = 0, advance = 64 % period; k < count; k++) {
            words[k] |= window(low, high, phase);
            phase += phase + advance < period ? advance : advance - period;
        }
        return;
    }
    for (i64 at = -phase; at + begin < 64 * count; at += period)
        for (i64 k = at + begin < 0 ? 0 : (at + begin) / 64; k < count && 64 * k < at + end; k++)
            words[k] |= below(at + end - 64 * k) & ~below(at + begin - 64 * k);
}

static i64 find_starts(const Runs *runs, i64 word, i64 count, const u64 *breaks, int continued)
{
    const u64 *bits = runs->bits + word;
    u64 *starts = runs->starts + word, carry = continued;
    i64 total = 0;
    for (i64 k = 0; k < count; k++) {
        starts[k] = bits[k] & (~(bits[k] << 1 | carry) | breaks[k]);
        carry = bits[k] >> 63;
        total += count_bits(starts[k]);
    }
    return total;
}

static i64 number(const Runs *runs, i64 word, i64 count, i64 last_run)
{
    for (i64 k = word; k < word + count; k++) {
        runs->before[k] = last_run;
        last_run += count_bits(runs->starts[k]);
    }
    return last_run;
}

static void weigh(i64 *weights, const u64 *starts, const u64 *counted, i64 count)
{
    i64 pending = 0; /* The open run's weight, less its bits in this word. */
    for (i64 k = 0; k < count; k++) {
        u64 word = counted[k];
        for (u64 rest = starts[k]; rest; rest &= rest - 1) {
            i64 passed = count_bits(word & ~(rest | -rest));
            *weights++ = pending + passed;
            pending = -passed;
        }
        pending += count_bits(word);
    }
    *weights = pending;
}

/* Two runs begin to overlap where one of them starts, so those pixels stand for all the pairs. */
INLINE i64 contacts_of(i64 *pairs, Runs runs, i64 word, i64 count, Link link, int by_value)
{
    i64 *next = pairs;
    for (i64 k = 0; k < count; k++) {
        i64 at = 64 * (word + k), there = at - link.distance;
        if (link.blocked[k] == ONES)
            continue;
        u64 starts = runs.starts[word + k], other_starts = bits_from(runs.starts, there);
        u64 bits = runs.bits[word + k], other_bits = bits_from(runs.bits, there);
        if (!by_value) {
            bits |= bits_from(runs.bits, at - 1) & ~link.sharp[k];
            other_bits |= bits_from(runs.bits, there - 1) & ~link.sharp[k];
        }
        /* A leaning link adds only the runs that meet at a corner. */
        u64 meetings = by_value && link.lean > 0 ? 0 : starts & other_bits;
        meetings |= by_value && link.lean < 0 ? 0 : other_starts & bits;
        meetings &= ~link.blocked[k];
        if (!meetings)
            continue;
        /* Count back from the last neighbour: the first may lie in another thread's band. */
        i64 last = (there + 63) >> 6;
        i64 other_before = runs.before[last] - count_bits(other_starts)
                           + count_bits(runs.starts[last] << (63 - ((there + 63) & 63)));
        i64 before = runs.before[word + k];
        for (; meetings; meetings &= meetings - 1) {
            u64 up_to = meetings ^ (meetings - 1);
            int bit = __builtin_ctzll(meetings);
            next[0] = before + count_bits(starts & up_to);
            next[1] = other_before + count_bits(other_starts & up_to);
            next += 2 * (!by_value || pixel_bytes(runs.pixels, at + bit, runs.itemsize)
                                          == pixel_bytes(runs.pixels, there + bit, runs.itemsize));
        }
    }
    return (next - pairs) / 2;
}

static i64 contacts(i64 *pairs, const Runs *runs, i64 word, i64 count, const Link *link)
{
    return runs->itemsize ? contacts_of(pairs, *runs, word, count, *link, 1)
                          : contacts_of(pairs, *runs, word, count, *link, 0);
}

static void choose(u64 *words, const Runs *runs, i64 word, i64 count, const void *values, int wide)
{
    i64 run = runs->before[word];
    u64 state = -value_of(values, run, wide);
    for (i64 k = 0; k < count; k++) {
        u64 chosen = state;
        for (u64 rest = runs->starts[word + k]; rest; rest &= rest - 1) {
            u64 following = -value_of(values, ++run, wide);
            chosen ^= (state ^ following) & (rest | -rest);
            state = following;
        }
        words[k] = chosen & runs->bits[word + k];
    }
}

#define LANES (VEC_BYTES / 4)
#define LANE_BITS ((1 << LANES) - 1)
typedef i64 widened __attribute__((vector_size(2 * VEC_BYTES)));

INLINE vec_i32 permute(vec_i32 values, vec_i32 lanes)
{
#ifdef __clang__
    vec_i32 result;
    for (int lane = 0; lane < LANES; lane++)
        result[lane] = values[lanes[lane] & (LANES - 1)];
    return result;
#else
    return __builtin_shuffle(values, lanes);
#endif
}

/* For each lane, the number of starts up to it, not counting one in lane 0. */
INLINE vec_i32 starts_up_to(u32 starts, vec_u32 lanes)
{
    /* Spread the bits to nibbles, whose running sums are then one product. */
    u32 spread = starts & LANE_BITS & ~1u;
    spread = (spread | spread << 12) & 0x000F000F;
    spread = (spread | spread << 6) & 0x03030303;
    spread = (spread | spread << 3) & 0x11111111;
    return (vec_i32)((vec_u32)vec_splat_u32(spread * 0x11111111) >> 4 * lanes & 15);
}

/* Paints a word without a branch on its pixels. `values` begins at the run before the word. */
INLINE void paint_word(char *to, int wide_image, u64 bits, u64 starts, const i32 *values)
{
    vec_u32 lanes;
    for (int lane = 0; lane < LANES; lane++)
        lanes[lane] = lane;
    vec_u32 lane_bit = 1 << lanes;
    for (int at = 0; at < 64; at += LANES, bits >>= LANES, starts >>= LANES) {
        vec_i32 labels = (vec_i32)vec_load(values + (starts & 1));
        labels = permute(labels, starts_up_to(starts, lanes));
        labels &= ((vec_u32)vec_splat_u32(bits) & lane_bit) == lane_bit;
        values += count_bits(starts & LANE_BITS);
        if (wide_image) {
            widened longer = __builtin_convertvector(labels, widened);
            memcpy(to + 8 * at, &longer, sizeof longer);
        } else {
            vec_store(to + 4 * at, (vec)labels);
        }
    }
}

static void paint(void *image, int wide_image, const Runs *runs, i64 first, i64 stop,
                  const void *values, int wide)
{
    i64 at = first;
    for (; !wide && stop - at >= 64; at += 64) {
        u64 bits = runs->bits[at / 64], starts = runs->starts[at / 64];
        const i32 *from = (const i32 *)values + runs->before[at / 64];
        if (wide_image)
            paint_word((char *)image + 8 * at, 1, bits, starts, from);
        else
            paint_word((char *)image + 4 * at, 0, bits, starts, from);
    }
    for (i64 run = at < stop ? runs->before[at / 64] : 0; at < stop; at++) {
        run += runs->starts[at >> 6] >> (at & 63) & 1;
        i64 label = value_of(values, run, wide) & -(runs->bits[at >> 6] >> (at & 63) & 1);
        if (wide_image)
            ((i64 *)image)[at] = label;
        else
            ((i32 *)image)[at] = (i32)label;
    }
}

const RunKernels KERNEL_TABLE(runs) = {stripe, find_starts, number, weigh, contacts, choose, paint};
