// The `cuda` back end's loops for a dilute slab, which follow the sort.
#include "cell.h"
#include "device_sort.cu"

// The blocks from here on take a cell's pieces. They are enough, wherever it is cut.
INLINE u32 first_block(const u32* starts, u32 cell) { return 2 * cell + starts[cell] / (2 * PIECE); }

INLINE u32 cell_of_block(const u32* starts, u32 cells) {
    u32 cell = 0;
    NO_UNROLL for (u32 end = cells; end - cell > 1;) {
        const u32 middle = (cell + end) / 2;
        if (first_block(starts, middle) <= blockIdx.x) cell = middle;
        else end = middle;
    }
    return cell;
}

// Grid: (2 cells + particles / 2 PIECE, members). A block takes a piece, and a thread is a track.
extern "C" __global__ void __launch_bounds__(TRACKS, 8) advance_cells(const Member* members) {
    static_assert(SUM_COUNT <= TRACKS, "a thread adds up one sum");
    __shared__ float track_sums[SUM_COUNT][TRACKS + 1];  // padded against bank conflicts
    const Member& member = members[blockIdx.y];
    const u32 *starts = member.starts, number = cell_of_block(starts, member.drive.cells), track = threadIdx.x;
    const Cell cell = {starts[number], starts[number + 1] - starts[number], member.sorted, member.grains};
    const Step step = step_of(member);
    const u32 cut = cut_of(step, number, cell), piece = blockIdx.x - first_block(starts, number);
    const bool is_upper = piece >= pieces_in(cell.first, cut);
    const u32 first = is_upper ? cut : cell.first, end = is_upper ? cell.first + cell.count : cut;
    const u32 in_run = is_upper ? piece - pieces_in(cell.first, cut) : piece;
    if (in_run >= pieces_in(first, end)) return;

    real sums[SUM_COUNT] = {}, times[2];
    draw_flight_times<1>(step, first + in_run * PIECE + track, times);
    const u32 slots = at_most((in_run + 1) * PIECE, (end - first + 1) / 2);
    NO_UNROLL for (u32 slot = in_run * PIECE + track; slot < slots; slot += TRACKS) {
        word bits[2];
        draw_for_pairs<1>(step, STREAM_COLLISION, first + slot, bits);
        Dice dice;
        read_dice(bits, dice);
        advance_pairs(step, cell, first, end, slot, dice, times, sums);
    }

    UNROLL for (int s = 0; s < SUM_COUNT; ++s) track_sums[s][track] = sums[s];
    __syncthreads();
    if (track >= SUM_COUNT) return;
    double* totals = totals_of_cell(step.drive, (double*)member.totals, number);
    const float sum = folded<TRACKS>(track_sums[track]);
    if (sum != 0) add_exactly(totals, track, sum);
    if (track == LOSS) book_loss(step, number, sum, totals);
    if (track == 0 && piece == 0) count_cell(cell, totals);
}

// Grid: (strips, members). For the members whose block ends with this round.
extern "C" __global__ void __launch_bounds__(TRACKS) record(const Member* members, u32 rounds_done) {
    static_assert(COLUMN_COUNT <= TRACKS, "a thread takes one column");
    const Member& member = members[blockIdx.y];
    const u32 strip = blockIdx.x, column = threadIdx.x;
    if (rounds_done % member.block_rounds || strip >= member.drive.strips || column >= COLUMN_COUNT) return;
    const u64 row = (u64)strip * member.blocks + rounds_done / member.block_rounds - 1;
    member.records[row * COLUMN_COUNT + column] = take_total((double*)member.totals, strip, column);
}
