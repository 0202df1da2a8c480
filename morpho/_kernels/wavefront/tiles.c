#include "tiles.h"

#include <math.h>

#include "common/copies.h"
#include "simd/lanes.h"
#include "shared.h"
#include "transpose.h"

typedef struct {
    int size, has_costs;
    Operation max, min, differ;
    vec (*bottom)(void);
    double (*highest)(const void *pixels, int start, int stop);
} SweepOps;

/* Rows that a sweep brings into the cache as it goes, for a later visit. */
typedef struct {
    uintptr_t from;
    i64 stride;
} Fetch;

#define WIDTH (TILE_SIDE * ops.size / VEC_BYTES) /* Vectors in a row. */
#define MAX_WIDTH (TILE_SIDE * 8 / VEC_BYTES)
#define LAST (TILE_SIDE - 1)
#define EACH_VECTOR(i) _Pragma("GCC unroll 16") for (int i = 0; i < WIDTH; i++)
#define OUTLINE static __attribute__((noinline))
_Static_assert(VEC_BYTES <= TILE_SIDE, "a row of bytes is whole vectors");

/* The parts of a visit that are compiled once for each rule, however often it calls them. */
typedef struct {
    void (*load)(vec *to, const u8 *from, i64 offset, const Tile *tile);
    int (*sweep)(vec *values, const vec *mask, const Plane *own, Fetch fetch);
    void (*take)(vec *to, const vec *own, const vec *mask, const vec *from, const Plane *plane);
    void (*make_offers)(double *offers, const vec *after, const vec *before);
} Phases;

OUTLINE void copy_part(u8 *to, i64 to_stride, const u8 *from, i64 from_stride, int rows,
                       int columns, int size)
{
    copy_shared(to, to_stride, from, from_stride, rows, columns, size);
}

INLINE int is_whole(const Tile *tile)
{
    return tile->bottom - tile->top == TILE_SIDE && tile->right - tile->left == TILE_SIDE;
}

/* Loads whole rows of a tile at the image's edge, and blanks the pixels that are outside it. */
INLINE void load_edge(vec *to, const u8 *from, const Tile *tile, SweepOps ops)
{
    enum { ROW = TILE_SIDE * 8 };
    static const u8 ONES[3 * ROW] = {[ROW ... 2 * ROW - 1] = 255};
    const i64 stride = tile->stride;
    const int top = tile->top, bottom = tile->bottom;
    vec flip = vec_splat_i64(tile->flip), inside[MAX_WIDTH];
    EACH_VECTOR(i) inside[i] = vec_load(ONES + ROW - tile->left * ops.size + i * VEC_BYTES) &
                               vec_load(ONES + 2 * ROW - tile->right * ops.size + i * VEC_BYTES);
    EACH_VECTOR(i) to[i] = ops.bottom();
    from -= tile->left * ops.size;
    for (int row = top; row < bottom; row++, from += stride) {
        EACH_VECTOR(i) {
            vec pixels = load_shared(from + i * VEC_BYTES, ops.size) ^ flip;
            to[row * WIDTH + i] = vec_select(inside[i], pixels, ops.bottom());
        }
    }
    for (int i = bottom * WIDTH; i < TILE_SIDE * WIDTH; i++)
        to[i] = ops.bottom();
}

/* Loads the tile that is `offset` bytes from `from`, which is the tile's values or its mask. */
INLINE void load(vec *to, const u8 *from, i64 offset, const Tile *tile, SweepOps ops)
{
    vec flip = vec_splat_i64(tile->flip);
    i64 stride = tile->stride;
    from += offset;
    if (!is_whole(tile)) {
        i64 start = tile->start + offset - tile->left * ops.size;
        i64 end = start + (tile->bottom - tile->top - 1) * stride + TILE_SIDE * ops.size;
        if (start >= 0 && end <= tile->length) {
            load_edge(to, from, tile, ops);
            return;
        }
        for (int i = 0; i < TILE_SIDE * WIDTH; i++)
            to[i] = ops.bottom() ^ flip;
        copy_part((u8 *)(to + tile->top * WIDTH) + tile->left * ops.size, WIDTH * VEC_BYTES, from,
                  stride, tile->bottom - tile->top, tile->right - tile->left, ops.size);
        from = (const u8 *)to, stride = WIDTH * VEC_BYTES;
    }
    for (int row = 0; row < TILE_SIDE; row++, from += stride)
        EACH_VECTOR(i) to[row * WIDTH + i] = load_shared(from + i * VEC_BYTES, ops.size) ^ flip;
}

