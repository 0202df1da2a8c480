#include "values.h"
#include "simd/vec.h"

#define TOP_BIT(Key) ((Key)((Key)1 << (8 * sizeof(Key) - 1)))

typedef double Lanes __attribute__((vector_size(8 * SUM_LANES)));

#define DEFINE_SELECTION(Key, Count)                                                               \
    static i64 count_up_to_##Key(const void *raw, i64 count, u64 pivot)                            \
    {                                                                                              \
        const Key *keys = raw;                                                                     \
        Count found = 0;                                                                           \
        for (i64 at = 0; at < count; at++)                                                         \
            found += keys[at] <= (Key)pivot;                                                       \
        return found;                                                                              \
    }                                                                                              \
    /* Distances from the pivot wrap around, so each side's nearest key is one extreme of them. */ \
    static void close_in_##Key(u64 *nearest, const void *raw, i64 count, u64 pivot)                \
    {                                                                                              \
        const Key *keys = raw, next = pivot + 1;                                                   \
        Key below = nearest[0] - next, above = nearest[1] - next;                                  \
        for (i64 at = 0; at < count; at++) {                                                       \
            Key distance = keys[at] - next;                                                        \
            below = MAX(below, distance), above = MIN(above, distance);                            \
        }                                                                                          \
        nearest[0] = (Key)(below + next), nearest[1] = (Key)(above + next);                        \
    }
DEFINE_SELECTION(u8, u16)
DEFINE_SELECTION(u16, u16)
DEFINE_SELECTION(u32, u32)
DEFINE_SELECTION(u64, u64)

/* Type, key, and a type that holds the sum of a block. */
#define FOR_EACH_KEYED_TYPE(X)                                                                     \
    X(u8, u8, u32) X(u16, u16, u32) X(u32, u32, u64) X(u64, u64, wide) X(i8, u8, i32)              \
    X(i16, u16, i32) X(i32, u32, i64) X(i64, u64, wide) X(f32, u32, f64) X(f64, u64, f64)

