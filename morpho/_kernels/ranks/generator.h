/* Generates the selection network of any window and rank. Baseline code.
 *
 * After Adams (2021), "Fast median filters using separable sorting networks". The pixels that all
 * windows of a block have in common are sorted once. The block is then halved again and again, and
 * each half merges in the pixels that its own windows have in common. A value is dropped as soon
 * as it is too low or too high to have a wanted rank, whatever the remaining pixels are. Merges are
 * Batcher's (1968). Equal operations are made once, and those that no result needs not at all.
 */
#ifndef MORPHO_RANKS_GENERATOR_H
#define MORPHO_RANKS_GENERATOR_H

#include <stdlib.h>
#include <string.h>

#include "ranks/networks.h"

/* A block's windows have at most MOST_BLOCK_CELLS in all, so that 16 bits can name any slot. */
enum { MOST_NETWORK_CELLS = 1024, MOST_BLOCK_CELLS = 7200 };

/* A value is a pixel of the grid that a block's windows span, or else a result of an operation. */
typedef enum { SORTS, MERGES, SELECTS } Action;

typedef struct {
    Action action;
    i32 count, split; /* Of its inputs; a merge's second list starts at `split`. */
    i32 inputs;       /* Where they are in the generator's list. */
    i32 first_result;
    i32 next; /* Chains the operations that have the same first input, counting from 1. */
} Operation;

typedef struct {
    const Layout *layout;
    i64 block[2], grid[3];
    i32 pixels, first_rank, last_rank;
    int widest; /* The most pixels that an operation sorts, and the longest lists it merges. */
    u64 *users; /* For each pixel, a bit for each output whose window holds it. */
    Operation *operations;
    i32 *inputs;
    i32 *latest; /* For each value, the head of its chain. */
    i32 operation_count, input_count, value_count, capacity;
    i32 *results;
    struct Run *runs; /* Spare, for merges. */
    int failed;
} Generator;

/* Makes room for that many inputs. No more operations or results are ever made. */
static int reserve_inputs(Generator *g, i32 capacity)
{
    Operation *operations = realloc(g->operations, capacity * sizeof *operations);
    i32 *inputs = realloc(g->inputs, capacity * sizeof *inputs);
    i32 *latest = realloc(g->latest, (g->pixels + capacity) * sizeof *latest);
    g->operations = operations ? operations : g->operations;
    g->inputs = inputs ? inputs : g->inputs, g->latest = latest ? latest : g->latest;
    g->capacity = capacity;
    return !(g->failed = !operations || !inputs || !latest);
}

/* Replaces values by the results of an operation on them, unless memory has run out. */
static void operate(Generator *g, Action action, i32 *values, int count, int split)
{
    if (g->failed ||
        (g->input_count + count > g->capacity && !reserve_inputs(g, 2 * g->capacity + count)))
        return;
    int results = action == SELECTS ? 1 : count;
    i32 at = g->latest[*values];
    for (const Operation *own; at; at = own->next) {
        own = &g->operations[at - 1];
        if (own->action == action && own->count == count && own->split == split &&
            !memcmp(g->inputs + own->inputs, values, count * sizeof *values))
            break;
    }
    if (!at) {
        g->operations[g->operation_count] =
            (Operation){action, count, split, g->input_count, g->value_count, g->latest[*values]};
        at = g->latest[*values] = ++g->operation_count;
        memcpy(g->inputs + g->input_count, values, count * sizeof *values);
        memset(g->latest + g->value_count, 0, results * sizeof *values);
        g->input_count += count, g->value_count += results;
    }
    for (int i = 0; i < results; i++)
        values[i] = g->operations[at - 1].first_result + i;
}

/* Sorted values, `widest` of them if it were padded with infinities. A network that merges single
 * values merges such runs too, if each comparison merges two runs and splits them again. */
typedef struct Run {
    i32 count, values[WIDEST];
} Run;

