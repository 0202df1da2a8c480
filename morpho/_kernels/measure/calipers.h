/* Feret diameters: the longest and the shortest distance across an object. */
#ifndef MORPHO_CALIPERS_H
#define MORPHO_CALIPERS_H

#include <math.h>

#include "convex.h"

/* Keeps only the points that are corners of a face. */
static void keep_corners(Polytope *hull)
{
    i64 kept = 0;
    for (i64 k = 0; k < hull->point_count; k++)
        hull->points[k].face = NONE;
    for (i64 k = 0; k < hull->face_count; k++)
        for (int corner = 0; corner < 3 && !hull->faces[k].is_gone; corner++)
            hull->points[hull->faces[k].corners[corner]].face = k;
    for (i64 k = 0; k < hull->point_count; k++)
        if (hull->points[k].face != NONE)
            hull->points[kept++] = hull->points[k];
    hull->point_count = kept;
}

/* Returns the squared distance from a point to the farthest corner of a plane's hull. */
static double farthest_corner(const Sides *sides, const double *spacing, double y, double x)
{
    double longest = 0;
    for (int side = 0; side < 2; side++, x = -x)
        for (i64 k = 0; k < sides->edge_count[side]; k++) {
            double dy = (sides->edges[side][k].y - y) * spacing[1];
            double dx = (sides->edges[side][k].x - x) * spacing[2];
            longest = MAX(longest, dy * dy + dx * dx);
        }
    return longest;
}

/* Whether a row's crossing of either side's edge has a corner at least `reach` away, squared. */
static bool reaches(const Sides *sides, const Point **edges, const double *spacing, i64 row,
                    double reach)
{
    for (int side = 0; side < 2; side++) {
        Point a = edges[side][0], b = edges[side][1];
        double x = a.x + (double)(b.x - a.x) * (2 * row - a.y) / (b.y - a.y);
        if (farthest_corner(sides, spacing, 2 * row, side ? -x : x) >= reach)
            return true;
    }
    return false;
}

/* Gives just those rows of a plane's hull in which its longest diameter can end.
 *
 * The hull's pixels stick out of it by half a pixel at most, so such a row comes within a pixel of
 * the hull's own diameter. The distance to the farthest corner is convex along an edge: between two
 * corners, only some rows at either end can do so. */
static int list_extreme_rows(Object *object, Shape *extreme)
{
    const double *spacing = object->setting->spacing;
    i64 top = object->low[1], left = object->low[2], height = object->high[1] - top, count = 0;
    Run *rows = reserve(object, CONVEX, height * sizeof(Run));
    Sides sides;
    if (!rows || trace_sides(object, &sides, object->shape, top, left))
        return -1;
    double longest = 0;
    for (int side = 0; side < 2; side++)
        for (i64 k = 0; k < sides.edge_count[side]; k++) {
            Point p = sides.edges[side][k];
            longest = fmax(longest, farthest_corner(&sides, spacing, p.y, side ? -p.x : p.x));
        }
    /* Two doubled half pixels, and a margin for rounding. */
    double reach = fmax(sqrt(longest) - 2.01 * MAX(spacing[1], spacing[2]), 0);
    reach *= reach;
    const Point *edges[2] = {sides.edges[0], sides.edges[1]};
    for (i64 row = 0; row < height;) {
        for (int side = 0; side < 2; side++)
            while (edges[side][1].y < 2 * row)
                edges[side]++;
        i64 stop = MIN(edges[0][1].y, edges[1][1].y) / 2 + 1, resume = stop;
        for (; row < stop && reaches(&sides, edges, spacing, row, reach); row++)
            rows[count++] = row_between(edges[0], edges[1], row, top, left);
        while (resume > row + 1 && reaches(&sides, edges, spacing, resume - 1, reach))
            resume--;
        for (row = resume; row < stop; row++)
            rows[count++] = row_between(edges[0], edges[1], row, top, left);
    }
    *extreme = (Shape){rows, count};
    return 0;
}

/* Lists the corners of the hull of the pixels in the object's hull. */
static int list_outer_corners(Object *object, Polytope *hull)
{
    Shape pixels;
    if (is_scattered(object) ? list_extreme_rows(object, &pixels) : fill_convex(object))
        return -1;
    if (!is_scattered(object))
        pixels = object->convex;
    if (list_candidates(object, hull, pixels))
        return -1;
    if (object->setting->ndim == 2 || !pixels.count) /* It has none if it was interrupted. */
        return 0;
    if (wrap(object, hull))
        return -1;
    keep_corners(hull);
    return 0;
}

/* As in scikit-image, this is the diameter of the hull's pixels, which can exceed the hull's. */
static int add_feret(Object *object, double *out)
{
    Polytope hull;
    if (list_outer_corners(object, &hull))
        return -1;
    i64 count = hull.point_count;
    double *z = reserve(object, WORK, 4 * count * sizeof(double)), longest = 0;
    if (!z)
        return -1;
    double *y = z + count, *x = y + count, *farthest = x + count;
    for (i64 k = 0; k < count; k++) {
        for (int axis = 0; axis < 3; axis++)
            z[axis * count + k] = hull.points[k].at[axis] * object->setting->spacing[axis] / 2;
        farthest[k] = 0;
    }
    for (i64 a = 0; a < count && !(a % 256 == 255 && is_interrupted(object)); a++) {
        double az = z[a], ay = y[a], ax = x[a];
        for (i64 b = a + 1; b < count; b++) {
            double dz = z[b] - az, dy = y[b] - ay, dx = x[b] - ax;
            double square = dz * dz + dy * dy + dx * dx;
            farthest[b] = MAX(farthest[b], square);
        }
        longest = MAX(longest, farthest[a]);
    }
    *out = sqrt(longest);
    return 0;
}

/* Writes the narrowest width of a plane's pixel squares, by rotating calipers (Toussaint, 1983).
 *
 * Their hull is that of the centres, grown by one pixel. So it is narrowest across an axis or
 * an edge of the centres' hull, and the pixel adds its own width in that direction. */
static int add_feret_min(Object *object, double *out)
{
    Sides sides;
    if (trace_sides(object, &sides, object->shape, object->low[1], object->low[2]))
        return -1;
    double tall = object->setting->spacing[1], broad = object->setting->spacing[2];
    double narrowest = fmin((object->high[1] - object->low[1]) * tall,
                            (object->high[2] - object->low[2]) * broad);
    for (int side = 0; side < 2; side++) {
        /* As the edges go down one side, the opposite point goes up the other, mirrored one. */
        const Point *others = sides.centres[!side], *own = sides.centres[side];
        const Point *opposite = others + sides.centre_count[!side] - 1;
        for (const Point *a = own; a + 1 < own + sides.centre_count[side]; a++) {
            i64 dy = (a[1].y - a->y) / 2, dx = (a[1].x - a->x) / 2;
#define DEPTH(point) (dy * (-(point).x - a->x) - dx * ((point).y - a->y))
            while (opposite > others && DEPTH(opposite[-1]) >= DEPTH(*opposite))
                opposite--;
            double across = DEPTH(*opposite) / 2 + dy + llabs(dx);
#undef DEPTH
            double rise = dy / broad, run = dx / tall; /* The edge, over the area of a pixel. */
            double width = across / sqrt(rise * rise + run * run);
            narrowest = dx && width < narrowest ? width : narrowest;
        }
    }
    *out = narrowest;
    return 0;
}

#endif
