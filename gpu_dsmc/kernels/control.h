// Between rounds: normalisation, the cooling rate and the next pairing.

// Shuffle the rows and give each a random cyclic shift.
INLINE void plan_pairing(const Gas& gas, u32 groups, Plan& plan) {
    draw(gas, PURPOSE_ROUND, 0, plan.key);
    for (u32 r = 0; r < ROWS; ++r) {
        u32 bits[2];
        draw(gas, PURPOSE_PAIRING, r, bits);
        plan.shift[r] = (u32)((u64)bits[0] * groups >> 32);
        const u32 other = (u32)((u64)bits[1] * (r + 1) >> 32);
        if (other != r) plan.row[r] = plan.row[other];
        plan.row[other] = r;
    }
}

// Where in its row a group finds its particle `r`.
INLINE u32 column_of(const Plan& plan, int r, u32 group, u32 groups) {
    const u32 column = group + plan.shift[r];
    return column < groups ? column : column - groups;
}

INLINE void plan_round(const Gas& gas, const Drive& drive, u32 groups, Plan& plan) {
    plan_pairing(gas, groups, plan);
    plan_step(gas, drive, plan);
    plan_rule(drive, plan);
    for (int i = 0; i < DIM; ++i) plan.offset[i] = (float)(-gas.mean[i] * gas.scale);
    plan.scale = (float)gas.scale;
    plan.collision_chance = (float)(RATE_CONSTANT * plan.step);
    plan.half_restitution = (float)((1 + drive.alpha) / 2);
}

// Take one round's `sums` into the gas, and into the block's `record`.
INLINE void finish_round(Gas& gas, const Drive& drive, const Plan& plan, u32 groups,
                         const double* sums, double* record) {
    for (int s = 0; s < SUM_COUNT; ++s) record[s] = sums[s] + (s < END_COUNT ? 0 : record[s]);
    record[SHEAR] += plan.shear;

    const double particles = (double)ROWS * groups;
    double v2 = sums[END_V2] / particles;
    for (int i = 0; i < DIM; ++i) {
        gas.mean[i] = sums[END_X + i] / particles;
        v2 -= gas.mean[i] * gas.mean[i];
    }
    gas.scale = root(DIM / v2);
    const double loss = RATE_CONSTANT * (1 - drive.alpha * drive.alpha) / (2 * DIM);
    const double cooling = loss * cubed_approach(sums) / (particles * PAIRS_PER_PARTICLE);
    finish_step(gas, drive, plan, sums, particles, larger(0, cooling), record);
    gas.round += 1;
}

// The histogram bin of particle `index`, or SPEED_BINS beyond the last one.
INLINE int speed_bin(const Gas& gas, const float* velocities, u64 particles, u64 index) {
    float v2 = 0;
    UNROLL for (int i = 0; i < DIM; ++i) {
        const float v = (velocities[i * particles + index] - (float)gas.mean[i]) * (float)gas.scale;
        v2 += v * v;
    }
    const float bin = root(0.5f * v2) * (float)(1 / SPEED_BIN_WIDTH);
    return bin < SPEED_BINS ? (int)bin : SPEED_BINS;
}
