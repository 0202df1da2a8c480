/* Takes slices through the later axes, and stores what is wanted of them. */
#include "lines.h"

#define BATCH 8 /* Strided lines that are copied out together for the envelope. */
#define REST 3  /* After the search gives up, so many lines go straight to the envelope. */
#define SHORT_ROW 4
#define PIXELS_PER_POLL (1 << 16)

typedef struct {
    const Transform *t;
    i64 size, width;        /* Of a slice and of its rows. A 1-D image is cut into such rows. */
    u8 *squares;            /* Of the slice, as u32 or f64. */
    u32 *winners[MAX_GRID_AXES]; /* What each axis chose: for a slice, but the last for a row. */
    u32 *band;
    i64 *places;   /* Of the sites of a row, within the slice. */
    u8 *verdicts;  /* Of a row, against the limit. */
    u8 *edges;
    f64 *lines;    /* For the envelope, like the next two. */
    u32 *choices;
    Site *sites;
    Search search;
    int axis, rest;
    i64 pitch, work; /* Between pixels along the axis; since the last poll. */
    Poll poll;
} Slice;

/* The gap keeps a batch's lines out of each other's cache sets. */
INLINE i64 line_pitch(i64 length) { return length + 8; }

/* Places one thread's buffers from address `start`, and returns their size in bytes. */
static i64 lay_out(Slice *s, const Transform *t, uintptr_t start)
{
    const int last = t->ndim - 1, lane = t->is_real ? 8 : 2, finds = t->finds_sites;
    const int has_labels = t->form >= LABEL_WITHIN_LIMIT, has_edges = !t->mask;
    i64 cells = 0, margin = 0, batch = 0, longest = 0;
    uintptr_t at = (start + 63) & ~(uintptr_t)63;
    s->t = t, s->size = 1, s->width = last ? t->shape[last] : MIN(t->shape[0], STRIP);
    for (int axis = last; axis > 0; s->size *= t->shape[axis--]) {
        i64 length = t->shape[axis], stride = MIN(s->size, block_pixels(t->is_real));
        cells = MAX(cells, (length + 1) * stride + block_pixels(0));
        margin = MAX(margin, (search_margin(length, stride) + 31) & ~31);
        batch = MAX(batch, line_pitch(length) * MIN(s->size, BATCH));
        longest = MAX(longest, length);
    }
    s->size = MAX(s->size, s->width);
#define TAKE(buffer, is_needed, bytes) \
    (buffer = (is_needed) ? (void *)at : NULL, at += (is_needed) ? ((bytes) + 63) & ~63 : 0)
    TAKE(s->squares, 1, s->size * (t->is_real ? 8 : 4));
    for (int axis = 0; axis <= last; axis++)
        TAKE(s->winners[axis], finds || !last, (axis < last ? s->size : s->width) * 4);
    TAKE(s->band, !t->rows, BAND * s->width * 4);
    TAKE(s->places, finds, s->width * 8);
    TAKE(s->verdicts, has_labels, s->width + 8);
    TAKE(s->edges, has_edges, cells);
    TAKE(s->lines, 1, batch * 8);
    TAKE(s->choices, finds, MAX(batch, s->width) * 4);
    TAKE(s->sites, 1, (longest + 3) * sizeof(Site));
    TAKE(s->search.found, 1, cells * lane);
    TAKE(s->search.steps, finds, cells * lane);
    at += margin * lane;
    TAKE(s->search.before, 1, (cells + 2 * margin) * lane);
    TAKE(s->search.after, has_edges, (cells + margin) * lane);
    s->search.after = has_edges ? s->search.after : s->search.before, s->search.edges = s->edges;
    return at - start;
}

static i64 scratch_bytes(const Transform *t)
{
    Slice slice;
    return lay_out(&slice, t, 0) + 64;
}

/* In bits, since compilers do not vectorise a choice between floats that may trap. */
INLINE f64 infinite_if(int missing, f64 square)
{
    union { f64 value; u64 bits; } infinity = {INFINITE}, result = {square};
    result.bits ^= (result.bits ^ infinity.bits) & -(u64)missing;
    return result.value;
}

