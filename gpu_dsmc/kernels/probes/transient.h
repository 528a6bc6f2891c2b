// A round that follows time: one step of Heun's method, with the streaming done exactly.
//
// A pass is a forward Euler step E of the collisions, and S is the streaming. Half of each group,
// chosen at random, gets E S E and the other half gets S. Their mixture is of second order.

INLINE void swap_halves(mask swapped, Particle* p) {
    UNROLL for (int r = 0; r < PAIRS; ++r) {
        UNROLL for (int i = 0; i < DIM; ++i) {
            const real first = p[r].v[i], second = p[PAIRS + r].v[i];
            p[r].v[i] = pick(swapped, second, first);
            p[PAIRS + r].v[i] = pick(swapped, first, second);
        }
    }
}

INLINE void try_pair(const Plan& plan, const Dice& dice, Particle& a, Particle& b, real* sums) {
    count(collide(plan, meet(a, b, sums), dice, a, b, sums) > 1.0f, sums[VIOLATIONS]);
}

INLINE void advance_group(const Plan& plan, word group, Particle* p, real* sums) {
    Dice dice[PAIRS];
    roll(plan, group, 0, dice);
    UNROLL for (int r = 0; r < ROWS; ++r) {
        normalise(plan, p[r]);
        add_product(p[r].v[0], p[r].v[1], sums[XY_TWICE]);
    }
    const mask swapped = below(dice[0].byte & 1u, 1);
    swap_halves(swapped, p);
    try_pair(plan, dice[0], p[0], p[1], sums);
    try_pair(plan, dice[1], p[2], p[3], sums);
    UNROLL for (int r = 0; r < PAIRS; ++r) {
        stream(plan, splat(0u), dice[r].noise, 1.0f, p[r]);
        stream(plan, splat(1u), dice[r].noise, -1.0f, p[PAIRS + r]);
    }
    try_pair(plan, dice[2], p[0], p[2], sums);
    try_pair(plan, dice[3], p[1], p[3], sums);
    swap_halves(swapped, p);  // or whole rows would have histories of their own
    UNROLL for (int r = 0; r < ROWS; ++r) {
        const real v2 = sample_end(p[r], sums), v4 = v2 * v2;
        sums[END_V4] += v4;
        add_product(v4, v2, sums[END_V6]);
        add_product(p[r].v[0], p[r].v[1], sums[XY_TWICE]);
    }
}

INLINE bool thermostatted(const Drive& drive) { return drive.drag_share + drive.noise_share > 0; }

// What the noise of fixed strength adds to dT/dt, in the units of the present temperature.
INLINE double fixed_heating(const Gas& gas, const Drive& drive) {
    return drive.noise / (gas.temperature * root(gas.temperature));
}

// Rates are carried forward from the middle of the last step to the middle of this one.
INLINE void plan_step(const Gas& gas, const Drive& drive, Plan& plan) {
    const double cooling = larger(0, gas.cooling + gas.cooling_change);
    const double heating = gas.heating + gas.heating_change;
    plan.step = drive.step * (thermostatted(drive) ? 1 : root(gas.temperature));
    plan.shear = drive.shear / root(gas.temperature) * (1 - heating * plan.step / 4);
    const double diffusion = drive.noise_share * cooling + fixed_heating(gas, drive);
    // The half that has collided is the cooler one as it is sheared. Giving it that much more of the
    // strain keeps the order, and takes the leading error out of the steady stress.
    const double balance = 1 + (drive.drag_share + drive.noise_share / 2) * cooling * plan.step;
    for (int w = 0; w < 2; ++w) plan_flow(w, plan.step, (drive.drag_share * cooling - heating) / 2, diffusion, plan);
    plan.strain[0] = (float)(plan.shear * plan.step * balance);
    plan.strain[1] = (float)(plan.shear * plan.step / balance);
}

// The temperature follows from the energy balance, so no rounding of the velocities can pile up.
INLINE void finish_step(Gas& gas, const Drive& drive, const Plan& plan, const double* sums,
                        double particles, double cooling, double* record) {
    const double kinetic = sums[XY_TWICE] / (2 * particles);
    const double stress = total_stress(drive, kinetic, sums, particles * PAIRS_PER_PARTICLE);
    const double heating = -2.0 / DIM * plan.shear * stress, before = gas.temperature;
    const double rate = thermostatted(drive) ? heating * exp_moment<0>(heating * plan.step)
                                             : fixed_heating(gas, drive) - cooling;
    gas.temperature *= 1 + rate * plan.step;
    gas.cooling_change = cooling - gas.cooling;
    gas.heating_change = heating - gas.heating;
    gas.cooling = cooling;
    gas.heating = heating;
    record[ELAPSED] += drive.step;
    record[TEMPERATURE] += (before + gas.temperature) / 2;
    record[END_TEMPERATURE] = gas.temperature;
}
