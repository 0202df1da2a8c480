/* Statistics of an object's intensities.
 *
 * Runs are short, so their values are first copied side by side, a block at a time. The reductions
 * of values.h then work on whole vectors. An object that fits one block is copied only once.
 */
#ifndef MORPHO_INTENSITIES_H
#define MORPHO_INTENSITIES_H

#include "moments.h"
#include "values.h"

enum { RUNS_AHEAD = 24 }; /* How early intensities are prefetched. */

typedef struct {
    i64 run, used; /* The next run, and how many of its pixels have been taken. */
    i64 taken;
} Cursor;

static inline const Reductions *reductions_of(const Object *object)
{
    return object->setting->values->of + object->setting->type_code;
}

/* Takes the rest of a run, or `most` pixels of it. */
static inline Run next_piece(const Object *object, Cursor *cursor, i64 most)
{
    Run piece = object->shape.runs[cursor->run];
    piece.start += cursor->used;
    if (piece.stop - piece.start > most)
        piece.stop = piece.start + most, cursor->used += most;
    else
        cursor->run++, cursor->used = 0;
    return piece;
}

static inline const u8 *start_of(const Setting *setting, Run run)
{
    const i64 *strides = setting->strides;
    return setting->pixels + (run.z * strides[0] + run.y * strides[1] + run.start * strides[2]);
}

#define COPY_STRIDED(size)                                  \
    case size:                                              \
        for (i64 at = 0; at < length; at++)                 \
            memcpy(to + at * size, from + at * step, size); \
        break;

/* Fills the object's block with its next intensities, and counts them. */
static i64 next_block(Object *object, Cursor *place)
{
    const Setting setting = *object->setting;
    Cursor cursor = *place;
    i64 count = MIN(object->area - cursor.taken, BLOCK), step = setting.strides[2];
    place->taken += count;
    if (object->is_gathered || !count)
        return count;
    if (cursor.taken / BLOCK % 64 == 63 && is_interrupted(object))
        return 0;
    int size = item_size(setting.type_code);
    u8 *to = (u8 *)object->block;
    object->is_gathered = count == object->area;
    if (setting.is_packed) {
        const u8 *from = setting.pixels + cursor.taken * step;
        i64 length = count;
        switch (size) { COPY_STRIDED(1) COPY_STRIDED(2) COPY_STRIDED(4) COPY_STRIDED(8) }
        return count;
    }
    const Run *last_run = object->last_run;
    for (i64 left = count, length; left; left -= length, to += length * size) {
        const Run *run = object->shape.runs + cursor.run;
        __builtin_prefetch(start_of(&setting, run[MIN(RUNS_AHEAD, last_run - run)]));
        Run piece = next_piece(object, &cursor, left);
        const u8 *from = start_of(&setting, piece);
        length = piece.stop - piece.start;
        if (step == size && setting.end - from >= length * size + 8 * BLOCK_SLACK) {
            /* Copying too much spares the branches on the length. */
            for (i64 at = 0; at < length * size; at += 8 * BLOCK_SLACK)
                memcpy(to + at, from + at, 8 * BLOCK_SLACK);
        } else {
            switch (size) { COPY_STRIDED(1) COPY_STRIDED(2) COPY_STRIDED(4) COPY_STRIDED(8) }
        }
    }
    place->run = cursor.run, place->used = cursor.used;
    return count;
}

#define FOR_EACH_BLOCK(object, count) \
    for (Cursor cursor = {0}; (count = next_block(object, &cursor));)

/* Leaves the object only its pixels that are data, which may be none. Its box stays. */
static int drop_masked(Object *object)
{
    const i64 *strides = object->setting->mask_strides;
    Shape shape = object->shape;
    Run *runs = reserve(object, UNMASKED, sizeof(Run));
    i64 count = 0;
    if (runs)
        runs[0] = shape.runs[0];
    for (i64 k = 0; runs && k < shape.count && !is_interrupted_at(object, k); k++) {
        Run run = shape.runs[k];
        const u8 *row = object->setting->masked + (run.z * strides[0] + run.y * strides[1]);
        runs = reserve(object, UNMASKED, (count + (run.stop - run.start) / 2 + 1) * sizeof(Run));
        for (i64 x = run.start; runs && x < run.stop; x++) {
            i64 start = x;
            while (x < run.stop && !row[x * strides[2]])
                x++;
            if (x > start)
                runs[count++] = (Run){run.z, run.y, start, x};
        }
    }
    if (!runs)
        return -1;
    object->shape = (Shape){runs, count};
    object->area = area_of(object->shape), object->last_run = runs + MAX(count - 1, 0);
    return 0;
}