INLINE f64 widened(u32 square) { return infinite_if(square == NOWHERE, square); }

/* Turns the rows of sites into squared distances from `row`, which grows by `slope` a pixel. */
INLINE void measure(const Transform *t, void *restrict to, const u32 *restrict rows, i64 count,
                    u32 row, u32 slope)
{
    const f64 spacing = t->spacing[0];
    if (!t->is_real) {
        const u32 weight = spacing * spacing;
        for (i64 x = 0; x < count; x++)
            ((u32 *)to)[x] = (rows[x] - row) * (rows[x] - row) * weight | -(rows[x] == NOWHERE);
    } else if (t->shape[0] <= INT32_MAX) { /* Signed numbers are cheaper to convert. */
        for (i64 x = 0; x < count; x++, row += slope) {
            f64 offset = (i32)(rows[x] - row) * spacing;
            ((f64 *)to)[x] = infinite_if(rows[x] == NOWHERE, offset * offset);
        }
    } else {
        for (i64 x = 0; x < count; x++, row += slope) {
            f64 offset = ((i64)rows[x] - row) * spacing;
            ((f64 *)to)[x] = rows[x] == NOWHERE ? INFINITE : offset * offset;
        }
    }
}

static void select_axis(Slice *s, int axis, i64 pitch)
{
    if (s->axis == axis)
        return;
    s->axis = axis, s->pitch = pitch, s->rest = 0;
    s->search.length = s->t->shape[axis];
    s->search.stride = MIN(pitch, block_pixels(s->t->is_real));
    prepare_search(&s->search, s->t, axis);
}

/* Notes where the labels change along `lanes` lines that start at this pixel of the image. */
static void find_edges(Slice *s, i64 pixel, i64 lanes)
{
    const i64 length = s->search.length, stride = s->search.stride, pitch = s->pitch;
    const i64 runs = pitch == stride ? 1 : length - 1;
    const i64 count = pitch == stride ? (length - 1) * stride : lanes;
    memset(s->edges, 0, (length + 1) * stride);
    for (i64 y = 0; y < runs; y++)
        WITH_SIZE(s->t->label_size, {
            const T *restrict labels = (const T *)s->t->labels + pixel + y * pitch;
            u8 *restrict edges = s->edges + (y + 1) * stride;
            for (i64 x = 0; x < count; x++)
                edges[x] = labels[x] != labels[x + pitch];
        })
}

static int try_search(Slice *s, const u8 *squares, u32 *winners, i64 lanes)
{
    if (s->rest-- > 0)
        return 0;
    if (!search_lines(&s->search, squares, s->pitch, lanes, s->poll)) {
        s->rest = REST;
        return 0;
    }
    s->rest = 0;
    if (winners)
        copy_winners(&s->search, winners, s->pitch, lanes);
    return 1;
}

static int run_envelope(Slice *s, f64 *squares, u32 *winners, i64 lane)
{
    return lower_envelope(&(Envelope){squares, winners, s->edges ? s->edges + lane : NULL, s->sites,
                                      s->search.length, s->search.stride, s->t->spacing[s->axis],
                                      s->poll});
}

static int is_stopped_after(Slice *s, i64 pixels)
{
    if ((s->work += pixels) < PIXELS_PER_POLL)
        return 0;
    s->work = 0;
    return is_interrupted(s->poll);
}

/* Solves up to BATCH strided lines, the first of which is lane `first` of the search's. */
static int envelop_columns(Slice *s, u8 *squares, u32 *winners, i64 first, i64 lanes)
{
    const i64 length = s->search.length, pitch = s->pitch, gap = line_pitch(length);
    const int real = s->t->is_real;
    f64 *lines = s->lines, *reals = (f64 *)squares + first;
    u32 *wholes = (u32 *)squares + first, *choices = s->choices;
#define EACH_PIXEL(statement)                                               \
    for (i64 y = 0; y < length; y++)                                        \
        for (i64 at = y * pitch, in = y; in < lanes * gap; at++, in += gap) \
            statement
    if (real)
        EACH_PIXEL(lines[in] = reals[at]);
    else
        EACH_PIXEL(lines[in] = wholes[at] == NOWHERE ? INFINITE : wholes[at]);
    for (i64 lane = 0; lane < lanes; lane++)
        if (!run_envelope(s, lines + lane * gap, winners ? choices + lane * gap : 0, first + lane))
            return 0;
    if (real)
        EACH_PIXEL(reals[at] = lines[in]);
    else
        EACH_PIXEL(wholes[at] = (u32)(i64)MIN(lines[in], (f64)NOWHERE));
    if (winners)
        EACH_PIXEL(winners[first + at] = choices[in]);
    return 1;
}