static void merge_and_split(Generator *g, const Run *a, const Run *b, Run *out)
{
    const Run *longer = a->count < b->count ? b : a, *shorter = a->count < b->count ? a : b;
    i32 values[2 * WIDEST], count = a->count + b->count;
    memcpy(values, longer->values, sizeof longer->values);
    memcpy(values + longer->count, shorter->values, sizeof shorter->values);
    if (shorter->count)
        operate(g, MERGES, values, count, longer->count);
    out[0].count = count < g->widest ? count : g->widest, out[1].count = count - out[0].count;
    memcpy(out[0].values, values, sizeof out->values);
    memcpy(out[1].values, values + out[0].count, sizeof out->values);
}

/* Merges two lists whose runs lie `stride` apart. `spare` takes four times as many. */
static void merge_runs(Generator *g, const Run *a, int m, const Run *b, int n, int stride, Run *out,
                       Run *spare)
{
    if (m == 1 && n == 1)
        merge_and_split(g, a, b, out);
    else if (!m || !n)
        for (int i = 0; i < m + n; i++)
            out[i] = (m ? a : b)[i * stride];
    else {
        int evens = (m + 1) / 2 + (n + 1) / 2, odds = m / 2 + n / 2;
        Run *even = spare, *odd = spare + evens;
        merge_runs(g, a, (m + 1) / 2, b, (n + 1) / 2, 2 * stride, even, odd + odds);
        merge_runs(g, a + stride, m / 2, b + stride, n / 2, 2 * stride, odd, odd + odds);
        out[0] = even[0];
        out[m + n - 1] = evens > odds ? even[evens - 1] : odd[odds - 1];
        for (int i = 0; i < odds && i + 1 < evens; i++)
            merge_and_split(g, &odd[i], &even[i + 1], out + 2 * i + 1);
    }
}

static int cut_into_runs(const Generator *g, const i32 *values, int count, Run *runs)
{
    int made = 0;
    for (int at = 0; at < count; at += g->widest, made++) {
        runs[made].count = count - at < g->widest ? count - at : g->widest;
        memcpy(runs[made].values, values + at, runs[made].count * sizeof *values);
    }
    return made;
}

static void merge(Generator *g, const i32 *a, int m, const i32 *b, int n, i32 *out)
{
    m = cut_into_runs(g, a, m, g->runs), n = cut_into_runs(g, b, n, g->runs + m);
    Run *merged = g->runs + m + n;
    merge_runs(g, g->runs, m, g->runs + m, n, 1, merged, merged + m + n);
    for (int i = 0; i < m + n; out += merged[i++].count)
        memcpy(out, merged[i].values, merged[i].count * sizeof *out);
}

/* Finds one rank of two sorted lists, without the others. It is the least maximum of any
 * `rank` + 1 values from the starts of the lists. `out` takes twice as many values as they have. */
static void select_one(Generator *g, const i32 *a, int m, const i32 *b, int n, int rank, i32 *out)
{
    int count = 0;
    for (int i = 0, j = rank + 1; i <= m && j >= 0; i++, j--)
        if (j <= n)
            out[count++] = i ? a[i - 1] : b[j - 1], out[count++] = j ? b[j - 1] : a[i - 1];
    operate(g, SELECTS, out, count, 0);
}

/* Returns where to halve a list of pixels: between planes or rows, which other lists share,
 * unless that takes another run. */
static int middle_of(const Generator *g, const i32 *pixels, int count)
{
    i32 units[] = {g->grid[X] * g->grid[Y], g->grid[X]};
    for (int level = 0; level < 2; level++) {
        i32 unit = units[level], start = pixels[count / 2] / unit * unit;
        int before = count / 2, after = count / 2;
        while (before > 0 && pixels[before - 1] >= start)
            before--;
        while (after < count && pixels[after] < start + unit)
            after++;
        int best = 2 * after - count < count - 2 * before ? after : before;
        if (3 * best >= count && 3 * best <= 2 * count &&
            (best - 1) / g->widest + (count - best - 1) / g->widest < (count - 1) / g->widest)
            return best;
    }
    return (count / 2 + g->widest / 2) / g->widest * g->widest;
}