/* Sums of float64 that overflow are taken again at this scale, at which even squares fit. */
static const double SMALL_SCALE = 0x1p-600;

static inline void scale_block(Object *object, i64 count, double scale)
{
    if (scale == 1)
        return;
    for (i64 at = 0; at < count; at++)
        ((double *)object->block)[at] *= scale;
    object->is_gathered = false;
}

/* A sum, and what it lacks of the true one. */
typedef struct {
    double value, remainder;
} Sum;

static Sum sum_of(Object *object, double scale)
{
    Total total = {0};
    i64 count;
    FOR_EACH_BLOCK(object, count) {
        scale_block(object, count, scale);
        reductions_of(object)->add(&total, object->block, count);
    }
    if (object->setting->type_code < FIRST_FLOAT) {
        double value = to_double(total.whole);
        return (Sum){value, fabs(value) < 0x1p53 ? 0 : to_double(total.whole - (wide)value)};
    }
    Sum sum = {0};
    double error = 0;
    for (int lane = 0; lane < SUM_LANES; lane++) {
        ADD_WITH_ERROR(sum.value, error, total.sums[lane]);
        error += total.errors[lane];
    }
    ADD_WITH_ERROR(sum.value, sum.remainder, error);
    bool stays_plain = object->setting->in_one_sum && !has_drifted(total.plain, sum.value);
    if (stays_plain || !isfinite(sum.value))
        return (Sum){total.plain, 0};
    object->has_departed = true;
    return sum;
}

/* Writes the count, the sum, its remainder, and the mean. */
static int add_total(Object *object, double *out)
{
    Sum sum = sum_of(object, 1);
    double mean = sum.value / object->area;
    if (isinf(sum.value) && object->setting->type_code == CODE_f64) {
        double small = sum_of(object, SMALL_SCALE).value;
        sum = (Sum){small / SMALL_SCALE, 0}, mean = small / object->area / SMALL_SCALE;
        object->has_departed |= isfinite(small);
    }
    out[0] = object->area, out[1] = sum.value, out[2] = sum.remainder, out[3] = mean;
    return 0;
}

/* A long sum of floats drifts, so each block's is set aside unless SciPy's digits are wanted. */
static inline void set_aside(const Object *object, double *finished, double *running)
{
    if (!object->setting->in_one_sum)
        *finished += *running, *running = 0;
}

static Deviations deviations_from(Object *object, double mean, double scale)
{
    Deviations sums = {0};
    double finished = 0;
    i64 count;
    FOR_EACH_BLOCK(object, count) {
        scale_block(object, count, scale);
        sums = reductions_of(object)->deviate(sums, object->block, count, mean * scale);
        set_aside(object, &finished, &sums.squares);
    }
    sums.squares += finished;
    return sums;
}

/* Writes the numbers of "total", the variance, its root, and the mean's rounding error. */
static int add_spread(Object *object, double *out)
{
    add_total(object, out);
    double count = out[0], mean = out[3], scale = 1;
    Deviations sums = deviations_from(object, mean, scale);
    if (isinf(sums.squares) && object->setting->type_code == CODE_f64)
        sums = deviations_from(object, mean, scale = SMALL_SCALE);
    double squares = squares_about_mean(sums, count), variance = squares / count;
    object->has_departed |= squares < sums.squares || scale != 1;
    out[4] = variance / scale / scale, out[5] = sqrt(variance) / scale;
    out[6] = sums.distances / count / scale;
    return 0;
}

static const u64 *find_extremes(Object *object)
{
    i64 count;
    if (object->extremes[0] > object->extremes[1])
        FOR_EACH_BLOCK(object, count)
            reductions_of(object)->widen(object->extremes, object->block, count);
    return object->extremes;
}

/* Writes the lowest and the highest value as doubles, and then their own bytes. NaN makes both NaN,
 * and without pixels the lowest lies above the highest. */