/* Takes the slice along an axis before the last. Like the others, returns 0 if interrupted. */
static int solve_columns(Slice *s, i64 slice)
{
    const i64 pitch = s->pitch, length = s->search.length, stride = s->search.stride;
    for (i64 top = 0; top < s->size; top += length * pitch)
        for (i64 left = 0; left < pitch; left += stride) {
            const i64 at = top + left, lanes = MIN(stride, pitch - left);
            u8 *squares = s->squares + at * (s->t->is_real ? 8 : 4);
            u32 *winners = s->t->finds_sites ? s->winners[s->axis] + at : NULL;
            if (s->edges)
                find_edges(s, slice * s->size + at, lanes);
            if (try_search(s, squares, winners, lanes))
                copy_squares(&s->search, squares, pitch, lanes);
            else
                for (i64 first = 0; first < lanes; first += BATCH)
                    if (!envelop_columns(s, squares, winners, first, MIN(BATCH, lanes - first)))
                        return 0;
            if (is_stopped_after(s, length * lanes))
                return 0;
        }
    return 1;
}

/* Roots are slow, and the background needs none. */
#define STORE_ROOTS(Root, root)                                                       \
    for (i64 x = 0, whole = count & ~15; x < count; x += 16) {                        \
        Root *roots = (Root *)to + x;                                                 \
        if (x == whole)                                                               \
            _Pragma("GCC unroll 1") for (int i = 0; i < count - x; i++)               \
                roots[i] = root(squares[x + i]);                                      \
        else if (is_blank(squares + x, 16 * sizeof *squares))                         \
            memset(roots, 0, 16 * sizeof(Root));                                      \
        else                                                                          \
            _Pragma("GCC unroll 4") for (int i = 0; i < 16; i++)                      \
                roots[i] = root(squares[x + i]);                                      \
    }
#define DOUBLE_ROOT(square) (__builtin_sqrt(square) * unit)
/* A float holds any u16, and its root rounds as the double's root would. */
#define SINGLE_ROOT(square) (__builtin_sqrtf(square) * (f32)unit)

INLINE int is_blank(const void *from, int bytes)
{
    vec any = {0};
    for (int at = 0; at < bytes; at += VEC_BYTES)
        any |= vec_load((const u8 *)from + at);
    return !vec_any(any);
}

INLINE int is_power_of_two(f64 value)
{
    union { f64 value; u64 bits; } number = {value};
    return !(number.bits << 12);
}

#define DEFINE_STORE(T)                                                                       \
    static void store_##T(const Transform *t, void *restrict to, const T *squares, i64 count) \
    {                                                                                         \
        const f64 unit = t->unit;                                                             \
        if (t->form == ROOT_F32 && !IS_FLOAT(T) && is_power_of_two(unit)) {                   \
            STORE_ROOTS(f32, SINGLE_ROOT)                                                     \
        } else if (t->form == ROOT_F32) {                                                     \
            STORE_ROOTS(f32, DOUBLE_ROOT)                                                     \
        } else if (t->form == ROOT_F64) {                                                     \
            STORE_ROOTS(f64, DOUBLE_ROOT)                                                     \
        } else {                                                                              \
            const T bound = MIN(t->limit, HIGHEST(T));                                        \
            const u8 flip = t->form == BEYOND_LIMIT || t->form == LABEL_BEYOND_LIMIT;         \
            for (i64 x = 0; x < count; x++)                                                   \
                ((u8 *)to)[x] = (squares[x] <= bound) ^ flip;                                 \
        }                                                                                     \
    }
