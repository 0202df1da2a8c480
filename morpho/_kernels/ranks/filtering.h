/* Takes one tile of an image through the planned method. Baseline code. */
#ifndef MORPHO_RANKS_FILTERING_H
#define MORPHO_RANKS_FILTERING_H

#include "ranks/layout.h"
#include "ranks/sliding.h"

typedef struct {
    Request request;
    Plan plan;
    Layout layout;
    i64 extent[MOST_AXES], step[MOST_AXES]; /* Of a padded tile. */
    Source image, present;
    int has_mask, skips_outside;
    u8 *out;
    const NetworkKernels *networks;
    const Sliding *sliding;
    Network whole;
    void *lists;
} Job;

/* What a thread keeps from one tile to the next. */
typedef struct {
    void *memory, *slot_memory;
    u8 *pixels, *present, *missing, *results, *scratch, *slots;
    Network thinned[2];
    int met_nan; /* In the last rows, which makes it likely in the next. */
} Workspace;

static const u8 EVERYWHERE = 1;

/* Completes a job whose request is set, and the pixels, mode and fill of whose image. `mask` may be
 * NULL. Returns 0, or -1 without memory. */
static int prepare_job(Job *job, const u8 *mask, Method wanted, int kernel_set)
{
    Plan *plan = &job->plan;
    int size = item_size(job->request.type);
    job->networks = rank_networks_kernels(kernel_set);
    job->has_mask = mask != NULL, job->request.has_gaps = mask || job->skips_outside;
    make_plan(plan, &job->request, wanted, job->networks);
    const SlidingKernels *sliding = rank_sliding_kernels(kernel_set);
    job->sliding = plan->method == MAJORITY     ? rank_majority_kernels(kernel_set)
                   : plan->method == HISTOGRAMS ? rank_histograms_kernels(kernel_set)
                   : plan->method == BY_COLUMNS ? &sliding->by_columns
                                                : &sliding->by_rows;
    Source *image = &job->image, *present = &job->present;
    image->ndim = present->ndim = plan->ndim, image->size = size, present->size = 1;
    image->channels = plan->channels;
    present->pixels = mask ? mask : &EVERYWHERE;
    present->mode = image->mode, present->fill = job->skips_outside ? 0 : -1;
    for (int axis = 0; axis < plan->ndim; axis++) {
        image->shape[axis] = present->shape[axis] = plan->axes[axis].length;
        image->stride[axis] = plan->axes[axis].stride;
        present->stride[axis] = plan->axes[axis].present_stride;
    }
    if (!(job->lists = lay_out(&job->layout, job->extent, job->step, plan, &job->request)))
        return -1;
    if (plan->method != NETWORK || plan->compiled)
        return 0;
    return generate_network(&job->whole, &job->layout, job->request.volume, plan->block,
                            job->layout.rank, WIDEST, job->networks->vector_bytes);
}

static void free_job(Job *job) { free(job->lists), free_network(&job->whole); }

static void free_workspace(Workspace *space)
{
    free(space->memory), free(space->slot_memory);
    free_network(&space->thinned[0]), free_network(&space->thinned[1]);
}

static uintptr_t divide_memory(const Job *job, Workspace *space, uintptr_t next)
{
    const Layout *layout = &job->layout;
    i64 size = job->image.size;
    space->pixels = take(&next, layout->length * size);
    space->present = take(&next, job->request.has_gaps ? layout->length : 0);
    if (job->plan.method == NETWORK) {
        space->slots = take(&next, job->whole.slot_count * job->networks->vector_bytes);
        space->results = take(&next, layout->shape[Z] * layout->shape[Y] * layout->shape[X] * size);
        space->missing = take(&next, layout->length * size);
    } else
        space->scratch = take(&next, job->sliding->scratch_bytes(layout));
    return next;
}

