// Any law of the approach speed, as a table with a cell for each value of the speed's leading bits
// (step C11). speed_table.py fills it.
#pragma once
#include "contact.h"

INLINE real restitution(const Plan& plan, real approach, real) {
    const real speed = approach * plan.per_impact_speed, lowest = from_bits(splat((u32)(127 + LOWEST_POWER) << 23));
    const word cell = (bits_of(pick(speed > lowest, speed, lowest)) - bits_of(lowest)) >> (23 - CELL_BITS);
    return gather_at_once((const float*)plan.table, at_most(cell, (POWERS << CELL_BITS) - 1));
}
