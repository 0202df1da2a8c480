/* The pixels in the convex hull of an object, as runs.
 *
 * The hull holds the middles of every pixel's faces, so it never lacks a dimension. Its corners
 * have doubled coordinates, counted from the corner of the object's box.
 */
#ifndef MORPHO_CONVEX_H
#define MORPHO_CONVEX_H

#include "chains.h"
#include "polytope.h"

/* The left and the mirrored right side of a plane's hull. */
typedef struct {
    Point *centres[2], *edges[2]; /* Of the pixels' centres, and of the middles of their edges. */
    i64 centre_count[2], edge_count[2];
} Sides;

/* Traces the runs of one plane, whose coordinates count from `top` and `left`. */
static int trace_sides(Object *object, Sides *sides, Shape shape, i64 top, i64 left)
{
    const Run *end = shape.runs + shape.count;
    i64 rows = MIN(shape.count, end[-1].y - shape.runs->y + 1);
    Point *memory = reserve(object, WORK, 8 * rows * sizeof(Point));
    if (!memory)
        return -1;
    for (int side = 0; side < 2; side++) {
        Point *centres = sides->centres[side] = memory + 4 * rows * side;
        Point *edges = sides->edges[side] = centres + rows;
        i64 count = 0, edge_count = 0;
        for (const Run *run = shape.runs; run < end; run++) {
            i64 x = side ? left + 1 - run->stop : run->start - left;
            count = extend(centres, count, 2 * (run->y - top), 2 * x);
        }
        for (i64 k = 0; k < count; k++)
            edge_count = extend_by_pixel(edges, edge_count, centres[k].y, centres[k].x);
        sides->centre_count[side] = count, sides->edge_count[side] = edge_count;
    }
    return 0;
}

/* Returns the pixels of a row between an edge of the left side and one of the right. */
static inline Run row_between(const Point *a, const Point *b, i64 row, i64 top, i64 left)
{
    return (Run){0, top + row, left + first_inside(a[0], a[1], row, false),
                 left + 1 - first_inside(b[0], b[1], row, false)};
}

/* Whether most rows of a plane's object are empty, so that it is too costly to visit them all. */
static inline bool is_scattered(const Object *object)
{
    i64 height = object->high[1] - object->low[1];
    return object->setting->ndim == 2 && height > 2 * object->shape.count + 32;
}

/* Writes a run for each row from the shape's first to its last, which may overwrite the shape. */
static int fill_plane(Object *object, Run *rows, Shape shape, i64 left)
{
    i64 top = shape.runs->y, count = shape.runs[shape.count - 1].y - top + 1;
    Sides sides;
    if (trace_sides(object, &sides, shape, top, left))
        return -1;
    const Point *a = sides.edges[0], *b = sides.edges[1];
    for (i64 row = 0; row < count; row++) {
        while (a[1].y < 2 * row)
            a++;
        while (b[1].y < 2 * row)
            b++;
        rows[row] = row_between(a, b, row, top, left);
    }
    return 0;
}

/* Returns the runs of the plane that begins at run `first`. */
static inline Shape plane_at(Shape shape, i64 first)
{
    i64 stop = first;
    while (stop < shape.count && shape.runs[stop].z == shape.runs[first].z)
        stop++;
    return (Shape){shape.runs + first, stop - first};
}

static inline void add_chain(Polytope *hull, i64 z, const Point *chain, i64 count, int side)
{
    for (i64 k = 0; k < count; k++)
        hull->points[hull->point_count++] =
            (Vertex){{z, chain[k].y, side ? -chain[k].x : chain[k].x}, NONE, NONE};
}

/* Lists the points that can be corners: those of each plane's own hull. */
static int list_candidates(Object *object, Polytope *hull, Shape shape)
{
    Sides sides;
    Shape plane;
    hull->point_count = 0;
    for (i64 first = 0; first < shape.count; first += plane.count) {
        plane = plane_at(shape, first);
        if (trace_sides(object, &sides, plane, object->low[1], object->low[2]))
            return -1;
        i64 z = 2 * (plane.runs->z - object->low[0]);
        i64 most = hull->point_count + 5 * (sides.centre_count[0] + sides.centre_count[1]);
        if (!(hull->points = reserve(object, POINTS, most * sizeof(Vertex))))
            return -1;
        bool is_solid = object->setting->ndim == 3;
        for (int side = 0; side < 2; side++) {
            add_chain(hull, z - 1, sides.centres[side], is_solid * sides.centre_count[side], side);
            add_chain(hull, z, sides.edges[side], sides.edge_count[side], side);
            add_chain(hull, z + 1, sides.centres[side], is_solid * sides.centre_count[side], side);
        }
    }
    return 0;
}

/* Shortens the rows that pass through a face's own box. Those of plane z begin at `firsts[z]`, and
 * `shadow[z]` has their range of y. */