static int open_workspace(const Job *job, Workspace *space)
{
    /* Networks write before they read, and mostly touch a small part. */
    size_t bytes = divide_memory(job, space, 0) + 64;
    if (!(space->memory = job->plan.method == NETWORK ? malloc(bytes) : calloc(bytes, 1)))
        return -1;
    divide_memory(job, space, (uintptr_t)cache_aligned(space->memory));
    memset(space->pixels + job->layout.length * job->image.size, 0, MAX_VEC_BYTES);
    return 0;
}

static int generate_thinned(const Job *job, Workspace *space)
{
    const Layout *layout = &job->layout;
    int vector_bytes = job->networks->vector_bytes;
    i64 first_ranks[] = {most_of(layout->rank - 2 - layout->count / 40, 0), 0};
    i64 slots = job->whole.slot_count;
    for (int tier = 0; tier < 2; tier++) {
        Network *network = &space->thinned[tier];
        free_network(network);
        if (generate_network(network, layout, job->request.volume, job->plan.block,
                             first_ranks[tier], WIDEST, vector_bytes))
            return -1;
        slots = most_of(slots, network->slot_count);
    }
    if (!(space->slot_memory = malloc(slots * vector_bytes + 64)))
        return -1;
    space->slots = cache_aligned(space->slot_memory);
    return 0;
}

static inline View view_of(u8 *pixels, const i64 *step, int size)
{
    return (View){pixels, {step[Z] * size, step[Y] * size, step[X] * size}};
}

/* Whether a padded tile lies inside the image along the first `ndim` axes. */
static int lies_inside(const Job *job, const i64 *first, int ndim)
{
    for (int axis = 0; axis < ndim; axis++)
        if (first[axis] < 0 || first[axis] + job->extent[axis] > job->image.shape[axis])
            return 0;
    return 1;
}

/* Runs a compiled network on the image itself, and pads only the ends of the rows, which spares a
 * pass over memory. */
static void filter_unpadded(const Job *job, Workspace *space, const i64 *first, const View *out)
{
    const Source *image = &job->image;
    const Plan *plan = &job->plan;
    const Networks networks = {plan->compiled, .block = {plan->block[Z], plan->block[Y]},
                               .expects_nan = space->met_nan};
    int ndim = image->ndim, x = ndim - 1, size = image->size;
    i64 bytes = job->networks->vector_bytes, halo = job->extent[x] - job->layout.shape[X];
    i64 least = most_of(bytes / size, halo);
    /* The middle starts and ends where the result is aligned. */
    uintptr_t left = (uintptr_t)out->pixels + least * size;
    uintptr_t right = left + (out->shape[X] - 2 * least) * size;
    i64 ends[] = {least + -left % bytes / size, least + right % bytes / size};
    View in = {(u8 *)image->pixels + ends[0] * size}, part = *out;
    for (int axis = 0; axis < ndim; axis++)
        in.pixels += first[axis] * image->stride[axis];
    memcpy(in.stride, image->stride + ndim - 3, sizeof in.stride);
    in.stride[X] *= image->channels;
    part.pixels += ends[0] * size, part.shape[X] -= ends[0] + ends[1];
    space->met_nan = job->networks->filter(&job->layout, &networks, &in, &part);
    for (int side = 0; side < 2; side++) {
        i64 start[MOST_AXES], extent[MOST_AXES], step[MOST_AXES], length = 1;
        i64 at = side ? out->shape[X] - ends[side] : 0;
        for (int axis = x; axis >= 0; length *= extent[axis--]) {
            extent[axis] = axis == x ? ends[side] + halo : job->extent[axis];
            start[axis] = first[axis] + (axis == x ? at : 0), step[axis] = length;
        }
        step[x] = image->channels;
        in = view_of(space->pixels, step + ndim - 3, size);
        part.pixels = out->pixels + at * size, part.shape[X] = ends[side];
        pad_tile(image, start, extent, in.pixels, step);
        job->networks->filter(&job->layout, &networks, &in, &part);
    }
}

