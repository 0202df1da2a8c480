/* Which of two almost equally near sites wins depends on rounding. The order of the operations
 * here makes it the one that SciPy picks, so that distances agree to the last bit. */
#include "lines.h"

#define PIXELS_PER_POLL 16384

typedef struct {
    Site *sites;
    i64 count;
    Site top, under;
} Stack;

/* Says whether `v` is nowhere on the line as near as the sites on either side of it. */
INLINE int is_hidden(Site u, Site v, Site w, f64 spacing)
{
    f64 a = (v.position - u.position) * spacing, b = (w.position - v.position) * spacing, c = a + b;
    return c * v.square - b * u.square - a * w.square > a * b * c;
}

INLINE void push(Stack *stack, Site site, f64 spacing)
{
    while (stack->count >= 2 && is_hidden(stack->under, stack->top, site, spacing)) {
        stack->count--;
        stack->top = stack->under, stack->under = stack->sites[MAX(stack->count - 2, 0)];
    }
    stack->sites[stack->count++] = site;
    stack->under = stack->top, stack->top = site;
}

Site nearest_of(Site *sites, i64 count, f64 spacing)
{
    Stack stack = {sites};
    for (i64 i = 0; i < count; i++)
        push(&stack, sites[i], spacing);
    while (--stack.count && square_at(sites[1], 0, spacing) < square_at(sites[0], 0, spacing))
        sites++;
    return sites[0];
}

/* The pixels on either side of the stretch, if there are any, count as zeros. */
static int lower_stretch(const Envelope *line, i64 start, i64 stop)
{
    const f64 spacing = line->spacing;
    f64 *squares = line->squares;
    u32 *winners = line->winners;
    Stack stack = {line->sites};
    if (start > 0)
        push(&stack, (Site){start - 1, 0}, spacing);
    for (i64 x = start; x < stop;) {
        for (i64 end = MIN(x + PIXELS_PER_POLL, stop); x < end; x++)
            if (squares[x] < INFINITE)
                push(&stack, (Site){x, squares[x]}, spacing);
        if (x < stop && is_interrupted(line->poll))
            return 0;
    }
    if (stop < line->length)
        push(&stack, (Site){stop, 0}, spacing);
    if (!stack.count)
        return 1;
    const Site *site = stack.sites;
    stack.sites[stack.count] = (Site){0, INFINITE};
    for (i64 x = start; x < stop;) {
        for (i64 end = MIN(x + PIXELS_PER_POLL, stop); x < end; x++) {
            f64 best = square_at(site[0], x, spacing), rival = square_at(site[1], x, spacing);
            while (rival < best)
                site++, best = rival, rival = square_at(site[1], x, spacing);
            squares[x] = best;
            if (winners)
                winners[x] = (u32)(i64)site->position;
        }
        if (x < stop && is_interrupted(line->poll))
            return 0;
    }
    return 1;
}

/* Nothing reaches past a zero or another label, so the stretches between are solved one by one. */
int lower_envelope(const Envelope *line)
{
    const i64 length = line->length;
    const u64 *bits = (const u64 *)line->squares;
    if (line->winners)
        for (i64 x = 0; x < length; x++)
            line->winners[x] = (u32)x;
    for (i64 x = 0, polled = 0;;) {
        while (x + 4 <= length && !(bits[x] | bits[x + 1] | bits[x + 2] | bits[x + 3]))
            x += 4;
        while (x < length && !bits[x])
            x++;
        if (x == length)
            return 1;
        i64 start = x++;
        if (line->edges)
            while (x < length && !line->edges[x * line->edge_pitch])
                x++;
        else
            while (x < length && bits[x])
                x++;
        if (!lower_stretch(line, start, x))
            return 0;
        if (x > polled + PIXELS_PER_POLL && (polled = x, is_interrupted(line->poll)))
            return 0;
    }
}
