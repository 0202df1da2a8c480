/* A rank filter's plan: its method, its order of axes and its tiles. Baseline code. */
#ifndef MORPHO_RANKS_PLAN_H
#define MORPHO_RANKS_PLAN_H

#include "ranks/networks.h"
#include "ranks/request.h"

typedef enum { NETWORK, BY_COLUMNS, HISTOGRAMS, BY_ROWS, MAJORITY, FASTEST } Method;

typedef struct {
    Method method;
    int ndim;
    Axis axes[MOST_AXES];
    i64 shape[3], block[2];
    i64 channels; /* Of each pixel, which the last axis takes in. */
    i64 radius_squared;
    const Compiled *compiled;
    double nanoseconds; /* For the whole image on one thread. */
} Plan;

/* Makes `x` the last axis. Before it come those along which windows overlap most. */
static void arrange(Plan *plan, const Request *request, int x)
{
    Axis *axes = plan->axes;
    int count = 0;
    for (int axis = 0; axis < request->ndim; axis++) {
        const Axis *own = &request->axes[axis];
        if (axis == x || (own->length == 1 && own->side == 1))
            continue;
        int at = count++;
        for (; at > 0 && axes[at - 1].side > own->side; at--)
            axes[at] = axes[at - 1];
        axes[at] = *own;
    }
    for (; count < 2; count++) {
        memmove(axes + 1, axes, count * sizeof *axes);
        axes[0] = (Axis){.length = 1, .side = 1, .edges = request->count};
    }
    axes[count] = request->axes[x];
    plan->ndim = count + 1, plan->channels = 1;
}

enum { SHORT_AXIS = 16 };

/* Returns the last axis, unless it is too short for vectors and another is longer. */
static int vector_axis(const Request *request)
{
    int best = request->ndim - 1;
    for (int axis = best - 1; axis >= 0 && request->axes[best].length < SHORT_AXIS; axis--)
        if (request->axes[axis].length > request->axes[best].length)
            best = axis;
    return best;
}

/* Joins a short last axis that the window does not span to the one before it, as memory does. */
static void interleave_channels(Plan *plan, const Request *request)
{
    if (request->ndim < 2 || request->has_gaps)
        return;
    const Axis *last = &request->axes[request->ndim - 1], *before = last - 1;
    i64 channels = last->length;
    if (last->side > 1 || channels >= SHORT_AXIS || before->stride != channels * last->stride ||
        before->out_stride != channels * last->out_stride || before->length * channels < SHORT_AXIS)
        return;
    Request joined = *request;
    Axis *x = &joined.axes[--joined.ndim - 1];
    x->length *= channels, x->stride = last->stride, x->out_stride = last->out_stride;
    arrange(plan, &joined, joined.ndim - 1);
    plan->channels = channels;
}

static inline const Axis *tiled_axes(const Plan *plan) { return plan->axes + plan->ndim - 3; }

static double padded_length(const Plan *plan)
{
    double length = 1;
    for (int axis = 0, tiled = 3 - plan->ndim; axis < plan->ndim; axis++, tiled++)
        length *= plan->axes[axis].side + (tiled < 0 ? 0 : plan->shape[tiled] - 1);
    return length;
}

static i64 tile_count(const Plan *plan)
{
    i64 count = 1;
    for (int axis = 0, tiled = 3 - plan->ndim; axis < plan->ndim; axis++, tiled++)
        count *= pieces_of(plan->axes[axis].length, tiled < 0 ? 1 : plan->shape[tiled]);
    return count;
}

/* Cuts an axis into equal pieces of about `wanted`, in multiples of `unit` if there are several. */
static void cut(Plan *plan, int axis, i64 wanted, i64 unit)
{
    i64 length = tiled_axes(plan)[axis].length, pieces = (length + wanted / 2) / wanted;
    plan->shape[axis] = pieces > 1 ? pieces_of(pieces_of(length, pieces), unit) * unit : length;
}

static double outputs_of(const Plan *plan)
{
    return (double)plan->shape[Z] * plan->shape[Y] * plan->shape[X];
}

/* Whether the window has no extent along any but the tiled axes. */
static int spans_tiled_axes(const Plan *plan, const Request *request)
{
    const Axis *axes = tiled_axes(plan);
    return request->volume == axes[Z].side * axes[Y].side * axes[X].side;
}

/* Halves a tile's outputs until it has at most so many pixels, or little more than a window. */
static void limit_tile(Plan *plan, i64 volume, i64 most)
{
    const Axis *axes = tiled_axes(plan);
    while (padded_length(plan) > most_of(most, 2 * volume)) {
        int worst = X;
        for (int axis = Z; axis < X; axis++)
            if ((plan->shape[axis] - 1) * axes[worst].side >
                (plan->shape[worst] - 1) * axes[axis].side)
                worst = axis;
        plan->shape[worst] = (plan->shape[worst] + 1) / 2;
    }
}

#endif