/* Replaces pixels, given in raster order, by their sorted values. */
static void sort_pixels(Generator *g, i32 *values, int count)
{
    if (count > g->widest) {
        int half = middle_of(g, values, count);
        sort_pixels(g, values, half);
        sort_pixels(g, values + half, count - half);
        merge(g, values, half, values + half, count - half, values);
    } else if (count)
        operate(g, SORTS, values, count, 0);
}

/* The sorted values that may yet have a wanted rank, of the pixels that some outputs share. */
typedef struct {
    const i32 *values;
    int count, below; /* `below` of the dropped values were too low. */
    int seen;
    u64 outputs;
} Candidates;

/* Drops the values that cannot have a rank from `first` to `last` among `others` more. */
static void drop_extremes(Candidates *list, int first, int last, int others)
{
    int low = first - others > 0 ? first - others : 0;
    int end = last + 1 < list->count ? last + 1 : list->count;
    list->values += low, list->below += low, list->count = end - low;
}

/* Finishes the outputs of `planes` by `rows` from (z, y) on. */
static void select_ranks(Generator *g, Candidates known, int z, int planes, int y, int rows,
                         i32 *spare)
{
    u64 outputs = 0;
    for (int plane = z; plane < z + planes; plane++)
        outputs |= ((1ull << rows) - 1) << (plane * g->block[Y] + y);
    Candidates added = {.values = spare};
    for (i32 pixel = 0; pixel < g->pixels; pixel++)
        if (!(outputs & ~g->users[pixel]) && (!known.outputs || known.outputs & ~g->users[pixel]))
            spare[added.count++] = pixel;
    i32 *merged = spare + added.count;
    sort_pixels(g, spare, added.count);

    int seen = known.seen + added.count, unseen = g->layout->count - seen;
    int first = g->first_rank - known.below, last = g->last_rank - known.below;
    drop_extremes(&added, first, last, known.count + unseen);
    drop_extremes(&known, first - added.below, last - added.below, added.count + unseen);
    Candidates all = {merged, known.count + added.count, known.below + added.below, seen, outputs};
    spare = merged + all.count;
    first = g->first_rank - all.below, last = g->last_rank - all.below;
    if (planes * rows == 1 && first == last && g->widest > 1) {
        select_one(g, known.values, known.count, added.values, added.count, first, merged);
        all.count = 1;
    } else {
        merge(g, known.values, known.count, added.values, added.count, merged);
        drop_extremes(&all, first, last, unseen);
    }

    if (planes * rows == 1)
        memcpy(g->results + (z * g->block[Y] + y) * all.count, all.values, all.count * sizeof(i32));
    else if (planes >= rows) {
        select_ranks(g, all, z, planes / 2, y, rows, spare);
        select_ranks(g, all, z + planes / 2, planes - planes / 2, y, rows, spare);
    } else {
        select_ranks(g, all, z, planes, y, rows / 2, spare);
        select_ranks(g, all, z, planes, y + rows / 2, rows - rows / 2, spare);
    }
}

/* Fills `users`, and the offset in the tile of each pixel of the grid. */
static void place_windows(Generator *g, i32 *offsets)
{
    const Layout *layout = g->layout;
    i64 depth = layout->shape[Z] + layout->side[Z] - 1;
    for (i64 i = 0; i < layout->count; i++) {
        i32 cell = layout->cells[i], plane = cell / (i32)layout->step[Z];
        i32 within = cell % (i32)layout->step[Z], pitch = layout->step[Y];
        plane = plane / (i32)depth * g->grid[Z] + plane % (i32)depth;
        i64 corner = (plane * g->grid[Y] + within / pitch) * g->grid[X] +
                     within % pitch / (i32)layout->step[X];
        for (i64 z = 0; z < g->block[Z]; z++)
            for (i64 y = 0; y < g->block[Y]; y++) {
                i64 pixel = corner + (z * g->grid[Y] + y) * g->grid[X];
                g->users[pixel] |= 1ull << (z * g->block[Y] + y);
                offsets[pixel] = cell + z * layout->step[Z] + y * pitch;
            }
    }
}