/* Writes the tile's own pixels. Neighbours may read them meanwhile; see shared.h. */
INLINE void store(const Tile *tile, const vec *values, vec *scratch, SweepOps ops)
{
    vec flip = vec_splat_i64(tile->flip);
    for (int i = 0; i < TILE_SIDE * WIDTH; i++)
        scratch[i] = values[i] ^ flip;
    u8 *to = tile->values + (1 - tile->top) * tile->stride + (1 - tile->left) * ops.size;
    const u8 *from = (const u8 *)(scratch + WIDTH) + ops.size;
    if (is_whole(tile)) {
        copy_shared(to, tile->stride, from, WIDTH * VEC_BYTES, TILE_STEP, TILE_STEP, ops.size);
        return;
    }
    int rows = (tile->bottom < LAST ? tile->bottom : LAST) - 1;
    int columns = (tile->right < LAST ? tile->right : LAST) - 1;
    copy_part(to, tile->stride, from, WIDTH * VEC_BYTES, rows, columns, ops.size);
}

INLINE vec after_cost(vec v, double cost, SweepOps ops)
{
    return ops.has_costs ? (vec)((vec_f64)v - cost) : v;
}

/* The best that a row's pixels get from three rows, of which `middle` is level with it. */
INLINE void pull(vec *best, const vec *above, const vec *middle, const vec *below, int reach,
                 const double *cost, SweepOps ops)
{
    vec sideways[MAX_WIDTH];
    EACH_VECTOR(i) {
        vec vertical = ops.max(above[i], ops.max(middle[i], below[i]));
        best[i] = vertical;
        sideways[i] = reach == 2 ? vertical : middle[i];
        if (ops.has_costs) {
            best[i] = ops.max(after_cost(middle[i], cost[0], ops),
                              after_cost(vertical, cost[1], ops));
            sideways[i] = after_cost(middle[i], cost[1], ops);
            if (reach == 2)
                sideways[i] = ops.max(sideways[i], after_cost(vertical, cost[2], ops));
        }
    }
    EACH_VECTOR(i) {
        vec left = vec_left(i > 0 ? sideways[i - 1] : ops.bottom(), sideways[i], ops.size);
        vec next = i + 1 < WIDTH ? sideways[i + 1] : ops.bottom();
        vec right = vec_right(sideways[i], next, ops.size);
        best[i] = ops.max(ops.max(best[i], left), right);
    }
}

INLINE vec relax_row(vec *values, const vec *mask, int row, vec *previous, int ahead, int reach,
                     const double *cost, SweepOps ops)
{
    vec best[MAX_WIDTH], changes = {0}, *own = values + row * WIDTH;
    /* A register saves the round trip through memory, where a row fits into a few. */
    const vec *behind = WIDTH <= 2 ? previous : own - ahead * WIDTH;
    pull(best, behind, own, own + ahead * WIDTH, reach, cost, ops);
    EACH_VECTOR(i) {
        previous[i] = ops.min(best[i], mask[row * WIDTH + i]);
        changes |= ops.differ(previous[i], own[i]);
        own[i] = previous[i];
    }
    return changes;
}

/* Sweeps down and up at once: two independent chains hide each other's latency. Each pixel
 * meets all its neighbours, so a sweep that changes nothing proves the tile stable. */
INLINE int sweep(vec *values, const vec *mask, int reach, const double *cost, Fetch fetch,
                 SweepOps ops)
{
    vec above[MAX_WIDTH], below[MAX_WIDTH], changes = {0};
    EACH_VECTOR(i) above[i] = below[i] = ops.bottom();
    for (int row = 0; row < TILE_SIDE; row++) {
        for (int at = 0; at < TILE_SIDE * ops.size; at += 64)
            prefetch(fetch.from, row * fetch.stride + at);
        prefetch(fetch.from, row * fetch.stride + TILE_SIDE * ops.size - 1);
        changes |= relax_row(values, mask, row, above, 1, reach, cost, ops);
        changes |= relax_row(values, mask, LAST - row, below, -1, reach, cost, ops);
    }
    return vec_any(changes);
}

/* Stores in `to` what `own` becomes when it takes from the tile of an adjacent plane. */
INLINE void take(vec *to, const vec *own, const vec *mask, const vec *from, const Plane *plane,
                 SweepOps ops)
{
    const int reach = plane->reach;
    for (int at = 0; at < TILE_SIDE * WIDTH; at += WIDTH) {
        vec best[MAX_WIDTH];
        if (reach == 0)
            EACH_VECTOR(i) best[i] = after_cost(from[at + i], plane->cost[0], ops);
        else
            pull(best, from + at - WIDTH, from + at, from + at + WIDTH, reach, plane->cost, ops);
        EACH_VECTOR(i) to[at + i] = ops.max(own[at + i], ops.min(best[i], mask[at + i]));
    }
}

/* Returns the highest of a row's pixels from `start` to `stop`, or -inf for the bottom value. */
INLINE double highest_of(const vec *row, int start, int stop, SweepOps ops)
{
    double highest = ops.highest(row, start, stop);
    return highest > ops.highest((vec[]){ops.bottom()}, 0, 1) ? highest : -INFINITY;
}

