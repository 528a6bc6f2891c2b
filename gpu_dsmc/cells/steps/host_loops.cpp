// The `cpu` back end's loops for a dilute slab.
#include "cell.h"
#include "host_sort.h"

// For a piece. Each loop is short enough for the processor to overlap its turns. A random
// word is one long chain of operations, so two vectors of them are drawn at once.
INLINE void draw_dice(const Step& step, u32 place, u32 count, Dice* dice) {
    word bits[2 * PIECE / LANES];
    for (u32 k = 0; k < count; k += 2 * LANES) draw_for_pairs<2>(step, STREAM_COLLISION, place + k, bits + 2 * k / LANES);
    for (u32 k = 0; k < count; k += LANES) read_dice(bits + 2 * k / LANES, dice[k / LANES]);
}

// Of a vector of columns at once, from `first` on.
INLINE real sums_of_tracks(const real (*sums)[SUM_COUNT], int first) {
    real columns[LANES] = {}, tracks[LANES];
    UNROLL for (int s = 0; s < LANES && first + s < SUM_COUNT; ++s) {
        real vectors[TRACKS / LANES];
        UNROLL for (int k = 0; k < TRACKS / LANES; ++k) vectors[k] = sums[k][first + s];
        columns[s] = folded<TRACKS / LANES>(vectors);
    }
    read_records<LANES>([&](int s) { return (const float*)(columns + s); }, tracks);
    return folded<LANES>(tracks);
}

INLINE void add_up_piece(const Step& step, u32 number, const real (*sums)[SUM_COUNT], double* totals) {
    float piece_sums[SUM_COUNT + LANES];
    UNROLL for (int s = 0; s < SUM_COUNT; s += LANES) spill(sums_of_tracks(sums, s), piece_sums + s);
    UNROLL for (int s = 0; s < SUM_COUNT; ++s) add_exactly(totals, s, piece_sums[s]);
    book_loss(step, number, piece_sums[LOSS], totals);
}

// The grains from `first` to before `end`, which pair off among themselves.
static __attribute__((noinline)) void advance_run(const Step& step, u32 number, const Cell& cell, u32 first, u32 end, double* totals) {
    const u32 slots = (end - first + 1) / 2;
    for (u32 slot = 0; slot < slots; slot += PIECE) {
        const u32 count = slots - slot < PIECE ? slots - slot : PIECE;
        real sums[TRACKS / LANES][SUM_COUNT] = {}, times[2 * TRACKS / LANES];
        Dice dice[PIECE / LANES];
        draw_dice(step, first + slot, count, dice);
        draw_flight_times<TRACKS / LANES>(step, first + slot, times);
        for (u32 k = 0; k < count; k += LANES) {
            const u32 tracks = k % TRACKS / LANES;
            advance_pairs(step, cell, first, end, slot + k, dice[k / LANES], times + 2 * tracks, sums[tracks]);
        }
        add_up_piece(step, number, sums, totals);
    }
}

static void run_step(const SlabDrive& drive, SlabGas& gas, float* grains, float* sorted, const Work& work, double* totals) {
    const Step step = begin_step(drive, gas, grains, sorted, work);
    for (u32 number = 0, first = 0; number < drive.cells; first = work.next_places[number++]) {
        const Cell cell = {first, work.next_places[number] - first, sorted, grains};
        if (!cell.count) continue;
        double* own = totals_of_cell(drive, totals, number);
        const u32 cut = cut_of(step, number, cell);
        advance_run(step, number, cell, first, cut, own);
        advance_run(step, number, cell, cut, first + cell.count, own);
        count_cell(cell, own);
        find_cells(drive, grains, first, first + cell.count, work);  // while they are in the cache
    }
}

// The work arrays come as zeros. `records` is [strip][block][COLUMN_COUNT].
extern "C" void advance(float* grains, float* sorted, SlabGas* gas, const SlabDrive* drive, u32 blocks, u32 rounds,
                        CellNumber* cells, u32* counts, u32* starts, float* noise, double* totals,
                        double* records) {
    const Work work = {cells, counts, starts + 1, noise};
    find_cells(*drive, grains, 0, drive->particles, work);
    for (u32 block = 0; block < blocks; ++block) {
        for (u32 round = 0; round < rounds; ++round) run_step(*drive, *gas, grains, sorted, work, totals);
        for (u32 strip = 0; strip < drive->strips; ++strip) {
            double* record = records + ((u64)strip * blocks + block) * COLUMN_COUNT;
            for (u32 column = 0; column < COLUMN_COUNT; ++column) record[column] = take_total(totals, strip, column);
        }
    }
}