/* Writes operations as steps. A slot is free again after its value's last use. */
typedef struct {
    i32 *uses, *slot_of, *free_slots;
    const i32 *offsets;
    i32 free_count, slot_count, slot_units;
    u16 *next;
} Writer;

static void write_inputs(Writer *w, const i32 *values, int count, int padded)
{
    for (int i = 0; i < padded; i++) {
        *w->next++ = (i < count ? w->slot_of[values[i]] : HIGHEST_SLOT) * w->slot_units;
        if (i < count && !--w->uses[values[i]])
            w->free_slots[w->free_count++] = w->slot_of[values[i]];
    }
}

static void write_results(Writer *w, i32 first, i32 end, int padded)
{
    for (i32 value = first; value < first + padded; value++) {
        i32 slot = UNUSED_SLOT;
        if (value < end && w->uses[value])
            slot = w->slot_of[value] =
                w->free_count ? w->free_slots[--w->free_count] : w->slot_count++;
        *w->next++ = slot * w->slot_units;
    }
}

/* Returns how many results an operation has up to its last one in use, and notes the first. */
static int used_results(const Writer *w, const Operation *operation, int *first)
{
    const i32 *uses = w->uses + operation->first_result;
    int end = operation->action == SELECTS ? 1 : operation->count;
    while (end && !uses[end - 1])
        end--;
    for (*first = 0; *first < end && !uses[*first];)
        ++*first;
    return end;
}

#define LIST_MERGE(m, n, first, count) {m, n, first, count},

static void write_step(const Generator *g, Writer *w, const Operation *operation)
{
    static const struct { u8 m, n, first, count; } STEPS[] = {FOR_EACH_MERGE(LIST_MERGE)};
    const i32 *inputs = g->inputs + operation->inputs;
    i32 count = operation->count, split = operation->split, result = operation->first_result;
    int first, end = used_results(w, operation, &first), kind = 0;
    if (!end)
        return;
    if (operation->action == SORTS) {
        *w->next++ = count;
        for (int i = 0; i < count; i++, w->next += 2)
            memcpy(w->next, &(u32){w->offsets[inputs[i]] * item_size(g->layout->type)}, 4);
        write_results(w, result, result + end, count);
    } else if (operation->action == SELECTS) {
        *w->next++ = SELECT, *w->next++ = count / 2;
        write_inputs(w, inputs, count, count);
        write_results(w, result, result + 1, 1);
    } else {
        while (STEPS[kind].m < split || STEPS[kind].n < count - split ||
               STEPS[kind].first > first || STEPS[kind].first + STEPS[kind].count < end)
            kind++;
        *w->next++ = SELECT + 1 + kind;
        write_inputs(w, inputs, split, STEPS[kind].m);
        write_inputs(w, inputs + split, count - split, STEPS[kind].n);
        write_results(w, result + STEPS[kind].first, result + end, STEPS[kind].count);
    }
}

static void write_program(const Generator *g, Writer *w, Network *network, i64 result_count)
{
    for (i64 i = 0; i < result_count; i++)
        w->uses[g->results[i]]++;
    for (i32 at = g->operation_count - 1, first; at >= 0; at--)
        if (used_results(w, &g->operations[at], &first))
            for (int i = 0; i < g->operations[at].count; i++)
                w->uses[g->inputs[g->operations[at].inputs + i]]++;
    for (i32 at = 0; at < g->operation_count; at++)
        write_step(g, w, &g->operations[at]);
    *w->next++ = END;
    network->results = w->next, network->slot_count = w->slot_count;
    write_inputs(w, g->results, result_count, result_count);
}