/* Finds the highest raised value in each of the nine parts: corners, edges and the inside. */
INLINE void make_offers(double *offers, const vec *after, const vec *before, SweepOps ops)
{
    static const int bounds[] = {0, 1, LAST, TILE_SIDE};
    for (int part = 0; part < 3; part++) {
        vec raised[MAX_WIDTH], any = {0};
        EACH_VECTOR(i) raised[i] = ops.bottom();
        for (int at = bounds[part] * WIDTH; at < bounds[part + 1] * WIDTH; at += WIDTH) {
            EACH_VECTOR(i) {
                vec change = ops.differ(after[at + i], before[at + i]);
                vec same = UNSIGNED(ops.size, change, ==, (vec){0});
                raised[i] = ops.max(raised[i], vec_select(same, ops.bottom(), after[at + i]));
                any |= ~same;
            }
        }
        double *row = offers + 3 * part;
        row[0] = row[1] = row[2] = -INFINITY;
        if (!vec_any(any))
            continue;
        row[0] = highest_of(raised, 0, 1, ops);
        row[2] = highest_of(raised, LAST, TILE_SIDE, ops);
        row[1] = highest_of(raised, 1, LAST, ops);
    }
}

INLINE int is_floor(const vec *values, i64 floor, SweepOps ops)
{
    vec differences[MAX_WIDTH], any = {0};
    EACH_VECTOR(i) differences[i] = (vec){0};
    for (int at = WIDTH; at < LAST * WIDTH; at += WIDTH)
        EACH_VECTOR(i) differences[i] |= ops.differ(ops.max(values[at + i], vec_splat_i64(floor)),
                                                    vec_splat_i64(floor));
    /* The end pixels are the neighbours'. */
    differences[0] = vec_left((vec){0}, vec_right(differences[0], (vec){0}, ops.size), ops.size);
    vec shifted = vec_left((vec){0}, differences[WIDTH - 1], ops.size);
    differences[WIDTH - 1] = vec_right(shifted, (vec){0}, ops.size);
    EACH_VECTOR(i) any |= differences[i];
    return !vec_any(any);
}

/* `space` holds five tiles, each with a spare row above and below. */
INLINE Outcome settle(const Tile *tile, Plane *planes, int count, vec *space, SweepOps ops,
                      Phases phases)
{
    const int span = (TILE_SIDE + 2) * WIDTH;
    vec *values = space + WIDTH, *turned = values + span, *mask = turned + span;
    vec *turned_mask = mask + span, *before = turned_mask + span;
    phases.load(before, tile->values, 0, tile);
    if (tile->first && is_floor(before, tile->floor, ops))
        return POSTPONED;
    phases.load(mask, tile->mask, 0, tile);
    for (int i = 0; i < TILE_SIDE * WIDTH; i++)
        values[i] = before[i];
    EACH_VECTOR(i) {
        values[i - WIDTH] = values[TILE_SIDE * WIDTH + i] = ops.bottom();
        turned[i - WIDTH] = turned[TILE_SIDE * WIDTH + i] = ops.bottom();
    }
    for (int k = 1; k < count; k++) {
        phases.load(turned, tile->values, planes[k].offset, tile);
        phases.take(values, values, mask, turned, &planes[k]);
    }
    Fetch next_values = {(uintptr_t)tile->values + tile->ahead, tile->stride};
    Fetch next_mask = {(uintptr_t)tile->mask + tile->ahead, tile->stride};
    for (int round = 0; phases.sweep(values, mask, planes, next_values); round++) {
        if (round == 0)
            transpose(turned_mask, mask, ops.size);
        transpose(turned, values, ops.size);
        if (!phases.sweep(turned, turned_mask, planes, next_mask))
            break;
        next_values = next_mask = (Fetch){(uintptr_t)values, 0};
        transpose(values, turned, ops.size);
    }
    phases.make_offers(planes[0].offers, values, before);
    if (planes[0].offers[4] > -INFINITY)
        store(tile, values, turned, ops);
    else if (!tile->first)
        return UNCHANGED;
    planes[0].offers[4] = -INFINITY;
    for (int k = 1; k < count; k++) {
        phases.load(before, tile->values, planes[k].offset, tile);
        phases.load(mask, tile->mask, planes[k].offset, tile);
        phases.take(turned, before, mask, values, &planes[k]);
        phases.make_offers(planes[k].offers, turned, before);
    }
    return OFFERED;
}

