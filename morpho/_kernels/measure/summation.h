/* Sums of floats that neither drift nor cancel. */
#ifndef MORPHO_SUMMATION_H
#define MORPHO_SUMMATION_H

#include <math.h>
#include <stdbool.h>

/* Adds `term` to `sum`, and what that rounds away to `error`, by Knuth's two-sum. */
#define ADD_WITH_ERROR(sum, error, term)                            \
    do {                                                            \
        __typeof__(sum) next = (sum) + (term), part = next - (sum); \
        (error) += ((sum) - (next - part)) + ((term) - part);       \
        (sum) = next;                                               \
    } while (0)

/* Whether a sum that was added one by one, as SciPy's are, is wrong within its first 12 digits. */
static inline bool has_drifted(double plain, double accurate)
{
    return fabs(plain - accurate) > 0x1p-40 * fabs(accurate);
}

/* The sums of some values' distances from their rounded mean, and of the squares of those. */
typedef struct {
    double distances, squares;
} Deviations;

/* Returns the sum of squares about the true mean (Chan, Golub and LeVeque, 1983). */
static inline double squares_about_mean(Deviations sums, double count)
{
    double squares = sums.squares - sums.distances * (sums.distances / count);
    return isinf(sums.squares) ? sums.squares : squares < 0 ? 0 : squares;
}

#endif