static void free_network(Network *network)
{
    free(network->program);
    network->program = NULL;
}

/* Lists the operations that find each output's ranks, and leaves their values in `results`. */
static int find_operations(Generator *g, i32 *offsets)
{
    /* A block is halved at most four times. Each of those five levels keeps the pixels that it adds
     * and their merge with the known ones, and the last one's merge may be a list of pairs. */
    enum { LEVELS = 5, SPARE_LISTS = 2 * LEVELS + 2 };
    /* A merge holds its inputs, its results and four times as many while it recurses. */
    enum { RUN_LISTS = 6, SHORT_RUNS = 8 };
    enum { FIRST_INPUTS_A_PIXEL = 4 }; /* A guess, which `operate` doubles if need be. */
    const i64 count = g->layout->count, outputs = g->block[Z] * g->block[Y];
    i32 *spare = malloc(SPARE_LISTS * (count + 1) * sizeof *spare);
    g->users = calloc(g->pixels, sizeof *g->users);
    g->runs = calloc(RUN_LISTS * (count / g->widest + SHORT_RUNS), sizeof *g->runs);
    int is_ready = spare && g->users && g->runs &&
                   reserve_inputs(g, FIRST_INPUTS_A_PIXEL * count * outputs);
    if (is_ready) {
        memset(g->latest, 0, g->pixels * sizeof *g->latest);
        place_windows(g, offsets);
        select_ranks(g, (Candidates){.values = spare}, 0, g->block[Z], 0, g->block[Y], spare);
    }
    free(spare), free(g->users), free(g->runs), free(g->latest);
    return is_ready && !g->failed;
}

/* Writes the operations as a program, unless memory or the names of slots run out. */
static void assemble(const Generator *g, Network *network, const i32 *offsets, i64 result_count,
                     int vector_bytes)
{
    /* An input takes a word, and so does its result, and padding may double both. A step adds its
     * kind and perhaps a count, and the program its END and its results. */
    i64 words = 4 * g->input_count + 2 * g->operation_count + 1 + result_count;
    i64 values = g->value_count;
    i32 *lists = calloc(3 * values, sizeof *lists);
    if (lists && (network->program = malloc(words * sizeof *network->program))) {
        Writer w = {.uses = lists, .slot_of = lists + values, .free_slots = lists + 2 * values,
                    .offsets = offsets, .slot_count = FIRST_FREE_SLOT,
                    .slot_units = vector_bytes / SLOT_UNIT, .next = network->program};
        write_program(g, &w, network, result_count);
        if (w.slot_count * w.slot_units > UINT16_MAX)
            free_network(network);
    }
    free(lists);
}

/* Generates the network for the ranks from `first_rank` to the layout's. The window's box has
 * `volume` pixels. Returns 0, or -1 without memory. */
static int generate_network(Network *network, const Layout *layout, i64 volume, const i64 *block,
                            i64 first_rank, int widest, int vector_bytes)
{
    const i64 *side = layout->side;
    Generator g = {.layout = layout, .block = {block[Z], block[Y]},
                   .grid = {side[Z] + block[Z] - 1, side[Y] + block[Y] - 1, side[X]},
                   .first_rank = first_rank, .last_rank = layout->rank, .widest = widest};
    g.value_count = g.pixels = volume / (side[Z] * side[Y]) * g.grid[Z] * g.grid[Y];
    i64 result_count = block[Z] * block[Y] * (layout->rank - first_rank + 1);
    i32 *offsets = calloc(g.pixels, sizeof *offsets);
    g.results = calloc(result_count, sizeof *g.results);
    network->program = NULL, network->first_rank = first_rank;
    if (offsets && g.results && find_operations(&g, offsets))
        assemble(&g, network, offsets, result_count, vector_bytes);
    free(offsets), free(g.results), free(g.operations), free(g.inputs);
    return network->program ? 0 : -1;
}

#endif
