// Between rounds: thermostat strength, step, normalisation and the next pairing.

INLINE double smaller(double a, double b) { return a < b ? a : b; }
INLINE double larger(double a, double b) { return a > b ? a : b; }

// The integral of t^K exp(x t) over (0, 1), for |x| up to about 2.
template <int K>
INLINE double exp_moment(double x) {
    double sum = 0, term = 1;
    UNROLL for (int n = 0; n < 18; ++n) {
        sum += term * (1.0 / (n + K + 1));
        term *= x * (1.0 / (n + 1));
    }
    return sum;
}

INLINE void draw(const Gas& gas, u32 purpose, u32 index, u32* bits) {
    bits[0] = (u32)gas.round;
    bits[1] = (u32)(gas.round >> 32) << 8 | purpose << 4 | index;
    threefry<1>(gas.key, bits);
}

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

INLINE void plan_round(const Gas& gas, const Drive& drive, u32 groups, Plan& plan) {
    plan_pairing(gas, groups, plan);
    const double thermal_speed = root(gas.temperature);
    const double shear = drive.shear_mode == SHEARMODE_BALANCED   ? gas.balanced_shear
                         : drive.shear_mode == SHEARMODE_DECAYING ? drive.shear / thermal_speed
                                                                  : drive.shear;
    double step = smaller(gas.step, drive.max_step * (drive.fixed_clock ? thermal_speed : 1.0));
    if (shear * step > MAX_STRAIN) step = MAX_STRAIN / shear;
    const double drag = (drive.drag_share * gas.cooling - drive.isothermal * gas.heating) / 2;
    const double diffusion =
        drive.noise_share * gas.cooling + drive.noise / (gas.temperature * thermal_speed);

    plan.step = step;
    plan.shear = shear;
    for (int i = 0; i < 3; ++i) plan.mean[i] = (float)gas.mean[i];
    plan.scale = (float)gas.scale;
    plan.collision_chance = (float)(RATE_CONSTANT * step);
    plan.half_restitution = (float)((1 + drive.alpha) / 2);
    plan.slip = (float)(shear * drive.diameter);
    plan.flip_chance = (float)(drive.flip_share * gas.cooling * step);
    plan.selection[0] = (float)(drive.selection_0 * step);
    plan.selection[1] = (float)(drive.selection_1 * step);
    plan.selection[2] = (float)(drive.selection_2 * step);
    plan.selection[3] = (float)(drive.selection_3 * step);
    plan.selection[4] = (float)(drive.selection_4 * step);

    NO_UNROLL for (int w = 0; w < 3; ++w) {
        const double wait = step * (w == 0 ? WAIT_0 : w == 1 ? WAIT_1 : WAIT_2);
        const double x = drag * wait, strain = shear * wait;
        const double grown_wait = wait * exp_moment<0>(x);
        plan.growth[w] = (float)(1 + drag * grown_wait);
        plan.strain[w] = (float)strain;
#if NOISY
        // Cholesky factor of the covariance of noise that is sheared and dragged as it acts.
        const double variance = diffusion * wait, yy = exp_moment<0>(2 * x);
        const double xy = -strain * exp_moment<1>(2 * x) / root(yy);
        const double xx = yy + strain * strain * exp_moment<2>(2 * x) - xy * xy;
        plan.kick[w] = (float)root(variance * yy);
        plan.kick_xx[w] = (float)root(variance * xx);
        plan.kick_xy[w] = (float)(root(variance) * xy);
#endif
        plan.bend[w] = (float)(drive.force / 2 * wait * exp_moment<0>(-x));
        plan.drift[w] = (float)(drive.force / 2 * (grown_wait - diffusion * wait * wait / 6)
                                + gas.momentum_loss * grown_wait);
    }
}

// Take in one round's `sums`, and add them to the block's `record`.
INLINE void finish_round(Gas& gas, const Drive& drive, const Plan& plan, u32 groups,
                         const double* sums, double* record) {
    for (int s = 0; s < SUM_COUNT; ++s) record[s] += sums[s];
    record[ELAPSED] += PASSES * plan.step;
    record[TEMPERATURE] += gas.temperature;
    record[SHEAR] += plan.shear;

    const double particles = (double)ROWS * groups, pairs = particles * PASSES / 2;
    double temperature = sums[END_V2] / particles;
    for (int i = 0; i < DIM; ++i) {
        gas.mean[i] = sums[END_X + i] / particles;
        temperature -= gas.mean[i] * gas.mean[i];
    }
    temperature /= DIM;
    gas.scale = 1 / root(temperature);
    if (!drive.isothermal) gas.temperature *= temperature;

    double loss = sums[G3] / (DIM + 1), stress = 0;
#if PROBE == PROBE_HEAT
    gas.momentum_loss = sums[SELECTED] / particles / plan.step;
#else
    gas.momentum_loss = 0;
    stress = sums[XY] / particles;
#endif
#if PROBE == PROBE_DENSE_SHEAR
    loss += sums[EXCESS_LOSS];
    stress += RATE_CONSTANT * drive.diameter * (1 + drive.alpha) / 2
              * (4.0 / 15 * stress + sums[EXCESS_XY] / pairs);
#endif
    gas.cooling = larger(0, RATE_CONSTANT * (1 - drive.alpha * drive.alpha) / (2 * DIM) * loss / pairs);
    gas.heating = -2.0 / DIM * plan.shear * stress;
    if (drive.shear_mode == SHEARMODE_BALANCED) {
        const double stiffness = (1 + drive.diameter / 3) * (1 + drive.diameter / 3);
        const double change = BALANCE_GAIN * DIM / 2 * (gas.cooling - gas.heating) / stiffness;
        gas.balanced_shear = root(larger(0, plan.shear * plan.shear + change));
    }

    // A step that is capped for another reason says nothing about how much longer it could be.
    const double expected = plan.step < gas.step ? 0 : VIOLATION_TARGET * pairs;
    gas.step *= 1 + larger(-0.1, 0.01 * (expected - sums[VIOLATIONS]) / (1 + expected));
    gas.round += 1;
}
