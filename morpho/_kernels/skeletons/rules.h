/* Which pixels a thinning pass removes, as logic on vectors that hold a pixel per bit.
 *
 * A Ring is the mask shifted by one pixel in each of the eight directions. So a bit of `n` says
 * whether that bit's pixel has its northern neighbour, and a rule that is written for one pixel
 * with and, or and not decides all the pixels of a vector at once.
 */
#ifndef MORPHO_THINNING_RULES_H
#define MORPHO_THINNING_RULES_H

#include "simd/vec.h"

typedef struct {
    vec nw, n, ne, e, se, s, sw, w;
} Ring;

INLINE vec any_of(vec a, vec b, vec c, vec d) { return a | b | c | d; }

INLINE vec two_or_more_of(vec a, vec b, vec c, vec d)
{
    return (a & b) | (c & d) | ((a | b) & (c | d));
}

/* A pixel is simple if removing it keeps every object and hole. Going round it, its neighbours must
 * pass from background to object exactly once: Hilditch's crossing number is 1. */
INLINE vec is_simple(Ring r)
{
    vec a = ~r.n & (r.ne | r.e), b = ~r.e & (r.se | r.s);
    vec c = ~r.s & (r.sw | r.w), d = ~r.w & (r.nw | r.n);
    return any_of(a, b, c, d) & ~two_or_more_of(a, b, c, d);
}

/* Lee's passes take the simple pixels that face one way, but for the ends of lines. In a plane
 * all of them can go at once (Rosenfeld, 1975), so his sequential recheck never objects. */
INLINE vec lee_removes(Ring r, int pass)
{
    vec ahead = pass == 0 ? r.n : pass == 1 ? r.s : pass == 2 ? r.e : r.w;
    vec not_an_end = two_or_more_of(r.n, r.e, r.s, r.w) |
                     (any_of(r.n, r.e, r.s, r.w) & any_of(r.nw, r.ne, r.se, r.sw));
    return is_simple(r) & not_an_end & ~ahead;
}

/* The three conditions of Guo and Hall's first algorithm. */
INLINE vec guo_hall_removes(Ring r, int pass)
{
    vec a = r.e | r.ne, b = r.n | r.nw, c = r.w | r.sw, d = r.s | r.se;
    vec p = r.ne | r.n, q = r.nw | r.w, u = r.sw | r.s, v = r.se | r.e;
    vec fewest_is_2_or_3 = two_or_more_of(a, b, c, d) & two_or_more_of(p, q, u, v) &
                           ~(a & b & c & d & p & q & u & v);
    vec sheltered = pass == 0 ? (p | ~r.se) & r.e : (u | ~r.nw) & r.w;
    return is_simple(r) & fewest_is_2_or_3 & ~sheltered;
}

enum { N = 1, E = 2, S = 4, W = 8 };

INLINE vec by_north_and_east(Ring r, const vec *cases)
{
    return vec_select(r.e, vec_select(r.n, cases[N | E], cases[E]),
                      vec_select(r.n, cases[N], cases[0]));
}

/* Picks for each pixel the case that is indexed by its set side neighbours. */
INLINE vec by_sides(Ring r, const vec cases[16])
{
    const vec *western = cases + W;
    vec west = vec_select(r.s, by_north_and_east(r, western + S), by_north_and_east(r, western));
    vec rest = vec_select(r.s, by_north_and_east(r, cases + S), by_north_and_east(r, cases));
    return vec_select(r.w, west, rest);
}

/* scikit-image's "zhang" follows no published rule: its table departs from Zhang and Suen's
 * conditions in 25 of the 256 neighbourhoods. These cases restate what that table decides,
 * as conditions on the corners of a simple pixel. */
INLINE vec zhang_removes(Ring r, int pass)
{
    const vec first[16] = {
        [N] = r.nw | r.ne,
        [E] = r.ne,
        [S] = r.se & r.sw,
        [W] = r.nw & r.sw,
        [N | E] = r.ne | ~r.se,
        [E | S] = ~r.se ^ (r.ne | r.sw),
        [S | W] = vec_select(r.sw, r.se | r.nw, ~r.se),
        [W | N] = ~(vec){0},
        [S | W | N] = r.nw & r.sw & ~(r.ne & r.se),
        [W | N | E] = r.nw & r.ne & ~(r.se & r.sw),
    };
    const vec second[16] = {
        [N] = r.nw & r.ne,
        [E] = r.se,
        [S] = r.sw,
        [W] = r.sw,
        [N | E] = vec_select(r.ne, r.nw | r.se, ~r.nw),
        [E | S] = r.se | r.sw | ~r.ne,
        [S | W] = r.sw | ~r.nw,
        [W | N] = ~r.nw ^ (r.ne | r.sw),
        [E | S | W] = r.se & r.sw & ~(r.nw & r.ne),
        [N | E | S] = r.ne & r.se & ~(r.nw & r.sw),
    };
    return is_simple(r) & (pass == 0 ? by_sides(r, first) : by_sides(r, second));
}

#endif
