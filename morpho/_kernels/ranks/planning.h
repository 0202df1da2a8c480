/* Plans each method of a rank filter, and chooses the fastest. Baseline code.
 *
 * The sizes of tiles and the times are rough fits to timings of each method alone on one x86-64
 * core; the `method` of `selection.select` forces one. Times are in nanoseconds, but only their
 * ratios choose a method.
 */
#ifndef MORPHO_RANKS_PLANNING_H
#define MORPHO_RANKS_PLANNING_H

#include <math.h>

#include "ranks/generator.h"
#include "ranks/plan.h"

/* Selection networks. */

static int takes_channels(const Compiled *compiled, int type)
{
    return TAKES_CHANNELS(compiled->side[Z], compiled->side[X]) ||
           (type == CODE_u8 && compiled->of_colours);
}

static const Compiled *find_compiled(const Plan *plan, const Request *request,
                                     const NetworkKernels *kernels)
{
    const Axis *axes = tiled_axes(plan);
    if (request->volume > 64 || request->rank != request->count / 2 ||
        !spans_tiled_axes(plan, request))
        return NULL;
    u64 cells = 0, bit = 1;
    Cursor cursor;
    start_cursor(&cursor, 3);
    do
        cells |= !request->cells || request->cells[cursor.cell] ? bit : 0, bit <<= 1;
    while (advance(&cursor, axes, 3));
    for (int i = 0; i < kernels->compiled_count; i++) {
        const Compiled *own = &kernels->compiled[i];
        if (plan->channels > 1 && !takes_channels(own, request->type))
            continue;
        if (own->cells == cells && own->by_type[request->type] && own->side[Z] == axes[Z].side &&
            own->side[Y] == axes[Y].side && own->side[X] == axes[X].side)
            return own;
    }
    return NULL;
}

/* Returns how many outputs along an axis share a network: about the length of the window's runs,
 * beyond which windows have nothing in common. */
static i64 block_along(const Axis *axis, i64 count, i64 most)
{
    const double mean_run = (double)count / axis->edges, longest_in_runs = 8.0 / 7;
    i64 block = 1;
    while (2 * block <= least_of(most, axis->length) && 2 * block <= longest_in_runs * mean_run)
        block *= 2;
    return block;
}

/* Chooses the planes and rows that a generated network serves, if the image has so many vectors. */
static void choose_block(Plan *plan, i64 count, double vectors)
{
    /* Generating a large block pays only if it is run often. */
    enum { VECTORS_FOR_4 = 200, VECTORS_FOR_MOST = 1000, MOST_PLANES = 4 };
    i64 most = vectors < VECTORS_FOR_4 ? 2 : vectors < VECTORS_FOR_MOST ? 4 : MOST_OUTPUTS;
    while (most * count > MOST_BLOCK_CELLS)
        most /= 2;
    const Axis *axes = tiled_axes(plan);
    plan->block[Z] = block_along(&axes[Z], count, least_of(most / 2, MOST_PLANES));
    plan->block[Y] = block_along(&axes[Y], count, most / plan->block[Z]);
}

static void cut_for_network(Plan *plan, int size, i64 lanes)
{
    enum {
        COMPILED_ROW_BYTES = 16384, /* These stream through memory. */
        GENERATED_ROW_BYTES = 2048, /* These share the first cache with their slots. */
        TURNED_LENGTH = 128,        /* Pixels along X, and bytes along a contiguous Z. */
        PLANES = 8,
        TILE_BYTES = 64 << 10,
        WINDOWS_A_COLUMN = 4, /* So that the halo is a small part of the tile. */
        MOST_PADDED_BYTES = 1 << 20,
    };
    const Axis *axes = tiled_axes(plan);
    const i64 *block = plan->block;
    /* Where X is not along memory, tiles are short along it and long on the other axes. */
    int is_turned = is_scattered(axes[X].stride);
    i64 row_bytes = plan->compiled ? COMPILED_ROW_BYTES : GENERATED_ROW_BYTES;
    cut(plan, X, is_turned ? TURNED_LENGTH : row_bytes / size, lanes);
    plan->shape[X] = most_of(plan->shape[X], lanes);
    i64 planes = is_turned && !is_scattered(axes[Z].stride) ? TURNED_LENGTH / size : PLANES;
    cut(plan, Z, axes[Z].side > 1 || is_turned ? planes : 1, block[Z]);
    i64 rows = TILE_BYTES / (plan->shape[X] * size * (plan->shape[Z] + axes[Z].side - 1));
    cut(plan, Y, most_of(rows, WINDOWS_A_COLUMN * axes[Y].side), block[Y]);

    /* A tile holds at least a block, and stays in the second cache. */
    for (int axis = Z; axis <= Y; axis++)
        plan->shape[axis] = most_of(plan->shape[axis], block[axis]);
    while (plan->shape[X] >= 2 * lanes && padded_length(plan) * size > MOST_PADDED_BYTES)
        plan->shape[X] /= 2;
}

