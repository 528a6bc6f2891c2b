// Steady shear, with the sums for the stress and for the reference state.

INLINE void sample_particle(const Plan&, const Particle& p, real* sums) {
    const real v2 = dot(p.v, p.v), v4 = v2 * v2, xy = p.v[0] * p.v[1];
    sums[V4] += v4;
    sums[XY] += xy;
    add_product(v4, v2, sums[V6]);
    add_product(p.v[0], p.v[0], sums[XX]);
    add_product(p.v[1], p.v[1], sums[YY]);
    add_product(xy, v2, sums[XY_V2]);
}

// The part of g g_x g_y that the particles' own moments cannot give.
INLINE void sample_pair(const Particle&, const Particle&, const Pair& pair, real* sums) {
    const real rest = pair.speed - fused(pair.g2, (float)FIT_SLOPE, (float)FIT_CONSTANT);
    add_product(rest, pair.g[0] * pair.g[1], sums[REST_GXY]);
}

INLINE real jump_chance(const Plan& plan, const Particle&, const Particle&) {
    return splat(plan.flip_chance);
}

// Reversing v_x damps the shear stress and leaves an isotropic gas alone.
INLINE void jump(mask missed, real u, real chance, Particle& a, Particle& b) {
    const word sign = bits_of(pick(both(missed, u < chance), splat(-0.0f), splat(0.0f)));
    a.v[0] = from_bits(bits_of(a.v[0]) ^ sign);
    b.v[0] = from_bits(bits_of(b.v[0]) ^ sign);
}

INLINE void plan_probe(const Gas& gas, const Drive& drive, Plan& plan) {
    plan.shear = drive.balanced ? gas.balanced_shear : drive.shear;
    if (plan.shear * plan.step > MAX_STRAIN) plan.step = MAX_STRAIN / plan.shear;
    plan.flip_chance = (float)(drive.flip_share * gas.cooling * plan.step);
}

INLINE void plan_wait(const Gas&, const Drive&, int w, double wait, double drag, double diffusion,
                      Plan& plan) {
    plan_flow(w, wait, drag, diffusion, plan);
}

INLINE void finish_probe(Gas& gas, const Drive& drive, const Plan& plan, const double* sums,
                         double particles) {
    const double stress = total_stress(drive, sums[XY] / particles, sums, particles * PAIRS_PER_PARTICLE);
    gas.heating = -2.0 / DIM * plan.shear * stress;
    if (drive.balanced) {
        const double gain = BALANCE_GAIN * DIM / 2 / (stiffness(drive) * stiffness(drive));
        gas.balanced_shear = root(larger(0, plan.shear * plan.shear + gain * (gas.cooling - gas.heating)));
    }
}
