/* Boxes, centroids, moments and the inertia tensor. A run adds to each in closed form. */
#ifndef MORPHO_MOMENTS_H
#define MORPHO_MOMENTS_H

#include <math.h>

#include "object.h"

/* The sums of 1, of each coordinate, and of the products zz, zy, zx, yy, yx and xx. */
typedef struct {
    wide count, first[3], second[6];
} Sums;

static const int PAIR[3][3] = {{0, 1, 2}, {1, 3, 4}, {2, 4, 5}};

/* The properties that another order of summation would change by more than its last digits. */
enum { SENSITIVE_ORIENTATION = 1, SENSITIVE_AXES = 2 };

static int add_box(Object *object, double *out)
{
    const Setting *setting = object->setting;
    *out++ = object->area;
    for (int axis = first_axis(setting); axis < 3; axis++, out++) {
        out[0] = setting->origin[axis] + object->low[axis];
        out[setting->ndim] = setting->origin[axis] + object->high[axis];
    }
    return 0;
}

/* Twice the middle of a run is whole, and the squares about it add up to (n^3 - n) / 12. */
#define DEFINE_SUMS(name, Total)                                                                   \
    static inline __attribute__((always_inline)) Sums name(const Object *object, bool second)      \
    {                                                                                              \
        Total sz = 0, sy = 0, sx = 0, zz = 0, zy = 0, zx = 0, yy = 0, yx = 0, xx = 0;              \
        for (i64 k = 0; k < object->shape.count; k++) {                                            \
            Run run = object->shape.runs[k];                                                       \
            Total n = run.stop - run.start, z = run.z - object->low[0], y = run.y - object->low[1];\
            Total x = (i64)run.start + run.stop - 1 - 2 * object->low[2];                          \
            sz += n * z, sy += n * y, sx += n * x;                                                 \
            if (second) {                                                                          \
                zz += n * z * z, zy += n * z * y, zx += n * z * x;                                 \
                yy += n * y * y, yx += n * y * x, xx += 3 * n * x * x + n * n * n - n;             \
            }                                                                                      \
        }                                                                                          \
        return (Sums){object->area, {sz, sy, sx / 2}, {zz, zy, zx / 2, yy, yx / 2, xx / 12}};      \
    }
DEFINE_SUMS(narrow_sums, i64)
DEFINE_SUMS(wide_sums, wide)

/* Returns the sums about the box's corner. */
static inline __attribute__((always_inline)) Sums sums_of(const Object *object, bool second)
{
    double side = 0;
    for (int axis = 0; axis < 3; axis++)
        side = MAX(side, object->high[axis] - object->low[axis]);
    return object->area * side * side < 0x1p58 ? narrow_sums(object, second)
                                               : wide_sums(object, second);
}

/* Adds `by` to every coordinate. */
static inline void shift_sums(Sums *sums, const i64 *by)
{
    for (int a = 0; a < 3; a++)
        for (int b = a; b < 3; b++)
            sums->second[PAIR[a][b]] +=
                by[a] * sums->first[b] + by[b] * (sums->first[a] + sums->count * by[a]);
    for (int axis = 0; axis < 3; axis++)
        sums->first[axis] += sums->count * by[axis];
}

/* Writes the bytes of the sums in the whole image, for adding to those of other chunks. */
static int add_sums(Object *object, double *out)
{
    Sums sums = sums_of(object, true);
    i64 corner[3];
    for (int axis = 0; axis < 3; axis++)
        corner[axis] = object->setting->origin[axis] + object->low[axis];
    shift_sums(&sums, corner);
    memcpy(out, &sums, sizeof sums);
    return 0;
}

static void write_centroid(const Setting *setting, const Sums *sums, double *out)
{
    double count = (i64)sums->count;
    for (int axis = first_axis(setting); axis < 3; axis++) {
        double sum = to_double(sums->first[axis]) + count * setting->offset[axis];
        *out++ = sum * setting->spacing[axis] / count;
    }
}

static int add_centroid(Object *object, double *out)
{
    Sums sums = sums_of(object, false);
    for (int axis = 0; axis < 3; axis++)
        sums.first[axis] += sums.count * (object->setting->origin[axis] + object->low[axis]);
    write_centroid(object->setting, &sums, out);
    return 0;
}