INLINE int load_seed(u8 *values, const u8 *seed, const u8 *mask, i64 length, i64 flip_word,
                     i64 *floor, SweepOps ops)
{
    vec flip = vec_splat_i64(flip_word), lowest = vec_splat_i64(*floor), exceeds = {0}, nan = {0};
    vec rest[3];
    for (i64 at = 0; at < length; at += VEC_BYTES) {
        int whole = at + VEC_BYTES <= length;
        if (!whole) {
            rest[0] = rest[1] = vec_splat_i64(*floor) ^ flip;
            memcpy(&rest[0], seed + at, length - at);
            memcpy(&rest[1], mask + at, length - at);
        }
        vec wanted = (whole ? vec_load(seed + at) : rest[0]) ^ flip;
        vec bound = (whole ? vec_load(mask + at) : rest[1]) ^ flip;
        vec allowed = ops.min(wanted, bound);
        vec unordered = ops.differ(wanted, wanted) | ops.differ(bound, bound);
        nan |= unordered;
        exceeds |= ops.differ(allowed, wanted) & ~unordered;
        lowest = ops.min(lowest, vec_select(unordered, lowest, allowed));
        rest[2] = (allowed | unordered) ^ flip; /* All ones is a NaN. */
        if (whole)
            vec_store(values + at, rest[2]);
        else
            memcpy(values + at, &rest[2], length - at);
    }
    for (int i = 1; i < VEC_BYTES / ops.size; i++)
        lowest = ops.min(lowest, vec_right(lowest, lowest, ops.size));
    memcpy(floor, &lowest, sizeof *floor);
    return vec_any(nan) * SEED_HAS_NAN | vec_any(exceeds) * SEED_EXCEEDS;
}

#define OPS(name, T, costs)                                                               \
    (SweepOps){sizeof(T), costs, vec_max_##T, vec_min_##T, vec_differ_##T, bottom_##name, \
               highest_##name}

#define DEFINE_RULE(name, T, costs)                                                               \
    INLINE vec bottom_##name(void) { return vec_splat_##T(LOWEST(T)); }                           \
    INLINE double highest_##name(const void *pixels, int start, int stop)                         \
    {                                                                                             \
        T highest = LOWEST(T);                                                                    \
        for (const T *at = (const T *)pixels + start; at < (const T *)pixels + stop; at++)        \
            highest = *at > highest ? *at : highest;                                              \
        return (double)highest;                                                                   \
    }                                                                                             \
    OUTLINE void load_##name(vec *to, const u8 *from, i64 offset, const Tile *tile)               \
    {                                                                                             \
        load(to, from, offset, tile, OPS(name, T, costs));                                        \
    }                                                                                             \
    OUTLINE int sweep_##name(vec *values, const vec *mask, const Plane *own, Fetch fetch)         \
    {                                                                                             \
        const double cost[3] = {0, costs ? own->cost[1] : 0, costs ? own->cost[2] : 0};           \
        return own->reach == 2 ? sweep(values, mask, 2, cost, fetch, OPS(name, T, costs))         \
                               : sweep(values, mask, 1, cost, fetch, OPS(name, T, costs));        \
    }                                                                                             \
    OUTLINE void take_##name(vec *to, const vec *own, const vec *mask, const vec *from,           \
                             const Plane *plane)                                                  \
    {                                                                                             \
        take(to, own, mask, from, plane, OPS(name, T, costs));                                    \
    }                                                                                             \
    OUTLINE void make_offers_##name(double *offers, const vec *after, const vec *before)          \
    {                                                                                             \
        make_offers(offers, after, before, OPS(name, T, costs));                                  \
    }                                                                                             \
    static Outcome settle_##name(const Tile *tile, Plane *planes, int count)                      \
    {                                                                                             \
        vec space[5 * (TILE_SIDE + 2) * TILE_SIDE * sizeof(T) / VEC_BYTES];                       \
        Phases phases = {load_##name, sweep_##name, take_##name, make_offers_##name};             \
        return settle(tile, planes, count, space, OPS(name, T, costs), phases);                   \
    }                                                                                             \
    static int load_seed_##name(u8 *values, const u8 *seed, const u8 *mask, i64 length, i64 flip, \
                                i64 *floor)                                                       \
    {                                                                                             \
        return load_seed(values, seed, mask, length, flip, floor, OPS(name, T, costs));           \
    }

#define FOR_EACH_RULE(X)                                      \
    X(u8, u8, 0) X(u16, u16, 0) X(u32, u32, 0) X(u64, u64, 0) \
    X(f32, f32, 0) X(f64, f64, 0) X(path, f64, 1)
#define SETTLE(name, T, costs) settle_##name,
#define LOAD_SEED(name, T, costs) load_seed_##name,

FOR_EACH_RULE(DEFINE_RULE)

const SweepKernels KERNEL_TABLE(tiles) = {{FOR_EACH_RULE(SETTLE)}, {FOR_EACH_RULE(LOAD_SEED)}};
