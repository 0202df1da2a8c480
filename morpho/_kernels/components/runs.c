#include "runs.h"
#include "simd/vec.h"

#define ONES (~(u64)0)
#define count_bits __builtin_popcountll

/* The bits below `end`, which may lie outside the word. */
INLINE u64 below(i64 end) { return end <= 0 ? 0 : end >= 64 ? ONES : ~(ONES << end); }

/* The 64 bits from `shift` on, of `low` followed by `high`. */
INLINE u64 window(u64 low, u64 high, int shift) { return low >> shift | high << 1 << (63 - shift); }

#define LANES (VEC_BYTES / 4)
#define WORD_LANES (VEC_BYTES / 8)

INLINE vec_u64 load_words(const u64 *words) { return (vec_u64)vec_load(words); }

/* The bits of a bitmap's words from k on, moved `distance` pixels on. */
INLINE vec_u64 moved(const u64 *words, i64 k, i64 distance)
{
    const u64 *from = words + k + (-distance >> 6);
    int shift = -distance & 63;
    return load_words(from) >> shift | load_words(from + 1) << 1 << (63 - shift);
}

/* Clears the vectors of words whose pixels all have nothing `distance` before them. */
INLINE i64 clear_leading(u64 *words, i64 word, i64 count, i64 distance)
{
    i64 k = 0;
    for (; k < count && 64 * (word + k + WORD_LANES) <= distance; k += WORD_LANES)
        vec_store(words + k, (vec){0});
    return k;
}

INLINE i64 run_at(const Runs *runs, i64 at)
{
    return runs->before[at >> 6] + count_bits(runs->starts[at >> 6] << (~at & 63));
}

#define BATCH 4
typedef u16 Places[64 * CHUNK_WORDS + BATCH];