static void time_network(Plan *plan, const Request *request, double vectors, int vector_bytes)
{
    const double compiled_step = 0.2, interpreted_step = vector_bytes < 64 ? 0.6 : 0.8;
    const double generated_step = 10, padded_byte = 0.02, gaps_factor = 1.5;
    /* Each output has a few steps for each pixel, and its share of the block's one sort. */
    double outputs = plan->block[Z] * plan->block[Y], bits = log2(request->count + 1);
    double own_steps = 1.5, sorting_steps = bits * bits / 6;
    double steps = request->count * (own_steps + sorting_steps / outputs);
    double padded_bytes = tile_count(plan) * padded_length(plan) * item_size(request->type);
    plan->nanoseconds = padded_bytes * padded_byte;
    if (plan->compiled)
        plan->nanoseconds += vectors * steps * compiled_step;
    else
        plan->nanoseconds += vectors * steps * interpreted_step + outputs * steps * generated_step;
    if (request->has_gaps)
        plan->nanoseconds *= gaps_factor;
}

static int plan_network(Plan *plan, const Request *request, const NetworkKernels *kernels)
{
    enum { MOST_VOLUME = 16 * MOST_NETWORK_CELLS };
    int size = item_size(request->type);
    i64 count = request->count, lanes = kernels->vector_bytes / size;
    /* Missing pixels are counted in lanes as wide as the pixels. */
    if (request->volume > MOST_VOLUME || count > MOST_NETWORK_CELLS ||
        (request->has_gaps && size == 1 && count > UINT8_MAX))
        return 0;

    /* Channels share the vectors, unless that would forgo a compiled network. */
    arrange(plan, request, vector_axis(request));
    const Compiled *compiled = find_compiled(plan, request, kernels);
    if (!compiled || takes_channels(compiled, request->type))
        interleave_channels(plan, request);

    double vectors = pieces_of(tiled_axes(plan)[X].length, lanes);
    for (int axis = 0; axis < plan->ndim - 1; axis++)
        vectors *= plan->axes[axis].length;
    if ((plan->compiled = find_compiled(plan, request, kernels)))
        memcpy(plan->block, plan->compiled->block, sizeof plan->block);
    else
        choose_block(plan, count, vectors);
    cut_for_network(plan, size, lanes);
    time_network(plan, request, vectors, kernels->vector_bytes);
    return 1;
}

/* Windows that slide over a sorted tile. */

enum {
    MOST_SORTED = 2000000, /* Pixels of a tile, so that 15 bits can number groups of 64. */
    WIDTH_UNIT = 32,       /* Windows that are counted at once. */
    LEAST_SLIDE = 64,      /* Steps that repay the start of a small window. */
    TILE_TIME = 300,
};

static void time_sliding(Plan *plan, double output_time, double tile_time)
{
    const double sorted_pixel = 4;
    tile_time += sorted_pixel * padded_length(plan) + outputs_of(plan) * output_time;
    plan->nanoseconds = tile_count(plan) * tile_time;
}

/* A larger tile sorts fewer pixels twice, but has more to pass over that a window lacks. So its
 * outputs span about a window, and for small windows a few vectors. */
static void cut_for_columns(Plan *plan, i64 volume)
{
    enum { SMALL_SIDE = 18, LARGE_SIDE = 100, LEAST_PLANES = 4 };
    const Axis *axes = tiled_axes(plan);
    i64 width = axes[X].side, height = axes[Y].side, depth = axes[Z].side;
    cut(plan, X, width < SMALL_SIDE ? WIDTH_UNIT : width < LARGE_SIDE ? 2 * WIDTH_UNIT : width,
        WIDTH_UNIT);
    i64 least_rows = depth > 1 ? 8 : 32;
    cut(plan, Y, most_of(least_rows, depth > 1 ? height : 3 * height / 2), 1);
    cut(plan, Z, depth > 1 ? most_of(LEAST_PLANES, depth / 2) : 1, 1);
    limit_tile(plan, volume, MOST_SORTED);
}

static void time_columns(Plan *plan, const Request *request, int vector_bytes)
{
    const Axis *axes = tiled_axes(plan);
    const double picking = 4, pivot_move = axes[Z].side > 1 ? 4.5 : 3.5, tile_time = 1000;
    const double counted_pair = 3.0 / vector_bytes, ranks_a_move = 30;
    /* A step counts a pair of pixels for each edge, and a tile's first row all of its windows. */
    double pairs = axes[Y].edges + request->count / (2.0 * plan->shape[Y]);
    /* The wanted pixel takes a random walk of a step for each edge among the window's pixels, and
     * passes the tile's others on its way. */
    double ranks_passed = sqrt(axes[Y].edges) * padded_length(plan) / request->count;
    double moves = 1 + ranks_passed / ranks_a_move;
    time_sliding(plan, picking + moves * pivot_move + pairs * counted_pair, tile_time);
}