/* Whether a network can write straight to the result. */
static int takes_blocks(const Job *job, const View *out)
{
    return out->stride[X] == job->image.size &&
           out->shape[X] * out->stride[X] >= job->networks->vector_bytes &&
           out->shape[Z] >= job->plan.block[Z] && out->shape[Y] >= job->plan.block[Y];
}

static int filter_by_network(const Job *job, Workspace *space, const Tile *tile, const View *out)
{
    const Layout *layout = &job->layout;
    int size = job->image.size;
    Networks networks = {job->plan.compiled, &job->whole, space->thinned,
                         {job->plan.block[Z], job->plan.block[Y]}};
    int may_lack = tile->present ||
                   (layout->type >= FIRST_FLOAT && !networks.compiled &&
                    job->networks->holds_nan(tile->pixels, layout->length, layout->type));
    if (may_lack && job->networks->mark_missing(layout, tile, space->missing)) {
        if (!space->slot_memory && generate_thinned(job, space))
            return -1;
        networks.missing = space->missing;
    }
    networks.slots = space->slots, networks.expects_nan = space->met_nan;
    View in = view_of(tile->pixels, layout->step, size);
    if (takes_blocks(job, out)) {
        space->met_nan = job->networks->filter(layout, &networks, &in, out);
        return 0;
    }
    i64 step[] = {layout->shape[Y] * layout->shape[X], layout->shape[X], 1};
    View results = view_of(space->results, step, size);
    memcpy(results.shape, layout->shape, sizeof results.shape);
    space->met_nan = job->networks->filter(layout, &networks, &in, &results);
    copy_view(out, &results, size);
    return 0;
}

/* Returns a tile's part of the result, and notes where its padded pixels start in the image. */
static View locate_tile(const Job *job, i64 index, i64 *first)
{
    View out = {job->out};
    for (int axis = job->plan.ndim - 1, tiled = X; axis >= 0; axis--, tiled--) {
        const Axis *own = &job->plan.axes[axis];
        i64 piece = tiled < 0 ? 1 : job->plan.shape[tiled], pieces = pieces_of(own->length, piece);
        i64 at = index % pieces * piece;
        index /= pieces;
        first[axis] = at + own->low * (tiled == X ? job->plan.channels : 1);
        out.pixels += at * own->out_stride;
        if (tiled >= 0) {
            out.stride[tiled] = own->out_stride;
            out.shape[tiled] = least_of(piece, own->length - at);
        }
    }
    return out;
}

enum { LONG_ROW_BYTES = 12 * MAX_VEC_BYTES };

/* Returns 0, or -1 without memory. */
static int filter_tile(const Job *job, Workspace *space, i64 index, Poll poll)
{
    if (!space->memory && open_workspace(job, space))
        return -1;
    const Source *image = &job->image;
    i64 first[MOST_AXES];
    View out = locate_tile(job, index, first);
    int x = image->ndim - 1;
    if (job->plan.compiled && !job->request.has_gaps &&
        image->stride[x] == image->size && out.shape[X] * image->size >= LONG_ROW_BYTES &&
        out.shape[X] > 4 * (job->extent[x] - job->layout.shape[X]) &&
        takes_blocks(job, &out) && lies_inside(job, first, x)) {
        filter_unpadded(job, space, first, &out);
        return 0;
    }
    Tile tile = {space->pixels, NULL, space->scratch, poll};
    pad_tile(image, first, job->extent, tile.pixels, job->step);
    if (job->has_mask || (job->skips_outside && !lies_inside(job, first, image->ndim))) {
        pad_tile(&job->present, first, job->extent, space->present, job->step);
        tile.present = space->present;
    }
    if (job->plan.method == NETWORK)
        return filter_by_network(job, space, &tile, &out);
    job->sliding->filter(&job->layout, &tile, &out);
    return 0;
}

#endif
