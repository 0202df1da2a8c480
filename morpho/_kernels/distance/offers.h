/* One step of Dijkstra's algorithm: a pixel offers its total to its neighbours, a row at a time. */
#ifndef MORPHO_OFFERS_H
#define MORPHO_OFFERS_H

#include "simd/dispatch.h"
#include "simd/types.h"

enum { ROW_LANES = 4 }; /* Three neighbours, and a lane that fills the vector. */

typedef struct {
    f64 total;
    i64 pixel;
    f64 weight;
} Entry;

/* A step costs its factor times the sum of its two pixels' weights. A NaN factor bars it. */
typedef struct {
    f64 *totals;
    const f64 *weights;
    const i64 *starts;  /* From a pixel to the first lane of each row of its neighbours. */
    const f64 *factors; /* ROW_LANES for each row. */
    int rows;
} Ground;

typedef struct {
    /* Lowers the neighbours' totals, lists those that fell, and returns their number. Meanwhile it
     * fetches the neighbours of the pixel `upcoming`. */
    int (*offer)(const Ground *ground, const Entry *from, i64 upcoming, Entry *lowered);
} OfferKernels;

DECLARE_NARROW_KERNELS(OfferKernels, offers)

#endif