/* Lists the set bits. Writing a few too many saves most of the mispredicted branches. */
static i64 list_bits(u16 *places, const u64 *words, i64 count)
{
    i64 total = 0;
    u64 occupied = 0;
    for (i64 k = count - 1; k >= 0; k--)
        occupied = 2 * occupied + (words[k] != 0);
    for (; occupied; occupied &= occupied - 1) {
        i64 k = __builtin_ctzll(occupied);
        u64 rest = words[k];
        u16 *next = places + total;
        total += count_bits(rest);
        do {
            for (int spare = 0; spare < BATCH; spare++, rest &= rest - 1)
                *next++ = 64 * k + __builtin_ctzll(rest | (u64)1 << 63);
        } while (rest);
    }
    return total;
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

static void overlay(u64 *words, const u64 **bitmaps, int count)
{
    vec all[CHUNK_WORDS / WORD_LANES] = {0};
    for (int bitmap = 0; bitmap < count; bitmap++)
        for (int k = 0; k < CHUNK_WORDS / WORD_LANES; k++)
            all[k] |= vec_load(bitmaps[bitmap] + k * WORD_LANES);
    for (int k = 0; k < CHUNK_WORDS / WORD_LANES; k++)
        vec_store(words + k * WORD_LANES, all[k]);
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

static void weigh(i64 *restrict areas, const Runs *runs, i64 word, i64 count)
{
    Places places;
    const u64 *bits = runs->bits + word;
    i64 through[CHUNK_WORDS], total = 0, passed = 0;
    i64 listed = list_bits(places, runs->starts + word, count);
    for (i64 k = 0; k < count; k++)
        through[k] = total += count_bits(bits[k]);
    for (i64 k = 0; k < listed; k++) {
        i64 at = places[k], earlier = through[at >> 6] - count_bits(bits[at >> 6] >> (at & 63));
        areas[k] = earlier - passed;
        passed = earlier;
    }
    areas[listed] = total - passed;
}

static i64 find_marked(i64 *restrict found, const Runs *runs, i64 word, i64 count, const u64 *marks)
{
    i64 listed = 0;
    for (i64 k = word; k < word + count; k++) {
        u64 rest = marks[k - word] & runs->bits[k];
        /* One pixel will do for a stretch of marks. */
        for (rest &= ~(rest << 1) | runs->starts[k]; rest; rest &= rest - 1)
            found[listed++] = run_at(runs, 64 * k + __builtin_ctzll(rest));
    }
    return listed;
}

/* Two runs begin to overlap where one of them starts, so those pixels stand for all the pairs. */
static void find_meetings(u64 *restrict meetings, const Runs *runs, i64 word, i64 count,
                          const Link *link)
{
    const u64 *bits = runs->bits, *starts = runs->starts;
    const u64 *blocked = link->blocked, *sharp = link->sharp;
    u64 by_other = link->from_starts ? 0 : ONES;
    i64 distance = link->distance;
    for (i64 k = clear_leading(meetings, word, count, distance); k < count; k += WORD_LANES) {
        i64 at = word + k;
        vec_u64 own = load_words(bits + at), other = moved(bits, at, distance);
        if (sharp) {
            own |= moved(bits, at, 1) & ~load_words(sharp + k);
            other |= moved(bits, at, distance + 1) & ~load_words(sharp + k);
        }
        vec_u64 found = (load_words(starts + at) & other)
                        | (by_other & moved(starts, at, distance) & own);
        vec_store(meetings + k, (vec)(found & ~load_words(blocked + k)));
    }
}

static const i32 LANE_NUMBER[8] = {0, 1, 2, 3, 4, 5, 6, 7};

/* Whether each of the `meetings` but the first lies in the run after that of the one before. */
INLINE int steps_by_one(u64 meetings, u64 starts)
{
    u64 later = meetings & (meetings - 1);
    starts &= ~(meetings ^ (meetings - 1)) & ONES >> __builtin_clzll(meetings);
    /* If the two take turns, their difference has the bits from each start up to its meeting. */
    u64 gaps = later - starts;
    return (gaps ^ gaps << 1) == (later ^ starts) && !(gaps & later);
}

static void attach_stripes(i32 *forest, const Runs *runs, i64 word, i64 count, u64 *meetings,
                           i64 distance)
{
    for (i64 k = 0; k < count; k++) {
        i64 pairs = count_bits(meetings[k]), at = 64 * (word + k), back = at - distance;
        if (pairs < FEWEST_STRIPES)
            continue;
        u64 earlier = window(runs->starts[back >> 6], runs->starts[(back >> 6) + 1], back & 63);
        u64 later = runs->starts[word + k];
        if (!(steps_by_one(meetings[k], later) & steps_by_one(meetings[k], earlier)))
            continue;
        int first = __builtin_ctzll(meetings[k]);
        i64 run = run_at(runs, at + first), other = run_at(runs, back + first);
        i32 held = -1;
        for (i64 j = 0; j < pairs; j++)
            held &= forest[run + j];
        if (held != -1 || other + pairs > run)
            continue;
        for (i64 next = 0; next < pairs; next += LANES) {
            i64 j = next + LANES > pairs ? pairs - LANES : next;
            vec_i32 above = (vec_i32)vec_load(forest + other + j);
            vec_i32 own = (vec_i32)vec_load(LANE_NUMBER) + (i32)(other + j);
            vec_store(forest + run + j, vec_select((vec)(above >> 31), (vec)own, (vec)above));
        }
        meetings[k] = 0;
    }
}

static i64 contacts(i64 *restrict pairs, const Runs *runs, i64 word, i64 count,
                    const u64 *meetings, i64 distance)
{
    Places places;
    i64 listed = list_bits(places, meetings, count);
    for (i64 k = 0; k < listed; k++) {
        pairs[2 * k] = run_at(runs, 64 * word + places[k]);
        pairs[2 * k + 1] = run_at(runs, 64 * word + places[k] - distance);
    }
    return listed;
}

static void look_back(u64 *restrict words, const Runs *runs, i64 word, i64 count, i64 distance,
                      i64 size)
{
    for (i64 k = clear_leading(words, word, count, distance); k < count; k += WORD_LANES) {
        int is_inside = 64 * (word + k) - distance < size;
        vec_store(words + k, is_inside ? (vec)moved(runs->bits, word + k, distance) : (vec){0});
    }
}

static i64 value_at(const Runs *runs, i64 at, const void *values, int wide)
{
    return value_of(values, run_at(runs, at), wide);
}

static void choose(u64 *restrict words, const Runs *runs, i64 word, i64 count, const void *values,
                   int wide)
{
    Places places;
    i64 run = runs->before[word], listed = list_bits(places, runs->starts + word, count);
    u64 state = -value_of(values, run, wide);
    memset(words, 0, count * sizeof *words);
    /* Flip the rest of a word wherever the verdict changes, and then carry that to later words. */
    for (i64 k = 0; k < listed; k++) {
        u64 change = value_of(values, run + k, wide) ^ value_of(values, run + k + 1, wide);
        words[places[k] >> 6] ^= -change << (places[k] & 63);
    }
    for (i64 k = 0; k < count; k++) {
        u64 chosen = words[k] ^ state;
        state = -(chosen >> 63);
        words[k] = chosen & runs->bits[word + k];
    }
}

#define LANE_BITS ((1 << LANES) - 1)
_Static_assert(LANES <= 8, "the tables below have eight lanes");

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

/* For each pattern of starts in lanes 1 to 7, how many of them each lane has reached. Each macro
 * adds one lane to the patterns, and sums the starts in a nibble per lane. */
#define REACHED_0(x) {0, (x) >> 4 & 7, (x) >> 8 & 7, (x) >> 12 & 7, \
                      (x) >> 16 & 7, (x) >> 20 & 7, (x) >> 24 & 7, (x) >> 28 & 7}
#define REACHED_1(x) REACHED_0(x), REACHED_0(x + 0x11111110)
#define REACHED_2(x) REACHED_1(x), REACHED_1(x + 0x11111100)
#define REACHED_3(x) REACHED_2(x), REACHED_2(x + 0x11111000)
#define REACHED_4(x) REACHED_3(x), REACHED_3(x + 0x11110000)
#define REACHED_5(x) REACHED_4(x), REACHED_4(x + 0x11100000)
#define REACHED_6(x) REACHED_5(x), REACHED_5(x + 0x11000000)
static const i32 REACHED[128][8] __attribute__((aligned(32))) = {
    REACHED_6(0), REACHED_6(0x10000000),
};
static const u32 LANE_BIT[8] = {1, 2, 4, 8, 16, 32, 64, 128};

/* Paints a word without a branch on each pixel. `values` begins at the run before the word. */
INLINE void paint_word(i32 *to, u64 bits, u64 starts, const i32 *values)
{
    vec_u32 lane_bit = (vec_u32)vec_load(LANE_BIT);
    if (!starts && (!bits || bits == ONES)) {
        vec label = vec_splat_i32(*values & (i32)bits);
        for (int at = 0; at < 64; at += LANES)
            vec_store(to + at, label);
        return;
    }
    for (int at = 0; at < 64; at += LANES, bits >>= LANES, starts >>= LANES) {
        vec_i32 labels = (vec_i32)vec_load(values + (starts & 1));
        labels = permute(labels, (vec_i32)vec_load(REACHED[(starts & LANE_BITS) >> 1]));
        labels &= ((vec_u32)vec_splat_u32(bits) & lane_bit) == lane_bit;
        vec_store(to + at, (vec)labels);
        values += count_bits(starts & LANE_BITS);
    }
}

static void paint(void *image, int wide_image, const Runs *runs, i64 first, i64 stop,
                  const void *values, int wide)
{
    i64 at = first;
    for (; !wide && stop - at >= 64; at += 64) {
        i32 narrow[64];
        paint_word(wide_image ? narrow : (i32 *)image + at, runs->bits[at >> 6],
                   runs->starts[at >> 6], (const i32 *)values + runs->before[at >> 6]);
        if (wide_image)
            for (int k = 0; k < 64; k++)
                ((i64 *)image)[at + k] = narrow[k];
    }
    for (; at < stop; at++) {
        u64 inside = runs->bits[at >> 6] >> (at & 63) & 1;
        i64 label = value_of(values, run_at(runs, at), wide) & -inside;
        if (wide_image)
            ((i64 *)image)[at] = label;
        else
            ((i32 *)image)[at] = (i32)label;
    }
}

#define COPY_FLAGGED(T)                 \
    for (i64 k = 0; k < length; k++)    \
    ((T *)to)[k] = ((const T *)from)[k] & flags[k]

static void copy_chosen(void *to, const void *from, int itemsize, const u64 *words, i64 length)
{
    i8 flags[64 * CHUNK_WORDS];
    for (i64 at = 0; at < length; at += VEC_BYTES)
        vec_store(flags + at, vec_from_byte_mask(words[at >> 6] >> (at & 63)));
    switch (itemsize) {
    case 1: COPY_FLAGGED(i8); break;
    case 2: COPY_FLAGGED(i16); break;
    case 4: COPY_FLAGGED(i32); break;
    default: COPY_FLAGGED(i64);
    }
}

static i64 list_edges(i64 *restrict edges, u64 *changes, i64 first, i64 stop)
{
    Places places;
    changes[0] |= 1;
    i64 listed = list_bits(places, changes, (stop - first + 63) / 64);
    for (i64 k = 0; k < listed; k++)
        edges[k] = first + places[k];
    edges[listed] = stop;
    return listed;
}

const RunKernels KERNEL_TABLE(runs) = {
    stripe,   overlay,   find_starts, number, weigh, find_marked, find_meetings, attach_stripes,
    contacts, look_back, value_at,    choose, paint, copy_chosen, list_edges,
};
