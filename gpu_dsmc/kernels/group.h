// One round for one group of ROWS particles, held in registers.

#define PAIRS (ROWS / 2)
// A pass takes a block of two random words for each pair, then a word for every two normals.
#define NORMALS_PER_PASS (NOISY * PAIRS * DIM)
#define BLOCKS_PER_PASS (PAIRS + NORMALS_PER_PASS / 4)

INLINE void advance_pair(const Plan& plan, const word* bits, const real* noise, Particle& a,
                         Particle& b, real* sums) {
    const real u = uniform(bits[0] >> 16);
    real g[DIM];
    UNROLL for (int i = 0; i < DIM; ++i) g[i] = a.v[i] - b.v[i];
    const real g2 = dot(g, g), speed = root(g2);
    sample_pair(a, b, g, g2, speed, sums);

    const real jumps = jump_chance(plan, a, b);
    const real chance = collide(plan, u, bits[1], g, speed, a, b, sums);
    const mask hit = u < chance, overlap = chance + magnitude(jumps) > 1.0f;
    jump(pick(hit, splat(1e30f), 1.0f - u), jumps, a, b);
    sums[COLLISIONS] = pick(hit, sums[COLLISIONS] + 1.0f, sums[COLLISIONS]);
    sums[VIOLATIONS] = pick(overlap, sums[VIOLATIONS] + 1.0f, sums[VIOLATIONS]);

    // Partners take opposite noise, which halves its cost. They do not meet again in this round.
    real opposite[DIM];
    UNROLL for (int i = 0; i < NOISY * DIM; ++i) opposite[i] = -noise[i];
    stream(plan, bits[0] >> 8 & 0xFFu, noise, a);
    stream(plan, bits[0] & 0xFFu, opposite, b);
}

INLINE void advance_group(const Plan& plan, word group, Particle* p, real* sums) {
    UNROLL for (int s = 0; s < SUM_COUNT; ++s) sums[s] = splat(0.0f);
    UNROLL for (int r = 0; r < ROWS; ++r) {
        UNROLL for (int i = 0; i < DIM; ++i) p[r].v[i] = (p[r].v[i] - plan.mean[i]) * plan.scale;
        sample_particle(plan, p[r], sums);
    }
    NO_UNROLL for (u32 pass = 0; pass < PASSES; ++pass) {
        word bits[2 * BLOCKS_PER_PASS];
        UNROLL for (int b = 0; b < BLOCKS_PER_PASS; ++b) {
            bits[2 * b] = group;
            bits[2 * b + 1] = splat(pass * BLOCKS_PER_PASS + b);
        }
        threefry<BLOCKS_PER_PASS>(plan.key, bits);
        real noise[PAIRS * DIM];
        UNROLL for (int n = 0; n < NORMALS_PER_PASS / 2; ++n) {
            normals(bits[2 * PAIRS + n], noise[2 * n], noise[2 * n + 1]);
        }

        // A perfect shuffle: three of them visit the edges of a cube and restore the order.
        Particle next[ROWS];
        UNROLL for (int k = 0; k < PAIRS; ++k) {
            next[2 * k] = p[k];
            next[2 * k + 1] = p[PAIRS + k];
            advance_pair(plan, bits + 2 * k, noise + DIM * k, next[2 * k], next[2 * k + 1], sums);
        }
        UNROLL for (int r = 0; r < ROWS; ++r) p[r] = next[r];
    }
    UNROLL for (int r = 0; r < ROWS; ++r) sample_end(p[r], sums);
}

// Where in its row a group finds its particle `r`.
INLINE u32 column_of(const Plan& plan, int r, u32 group, u32 groups) {
    const u32 column = group + plan.shift[r];
    return column < groups ? column : column - groups;
}