static int add_local_centroid(Object *object, double *out)
{
    Sums sums = sums_of(object, false);
    for (int axis = first_axis(object->setting); axis < 3; axis++) {
        wide sum = sums.first[axis] + sums.count * (object->low[axis] - corner_of(object, axis));
        *out++ = to_double(sum) * object->setting->spacing[axis] / object->area;
    }
    return 0;
}

/* Jacobi's rotations of a symmetric matrix, which leave the eigenvalues on its diagonal. */
static void diagonalise(double m[3][3])
{
    double negligible = 1e-18 * (fabs(m[0][0]) + fabs(m[1][1]) + fabs(m[2][2]));
    for (int turn = 0, idle = 0; turn < 60 && idle < 3; turn++) {
        int p = turn % 3, q = (p + 1) % 3, r = (p + 2) % 3;
        if (!(fabs(m[p][q]) > negligible)) {
            idle++;
            continue;
        }
        double theta = (m[q][q] - m[p][p]) / (2 * m[p][q]);
        double t = copysign(1, theta) / (fabs(theta) + sqrt(theta * theta + 1));
        double c = 1 / sqrt(t * t + 1), s = t * c, rp = m[r][p], rq = m[r][q];
        m[p][p] -= t * m[p][q], m[q][q] += t * m[p][q];
        m[p][q] = m[q][p] = idle = 0;
        m[r][p] = m[p][r] = c * rp - s * rq;
        m[r][q] = m[q][r] = s * rp + c * rq;
    }
}

/* What follows from the inertia tensor, in the order in which it is written. */
typedef struct {
    double sensitive, major, minor, eccentricity, orientation, eigenvalues[3];
} Axes;

static Axes axes_in_plane(double tensor[3][3], bool is_exact)
{
    const double quarter_pi = 0.78539816339744830962;
    double a = tensor[1][1], b = tensor[1][2], c = tensor[2][2];
    double high = MAX(a, c), low = MIN(a, c);
    if (b != 0) {
        high = (a + c) / 2 + sqrt((a - c) * (a - c) / 4 + b * b);
        low = fmin(fmax((a * c - b * b) / high, 0), high);
    }
    int sensitive = 0;
    if (MIN(fabs(b), fabs(a - c)) <= 1e-6 * high && !(is_exact && (b == 0 || a == c)))
        sensitive |= SENSITIVE_ORIENTATION;
    if (MIN(low, high - low) <= 1e-6 * high && !(is_exact && b == 0))
        sensitive |= SENSITIVE_AXES;
    return (Axes){
        sensitive, 4 * sqrt(high), 4 * sqrt(low), high == 0 ? 0 : sqrt(1 - low / high),
        a != c ? atan2(-2 * b, c - a) / 2 : b < 0 ? quarter_pi : -quarter_pi, {high, low},
    };
}

static Axes axes_in_volume(double tensor[3][3], bool is_exact)
{
    double m[3][3];
    memcpy(m, tensor, sizeof m);
    diagonalise(m);
    double a = fmax(m[0][0], 0), b = fmax(m[1][1], 0), c = fmax(m[2][2], 0);
    double high = fmax(fmax(a, b), c), low = fmin(fmin(a, b), c);
    double middle = fmax(fmin(a, b), fmin(fmax(a, b), c)), thinnest = -high + middle + low;
    is_exact &= tensor[0][1] == 0 && tensor[0][2] == 0 && tensor[1][2] == 0;
    return (Axes){
        thinnest <= 1e-6 * high && !is_exact ? SENSITIVE_AXES : 0,
        sqrt(fmax(10 * (high + middle - low), 0)), sqrt(fmax(10 * thinnest, 0)), 0, 0,
        {high, middle, low},
    };
}

/* Writes `Axes` and then the tensor. Moving the origin next to the centroid, in integers, leaves
 * nothing to cancel, and gives exact zeros for a symmetric shape. */
