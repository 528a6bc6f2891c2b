// The `cpu` back end's loops. Velocities are stored as [DIM][ROWS][groups].

// Sums are kept in this many interleaved parts whatever the vector width, so that their rounding
// does not depend on the instruction set.
#define PARTS 16

typedef double wide __attribute__((vector_size(8 * LANES)));

// The rare window that wraps around the end of its row, or has only `active` groups in it.
static __attribute__((noinline)) void transfer_ragged(bool store, float* row, u32 column,
                                                      u32 groups, u32 active, float* lanes) {
    for (u32 lane = 0; lane < active; ++lane, ++column) {
        float& stored = row[column < groups ? column : column - groups];
        if (store) stored = lanes[lane];
        else lanes[lane] = stored;
    }
}

// Copy LANES consecutive groups between a row and a vector.
template <bool STORE>
INLINE void transfer(float* row, u32 column, u32 groups, u32 active, real& value) {
    float lanes[LANES], *window = row + column;
    const bool ragged = __builtin_expect(active < LANES || column + LANES > groups, 0);
    if (STORE) {
        __builtin_memcpy(ragged ? lanes : window, &value, sizeof value);
        if (ragged) transfer_ragged(true, row, column, groups, active, lanes);
    } else {
        if (ragged) {
            __builtin_memset(window = lanes, 0, sizeof lanes);
            transfer_ragged(false, row, column, groups, active, lanes);
        }
        __builtin_memcpy(&value, window, sizeof value);
        __builtin_prefetch(window + 48, 1);
    }
}

template <bool STORE>
INLINE void transfer_groups(const Plan& plan, float* velocities, u32 first, u32 groups, u32 active,
                            Particle* p) {
    UNROLL for (int r = 0; r < ROWS; ++r) {
        const u32 column = column_of(plan, r, first, groups);
        UNROLL for (int i = 0; i < DIM; ++i) {
            float* row = velocities + (u64)(i * ROWS + plan.row[r]) * groups;
            transfer<STORE>(row, column, groups, active, p[r].v[i]);
        }
    }
}

static void run_round(const Plan plan, float* velocities, u32 groups, double* totals) {
    wide parts[PARTS / LANES][SUM_COUNT] = {};
    word lane_numbers;
    for (u32 lane = 0; lane < LANES; ++lane) lane_numbers[lane] = lane;

    for (u32 first = 0; first < groups; first += LANES) {
        const u32 active = groups - first < LANES ? groups - first : LANES;
        Particle p[ROWS];
        real sums[SUM_COUNT];
        transfer_groups<false>(plan, velocities, first, groups, active, p);
        advance_group(plan, lane_numbers + first, p, sums);
        transfer_groups<true>(plan, velocities, first, groups, active, p);
        UNROLL for (int s = 0; s < SUM_COUNT; ++s) {
            const real sum = pick(lane_numbers < active, sums[s], splat(0.0f));
            parts[first % PARTS / LANES][s] += __builtin_convertvector(sum, wide);
        }
    }
    for (int s = 0; s < SUM_COUNT; ++s) {
        totals[s] = 0;
        for (int part = 0; part < PARTS; ++part) totals[s] += parts[part / LANES][s][part % LANES];
    }
}

// `records` is [blocks][COLUMN_COUNT] and starts at zero. `histogram` may be null.
extern "C" void advance(float* velocities, u32 groups, Gas* gas, const Drive* drive, u32 blocks,
                        u32 rounds, double* records, u64* histogram) {
    const u64 particles = (u64)ROWS * groups;
    for (u64 block = 0; block < blocks; ++block) {
        for (u32 round = 0; round < rounds; ++round) {
            Plan plan = {};
            double sums[SUM_COUNT];
            plan_round(*gas, *drive, groups, plan);
            run_round(plan, velocities, groups, sums);
            finish_round(*gas, *drive, plan, groups, sums, records + block * COLUMN_COUNT);
        }
        for (u64 index = 0; histogram && index < particles; ++index) {
            const int bin = speed_bin(*gas, velocities, particles, index);
            if (bin < SPEED_BINS) ++histogram[bin];
        }
    }
}