static int add_extremes(Object *object, double *out)
{
    const u64 *keys = find_extremes(object);
    for (int side = 0; side < 2; side++) {
        out[2 + side] = 0;
        out[side] = reductions_of(object)->from_key(out + 2 + side, keys[side]);
    }
    if (!object->area)
        out[0] = INFINITY, out[1] = -INFINITY;
    if (isnan(out[1])) {
        object->has_departed = true;
        memcpy(out, out + 1, sizeof *out), memcpy(out + 2, out + 3, sizeof *out);
    }
    return 0;
}

/* Writes how many pixels have an extreme value, or else NaN, and the coordinates of the first. */
static int write_place(Object *object, int side, double *out)
{
    if (!object->area)
        return 0;
    add_extremes(object, out);
    u64 key = object->extremes[side || isnan(out[1])];
    i64 count, first, place = 0, ties = 0;
    FOR_EACH_BLOCK(object, count) {
        i64 found = reductions_of(object)->find(&first, object->block, count, key);
        if (found && !ties)
            place = cursor.taken - count + first;
        ties += found;
    }
    const Run *run = object->shape.runs;
    for (; place >= run->stop - run->start; run++)
        place -= run->stop - run->start;
    out[0] = ties, out[1] = run->z, out[2] = run->y, out[3] = run->start + place;
    return 0;
}

static int add_lowest_place(Object *object, double *out) { return write_place(object, 0, out); }
static int add_highest_place(Object *object, double *out) { return write_place(object, 1, out); }

/* Two sums that are added side by side, each still in raster order. */
typedef double Pair __attribute__((vector_size(16)));

/* Writes the sum of the intensities, and of their products with each coordinate. */
static int add_mass(Object *object, double *out)
{
    double doubles[BLOCK], finished[4] = {0}, running[4] = {0};
    i64 count, corner[3] = {corner_of(object, 0), corner_of(object, 1), corner_of(object, 2)};
    Cursor again = {0};
    FOR_EACH_BLOCK(object, count) {
        reductions_of(object)->to_doubles(doubles, object->block, count);
        Pair outer = {running[0], running[1]}, inner = {running[2], running[3]};
        for (const double *weight = doubles; weight < doubles + count;) {
            Run piece = next_piece(object, &again, doubles + count - weight);
            Pair plane = {1, piece.z - corner[0]};
            Pair place = {piece.y - corner[1], piece.start - corner[2]};
            for (const double *stop = weight + (piece.stop - piece.start); weight < stop; weight++)
                outer += *weight * plane, inner += *weight * place, place += (Pair){0, 1};
        }
        running[0] = outer[0], running[1] = outer[1], running[2] = inner[0], running[3] = inner[1];
        for (int k = 0; k < 4; k++)
            set_aside(object, finished + k, running + k);
    }
    *out++ = finished[0] + running[0];
    for (int axis = first_axis(object->setting); axis < 3; axis++)
        *out++ = (finished[axis + 1] + running[axis + 1]) * object->setting->spacing[axis];
    return 0;
}

static int write_weighted_moments(Object *object, const double *centre, double *out)
{
    Moments moments = begin_moments(object, centre, out);
    double doubles[BLOCK];
    Cursor again = {0};
    i64 count;
    FOR_EACH_BLOCK(object, count) {
        reductions_of(object)->to_doubles(doubles, object->block, count);
        for (const double *weight = doubles; weight < doubles + count;) {
            Run piece = next_piece(object, &again, doubles + count - weight);
            double along[4] = {0};
            for (i64 at = piece.start; at < piece.stop; at++, weight++) {
                double x = position(&moments, 2, at), term = *weight;
                for (int order = 0; order < 4; order++, term *= x)
                    along[order] += term;
            }
            add_row_moments(&moments, piece, along);
        }
    }
    end_plane(&moments);
    return 0;
}

static int add_weighted_moments(Object *object, double *out)
{
    return write_weighted_moments(object, NULL, out);
}

static int add_weighted_central_moments(Object *object, double *out)
{
    double mass[4];
    add_mass(object, mass);
    for (int k = 1; k <= object->setting->ndim; k++)
        mass[k] /= mass[0];
    return write_weighted_moments(object, mass + 1, out);
}

#endif
