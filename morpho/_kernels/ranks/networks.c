/* Runs selection networks: the commonest medians compiled, and any other one step by step. */
#include "ranks/networks.h"

#include "simd/lanes.h"

#define MAYBE_UNUSED __attribute__((unused))

INLINE vec is_nan(vec v, int type)
{
    return type == CODE_f32 ? (vec)((vec_f32)v != (vec_f32)v) : (vec)((vec_f64)v != (vec_f64)v);
}

/* The compiled networks, in the notation of compiled.h. */
#define PIXEL(z, y, x) vec_load(in + z * in_plane + y * in_row + at + x * in_step)
#define L(to, z, y, x) slot[to] = PIXEL(z, y, x);
#define E(low, high, a, b) kept = slot[a], other = slot[b], slot[low] = lower(kept, other), \
                           slot[high] = higher(kept, other);
#define C(low, high) E(low, high, low, high)
#define S(z, y, from) vec_store(out + z * out_plane + y * out_row + at, slot[from]);

#include "ranks/compiled.h"

/* A load waits for a recent store that has the same place in another page. So rows are taken from
 * their end if the result lies just after the image within a page, as large arrays often do. */
INLINE int goes_backwards(const u8 *out, const u8 *in)
{
    return ((uintptr_t)out - (uintptr_t)in) % 4096 < 512;
}

/* A window's NaNs stand in for plus and minus infinity in turn, which leaves the median of the
 * rest in the middle. The pixels that two rows' windows share are loaded first. */
enum { BOTH = 2 };
#define N(to, z, y, x, row)                               \
    kept = PIXEL(z, y, x), other = is_nan(kept, type);    \
    slot[to] = vec_select(other, turn[row % BOTH], kept); \
    turn[row % BOTH] ^= other & sign, turn[1] = row == BOTH ? turn[0] : turn[1];
#define R(z, y, from)                                              \
    kept = vec_load(centre + y * in_row + at);                     \
    slot[from] = vec_select(is_nan(kept, type), kept, slot[from]); \
    S(z, y, from)

