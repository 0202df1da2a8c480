/* Percentiles of an object's intensities, as NumPy interpolates them. */
#ifndef MORPHO_PERCENTILES_H
#define MORPHO_PERCENTILES_H

#include "intensities.h"

/* Returns the keys of all the intensities, or NULL. Further percentiles find them there. */
static const u8 *gather_keys(Object *object)
{
    const Reductions *reduce = reductions_of(object);
    i64 count, size = item_size(object->setting->type_code);
    u8 *keys = reserve(object, KEYS, object->area * size);
    if (keys && !object->has_keys)
        FOR_EACH_BLOCK(object, count) {
            reduce->widen(object->extremes, object->block, count);
            reduce->to_keys(keys + (cursor.taken - count) * size, object->block, count);
        }
    object->has_keys = true;
    return keys;
}

/* Narrows a range of keys to those of `rank` and the next rank. Bisection needs only counts, which
 * have no branches, and takes no more passes than a key has bits. */
static void select_pair(const Object *object, const u8 *keys, i64 rank, u64 *range)
{
    const Reductions *reduce = reductions_of(object);
    i64 area = object->area, size = item_size(object->setting->type_code);
    while (range[0] < range[1]) {
        u64 pivot = range[0] + (range[1] - range[0]) / 2;
        i64 below = 0;
        for (i64 at = 0; at < area; at += BLOCK) {
            if (at / BLOCK % 256 == 255 && is_interrupted(object))
                return;
            below += reduce->count_up_to(keys + at * size, MIN(area - at, BLOCK), pivot);
        }
        if (below == rank + 1) { /* The pivot parts the two. */
            for (i64 at = 0; at < area; at += BLOCK)
                reduce->close_in(range, keys + at * size, MIN(area - at, BLOCK), pivot);
            return;
        }
        if (below > rank)
            range[1] = pivot;
        else
            range[0] = pivot + 1;
    }
}

/* Returns the value that lies some hundredths of the way from one key's value to another's. */
static double interpolate(const Object *object, const u64 *keys, const double *values, int share)
{
    int code = object->setting->type_code;
    double low = values[0], high = values[1], t = share / 100.0;
    if (!share || keys[0] == keys[1])
        return low;
    if (code < FIRST_FLOAT) {
        wide zero = code < FIRST_SIGNED ? 0 : (wide)1 << (8 * item_size(code) - 1);
        wide hundredths = ((wide)keys[0] - zero) * (100 - share) + ((wide)keys[1] - zero) * share;
        return share == 50 ? to_double(hundredths / 50) / 2 : to_double(hundredths) / 100;
    }
    if (!isfinite(high - low) || !isfinite(high + low))
        return low * (1 - t) + high * t;
    if (share == 50)
        return (low + high) / 2;
    return t < 0.5 ? low + (high - low) * t : high - (high - low) * (1 - t);
}

/* Writes the percentile `object->percent`, and then the two values that it lies between. */
static int add_percentile(Object *object, double *out)
{
    const u8 *keys = gather_keys(object);
    if (!keys)
        return -1;
    const Reductions *reduce = reductions_of(object);
    u64 pair[2] = {object->extremes[0], object->extremes[1]}, bytes;
    out[0] = out[1] = out[2] = NAN;
    if (!object->area || isnan(reduce->from_key(&bytes, pair[1])))
        return 0;
    i64 place = (object->area - 1) * object->percent, rank = place / 100, share = place % 100;
    if (rank == object->area - 1)
        pair[0] = pair[1];
    else if (place)
        select_pair(object, keys, rank, pair);
    out[1] = reduce->from_key(&bytes, pair[0]), out[2] = reduce->from_key(&bytes, pair[share > 0]);
    out[0] = interpolate(object, pair, out + 1, share);
    return 0;
}

#endif
