/* Reductions of intensities that lie side by side.
 *
 * A value's key is an unsigned number of its size that sorts as NumPy does, with NaN last.
 */
#ifndef MORPHO_VALUES_H
#define MORPHO_VALUES_H

#include "object.h"
#include "simd/dispatch.h"
#include "summation.h"

enum { SUM_LANES = 4 }; /* The same on every CPU, so that the digits are. */

/* Integers add to `whole`. Floats add to `plain` one by one, and to the lanes with their errors. */
typedef struct {
    wide whole;
    double plain, sums[SUM_LANES], errors[SUM_LANES];
} Total;

/* Each takes at most BLOCK values. */
typedef struct {
    void (*add)(Total *total, const void *values, i64 count);
    /* Adds the distances from `mean`, and their squares, one by one. */
    Deviations (*deviate)(Deviations sums, const void *values, i64 count, double mean);
    void (*to_doubles)(double *doubles, const void *values, i64 count);
    void (*to_keys)(void *keys, const void *values, i64 count);
    /* Widens the range from extremes[0] to extremes[1] to hold the keys of the values. */
    void (*widen)(u64 *extremes, const void *values, i64 count);
    /* Counts the values with a key, and gives the place of the first. */
    i64 (*find)(i64 *first, const void *values, i64 count, u64 key);
    /* Writes the value that has a key, and returns it as a double too. */
    double (*from_key)(void *value, u64 key);
    i64 (*count_up_to)(const void *keys, i64 count, u64 pivot);
    /* Raises nearest[0] to the last key up to `pivot`, and lowers nearest[1] to the next one. */
    void (*close_in)(u64 *nearest, const void *keys, i64 count, u64 pivot);
} Reductions;

typedef struct ValueKernels {
    Reductions of[TYPE_COUNT];
} ValueKernels;

DECLARE_NARROW_KERNELS(ValueKernels, values)

#endif