static void write_inertia(const Setting *setting, Sums sums, double *out)
{
    int first = first_axis(setting);
    double count = (i64)sums.count, central[3][3] = {{0}}, tensor[3][3];
    i64 back[3];
    for (int axis = 0; axis < 3; axis++) {
        wide sum = sums.first[axis];
        back[axis] = -(sum == (i64)sum ? (i64)sum / (i64)sums.count : (i64)(sum / sums.count));
    }
    shift_sums(&sums, back);
    /* With the centroid on the half-pixel grid, small sums of floats are exact in any order. */
    bool is_exact = true;
    for (int a = first; a < 3; a++) {
        for (int b = first; b < 3; b++) {
            wide sum = sums.second[PAIR[a][b]], excess = sums.first[a] * sums.first[b];
            double size = fabs(to_double(sum)) * count;
            double moment = size < (sizeof(wide) > 8 ? 0x1p126 : 0x1p62)
                                ? to_double(sum * sums.count - excess) / count
                                : to_double(sum) - to_double(excess) / count;
            central[a][b] = moment * setting->spacing[MIN(a, b)] * setting->spacing[MAX(a, b)];
            is_exact &= size < 0x1p48;
        }
        is_exact &= setting->spacing[a] == 1;
        is_exact &= sums.first[a] == 0 || 2 * sums.first[a] == sums.count;
    }
    for (int a = 0; a < 3; a++) {
        int p = (a + 1) % 3, q = (a + 2) % 3;
        for (int b = 0; b < 3; b++)
            tensor[a][b] = (a == b ? central[p][p] + central[q][q] : -central[a][b]) / count;
    }
    Axes axes = first ? axes_in_plane(tensor, is_exact) : axes_in_volume(tensor, is_exact);
    memcpy(out, &axes, sizeof axes);
    out += 5 + setting->ndim;
    for (int a = first; a < 3; a++)
        for (int b = first; b < 3; b++)
            *out++ = tensor[a][b];
}

static int add_inertia(Object *object, double *out)
{
    write_inertia(object->setting, sums_of(object, true), out);
    return 0;
}

/* Moments up to the third power of each coordinate, about `centre`, summed a plane at a time. */
typedef struct {
    const Object *object;
    double centre[3], plane[16], *total;
    u32 z;
} Moments;

static inline double position(const Moments *moments, int axis, double coordinate)
{
    const Object *object = moments->object;
    return (coordinate - corner_of(object, axis)) * object->setting->spacing[axis]
           - moments->centre[axis];
}

/* `centre` has a value for each of the image's own axes, or is NULL for the corner. */
static Moments begin_moments(const Object *object, const double *centre, double *total)
{
    Moments moments = {object, .total = total, .z = object->shape.runs->z};
    int ndim = object->setting->ndim;
    if (centre)
        memcpy(moments.centre + 3 - ndim, centre, ndim * sizeof(double));
    memset(total, 0, sizeof(double) << 2 * ndim);
    return moments;
}

static void end_plane(Moments *moments)
{
    double z = position(moments, 0, moments->z), power = 1;
    for (int order = 0; order < (moments->object->setting->ndim == 3 ? 4 : 1); order++, power *= z)
        for (int k = 0; k < 16; k++)
            moments->total[16 * order + k] += power * moments->plane[k];
    memset(moments->plane, 0, sizeof moments->plane);
}

/* Takes a run's four moments along its row. */
static inline void add_row_moments(Moments *moments, Run run, const double *along)
{
    if (run.z != moments->z) {
        end_plane(moments);
        moments->z = run.z;
    }
    double y = position(moments, 1, run.y), power = 1;
    for (int order = 0; order < 4; order++, power *= y)
        for (int k = 0; k < 4; k++)
            moments->plane[4 * order + k] += power * along[k];
}

static int write_moments(const Object *object, const double *centre, double *out)
{
    Moments moments = begin_moments(object, centre, out);
    double step = object->setting->spacing[2];
    for (i64 k = 0; k < object->shape.count && !is_interrupted_at(object, k); k++) {
        Run run = object->shape.runs[k];
        double n = run.stop - run.start, x = position(&moments, 2, run.start + (n - 1) / 2);
        double spread = step * step * ((n * n - 1) * n / 12);
        double along[4] = {n, n * x, n * x * x + spread, (n * x * x + 3 * spread) * x};
        add_row_moments(&moments, run, along);
    }
    end_plane(&moments);
    return 0;
}

static int add_moments(Object *object, double *out) { return write_moments(object, NULL, out); }

static int add_central_moments(Object *object, double *out)
{
    double centre[3];
    add_local_centroid(object, centre);
    return write_moments(object, centre, out);
}

#endif
