/* Loops over labels that are small enough to index a table. They go pixel by pixel, which is the
 * quick way where runs are short. */
#ifndef MORPHO_LABEL_TABLES_H
#define MORPHO_LABEL_TABLES_H

#include "simd/types.h"
#include "summation.h"

#define BY_SIZE(itemsize, LOOP)   \
    switch (itemsize) {           \
    case 1: LOOP(u8) break;       \
    case 2: LOOP(u16) break;      \
    case 4: LOOP(u32) break;      \
    default: LOOP(u64)            \
    }

/* A label beyond the table counts as its `last` entry. */
#define LABEL(T) (((const T *)labels)[at] < last ? ((const T *)labels)[at] : last)

/* Threads share the marks. Writing each only once keeps its cache line shared. */
static inline void mark_labels(u8 *marks, u64 last, const void *labels, int itemsize, i64 count)
{
#define MARK(T)                                                    \
    for (i64 at = 0; at < count; at++)                             \
        if (!__atomic_load_n(marks + LABEL(T), __ATOMIC_RELAXED))  \
            __atomic_store_n(marks + LABEL(T), 1, __ATOMIC_RELAXED);
    BY_SIZE(itemsize, MARK)
}

static inline void map_labels(void *restrict to, const void *table, u64 last, const void *labels,
                              int itemsize, i64 count)
{
#define MAP(T)                         \
    for (i64 at = 0; at < count; at++) \
        ((T *)to)[at] = ((const T *)table)[LABEL(T)];
    BY_SIZE(itemsize, MAP)
}

/* A label's row of sums has the first 2 of these for integers, 3 for floats, all for a variance. */
typedef struct {
    double count, sum;
    union { double error, mean; }; /* The mean takes this place after the first pass. */
    Deviations deviations;
} Tally;

enum { TALLY_AHEAD = 32 }; /* Pixels between the prefetch of a row and its use. */
enum { CACHED_TABLE = 1 << 18 }; /* Bytes that stay near the core without a prefetch. */

#define TALLY_AT(label) ((Tally *)(table + width * (i64)(label)))

#define FOR_EACH_TALLY(T, STEP)                                      \
    for (i64 pixel = 0; pixel < count; pixel++) {                    \
        i64 at = pixel + TALLY_AHEAD;                                \
        if (at < known)                                              \
            __builtin_prefetch(TALLY_AT(LABEL(T)), 1);               \
        at = pixel;                                                  \
        Tally *row = TALLY_AT(LABEL(T));                             \
        double value = values[at];                                   \
        STEP;                                                        \
    }

/* Takes `count` values into rows of `width` doubles. `known` labels can be read. */
static inline void tally_sums(double *restrict table, int width, u64 last, const void *labels,
                              int itemsize, const double *values, i64 count, i64 known,
                              bool deviates)
{
    known *= last * width * sizeof(double) > CACHED_TABLE;
#define ADD_INTEGERS(T) FOR_EACH_TALLY(T, row->count += 1; row->sum += value)
#define ADD_FLOATS(T) \
    FOR_EACH_TALLY(T, row->count += 1; ADD_WITH_ERROR(row->sum, row->error, value))
#define DEVIATE(T)                                                            \
    FOR_EACH_TALLY(T, value -= row->mean; row->deviations.distances += value; \
                   row->deviations.squares += value * value)
    if (deviates)
        BY_SIZE(itemsize, DEVIATE)
    else if (width == 2)
        BY_SIZE(itemsize, ADD_INTEGERS)
    else
        BY_SIZE(itemsize, ADD_FLOATS)
}

/* Mends the sums that have drifted, and says whether any had. The errors give way to the means. */
static inline bool settle_sums(double *table, int width, u64 last)
{
    bool has_departed = false;
    for (u64 label = 0; label < last; label++) {
        Tally *row = TALLY_AT(label);
        if (has_drifted(row->sum, row->sum + row->error))
            row->sum += row->error, has_departed = true;
        row->mean = row->sum / row->count;
    }
    return has_departed;
}

typedef enum { SUM, MEAN, VARIANCE, STANDARD_DEVIATION } Statistic;
enum { DEPARTED = 1, OVERFLOWED = 2 };

/* Writes a statistic for each label of `index`, and returns those flags. */
static inline int read_sums(double *out, double *table, int width, u64 last, const u64 *index,
                            i64 count, Statistic statistic)
{
    int flags = 0;
    for (i64 k = 0; k < count; k++) {
        if (index[k] >= last) {
            out[k] = statistic == SUM ? 0 : NAN;
            continue;
        }
        const Tally *row = TALLY_AT(index[k]);
        double total = row->sum;
        if (statistic >= VARIANCE) {
            total = squares_about_mean(row->deviations, row->count);
            flags |= DEPARTED * (total < row->deviations.squares);
        }
        flags |= OVERFLOWED * (isinf(total) || isinf(row->sum));
        total = statistic == SUM ? total : total / row->count;
        out[k] = statistic == STANDARD_DEVIATION ? sqrt(total) : total;
    }
    return flags;
}

/* A label's row of `table` has, for its lowest and then its highest key, how many pixels have that
 * key, the place of the first, and the key. The lowest is inverted, so both start from 0. */
static inline void tally_extremes(u64 *restrict table, u64 last, const void *labels, int itemsize,
                                  const u64 *keys, i64 count, i64 first_place)
{
#define COMPARE(T)                                                   \
    for (i64 at = 0; at < count; at++)                               \
        for (int side = 0; side < 2; side++) {                       \
            u64 *row = table + 6 * LABEL(T) + 3 * side;              \
            u64 key = side ? keys[at] : ~keys[at];                   \
            if (key == row[2] && row[0])                             \
                row[0]++;                                            \
            else if (key >= row[2])                                  \
                row[0] = 1, row[1] = first_place + at, row[2] = key; \
        }
    BY_SIZE(itemsize, COMPARE)
}

/* Makes NaN, whose key is the highest, the lowest value too. Says whether any label has one. */
static inline bool spread_nan(u64 *table, u64 last)
{
    bool holds_nan = false;
    for (u64 *row = table; row < table + 6 * last; row += 6)
        if (row[5] == UINT64_MAX)
            row[0] = row[3], row[1] = row[4], holds_nan = true;
    return holds_nan;
}

#endif
