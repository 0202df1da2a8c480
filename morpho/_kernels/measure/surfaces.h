/* How often straight lines enter a volume's object, for Crofton's estimate of its surface. */
#ifndef MORPHO_SURFACES_H
#define MORPHO_SURFACES_H

#include "object.h"

/* Counts the pixels whose neighbour in the row (dz, dy) further on is the object's too: in the same
 * column, and in the two columns beside it. Of two runs, that which ends first is done with. */
static void count_contacts(const Object *object, i64 dz, i64 dy, i64 *straight, i64 *slanted)
{
    const Run *own = object->shape.runs, *other = own, *end = own + object->shape.count;
    u64 shift = (u64)(dz << 32) + dy; /* No row has the y of -1 that this may give. */
    i64 same = 0, beside = 0;
    for (i64 step = 0; own < end && other < end && !is_interrupted_at(object, step); step++) {
        u64 wanted = row_of(own) + shift, row = row_of(other);
        if (row != wanted) {
            own += wanted < row, other += row < wanted;
            continue;
        }
        i64 start = own->start, stop = own->stop, first = other->start, last = other->stop;
        same += MAX(MIN(stop, last) - MAX(start, first), 0);
        beside += MAX(MIN(stop + 1, last) - MAX(start + 1, first), 0);
        beside += MAX(MIN(stop - 1, last) - MAX(start - 1, first), 0);
        own += stop <= last, other += last <= stop;
    }
    *straight += same, *slanted += beside;
}

/* Writes the entries of the lines along the 13 steps to a neighbour. Mirror images are added up, so
 * number k - 1 is for the steps that move along the axes whose bits k has: 4 for z, 2 y and 1 x. */
static int add_entries(Object *object, double *out)
{
    static const int DIRECTIONS[8] = {0, 1, 1, 2, 1, 2, 2, 4};
    i64 contacts[8] = {0, object->area - object->shape.count};
    count_contacts(object, 0, 1, contacts + 2, contacts + 3);
    count_contacts(object, 1, 0, contacts + 4, contacts + 5);
    count_contacts(object, 1, -1, contacts + 6, contacts + 7);
    count_contacts(object, 1, 1, contacts + 6, contacts + 7);
    for (int k = 1; k < 8; k++)
        out[k - 1] = DIRECTIONS[k] * object->area - contacts[k];
    return 0;
}

#endif
