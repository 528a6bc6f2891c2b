// Written by `make generated`. No kernel is compiled with it.
#define DIM 3
#define SPINS 3
#define NOISY 1
#define LAW_VARIES 1
#define EXACT_MEANS 0
#define SAMPLES_LOSS 1
#define RATE_CONSTANT 0.5538918284079738
#define PER_APPROACH 2.0
#define COLUMN_COUNT 41
#define ROWS 8
#define THREEFRY_ROUNDS 13
#define SPEED_BINS 120
#define SPEED_BIN_WIDTH 0.1
#define HISTOGRAM_ROUNDS 12
#define HISTOGRAM_SIZE 240
#define PAIRS 4
#define PURPOSE_START 0
#define PURPOSE_PAIRING 1
#define PURPOSE_ROUND 2
#define LOWEST_POWER -40
#define POWERS 64
#define CELL_BITS 8
#define SAMPLES 4
#define COMPONENTS 6
#define SORTED_WIDTH 8
#define SUM_COUNT 34
#define MAX_CELLS 16384
#define PIECE 256
#define TRACKS 32
#define BINS 32
#define SORT_THREADS 128
#define FAMILY 128
#define MEMORY_STEPS 4
#define NOISE_REACH 8
#define NOISE_PIECES 4
#define QUANTUM 5.960464477539063e-08
#define SMALL_CHANCE 0.015625
#define CLASSES 16
#define STRETCH 16
#define KEPT_EAGERNESS 0.25
#define BALL_CELLS 16
#define STEEP_SINE 0.5
#define STEEP_RISE 0.8660254037844386
#define LARGEST_RISE 1.0471975511965976
#define SLOWEST_BOUNCE 0.0001
#define SHORTEST_HOP 0.125
#define STREAM_PAIRING 0
#define STREAM_COLLISION 1
#define STREAM_FLIGHT 2
#define STREAM_KICK 3
#define STREAM_WALL 7
#define STREAM_PASS 1073741824
#define BED 0
#define CONTACT_SLOPE 0.5
#define FREEZING 0.494
#define JAMMING 0.64
#define SPECIES 1
#define PAIRS_PER_PARTICLE 1.5
#define END_COUNT 8
#define WAIT_0 0.4036331870886843
#define WAIT_1 2.2335603499525214
#define WAIT_2 6.155397871546317
#define WAIT_THRESHOLD_0 179
#define WAIT_THRESHOLD_1 253
#define START_TRIALS 4
#define ROUND_THREADS 128
#define FINISH_THREADS 256
#define FOLDED_ROWS 256
#define SOFT_V2 3.0
#define PASSES 3
#define VIOLATION_TARGET 1e-07
#define MAX_BATH_STEP 0.2
#define BATH_GAIN 0.5
#define SELF_HEATED_GAIN 0.1
#define MAX_STRAIN 0.25
#define BALANCE_GAIN 0.3
#define FIT_CONSTANT 1.8046875
#define FIT_SLOPE 0.12890625
#define TYPICAL_SPEED 3.609375
#ifdef __CUDACC__
#include "../../gpu_dsmc/kernels/device_types.h"
#else
#include "../../gpu_dsmc/kernels/host_types.h"
#endif
enum Column { VX, VY, V2, VX_VY, VY_VY, V2_VY, COLLISIONS, VIOLATIONS, G3, CHANCE_16, LOSS, STRESS_NOISE, FLOOR_X, FLOOR_Y, FLOOR_ENERGY, FLOOR_NOISE, LID_X, LID_Y, LID_ENERGY, LID_NOISE, COUNT, TRIPLES, LOSS_HEIGHT, HEIGHT, SPIN2, TURNING, GAINED_X, GAINED_Y, GAINED_ENERGY, CARRIED_X, CARRIED_Y, CARRIED_ENERGY, FROZEN, JAMMED, SQUARED_DENSITY, FLOOR_WORK, WALL_LOSS, WALL_TURNING, END_X, END_Y, END_V2, V4, V6, XX, YY, XY, XY_V2, YY_V2, XY_XY, REST_GXY, REST_LOSS, ELAPSED, SHEAR, TEMPERATURE, SELECTED, X_V2, X_T1, X_T2, X_T3, T1, T2, T3, T4, T5, T6, T7, CARRIED, EXCHANGED, G_CARRIED, G_EXCHANGED, END_V4, END_V6, XY_TWICE, END_TEMPERATURE, DENSITY0, DENSITY1, DENSITY2, DENSITY3, WARMTH0, WARMTH1, WARMTH2, WARMTH3, EXPANSION1, EXPANSION2, SPEED, APPROACH_CENTRE2, END_Z, EXCESS_LOSS, EXCESS_STRESS, EXCESS_XX, EXCESS_YY, EXCESS_ZZ, EXCESS_XY, SAMPLED_LOSS, SAMPLED_STRESS, TRAIL_X, SAMPLED_XX, SAMPLED_YY, SAMPLED_XY, SAMPLED_YX, SAMPLED_TRACE, END_GUEST_X, END_GUEST_Y, END_GUEST_V2, GUEST_V2, GUEST_V4, GUEST_V6, GUEST_XX, GUEST_YY, GUEST_XY, GUEST_X, GUEST_X_V2, GUEST_XX_V2, G3_CROSS, G3_GUEST, GUEST_COLLISIONS, CROSSED, PARTED, REST_HOST, REST_CROSS, REST_GUEST, REST_MIXED, END_GUEST_V4, END_GUEST_V6, END_GUEST_Z, END_W2, END_W4, END_V2_W2, END_WZ, W2, W4, V2_W2, WZ, RESPONSE0, RESPONSE1, RESPONSE2, RESPONSE3, RESPONSE4, RESPONSE5, LOST0, LOST1, LOST2, LOST3, LOST4, LOST5, RESTORED1, RESTORED2, RESTORED3, RESTORED4, RESTORED5, EXCESS_SQUARES, PASSED_ON, TWIST };
struct Gas { u32 key[2]; u64 round; double mean[2][3]; double scale[2]; double spread[2]; double temperature; double spin_energy; double step; double balanced_shear; double cooling; double heating; double momentum_loss; double cooling_change; double heating_change; }; static_assert(sizeof(Gas) == 168, "padding");
struct Rule { double exact_loss; double step_share; double stiffness; double typical_share; double per_lift; double per_spins; double transfer; double diameter; double rate[4]; double share[4]; double dissipation[3]; double temperature_step; double density_step; double flow_step; }; static_assert(sizeof(Rule) == 176, "padding");
struct Plan { float collision_chance; float exact_loss; float step_share; float stiffness; float typical_share; float per_lift; float per_spins; float typical_rebound; u64 table; float per_impact_speed; float speed_unit; float transfer; float diameter; double step; double shear; double damping; double spin_energy; u32 key[2]; u32 row[8]; u32 shift[8]; float offset[2][3]; float scale[2]; float bend[4]; float drift[4]; float spin_growth[4]; float growth[8]; float strain[8]; float kick[8]; float kick_xx[8]; float kick_xy[8]; float flip_chance; float balanced; float flip_share; float loss[2]; float step_selection[5]; float force; float selection[6]; float isotropic; float own_clock; float slip; float kept[4]; float by_start[4]; float by_end[4]; float fading; float chance[4]; float drift_chance; float rate[4]; float share[4]; float dissipation[3]; float kick_share[4]; float drift_selection; float typical[3]; float slope; float change[5]; float lever; float yielding; float sticking; float lossless; float friction; float coulomb; float spin_bend[4]; float selection_step; float spin_scale; float spin_force; float reversal; float slowing; float pressure_work; float push; float half_force; float braking; float per_spin; float temperature_step; float density_step; float flow_step; float warmer; float denser; }; static_assert(sizeof(Plan) == 752, "padding");
struct SlabGas { u32 key[2]; u64 round; double phase[2]; float floor[3]; u64 owed[16384]; }; static_assert(sizeof(SlabGas) == 131120, "padding");
struct SlabDrive { u32 particles; u32 cells; u32 strips; u32 vibrating; float step; float gravity; float per_gravity; float per_cell; float stress_change; float wall_velocity[2]; float wall_spread[2]; Plan plan; u32 passes; u32 reach_cells; u32 ball_cells; float per_strip; float strips_below_zero; float per_reach; float agreement; float packing_per_grain; float density_per_grain; float ball[16]; float lid; float floor_mean; float floor_swing; float floor_speed; double turn[2]; Plan wall_plan; }; static_assert(sizeof(SlabDrive) == 1696, "padding");
struct Drive { Rule rule; double anti_drag_share; double noise_share; double noise[2]; double bath_drag[2]; double self_heated; double mass[2]; double fraction[2]; double equalise; double shear; double balanced; double flip_share; double loss[2]; Plan plan; double force; double selection[6]; double isotropic; double step; double own_clock; double fading; double drift_selection; double typical[3]; double slope; double change[5]; double spin_scale; double spin_force; double reversal; double slowing; double pressure_work; double push; }; static_assert(sizeof(Drive) == 1280, "padding");