/* A sum is NaN if any term is. Opposite infinities give a false alarm, which only costs time. */
#define DEFINE_MEDIAN(T, name, STEPS, has_channels, slots, depth, height, width, planes, rows)    \
    static int name##_##T(const u8 *in, const i64 *in_stride, u8 *out, const i64 *out_stride,     \
                          i64 bytes)                                                              \
    {                                                                                             \
        const Operation lower = vec_min_##T, higher = vec_max_##T;                                \
        const i64 in_plane = in_stride[Z], in_row = in_stride[Y];                                 \
        const int is_spaced = has_channels || TAKES_CHANNELS(depth, width);                       \
        const i64 in_step = is_spaced ? in_stride[X] : (i64)sizeof(T);                            \
        const i64 out_plane = out_stride[Z], out_row = out_stride[Y], last = bytes - VEC_BYTES;   \
        const u8 *centre = in + depth / 2 * in_plane + height / 2 * in_row + width / 2 * in_step; \
        const int is_backwards = goes_backwards(out, centre), type MAYBE_UNUSED = CODE_##T;       \
        const vec top = vec_splat_##T(HIGHEST(T));                                                \
        const vec sign MAYBE_UNUSED = top ^ vec_splat_##T(LOWEST(T));                             \
        vec_##T total = {0};                                                                      \
        for (i64 next = 0; next < bytes; next += VEC_BYTES) {                                     \
            i64 at = is_backwards ? last - at_most(next, last) : at_most(next, last);             \
            vec slot[slots], kept, other, turn[2] MAYBE_UNUSED = {top, top};                      \
            vec_##T sum = {0};                                                                    \
            for (int z = 0; IS_FLOAT(T) && z < depth + planes - 1; z++)                           \
                for (int y = 0; y < height + rows - 1; y++)                                       \
                    sum += (vec_##T)PIXEL(z, y, width / 2);                                       \
            total += sum;                                                                         \
            STEPS                                                                                 \
        }                                                                                         \
        return vec_any((vec)(total != total));                                                    \
    }

#define DEFINE_PLAIN(T, name, ...) DEFINE_MEDIAN(T, name, STEPS_##name, 0, __VA_ARGS__)
#define DEFINE_WITH_NAN(T, name, slots, depth, height, width, ...) \
    DEFINE_MEDIAN(T, name##_with_nan, STEPS_WITH_NAN_##name, 0, slots, depth, height, width, 1, 2)

/* Other types are rare in images, and would double the time to compile. */
#define DEFINE_MEDIANS(name, cells, ...)                                         \
    DEFINE_PLAIN(u8, name, __VA_ARGS__) DEFINE_PLAIN(u16, name, __VA_ARGS__)     \
    DEFINE_PLAIN(i16, name, __VA_ARGS__) DEFINE_PLAIN(f32, name, __VA_ARGS__)    \
    DEFINE_PLAIN(f64, name, __VA_ARGS__) DEFINE_WITH_NAN(f32, name, __VA_ARGS__) \
    DEFINE_WITH_NAN(f64, name, __VA_ARGS__)                                      \
    DEFINE_MEDIAN(u8, name##_of_colours, STEPS_##name, 1, __VA_ARGS__)
#define LIST_MEDIANS(name, cells, slots, depth, height, width, planes, rows)   \
    {{depth, height, width}, {planes, rows}, cells,                            \
     {[CODE_u8] = name##_u8, [CODE_u16] = name##_u16, [CODE_i16] = name##_i16, \
      [CODE_f32] = name##_f32, [CODE_f64] = name##_f64},                       \
     {name##_with_nan_f32, name##_with_nan_f64},                               \
     depth == 1 && !TAKES_CHANNELS(depth, width) ? name##_of_colours_u8 : NULL},

#ifdef KERNEL_SET_PORTABLE
#define FOR_EACH_MEDIAN FOR_EACH_SMALL_MEDIAN
#else
#define FOR_EACH_MEDIAN(X) FOR_EACH_SMALL_MEDIAN(X) FOR_EACH_LARGE_MEDIAN(X)
#endif
FOR_EACH_MEDIAN(DEFINE_MEDIANS)
static const Compiled COMPILED[] = {FOR_EACH_MEDIAN(LIST_MEDIANS)};

#define SLOT(word) (slots + SLOT_UNIT * (i64)step[word])
#define UNROLLED _Pragma("GCC unroll 16")

INLINE u32 pixel_offset(const u16 *words)
{
    u32 offset;
    memcpy(&offset, words, sizeof offset);
    return offset;
}

#define RUN_SORT(count)                                                     \
    case count:                                                             \
        UNROLLED for (int i = 0; i < count; i++)                            \
            slot[i] = vec_load(pixels + pixel_offset(step + 2 * i)) ^ flip; \
        SORT_##count                                                        \
        UNROLLED for (int i = 0; i < count; i++)                            \
            vec_store(SLOT(2 * count + i), slot[i]);                        \
        step += 3 * count;                                                  \
        break;

#define RUN_MERGE(m, n, first, count)                    \
    case MERGE_##m##_##n##_##first##_##count:            \
        UNROLLED for (int i = 0; i < m + n; i++)         \
            slot[i] = vec_load(SLOT(i));                 \
        MERGE_##m##_##n                                  \
        UNROLLED for (int i = 0; i < count; i++)         \
            vec_store(SLOT(m + n + i), slot[first + i]); \
        step += m + n + count;                           \
        break;

/* Signed pixels are compared as unsigned ones, after an exclusive or with `sign`. */
#define DEFINE_INTERPRETER(T)                                                                \
    static void interpret_##T(const u16 *step, const u8 *pixels, u8 *slots, const vec *sign) \
    {                                                                                        \
        const Operation lower = vec_min_##T, higher = vec_max_##T;                           \
        const vec flip = IS_FLOAT(T) ? (vec){0} : *sign;                                     \
        vec_store(slots + HIGHEST_SLOT * VEC_BYTES, vec_splat_##T(HIGHEST(T)));              \
        for (;;) {                                                                           \
            vec slot[2 * WIDEST], kept, other;                                               \
            switch (*step++) {                                                               \
                FOR_EACH_SORT(RUN_SORT)                                                      \
                FOR_EACH_MERGE(RUN_MERGE)                                                    \
            case SELECT:                                                                     \
                kept = vec_splat_##T(HIGHEST(T));                                            \
                for (int pairs = *step++; pairs; pairs--, step += 2)                         \
                    kept = lower(kept, higher(vec_load(SLOT(0)), vec_load(SLOT(1))));        \
                vec_store(SLOT(0), kept), step++;                                            \
                break;                                                                       \
            default:                                                                         \
                return;                                                                      \
            }                                                                                \
        }                                                                                    \
    }
DEFINE_INTERPRETER(u8)
DEFINE_INTERPRETER(u16)
DEFINE_INTERPRETER(u32)
DEFINE_INTERPRETER(u64)
DEFINE_INTERPRETER(f32)
DEFINE_INTERPRETER(f64)

static void (*const INTERPRETERS[TYPE_COUNT])(const u16 *, const u8 *, u8 *, const vec *) = {
    interpret_u8, interpret_u16, interpret_u32, interpret_u64, interpret_u8,
    interpret_u16, interpret_u32, interpret_u64, interpret_f32, interpret_f64,
};

static int holds_nan(const u8 *pixels, i64 count, int type)
{
    i64 bytes = count * item_size(type), at = 0;
    vec found = {0};
    for (; at + VEC_BYTES <= bytes; at += VEC_BYTES)
        found |= is_nan(vec_load(pixels + at), type);
    vec last = {0};
    memcpy(&last, pixels + at, bytes - at);
    return vec_any(found | is_nan(last, type));
}

#define LIST_HIGHEST(T) vec_splat_##T(HIGHEST(T)),
#define WIDEN_ABSENCE(T)             \
    for (i64 i = 0; i < length; i++) \
    ((T *)missing)[i] = present[i] ? 0 : (T)-1

static int mark_missing(const Layout *layout, const Tile *tile, u8 *restrict missing)
{
    const vec highest = (vec[]){FOR_EACH_TYPE(LIST_HIGHEST)}[layout->type];
    const u8 *restrict present = tile->present;
    u8 *pixels = tile->pixels;
    int type = layout->type, size = item_size(type);
    i64 length = layout->length;
    if (present) {
        if (size == 1)
            WIDEN_ABSENCE(u8);
        else if (size == 2)
            WIDEN_ABSENCE(u16);
        else if (size == 4)
            WIDEN_ABSENCE(u32);
        else
            WIDEN_ABSENCE(u64);
    }
    vec any = {0};
    for (i64 at = 0; at < length * size; at += VEC_BYTES) {
        vec values = vec_load(pixels + at), lacks = present ? vec_load(missing + at) : (vec){0};
        if (type >= FIRST_FLOAT)
            lacks |= is_nan(values, type);
        vec_store(missing + at, lacks);
        vec_store(pixels + at, vec_select(lacks, highest, values));
        any |= lacks;
    }
    return vec_any(any);
}

INLINE vec splat(u64 value, int size)
{
    return size == 1   ? vec_splat_u8(value)
           : size == 2 ? vec_splat_u16(value)
           : size == 4 ? vec_splat_u32(value)
                       : vec_splat_u64(value);
}

/* One block of rows, and where it lies in the padded tile and in the result. */
typedef struct {
    const Layout *layout;
    const Networks *networks;
    const u8 *pixels, *missing;
    View out;
    vec sign;
    i64 fewest[2]; /* The present pixels that the plain and the first thinned network need. */
} Rows;

static void interpret(const Rows *rows, i64 at)
{
    const Networks *networks = rows->networks;
    const u16 *step = networks->whole->results;
    u8 *slots = networks->slots;
    int type = rows->layout->type;
    INTERPRETERS[type](networks->whole->program, rows->pixels + at, slots, &rows->sign);
    for (i64 z = 0; z < networks->block[Z]; z++)
        for (i64 y = 0; y < networks->block[Y]; y++, step++)
            vec_store(row_of(&rows->out, z, y) + at, vec_load(SLOT(0)) ^ rows->sign);
}

/* Whether any pixel is missing under the windows of a vector of each row. */
static int lacks_pixels(const Rows *rows, i64 at, int size)
{
    const Layout *layout = rows->layout;
    const i64 *block = rows->networks->block;
    i64 planes = layout->cells[layout->count - 1] / layout->step[Z] + block[Z];
    i64 last = (layout->side[X] - 1) * layout->step[X] * size;
    vec any = {0};
    for (i64 z = 0; z < planes; z++)
        for (i64 y = 0; y < layout->side[Y] + block[Y] - 1; y++) {
            const u8 *row = rows->missing + (z * layout->step[Z] + y * layout->step[Y]) * size + at;
            for (i64 part = 0; part < last; part += VEC_BYTES)
                any |= vec_load(row + part);
            any |= vec_load(row + last);
        }
    return vec_any(any);
}

/* Filters a vector of each row if any of its windows lacks so many pixels that its rank is lower,
 * and returns whether it did. Missing pixels sort last, so each lane picks the rank that its count
 * of present pixels calls for. */
INLINE int filter_thinned(const Rows *rows, i64 at, int size)
{
    const Layout *layout = rows->layout;
    const Networks *networks = rows->networks;
    const i64 count = layout->count, rank = layout->rank;
    const vec all = splat(count, size);
    vec present[MOST_OUTPUTS], *lanes = present, is_lower[2] = {{0}};
    for (i64 z = 0; z < networks->block[Z]; z++) {
        const u8 *corner = rows->missing + z * layout->step[Z] * size + at;
        vec sum = all;
        for (i64 i = 0; i < count; i++)
            sum = UNSIGNED(size, sum, +, vec_load(corner + layout->cells[i] * size));
        for (i64 y = 0; y < networks->block[Y]; y++, lanes++, corner += layout->step[Y] * size) {
            for (i64 i = 0; y && i < layout->edges; i++) {
                vec change = UNSIGNED(size, vec_load(corner + layout->entering[i] * size), -,
                                      vec_load(corner + layout->leaving[i] * size));
                sum = UNSIGNED(size, sum, +, change);
            }
            *lanes = sum;
            if (layout->type >= FIRST_FLOAT) /* NaN stays NaN, whatever its window holds. */
                *lanes = vec_select(vec_load(corner + layout->centre * size), all, sum);
            for (int tier = 0; tier < 2; tier++)
                is_lower[tier] |= UNSIGNED(size, *lanes, <, splat(rows->fewest[tier], size));
        }
    }
    if (!vec_any(is_lower[0]))
        return 0;
    const Network *network = &networks->thinned[vec_any(is_lower[1])];
    const i64 first = network->first_rank;
    u8 *slots = networks->slots;
    INTERPRETERS[layout->type](network->program, rows->pixels + at, slots, &rows->sign);
    const u16 *step = network->results;
    lanes = present;
    for (i64 z = 0; z < networks->block[Z]; z++)
        for (i64 y = 0; y < networks->block[Y]; y++, step += rank - first + 1) {
            vec sum = *lanes++, picked = vec_load(SLOT(rank - first));
            for (i64 some = rows->fewest[0] - 1; some >= 0; some--) {
                vec applies = UNSIGNED(size, sum, <=, splat(some, size));
                if (!vec_any(applies))
                    break;
                vec value = some ? vec_load(SLOT(layout->rank_among[some] - first)) : rows->sign;
                picked = vec_select(applies, value, picked);
            }
            vec_store(row_of(&rows->out, z, y) + at, picked ^ rows->sign);
        }
    return 1;
}

static void restore_nan(const Rows *rows, i64 at, int size)
{
    const Layout *layout = rows->layout;
    vec nan = size == 4 ? vec_splat_f32(__builtin_nanf("")) : vec_splat_f64(__builtin_nan(""));
    for (i64 z = 0; z < rows->networks->block[Z]; z++)
        for (i64 y = 0; y < rows->networks->block[Y]; y++) {
            i64 own = (z * layout->step[Z] + y * layout->step[Y] + layout->centre) * size + at;
            u8 *out = row_of(&rows->out, z, y) + at;
            vec_store(out, vec_select(vec_load(rows->missing + own), nan, vec_load(out)));
        }
}

/* Finishes a vector of each row, after the compiled network if there is one. */
static void filter_vectors(const Rows *rows, i64 at, int size)
{
    int is_thinned = rows->missing && lacks_pixels(rows, at, size), is_done = 0;
    if (is_thinned)
        is_done = size == 1   ? filter_thinned(rows, at, 1)
                  : size == 2 ? filter_thinned(rows, at, 2)
                  : size == 4 ? filter_thinned(rows, at, 4)
                              : filter_thinned(rows, at, 8);
    if (!is_done && !rows->networks->compiled)
        interpret(rows, at);
    if (is_thinned && rows->layout->type >= FIRST_FLOAT)
        restore_nan(rows, at, size);
}

/* Whether NaN lies to the left or the right of the columns that a compiled network looks at. */
static int has_nan_at_ends(const Rows *rows, const View *in, i64 bytes)
{
    const i64 *side = rows->layout->side, *block = rows->networks->block;
    const i64 reach = side[X] / 2 * in->stride[X], last = bytes + 2 * reach - VEC_BYTES;
    vec found = {0};
    for (i64 z = 0; z < side[Z] + block[Z] - 1; z++)
        for (i64 y = 0; y < side[Y] + block[Y] - 1; y++)
            for (i64 at = 0; at < reach; at += VEC_BYTES) {
                const u8 *row = rows->pixels + z * in->stride[Z] + y * in->stride[Y];
                found |= is_nan(vec_load(row + at), rows->layout->type) |
                         is_nan(vec_load(row + last - at), rows->layout->type);
            }
    return vec_any(found);
}

/* Runs a compiled network on a block of rows, and returns whether it met NaN. */
static int run_compiled(const Rows *rows, const View *in, i64 bytes, int expects_nan)
{
    const Compiled *compiled = rows->networks->compiled;
    const View *out = &rows->out;
    int type = rows->layout->type, met_nan = 0;
    int has_colours = compiled->of_colours && in->stride[X] > item_size(type);
    CompiledMedian median = has_colours ? compiled->of_colours : compiled->by_type[type];
    if (type < FIRST_FLOAT || !(expects_nan || has_nan_at_ends(rows, in, bytes)))
        if (!median(rows->pixels, in->stride, out->pixels, out->stride, bytes))
            return 0;
    for (i64 z = 0; z < compiled->block[Z]; z++)
        for (i64 y = 0; y < compiled->block[Y]; y += 2)
            met_nan |= compiled->with_nan[type - FIRST_FLOAT](
                rows->pixels + z * in->stride[Z] + y * in->stride[Y], in->stride, row_of(out, z, y),
                out->stride, bytes);
    return met_nan;
}

/* Returns how many pixels must be present for a window's rank to be at least `rank`. */
static i64 fewest_for(const Layout *layout, i64 rank)
{
    i64 fewest = layout->count;
    while (fewest > 1 && layout->rank_among[fewest - 1] >= rank)
        fewest--;
    return fewest;
}

static int filter(const Layout *layout, const Networks *networks, const View *in, const View *out)
{
    const i64 *block = networks->block;
    const Compiled *compiled = networks->compiled;
    int type = layout->type, size = item_size(type), met_nan = networks->expects_nan;
    i64 bytes = out->shape[X] * size;
    Rows rows = {layout, networks, .out = *out};
    if (FIRST_SIGNED <= type && type < FIRST_FLOAT)
        rows.sign = splat(1ull << (8 * size - 1), size);
    for (int tier = 0; networks->missing && tier < 2; tier++)
        rows.fewest[tier] = fewest_for(layout, tier ? networks->thinned->first_rank : layout->rank);
    for (i64 plane = 0; plane < out->shape[Z]; plane += block[Z])
        for (i64 row = 0; row < out->shape[Y]; row += block[Y]) {
            i64 z = at_most(plane, out->shape[Z] - block[Z]);
            i64 y = at_most(row, out->shape[Y] - block[Y]);
            rows.pixels = row_of(in, z, y), rows.out.pixels = row_of(out, z, y);
            if (networks->missing)
                rows.missing = networks->missing + (rows.pixels - in->pixels);
            if (compiled)
                met_nan = run_compiled(&rows, in, bytes, met_nan);
            for (i64 at = 0; (!compiled || rows.missing) && at < bytes; at += VEC_BYTES)
                filter_vectors(&rows, at_most(at, bytes - VEC_BYTES), size);
        }
    return met_nan;
}

const NetworkKernels KERNEL_TABLE(rank_networks) = {
    VEC_BYTES, sizeof COMPILED / sizeof *COMPILED, COMPILED, holds_nan, mark_missing, filter,
};
