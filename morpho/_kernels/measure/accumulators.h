/* Every property that the walker can measure. */
#ifndef MORPHO_ACCUMULATORS_H
#define MORPHO_ACCUMULATORS_H

#include "calipers.h"
#include "convex.h"
#include "intensities.h"
#include "moments.h"
#include "percentiles.h"
#include "surfaces.h"
#include "topology.h"

enum { MOST_NUMBERS = 64 };

typedef struct {
    const char *name;
    int (*add)(Object *object, double *out); /* Returns -1 if memory ran out. */
    int numbers[2];                          /* How many it writes in 2-D and in 3-D. */
    double per_run, per_pixel;               /* Rough nanoseconds; per pixel, of intensities. */
} Accumulator;

static const Accumulator ACCUMULATORS[] = {
    {"box", add_box, {5, 7}, 1, 0},
    {"centroid", add_centroid, {2, 3}, 2, 0},
    {"local_centroid", add_local_centroid, {2, 3}, 2, 0},
    {"sums", add_sums, {sizeof(Sums) / 8, sizeof(Sums) / 8}, 4, 0},
    {"inertia", add_inertia, {11, 17}, 8, 0},
    {"moments", add_moments, {16, 64}, 8, 0},
    {"central_moments", add_central_moments, {16, 64}, 10, 0},
    {"outline", add_outline, {8, 8}, 15, 0},
    {"euler", add_euler, {2, 2}, 30, 0},
    {"entries", add_entries, {7, 7}, 20, 0},
    {"filled_area", add_filled_area, {1, 1}, 10, 0},
    {"convex_area", add_convex_area, {1, 1}, 50, 0},
    {"feret", add_feret, {1, 1}, 100, 0},
    {"feret_min", add_feret_min, {1, 1}, 20, 0},
    {"flatness", add_flatness, {1, 1}, 1, 0},
    {"total", add_total, {4, 4}, 4, 0.3},
    {"spread", add_spread, {7, 7}, 4, 1},
    {"extremes", add_extremes, {4, 4}, 4, 0.2},
    {"lowest_place", add_lowest_place, {4, 4}, 4, 0.5},
    {"highest_place", add_highest_place, {4, 4}, 4, 0.5},
    {"percentile", add_percentile, {3, 3}, 4, 2},
    {"mass", add_mass, {3, 4}, 8, 1},
    {"weighted_moments", add_weighted_moments, {16, 64}, 15, 2},
    {"weighted_central_moments", add_weighted_central_moments, {16, 64}, 20, 3},
};

enum { ACCUMULATOR_COUNT = sizeof ACCUMULATORS / sizeof *ACCUMULATORS };

#endif
