// A pass of Enskog's collisions, between grains that are up to a diameter apart in height (steps N1 to N5).
#pragma once
#include "../../collisions/walton.h"
#include "tally.h"

// A bed's grain stores by how much its last passes have changed its chance in the next (step B2).
#define EAGERNESS (DIM + SPINS)

// The sorted grains are cut into windows, whose grains pair off about the window's centre.
struct Pass {
    u32 stream;
    u32 window, windows;  // the places in one, which is a multiple of 2 CLASSES, and how many there are
    u32 centre, parity;
};

INLINE Pass pass_of(const DenseStep& step, u32 within_reach, u32 number) {
    u32 bits[] = {0xFFFFFFFFu, STREAM_PASS + number};
    threefry<1>(step.key, bits);
    const u32 window = (within_reach / (2 * CLASSES) + 1) * 2 * CLASSES;
    const u32 centre = (u32)((u64)bits[0] * window >> 32);
    return {STREAM_PASS + number, window, (step.drive.particles + window - 1) / window, centre, bits[1] & 1};
}

// The places of the pairs that are `offset` from the centre of a window. Each class of offsets has a
// centre of its own, so that contacts are spread over all heights (step N3).
INLINE void places_of(const Pass& pass, u32 window, word offset, word* places) {
    const word own = offset % CLASSES, mirrored = (CLASSES - pass.parity - own) % CLASSES;
    const word shift = pick(own < mirrored, own, mirrored) * (pass.window / (CLASSES / 2)) / CLASSES * CLASSES;
    const word shifted = pass.centre + shift;
    const word centre = window * pass.window + pick(below(shifted, pass.window), shifted, shifted - pass.window);
    places[0] = centre - offset;
    places[1] = centre + offset + pass.parity;
}

// The line of centres n from a to b, for a `rise` in diameters. Returns how likely that rise is, over
// a sphere's (step N4). Half of the lines are left to the caller: their mirror images in the vertical.
INLINE real line_of_centres(const SlabDrive& drive, real rise, word bits, real* n) {
    const real size = magnitude(rise);
#if DIM == 3
    const real across = root(positive_part(fused(-rise, rise, 1.0f))), upward = size;
    circle(bits, n[0], n[2]);
    n[0] *= across;
    n[2] *= across;
    const real weight = pick(size < 1.0f, splat(1.0f), splat(0.0f));
#else
    const mask is_steep = size > (float)STEEP_RISE;
    const float spread = (float)(STEEP_SINE / (LARGEST_RISE - STEEP_RISE));
    const real known = pick(is_steep, spread * positive_part((float)LARGEST_RISE - size), size);
    const real other = root(fused(-known, known, 1.0f)), upward = pick(is_steep, other, size);
    n[0] = pick(is_steep, known, other);
    const real weight = pick(size < (float)LARGEST_RISE, pick(is_steep, splat(spread), splat(1.0f)), splat(0.0f)) / other;
#endif
    // A bed's reach is always the diameter.
    const real sign = BED ? rise : pick(uniform<16>(bits >> 16) < drive.agreement, rise, -rise);
    n[VERTICAL] = pick(sign < 0.0f, -upward, upward);
    return weight;
}

// What a collision has done to one of its grains. Each has half of what belongs to the pair (step N5).
INLINE void tally_collision(const DenseStep& step, mask hit, const Grain& before, const Particle& after, real loss,
                            real chance) {
    const word strip = strip_of(step.drive, before.y);
    const real share_below = least(strips_below(step.drive, before.y) - signed_to_real(strip), splat(1.0f));
    real sums[COLUMN_COUNT];
    sums[TURNING] = splat(0.0f);
    sums[COLLISIONS] = splat(0.5f);
    sums[VIOLATIONS] = pick(chance > 1.0f, splat(0.5f), splat(0.0f));
    sums[CHANCE_16] = 0.5f * sixteenth_power(chance, 2.0f) / least(chance + TINY, splat(1.0f));
    sums[LOSS] = 0.5f * loss;
    sums[LOSS_HEIGHT] = sums[LOSS] * before.y;
    UNROLL for (int i = DIM; i < DIM + SPINS; ++i) add_product(after.v[i] - before.p.v[i], after.v[i] - before.p.v[i], sums[TURNING]);
    sums[GAINED_X] = after.v[0] - before.p.v[0];
    sums[GAINED_Y] = after.v[VERTICAL] - before.p.v[VERTICAL];
    sums[GAINED_ENERGY] = fused(twice_energy(after) - twice_energy(before.p), 0.5f, sums[LOSS]);
    UNROLL for (int i = 0; i < 3; ++i) sums[CARRIED_X + i] = share_below * sums[GAINED_X + i];
    deposit<COLLISIONS, FROZEN>(step, strip, hit, sums);
    if (NOISY) add_quanta<1>(step.owed, cell_of(before.y, step.drive), hit, sums + LOSS, (float)(1 / QUANTUM));
}

// All that chance decides for a pair.
struct Meeting {
    word places[2], bits[2];
    mask are_near;
};