static int plan_columns(Plan *plan, const Request *request, int vector_bytes)
{
    enum { LONGEST_SIDE = 2048 }; /* So that a tile's coordinates stay below the kernel's FAR. */
    arrange(plan, request, vector_axis(request));
    const Axis *axes = tiled_axes(plan);
    if (!spans_tiled_axes(plan, request) || most_of(axes[X].side, axes[Y].side) > LONGEST_SIDE ||
        least_of(axes[X].side, axes[Y].side) == 1 ||
        (plan->radius_squared = roundness(request)) < 0)
        return 0;
    cut_for_columns(plan, request->volume);
    time_columns(plan, request, vector_bytes);
    return padded_length(plan) <= MOST_SORTED;
}

static i64 slide_length(i64 side) { return most_of(4 * side, LEAST_SLIDE); }

/* Returns the pixels that a window visits for each output, if it slides along this axis. */
static double visits_along(const Axis *axis, i64 count)
{
    return 2.0 * axis->edges + (double)count / least_of(axis->length, slide_length(axis->side));
}

static void plan_rows(Plan *plan, const Request *request)
{
    const double turning_factor = 1.2, picking = 8, visit = 1;
    int x = request->ndim - 1;
    for (int axis = x - 1; axis >= 0; axis--)
        if (turning_factor * visits_along(&request->axes[axis], request->count) <
            visits_along(&request->axes[x], request->count))
            x = axis;
    arrange(plan, request, x);

    /* A line has no other axis along which to share the sort, so its tiles are longer. */
    const Axis *axes = tiled_axes(plan);
    i64 windows_a_row = most_of(axes[Y].side == 1 ? 8 : 4, LEAST_SLIDE / axes[X].side);
    cut(plan, X, windows_a_row * axes[X].side, 1);
    cut(plan, Y, 2 * axes[Y].side - 1, 1);
    cut(plan, Z, axes[Z].side, 1);
    limit_tile(plan, request->volume, MOST_SORTED);
    time_sliding(plan, picking + visit * visits_along(&axes[X], request->count), TILE_TIME);
}

static void plan_majority(Plan *plan, const Request *request)
{
    arrange(plan, request, vector_axis(request));
    const Axis *axes = tiled_axes(plan);
    cut(plan, X, most_of(2 * WIDTH_UNIT, axes[X].side), WIDTH_UNIT);
    cut(plan, Y, slide_length(axes[Y].side), 1);
    cut(plan, Z, axes[Z].side, 1);
    limit_tile(plan, request->volume, MOST_SORTED);
    time_sliding(plan, axes[Y].edges, TILE_TIME);
}

/* Histograms of columns. */

static int plan_histograms(Plan *plan, const Request *request)
{
    enum {
        WIDEST_WINDOW = 8192, /* A column's histograms take up to a kilobyte. */
        LEAST_WIDTH = 256,
        LEAST_HEIGHT = 128,
        WINDOWS_A_SIDE = 3,
        MOST_PADDED = 1 << 24,
    };
    const double cleared_column = 10, moved_pixel = 2.5, output_time = 5.5;
    if (item_size(request->type) > 1 || request->cells)
        return 0;
    arrange(plan, request, vector_axis(request));
    const Axis *axes = tiled_axes(plan);
    if (!spans_tiled_axes(plan, request) || axes[X].side > WIDEST_WINDOW)
        return 0;
    cut(plan, X, most_of(LEAST_WIDTH, WINDOWS_A_SIDE * axes[X].side), 1);
    cut(plan, Y, most_of(LEAST_HEIGHT, WINDOWS_A_SIDE * axes[Y].side), 1);
    cut(plan, Z, axes[Z].side, 1);
    limit_tile(plan, request->volume, MOST_PADDED);

    /* The rows of the first window only enter, which is half a move. */
    double columns = plan->shape[Z] * (plan->shape[X] + axes[X].side - 1);
    double moves = (plan->shape[Y] + axes[Y].side / 2) * axes[Z].side;
    double column_time = cleared_column + moves * moved_pixel;
    plan->nanoseconds = tile_count(plan) * (columns * column_time + outputs_of(plan) * output_time);
    return 1;
}

/* Returns whether one of the methods before BY_ROWS can serve, and then plans it. */
static int plan_method(Plan *plan, const Request *request, Method method,
                       const NetworkKernels *kernels)
{
    plan->method = method, plan->compiled = NULL, plan->radius_squared = -1;
    return method == NETWORK      ? plan_network(plan, request, kernels)
           : method == BY_COLUMNS ? plan_columns(plan, request, kernels->vector_bytes)
                                  : plan_histograms(plan, request);
}

/* Plans the method that is wanted, or the fastest. BY_ROWS stands in for one that cannot serve. */
static void make_plan(Plan *best, Request *request, Method wanted, const NetworkKernels *kernels)
{
    Plan other;
    count_edges(request);
    best->compiled = NULL, best->radius_squared = -1;
    if ((best->method = wanted) == MAJORITY) {
        plan_majority(best, request);
        return;
    }
    best->method = BY_ROWS;
    plan_rows(best, request);
    for (Method method = NETWORK; method < BY_ROWS && !best->compiled; method++)
        if ((wanted == method || wanted == FASTEST) &&
            plan_method(&other, request, method, kernels) &&
            (wanted == method || other.nanoseconds < best->nanoseconds))
            *best = other;
}

#endif