DEFINE_STORE(u16)
DEFINE_STORE(f64)

/* Follows the winners back from the last axis to the first. Here and below, the row starts at `at`
 * in the slice and at `pixel` in the image. */
static void store_indices(Slice *s, i64 at, i64 pixel, i64 count)
{
    const Transform *t = s->t;
    const int last = t->ndim - 1;
    i64 *restrict places = s->places, stride = s->width;
    const u32 *chosen = memcpy(t->indices[last] + pixel, s->winners[last], count * sizeof(u32));
    for (i64 x = 0; x < count; x++)
        places[x] = at + chosen[x];
    for (int axis = last - 1; axis >= 0 && t->indices[axis]; stride *= t->shape[axis--]) {
        u32 *restrict to = (u32 *)t->indices[axis] + pixel;
        const u32 *winners = s->winners[axis];
        const i64 own = at / stride % t->shape[axis];
        if (axis)
            for (i64 x = 0; x < count; x++)
                to[x] = winners[places[x]], places[x] += (to[x] - own) * stride;
        else
            for (i64 x = 0; x < count; x++)
                to[x] = winners[places[x]];
    }
}

/* Likewise, but only for the background pixels within the limit. */
static void store_nearest_labels(Slice *s, i64 at, i64 pixel, i64 count)
{
    const Transform *t = s->t;
    const int last = t->ndim - 1;
    const u8 *mask = t->mask + pixel;
    i64 own[MAX_GRID_AXES], strides[MAX_GRID_AXES], inner = t->inner;
    for (i64 axis = last - 1, stride = s->width; axis > 0; stride *= t->shape[axis--])
        own[axis] = at / stride % t->shape[axis], strides[axis] = stride;
    u8 *restrict is_reached = s->verdicts;
    for (i64 x = 0; x < count; x++)
        is_reached[x] &= mask[x] == 0;
    memset(is_reached + count, 0, 8);
    i64 *restrict places = s->places, reached = 0;
    u32 *restrict columns = s->choices;
    for (i64 left = 0; left < count; left += 8)
        for (u64 bits = *(u64 *)(is_reached + left); bits; bits &= bits - 1) {
            i64 x = left + __builtin_ctzll(bits) / 8, place = at + s->winners[last][x];
            for (int axis = last - 1; axis > 0; axis--)
                place += (s->winners[axis][place] - own[axis]) * strides[axis];
            places[reached] = last ? place + s->winners[0][place] * inner : place;
            columns[reached++] = x;
        }
    WITH_SIZE(t->itemsize, {
        const T *restrict labels = (const T *)t->labels;
        T *restrict to = (T *)t->result + pixel;
        for (i64 x = 0; x < count; x++)
            to[x] = labels[pixel + x] & (T)-(mask[x] != 0); /* The background may be -0.0. */
        for (i64 i = 0; i < reached; i++)
            to[columns[i]] = labels[places[i]];
    })
}

static void store_row(Slice *s, const void *squares, int are_real, i64 at, i64 pixel, i64 count)
{
    const Transform *t = s->t;
    if (t->indices[t->ndim - 1])
        store_indices(s, at, pixel, count);
    if (t->form == NO_RESULT)
        return;
    u8 *verdicts = s->verdicts, *to = verdicts ? verdicts : t->result + pixel * t->itemsize;
    if (are_real)
        store_f64(t, to, squares, count);
    else
        store_u16(t, to, squares, count);
    if (t->form == LABEL_WITHIN_LIMIT)
        store_nearest_labels(s, at, pixel, count);
    else if (t->form == LABEL_BEYOND_LIMIT)
        WITH_SIZE(t->itemsize, {
            const T *restrict labels = (const T *)t->labels + pixel;
            T *restrict kept = (T *)t->result + pixel;
            for (i64 x = 0; x < count; x++)
                kept[x] = labels[x] & (T)-verdicts[x];
        })
}

