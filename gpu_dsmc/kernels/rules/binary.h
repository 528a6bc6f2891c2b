// A dilute mixture. Each species has half of the particles, whatever its mole fraction, which sets
// only how often the other feels it. So a collision may change just one of its two particles.
//
// In a pass, two hosts and two guests pair off either within their species or across, with equal
// chances. Tables are indexed by 2 * (own species) + (partner's species).

// `a` is of the species `own`, and so is `b` unless `cross`. Returns the larger of their chances.
INLINE real collide(const Plan& plan, int own, mask cross, const Pair& pair, const Dice& dice,
                    Particle& a, Particle& b, real* sums) {
    const int like = 3 * own, forth = 1 + own, back = 2 - own;
    const real none = splat(0.0f), half = splat(0.5f), cubed = pair.g2 * pair.speed;
    sums[G3_CROSS] += pick(cross, cubed, none);
    if (own) sums[G3_GUEST] += pick(cross, none, cubed);

    const real chance_a = pair.speed * pick(cross, splat(plan.chance[forth]), splat(plan.chance[like]));
    const real chance_b = pair.speed * pick(cross, splat(plan.chance[back]), splat(plan.chance[like]));
    const real hit_a = pick(dice.u < chance_a, half, none), hit_b = pick(dice.u < chance_b, half, none);
    const real share_a = hit_a * pick(cross, splat(plan.kick_share[forth]), splat(plan.kick_share[like]));
    const real share_b = hit_b * pick(cross, splat(plan.kick_share[back]), splat(plan.kick_share[like]));
    real transfer[DIM];
    impact(pair, dice, transfer);
    UNROLL for (int i = 0; i < DIM; ++i) {
        add_product(-share_a, transfer[i], a.v[i]);
        add_product(share_b, transfer[i], b.v[i]);
    }
    sums[COLLISIONS] += hit_a + hit_b;
    sums[GUEST_COLLISIONS] += own ? hit_a + pick(cross, none, hit_b) : pick(cross, hit_b, none);
    return pick(chance_a > chance_b, chance_a, chance_b);
}

// What the probe does with a pair. `present` is 1, or 0 in a group that sits the pass out.
INLINE void advance_pair(const Plan& plan, int own, mask cross, real present, const Dice& dice,
                         Particle& a, Particle& b, real* sums);

// Rows 0, 1, 4 and 5 are one quartet, and the rest the other. After `regroup`, every pair that can
// form has one particle from each, so partners never share a history.
INLINE void mixed_pass(const Plan& plan, real present, const Dice* dice, Particle* p, real* sums) {
    UNROLL for (int k = 0; k < 2; ++k) {
        Particle *hosts = p + 2 * k, *guests = hosts + PAIRS;
        const mask cross = dice[k].coin;
        sums[CROSSED] += pick(cross, present, splat(0.0f));
        sums[PARTED] += pick(cross, splat(0.0f), present);
        swap_where(cross, hosts[1], guests[1]);
        advance_pair(plan, 0, cross, present, dice[k], hosts[0], hosts[1], sums);
        advance_pair(plan, 1, cross, present, dice[2 + k], guests[0], guests[1], sums);
        swap_where(cross, hosts[1], guests[1]);
    }
}

INLINE void regroup(Particle* p) {
    UNROLL for (int r = 1; r < ROWS; r += PAIRS) {
        const Particle first = p[r];
        p[r] = p[r + 1];
        p[r + 1] = first;
    }
}

INLINE void plan_rule(const Drive& drive, Plan& plan) {
    for (int k = 0; k < 4; ++k) {
        plan.chance[k] = (float)(2 * RATE_CONSTANT * plan.step * drive.rate[k]);
        plan.kick_share[k] = (float)(2 * NORMAL_SHARE * drive.share[k]);  // a hit counts a half
    }
}

INLINE double cooling_rate(const Drive& drive, const double* sums, double) {
    const double host = sums[G3] - sums[G3_CROSS] - sums[G3_GUEST];
    return (drive.dissipation[0] * host + drive.dissipation[2] * sums[G3_GUEST]) / larger(1, sums[PARTED])
           + drive.dissipation[1] * sums[G3_CROSS] / larger(1, 2 * sums[CROSSED]);
}

INLINE double step_share(const Drive& drive) { return drive.longest_step; }
INLINE double stiffness(const Drive& drive) { return drive.sluggishness; }