INLINE Meeting meeting_of(const DenseStep& step, const Pass& pass, u32 window, word offset) {
    Meeting meeting;
    word* places = meeting.places;
    places_of(pass, window, offset, places);
    // The windows form a ring, so that each grain has a turn. A partner across its ends is too far away.
    const u32 ring = pass.windows * pass.window;
    meeting.are_near = both(places[0] < places[1], below(places[1], step.drive.particles));
    places[0] = pick(below(places[0], 0), places[0] + ring, places[0]);
    places[1] = pick(below(places[1], ring), places[1], places[1] - ring);
    draw_blocks<1>(step.key, places[0], pass.stream, meeting.bits);
    return meeting;
}

// A pair, and how it would collide.
struct Encounter {
    Grain grains[2];
    real n[DIM], g[DIM];
    real ahead, mirrored;    // the approach speeds along n, and along its mirror image
    real per_speed, chance;  // of a collision
    Dice dice;
};

INLINE Encounter encounter_of(const DenseStep& step, const Pass& pass, const Meeting& meeting) {
    const SlabDrive& drive = step.drive;
    const auto& [places, bits, are_near] = meeting;
    Encounter encounter;
    auto& [grains, n, g, ahead, mirrored, per_speed, chance, dice] = encounter;
    UNROLL for (int k = 0; k < 2; ++k) {
        real rows[SORTED_WIDTH];
        gather_rows<SORTED_WIDTH>(step.sorted, places[k], below(places[k], drive.particles), rows);
        grains[k] = grain_from(rows, places[k]);
    }
    const Grain &a = grains[0], &b = grains[1];
    dice = {uniform<23>(bits[0] >> 9), {}, bits[0] << 7};

    const real weight = line_of_centres(drive, (b.y - a.y) * drive.per_reach, bits[1], n);
    UNROLL for (int i = 0; i < DIM; ++i) g[i] = a.p.v[i] - b.p.v[i];
    const real along_n = dot(n, g);
    ahead = positive_part(along_n);
    mirrored = positive_part(fused(n[VERTICAL], 2.0f * g[VERTICAL], -along_n));
    const real chi = gather(step.chi, cell_of(0.5f * (a.y + b.y), drive));
    per_speed = pick(are_near, weight * chi * (drive.plan.collision_chance * (float)(int)pass.window), splat(0.0f));
#if BED
    per_speed *= positive_part(1.0f + (a.p.v[EAGERNESS] + b.p.v[EAGERNESS]));
#endif
    chance = per_speed * (ahead + mirrored);
    return encounter;
}

#if BED
INLINE real eagerness_after(const Grain& grain, real chance, bool has_collided) {
    const real taken = least(chance, splat(1.0f)), missed = 1.0f - taken;
    const real latest = (has_collided ? missed : -taken) / pick(2.0f * missed > taken, 2.0f * missed, taken);
    return fused(latest, (float)(1 - KEPT_EAGERNESS), (float)KEPT_EAGERNESS * grain.p.v[EAGERNESS]);
}
#endif

// Returns the pairs that collide. It leaves those as they are, so a CPU can gather them into full vectors.
INLINE mask try_pair(const DenseStep& step, const Encounter& encounter) {
    const mask hit = encounter.dice.roll < encounter.chance;
#if BED
    UNROLL for (const Grain& grain : encounter.grains) {
        const real eagerness = pick(hit, grain.p.v[EAGERNESS], eagerness_after(grain, encounter.chance, false));
        scatter_rows<1>(step.sorted + EAGERNESS, SORTED_WIDTH, grain.place, below(grain.place, step.drive.particles), &eagerness);
    }
#endif
    return hit;
}

INLINE void collide_across(const DenseStep& step, mask hit, Encounter encounter) {
    const Plan& plan = step.drive.plan;
    auto& [grains, n, g, ahead, mirrored, per_speed, chance, dice] = encounter;
    const Particle &a = grains[0].p, &b = grains[1].p;
    const mask is_ahead = dice.roll < per_speed * ahead;
    const real approach = pick(is_ahead, ahead, mirrored);
    UNROLL for (int i = 0; i < DIM; i += 2) n[i] = pick(is_ahead, n[i], -n[i]);
    Particle after[] = {a, b};
    real unused[COLLISIONS + 1];
    unused[COLLISIONS] = splat(0.0f);
    const Rub contact = rub(plan, n, approach, rebound_of(plan, approach, dice), g, a, b);
    exchange_with_rub(hit, plan, n, approach, contact, after[0], after[1], unused);
    const real loss = 0.5f * ((twice_energy(a) - twice_energy(after[0])) + (twice_energy(b) - twice_energy(after[1])));
    UNROLL for (int k = 0; k < 2; ++k) {
#if BED
        after[k].v[EAGERNESS] = eagerness_after(grains[k], chance, true);
#endif
        scatter_rows<COMPONENTS>(step.sorted, SORTED_WIDTH, grains[k].place, hit, after[k].v);
        tally_collision(step, hit, grains[k], after[k], loss, chance);
    }
}