static void cut_rows(const Object *object, const Polytope *hull, const Face *face,
                     const Run *shadow, const i64 *firsts, Run *rows)
{
    i64 low[2], high[2], top = object->low[1], left = object->low[2], slope = 2 * face->normal[2];
    for (int axis = 0; axis < 2; axis++) {
        i64 a = hull->points[face->corners[0]].at[axis];
        i64 b = hull->points[face->corners[1]].at[axis];
        i64 c = hull->points[face->corners[2]].at[axis];
        low[axis] = (MIN(MIN(a, b), c) + 1) >> 1, high[axis] = MAX(MAX(a, b), c) >> 1;
    }
    for (i64 z = low[0]; z <= high[0]; z++) {
        i64 first = shadow[z].start - top, last = MIN(high[1], shadow[z].stop - 1 - top);
        for (i64 y = MAX(low[1], first); y <= last; y++) {
            Run *row = rows + firsts[z] + y - first;
            i64 room = face->level - 2 * (face->normal[0] * z + face->normal[1] * y);
            /* The row keeps the x with slope * x <= room. */
            if (slope > 0 && slope * (row->stop - 1 - left) > room)
                row->stop = left + (room < 0 ? 0 : room / slope + 1);
            else if (slope < 0 && slope * (row->start - left) > room)
                row->start = MIN(left + (room + 1) / slope + 1, object->high[2]);
        }
    }
}

static int fill_volume(Object *object)
{
    Shape shape = object->shape, plane;
    i64 depth = object->high[0] - object->low[0], planes = 0, count = 0;
    Run *shadow = reserve(object, LEVELS, depth * (sizeof(Run) + sizeof(i64)));
    if (!shadow)
        return -1;
    /* The hull's shadow along x is the hull of the object's, with z in the place of y. */
    for (i64 first = 0; first < shape.count; first += plane.count) {
        plane = plane_at(shape, first);
        const Run *last = plane.runs + plane.count - 1;
        shadow[planes++] = (Run){0, last->z, plane.runs->y, last->y + 1};
    }
    if (fill_plane(object, shadow, (Shape){shadow, planes}, object->low[1]))
        return -1;
    Run *rows = reserve(object, CONVEX, area_of((Shape){shadow, depth}) * sizeof(Run));
    Polytope hull;
    if (!rows || list_candidates(object, &hull, shape) || wrap(object, &hull))
        return -1;
    i64 *firsts = (i64 *)(shadow + depth);
    for (i64 z = 0; z < depth; z++) {
        firsts[z] = count;
        for (u32 y = shadow[z].start; y < shadow[z].stop; y++)
            rows[count++] = (Run){shadow[z].y, y, object->low[2], object->high[2]};
    }
    for (i64 k = 0; k < hull.face_count && !(count > 4096 && is_interrupted(object)); k++)
        if (!hull.faces[k].is_gone && hull.faces[k].normal[2])
            cut_rows(object, &hull, hull.faces + k, shadow, firsts, rows);
    i64 kept = 0;
    for (i64 k = 0; k < count; k++)
        if (rows[k].start < rows[k].stop)
            rows[kept++] = rows[k];
    object->convex = (Shape){rows, kept};
    return 0;
}

/* Sets `object->convex`. */
static int fill_convex(Object *object)
{
    if (object->convex.count)
        return 0;
    if (object->setting->ndim == 3)
        return fill_volume(object);
    i64 count = object->high[1] - object->low[1];
    Run *rows = reserve(object, CONVEX, count * sizeof(Run));
    if (!rows || fill_plane(object, rows, object->shape, object->low[2]))
        return -1;
    object->convex = (Shape){rows, count};
    return 0;
}

static int add_convex_area(Object *object, double *out)
{
    if (!is_scattered(object)) {
        if (fill_convex(object))
            return -1;
        *out = area_of(object->convex);
        return 0;
    }
    Sides sides;
    if (trace_sides(object, &sides, object->shape, object->low[1], object->low[2]))
        return -1;
    i64 area = object->high[1] - object->low[1];
    for (int side = 0; side < 2; side++)
        for (i64 k = 1; k < sides.edge_count[side]; k++)
            area -= sum_of_firsts(sides.edges[side][k - 1], sides.edges[side][k]);
    *out = area;
    return 0;
}

/* Writes whether the centres of a volume's pixels lie in one plane. */
static int add_flatness(Object *object, double *out)
{
    i64 points[3][3], normal[3];
    int found = 0;
    *out = false;
    for (i64 k = 0; k < 2 * object->shape.count; k++) {
        Run run = object->shape.runs[k / 2];
        i64 at[3] = {run.z, run.y, k % 2 ? run.stop - 1 : run.start};
        if (found == 3 && dot(normal, at) != dot(normal, points[0]))
            return 0;
        if (found == 2)
            normal_of(normal, points[0], points[1], at);
        if (!found || (found == 1 && memcmp(at, points[0], sizeof at))
            || (found == 2 && (normal[0] || normal[1] || normal[2])))
            memcpy(points[found++], at, sizeof at);
    }
    *out = true;
    return 0;
}

#endif
