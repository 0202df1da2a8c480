/* Transposes a tile, in blocks of 16 bytes by as many rows as a vector has pixels. */
#include "simd/vec.h"
#include "tiles.h"

INLINE void transpose_sized(u8 *to, const u8 *from, int size)
{
    const int count = 16 / size, pitch = TILE_SIDE * size;
    for (int row = 0; row < TILE_SIDE; row += VEC_BYTES / size) {
        for (int column = 0; column < TILE_SIDE; column += count) {
            vec v[16], zipped[16];
#pragma GCC unroll 16
            for (int i = 0; i < count; i++)
                v[i] = vec_load_blocks(from + (row + i) * pitch + column * size, count * pitch);
            /* Each perfect shuffle moves one bit of the row number into the column number. */
#pragma GCC unroll 4
            for (int span = 1; span < count; span *= 2) {
#pragma GCC unroll 8
                for (int i = 0; i < count / 2; i++)
                    vec_zip(v[i], v[i + count / 2], size, &zipped[2 * i], &zipped[2 * i + 1]);
#pragma GCC unroll 16
                for (int i = 0; i < count; i++)
                    v[i] = zipped[i];
            }
#pragma GCC unroll 16
            for (int i = 0; i < count; i++)
                vec_store(to + (column + i) * pitch + row * size, v[i]);
        }
    }
}

static __attribute__((noinline)) void transpose(void *to, const void *from, int size)
{
    if (size == 1)
        transpose_sized(to, from, 1);
    else if (size == 2)
        transpose_sized(to, from, 2);
    else if (size == 4)
        transpose_sized(to, from, 4);
    else
        transpose_sized(to, from, 8);
}
