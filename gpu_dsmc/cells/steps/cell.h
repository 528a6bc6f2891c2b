// One step of a dilute cell: sample its grains, pair them, collide them, and let them fly (steps F1, F2).
#pragma once
#include "../../collisions/rule.h"
#include "flight.h"

struct Cell {
    u32 first, count;
    const float* sorted;  // all the grains, in the order of the cells
    float* moved;         // where they go after their flight
};

// Two random words for each of VECTORS vectors of pairs, whose first grains follow one another from `place` on.
template <int VECTORS>
INLINE void draw_for_pairs(const Step& step, u32 stream, u32 place, word* bits) {
    UNROLL for (int k = 0; k < VECTORS; ++k) {
        bits[2 * k] = place + k * LANES + lane_numbers();
        bits[2 * k + 1] = splat(stream);
    }
    threefry<VECTORS>(step.key, bits);
}

INLINE void read_dice(const word* bits, Dice& dice) {
    dice.roll = uniform<23>(bits[0] >> 9);
    dice.spare = bits[0] << 7;
    draw_impact(bits[1], dice.n);
}

// How long the two grains of a pair fly, for the tracks of a piece from the one at `place` on. All pairs of a
// track use the same two `times` (step F1).
template <int VECTORS>
INLINE void draw_flight_times(const Step& step, u32 place, real* times) {
    word bits[2 * VECTORS];
    draw_for_pairs<VECTORS>(step, STREAM_FLIGHT, place, bits);
    UNROLL for (int k = 0; k < 2 * VECTORS; ++k) times[k] = step.drive.step * unit_exponential(bits[k]);
}

INLINE void collide_pair(const Step& step, const Plan& plan, const Dice& dice, Grain& a, Grain& b, real* sums) {
    const Pair before = meet(a.p, b.p, sums);
    const real spin_before = spin_squared(a.p) + spin_squared(b.p);
    const real chance = collide(plan, before, dice, a.p, b.p, sums);

    // A pair's energy and stress are those of its centre, which stay, plus g^2/4 and g_x g_y/2.
    real g[DIM];
    UNROLL for (int i = 0; i < DIM; ++i) g[i] = a.p.v[i] - b.p.v[i];
    add_product(before.g2 - dot(g, g), 0.25f, sums[LOSS]);
    if (SPINS) add_product(spin_before - (spin_squared(a.p) + spin_squared(b.p)), 0.5f, sums[LOSS]);
    const real kept = fused(least(chance, splat(1.0f)), step.drive.stress_change, 1.0f);
    add_product(g[0] * g[VERTICAL] - kept * (before.g[0] * before.g[VERTICAL]), 0.5f, sums[STRESS_NOISE]);

    count(chance > 1.0f, sums[VIOLATIONS]);
    sums[CHANCE_16] += sixteenth_power(chance, 32.0f);
}

// The grains from `first` to before `end` pair off from both ends. This takes the pairs from the
// `slot`th on, one for each lane. A grain in the very middle has no partner.
INLINE void advance_pairs(const Step& step, const Cell& cell, u32 first, u32 end, u32 slot, const Dice& dice,
                          const real* times, real* sums) {
    const SlabDrive& drive = step.drive;
    const u32 pairs = (end - first) / 2, slots = end - first - pairs;
    const word own_slot = slot + lane_numbers();
    const mask used[] = {below(own_slot, slots), below(own_slot, pairs)};
    Grain a = grain_at(cell.sorted, first + slot, 1, used[0]), b = grain_at(cell.sorted, end - 1 - slot, -1, used[1]);
    sample(a.p, sums);
    sample(b.p, sums);

    // With no relative velocity, a grain that is alone cannot collide.
    UNROLL for (int i = 0; i < DIM; ++i) b.p.v[i] = pick(used[1], b.p.v[i], a.p.v[i]);
    // Any two grains of the cell are a pair once in `count` steps.
    Plan plan = drive.plan;
    plan.collision_chance *= (float)cell.count;
    collide_pair(step, plan, dice, a, b, sums);

    UNROLL for (int k = 0; k < 2; ++k) {
        Grain& grain = k ? b : a;
        const real time = pick(used[k], times[k], splat(0.0f));
        if (NOISY) fly_with_noise(step, time, grain, sums);
        else fly(step, 0, time, grain, sums);
        put_away(drive, grain, used[k], cell.moved + first + k * slots + slot);
    }
}

// A random place at which the cell's grains are cut into two runs.
INLINE u32 cut_of(const Step& step, u32 number, const Cell& cell) {
    u32 bits[] = {number, STREAM_PAIRING};
    threefry<1>(step.key, bits);
    return cell.first + (u32)((u64)bits[0] * cell.count >> 32);
}

// Adds the second half to the first, again and again.
template <int TERMS, class Term>
INLINE Term folded(Term* terms) {
    UNROLL for (int half = TERMS / 2; half; half /= 2) {
        UNROLL for (int i = 0; i < half; ++i) terms[i] += terms[i + half];
    }
    return terms[0];
}

// The pieces of a run of grains. Each has PIECE of its pairs, but for the last.
INLINE u32 pieces_in(u32 first, u32 end) { return (end - first + 2 * PIECE - 1) / (2 * PIECE); }

// A strip's totals are [COLUMN_COUNT][BINS]. A bin takes the floats of eight neighbouring exponents, and its
// double holds the sum of 2^22 of those exactly. So pieces may be added in any order.
INLINE void add_exactly(double* totals, u32 column, float term) {
    static_assert(8 * BINS == 256, "each exponent has a bin");
    add_to(totals + column * BINS + exponent_of(term) / 8, term);
}

INLINE double* totals_of_cell(const SlabDrive& drive, double* totals, u32 number) {
    return totals + number / (drive.cells / drive.strips) * (COLUMN_COUNT * BINS);
}

// The sums that come from a cell as a whole.
INLINE void count_cell(const Cell& cell, double* totals) {
    const float n = (float)cell.count;
    add_exactly(totals, COUNT, n);
    add_exactly(totals, TRIPLES, n * (n - 1) * (n - 2));
}

// And those that follow from a piece's loss of energy.
INLINE void book_loss(const Step& step, u32 number, float loss, double* totals) {
    add_exactly(totals, LOSS_HEIGHT, loss * (((float)number + 0.5f) / (float)step.drive.cells));
    if (NOISY) add_quanta(step.owed + number, loss * (float)(1 / QUANTUM));
}

// A strip's sum over a block. Its bins then start again from zero.
INLINE double take_total(double* totals, u32 strip, u32 column) {
    double *bins = totals + (strip * COLUMN_COUNT + column) * BINS, sum = 0;
    for (u32 bin = 0; bin < BINS; ++bin) {
        sum += bins[bin];
        bins[bin] = 0;
    }
    return sum;
}