#define DEFINE_REDUCTIONS(T, Key, Sum)                                                             \
    INLINE Key key_of_##T(T value)                                                                 \
    {                                                                                              \
        Key bits;                                                                                  \
        value += 0; /* Both zeros of a float get one key. */                                       \
        memcpy(&bits, &value, sizeof bits);                                                        \
        if (!IS_FLOAT(T))                                                                          \
            return IS_SIGNED(T) ? bits ^ TOP_BIT(Key) : bits;                                      \
        Key flips = -(bits >> (8 * sizeof bits - 1)) | TOP_BIT(Key);                               \
        return (bits ^ flips) | -(Key)(value != value);                                            \
    }                                                                                              \
    static double from_key_##T(void *to, u64 key)                                                  \
    {                                                                                              \
        Key bits = IS_FLOAT(T) && key < TOP_BIT(Key) ? ~key : key ^ IS_SIGNED(T) * TOP_BIT(Key);   \
        T value;                                                                                   \
        memcpy(&value, &bits, sizeof value);                                                       \
        memcpy(to, &bits, sizeof bits);                                                            \
        return value;                                                                              \
    }                                                                                              \
    /* The lanes cost nothing: the plain sum waits for each addition anyway. */                    \
    INLINE void add_floats_##T(Total *total, const T *values, i64 count)                           \
    {                                                                                              \
        Lanes sums, errors;                                                                        \
        double plain = total->plain;                                                               \
        memcpy(&sums, total->sums, sizeof sums), memcpy(&errors, total->errors, sizeof errors);    \
        for (const T *end = values + count; values < end; values += SUM_LANES) {                   \
            i64 left = end - values;                                                               \
            Lanes terms = left >= SUM_LANES ? (Lanes){values[0], values[1], values[2], values[3]}  \
                : (Lanes){values[0], left > 1 ? values[1] : 0, left > 2 ? values[2] : 0};          \
            plain = plain + terms[0] + terms[1] + terms[2] + terms[3];                             \
            ADD_WITH_ERROR(sums, errors, terms);                                                   \
        }                                                                                          \
        memcpy(total->sums, &sums, sizeof sums), memcpy(total->errors, &errors, sizeof errors);    \
        total->plain = plain;                                                                      \
    }                                                                                              \
    /* Vectors have no wider integers, but the upper halves tell how often the sum wraps. */       \
    INLINE wide sum_of_wide_##T(const T *values, i64 count)                                        \
    {                                                                                              \
        u64 wrapped = 0, upper = 0;                                                                \
        for (i64 at = 0; at < count; at++) {                                                       \
            u64 key = key_of_##T(values[at]);                                                      \
            wrapped += key, upper += key >> 32;                                                    \
        }                                                                                          \
        wide signed_upper = (wide)upper - (IS_SIGNED(T) ? count << 31 : 0);                        \
        return signed_upper * ((wide)1 << 32) + (wrapped - (upper << 32));                         \
    }                                                                                              \
    static void add_##T(Total *total, const void *values, i64 count)                               \
    {                                                                                              \
        Sum sum = 0;                                                                               \
        if (IS_FLOAT(T))                                                                           \
            add_floats_##T(total, values, count);                                                  \
        else if (sizeof(T) == 8)                                                                   \
            sum = sum_of_wide_##T(values, count);                                                  \
        else                                                                                       \
            for (i64 at = 0; at < count; at++)                                                     \
                sum += ((const T *)values)[at];                                                    \
        total->whole += sum;                                                                       \
    }                                                                                              \
    static Deviations deviate_##T(Deviations sums, const void *raw, i64 count, double mean)        \
    {                                                                                              \
        const T *values = raw;                                                                     \
        /* Such a mean is whole, and integers near it would round as they became doubles. */       \
        bool is_huge = !IS_FLOAT(T) && sizeof(T) == 8 && fabs(mean) >= 0x1p52;                     \
        wide whole = is_huge ? mean : 0;                                                           \
        for (i64 at = 0; at < count; at++) {                                                       \
            double distance = is_huge ? to_double((wide)values[at] - whole) : values[at] - mean;   \
            sums.distances += distance, sums.squares += distance * distance;                       \
        }                                                                                          \
        return sums;                                                                               \
    }                                                                                              \
    static void to_doubles_##T(double *restrict doubles, const void *restrict values, i64 count)   \
    {                                                                                              \
        for (i64 at = 0; at < count; at++)                                                         \
            doubles[at] = ((const T *)values)[at];                                                 \
    }                                                                                              \
    static void to_keys_##T(void *restrict keys, const void *restrict values, i64 count)           \
    {                                                                                              \
        for (i64 at = 0; at < count; at++)                                                         \
            ((Key *)keys)[at] = key_of_##T(((const T *)values)[at]);                               \
    }                                                                                              \
    static void widen_##T(u64 *extremes, const void *values, i64 count)                            \
    {                                                                                              \
        Key low = extremes[0], high = extremes[1];                                                 \
        for (i64 at = 0; at < count; at++) {                                                       \
            Key key = key_of_##T(((const T *)values)[at]);                                         \
            low = MIN(low, key), high = MAX(high, key);                                            \
        }                                                                                          \
        extremes[0] = low, extremes[1] = high;                                                     \
    }                                                                                              \
    static i64 find_##T(i64 *first, const void *values, i64 count, u64 key)                        \
    {                                                                                              \
        u32 found = 0, place = BLOCK;                                                              \
        for (u32 at = 0; at < (u32)count; at++) {                                                  \
            u32 is_equal = key_of_##T(((const T *)values)[at]) == (Key)key;                        \
            found += is_equal, place = MIN(place, at | (is_equal - 1));                            \
        }                                                                                          \
        *first = place;                                                                            \
        return found;                                                                              \
    }
FOR_EACH_KEYED_TYPE(DEFINE_REDUCTIONS)

#define LIST_REDUCTIONS(T, Key, Sum)                                                               \
    {add_##T,  deviate_##T,     to_doubles_##T,    to_keys_##T,   widen_##T,                       \
     find_##T, from_key_##T,    count_up_to_##Key, close_in_##Key},

const ValueKernels KERNEL_TABLE(values) = {{FOR_EACH_KEYED_TYPE(LIST_REDUCTIONS)}};
