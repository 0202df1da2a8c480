/* Perimeters, Euler numbers and holes. */
#ifndef MORPHO_TOPOLOGY_H
#define MORPHO_TOPOLOGY_H

#include "outline.h"

static int add_outline(Object *object, double *out)
{
    Outline outline;
    if (object->setting->outline->count(&outline, object))
        return -1;
    write_outline(&outline, out);
    return 0;
}

/* Writes a volume's Euler numbers, of 6- and of 26-connectivity.
 *
 * Each is an alternating sum over single rows, pairs of adjacent rows, and squares of four: of the
 * pieces of their intersection for the first, and of their union for the second. Four cursors
 * bring the rows of each square together, run by run from the left. */
static int add_euler(Object *object, double *out)
{
    const u64 shifts[4] = {0, 1, (u64)1 << 32, ((u64)1 << 32) + 1};
    const Run *runs = object->shape.runs, *end = runs + object->shape.count;
    const Run *next[4] = {runs, runs, runs, runs};
    i64 by_faces = object->shape.count, by_corners = object->shape.count;
    for (i64 step = 0; next[3] < end && !is_interrupted_at(object, step); step++) {
        u64 row = UINT64_MAX;
        for (int k = 0; k < 4; k++)
            if (next[k] < end)
                row = MIN(row, row_of(next[k]) + shifts[k]);
        i64 reach[4] = {-1, -1, -1, -1}, starts[4];
#define NEXT_START(k) \
    (next[k] < end && row_of(next[k]) + shifts[k] == row ? next[k]->start : INT64_MAX)
        for (int k = 0; k < 4; k++)
            starts[k] = NEXT_START(k);
        for (;;) {
            int upper = starts[1] < starts[0], lower = 2 + (starts[3] < starts[2]);
            int k = starts[lower] < starts[upper] ? lower : upper;
            i64 start = starts[k], a = reach[k ^ 1], b = reach[k ^ 2], c = reach[k ^ 3];
            if (start == INT64_MAX)
                break;
            /* A square counts the two pairs that hold its own row, which is cursor 0's. */
            int along_y = k < 2, along_z = k % 2 == 0;
            by_faces += ((start < a) & (start < b) & (start < c)) - (along_y & (start < a))
                        - (along_z & (start < b));
            by_corners += ((start > a) & (start > b) & (start > c)) - (along_y & (start > a))
                          - (along_z & (start > b));
            reach[k] = next[k]++->stop;
            starts[k] = NEXT_START(k);
        }
#undef NEXT_START
    }
    out[0] = by_faces, out[1] = by_corners;
    return 0;
}

static inline i64 root_of(i64 *parents, i64 node)
{
    while (parents[node] != node)
        node = parents[node] = parents[parents[node]];
    return node;
}

/* Whether run k follows another in this row. The gap between them is node k of the forest. */
static inline bool ends_gap(Shape shape, i64 k, u64 row)
{
    return k > 0 && k < shape.count && row_of(shape.runs + k) == row
           && row_of(shape.runs + k - 1) == row;
}

/* Joins each gap to the background that it touches in one neighbouring row; node 0 is outside. */
static void join_gaps(const Object *object, i64 *parents, int dz, int dy)
{
    Shape shape = object->shape;
    const Run *runs = shape.runs;
    for (i64 k = 1, first = 0; k < shape.count && !is_interrupted_at(object, k); k++) {
        if (!ends_gap(shape, k, row_of(runs + k)))
            continue;
        i64 z = (i64)runs[k].z + dz, y = (i64)runs[k].y + dy;
        if (z < 0 || y < 0) {
            parents[root_of(parents, k)] = 0;
            continue;
        }
        u64 row = (u64)z << 32 | y;
        while (first < shape.count
               && (row_of(runs + first) < row
                   || (row_of(runs + first) == row && runs[first].start < runs[k - 1].stop)))
            first++;
        /* Visit the background before each run from `first` on, and that after the row's last. */
        for (i64 other = first;; other++) {
            if (other && row_of(runs + other - 1) == row && runs[other - 1].stop > runs[k].start)
                break;
            i64 a = root_of(parents, k), b = root_of(parents, ends_gap(shape, other, row) * other);
            parents[MAX(a, b)] = MIN(a, b);
            if (other == shape.count || row_of(runs + other) != row)
                break;
        }
    }
}

/* Gives the object with its holes filled. The background is fully connected. */
static int fill_holes(Object *object, Shape *filled)
{
    Shape shape = object->shape;
    i64 *parents = reserve(object, WORK, shape.count * sizeof(i64)), count = 0, gaps = 0;
    Run *runs = reserve(object, FILLED, shape.count * sizeof(Run));
    if (!parents || !runs)
        return -1;
    for (i64 k = 0; k < shape.count; k++)
        gaps |= parents[k] = ends_gap(shape, k, row_of(shape.runs + k)) * k;
    int reach = object->setting->ndim == 3;
    for (int dz = -reach; dz <= reach && gaps; dz++)
        for (int dy = -1; dy <= 1; dy++)
            if (dz || dy)
                join_gaps(object, parents, dz, dy);
    for (i64 k = 0; k < shape.count; k++)
        if (root_of(parents, k))
            runs[count - 1].stop = shape.runs[k].stop;
        else
            runs[count++] = shape.runs[k];
    *filled = (Shape){runs, count};
    return 0;
}

static int add_filled_area(Object *object, double *out)
{
    Shape filled;
    if (fill_holes(object, &filled))
        return -1;
    *out = area_of(filled);
    return 0;
}

#endif
