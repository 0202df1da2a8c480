#include "offers.h"
#include "simd/vec.h"

enum { LANES = VEC_BYTES / sizeof(f64), ROWS_A_WORD = 64 / ROW_LANES };

/* Returns a bit for each lane of some rows whose total would fall. */
INLINE u64 falling(const Ground *ground, const Entry *from, i64 upcoming, int first, int stop)
{
    vec_u64 bits = {0}, bit = {0};
    u64 all = 0;
    for (int lane = 0; lane < LANES; lane++)
        bit[lane] = 1 << lane;
    for (int row = first; row < stop; row++) {
        __builtin_prefetch(ground->totals + upcoming + ground->starts[row] + 1);
        __builtin_prefetch(ground->weights + upcoming + ground->starts[row] + 1);
        for (int lane = 0; lane < ROW_LANES; lane += LANES, bit <<= LANES) {
            const i64 at = from->pixel + ground->starts[row] + lane;
            const vec_f64 factors = (vec_f64)vec_load(ground->factors + row * ROW_LANES + lane);
            const vec_f64 weights = from->weight + (vec_f64)vec_load(ground->weights + at);
            const vec_f64 totals = (vec_f64)vec_load(ground->totals + at);
            bits |= bit & (vec_u64)(from->total + factors * weights < totals);
        }
    }
    for (int lane = 0; lane < LANES; lane++)
        all |= bits[lane];
    return all;
}

static int offer(const Ground *shared, const Entry *source, i64 upcoming, Entry *lowered)
{
    const Ground ground = *shared;
    const Entry from = *source;
    int count = 0;
    for (int first = 0; first < ground.rows; first += ROWS_A_WORD) {
        const int stop = first + ROWS_A_WORD < ground.rows ? first + ROWS_A_WORD : ground.rows;
        for (u64 bits = falling(&ground, &from, upcoming, first, stop); bits; bits &= bits - 1) {
            const unsigned step = first * ROW_LANES + __builtin_ctzll(bits);
            const i64 at = from.pixel + ground.starts[step / ROW_LANES] + step % ROW_LANES;
            const f64 weight = ground.weights[at];
            const f64 total = from.total + ground.factors[step] * (from.weight + weight);
            ground.totals[at] = total;
            lowered[count++] = (Entry){total, at, weight};
        }
    }
    return count;
}

const OfferKernels KERNEL_TABLE(offers) = {offer};