/* Tries all pairs of pixels, which for so few costs less than to start a search. */
static void solve_short_row(Slice *s, const u32 *squares, i64 at, i64 pixel)
{
    const i64 width = s->width, weight = s->t->spacing[s->axis] * s->t->spacing[s->axis];
    _Pragma("GCC unroll 1") for (i64 x = 0; x < width; x++) {
        i64 best = squares[x];
        if (best > weight)
            for (i64 other = 0; other < MIN(width, SHORT_ROW); other++)
                best = MIN(best, squares[other] + (other - x) * (other - x) * weight);
        s->lines[x] = best == NOWHERE ? INFINITE : best;
    }
    store_row(s, s->lines, 1, at, pixel, width);
}

static int solve_row(Slice *s, i64 at, i64 pixel)
{
    const int real = s->t->is_real;
    const i64 width = s->width;
    u8 *squares = s->squares + at * (real ? 8 : 4);
    u32 *winners = s->winners[s->axis];
    if (s->edges)
        find_edges(s, pixel, 1);
    if (width <= SHORT_ROW && !real && !winners && !s->edges) {
        solve_short_row(s, (const u32 *)squares, at, pixel);
    } else if (width > SHORT_ROW && try_search(s, squares, winners, 1)) {
        store_row(s, s->search.found, real, at, pixel, width);
    } else {
        f64 *restrict line = real ? (f64 *)squares : s->lines;
        if (!real)
            for (i64 x = 0; x < width; x++)
                line[x] = widened(((const u32 *)squares)[x]);
        if (!run_envelope(s, line, winners, 0))
            return 0;
        store_row(s, line, 1, at, pixel, width);
    }
    return !is_stopped_after(s, width);
}

/* The slice's `rows` are `outer` pieces of `inner` pixels. The result may overwrite them. */
static int solve_slice(Slice *s, i64 slice, const u32 *rows)
{
    const Transform *t = s->t;
    const i64 inner = t->inner, length = t->shape[0];
    for (i64 piece = 0; piece < t->outer; piece++)
        measure(t, s->squares + piece * inner * (t->is_real ? 8 : 4),
                rows + piece * length * t->pitch, inner, slice, 0);
    if (t->finds_sites)
        memcpy(s->winners[0], rows, inner * sizeof(u32));
    i64 pitch = s->size;
    for (int axis = 1; axis < t->ndim - 1; axis++) {
        select_axis(s, axis, pitch /= t->shape[axis]);
        if (!solve_columns(s, slice))
            return 0;
    }
    select_axis(s, t->ndim - 1, 1);
    for (i64 piece = 0; piece < t->outer; piece++)
        for (i64 at = 0; at < inner; at += s->width)
            if (!solve_row(s, piece * inner + at, (piece * length + slice) * inner + at))
                return 0;
    return 1;
}

/* In 1-D the sweeps have found every site. */
static void finish_signal(Slice *s, i64 start, i64 count)
{
    const Transform *t = s->t;
    u32 *restrict rows = s->winners[0];
    for (i64 x = 0, pitch = t->pitch; x < count; x++)
        rows[x] = t->rows[(start + x) * pitch];
    measure(t, s->squares, rows, count, start, 1);
    store_row(s, s->squares, 1, 0, start, count);
}

static void solve(const Transform *t, i64 start, i64 stop, u8 *scratch, Poll poll)
{
    Slice s;
    lay_out(&s, t, (uintptr_t)scratch);
    s.axis = s.work = 0, s.poll = poll;
    if (t->ndim == 1) {
        for (; start < stop; start += s.width)
            finish_signal(&s, start, MIN(s.width, stop - start));
        return;
    }
    const i64 pitch = t->rows ? t->pitch : s.width;
    for (u32 *rows = NULL; start < stop; start++, rows += pitch) {
        if (!rows || start % BAND == 0) {
            rows = t->rows ? t->rows + start * pitch : s.band;
            if (t->above)
                KERNEL_TABLE(distance_sweeps).sweep_band(t, start, rows, pitch);
        }
        if (!solve_slice(&s, start, rows))
            return;
    }
}

const SliceKernels KERNEL_TABLE(distance_slices) = {scratch_bytes, solve};
