// The take-off as a test: a low hop on gyro and accelerometer alone, which the poses have to follow.
#pragma once

#include "algebra.h"

static void begin_test(State *state) {
  state->mounting = IDENTITY;
  state->own_moves = state->pose_moves = state->mirrored_moves = state->own_tilts = state->pose_tilts = ZERO;
  state->pose_follows = (Vector){1.0f, 0.0f, 0.0f};
  state->own_nods = state->pose_nods = state->pose_tilt = 0.0f;
  state->pose_rise = 1.0f;
}

// The circle's cosine and sine, faded in and out, and the sine of the nod.
APART Vector sway_phase(uint32_t ticks) {
  if (ticks <= SWAY_TICK || ticks >= VERDICT_TICK) return ZERO;
  const Quaternion quarter = rotation(scale(0.5f * SWAY_RATE * PERIOD * (float)(ticks - SWAY_TICK), UP));
  const Quaternion half = multiply(quarter, quarter), whole = multiply(half, half);
  const float fade = quarter.z * quarter.z;
  return (Vector){fade * whole.w, fade * whole.z, half.z};
}

// The turn that the test adds to the reference.
static Quaternion sway(const State *state) {
  return small_rotation(times((Vector){SWAY_TILT, SWAY_TILT, SWAY_YAW}, sway_phase(state->phase_ticks)));
}

static void sum_against(Vector *sums, float x, float y, Vector phase) {
  *sums = add(*sums, turned((Vector){x, y, 0.0f}, phase.x, -phase.y));
}

// Takes in what the vehicle and the poses have each done since the last pose.
static void gather(State *state, Vector own_move, Vector move, Vector own_turn, Vector turn) {
  const Vector phase = sway_phase(state->phase_ticks);
  sum_against(&state->own_moves, own_move.x, own_move.y, phase);
  sum_against(&state->pose_moves, move.x, move.y, phase);
  sum_against(&state->mirrored_moves, move.x, -move.y, phase);
  sum_against(&state->own_tilts, own_turn.x, own_turn.y, phase);
  sum_against(&state->pose_tilts, turn.x, turn.y, phase);
  state->own_nods += own_turn.z * own_turn.z;
  state->pose_nods += own_turn.z * turn.z;
}

static uint8_t judge_rise(State *state) {
  state->pose_rise =
      (state->last_pose.z - state->floor) / greater(state->own_position.z - state->floor, 0.05f);
  return state->pose_rise > MIN_RISE && state->pose_rise < MAX_RISE ? FAULT_NONE : FAULT_POSE_RISE;
}

static float size_of(Vector a) { return sqrtf(a.x * a.x + a.y * a.y); }

static Vector ratio(Vector a, Vector b) {
  const float square = b.x * b.x + b.y * b.y + 1e-12f;
  return turned(a, b.x / square, -b.y / square);
}

// The reckoning began at the poses' heading, which is off by as much as the body is off the nose.
static void join_frames(State *state, Quaternion mounting) {
  state->mounting = mounting;
  state->own_attitude = multiply(mounting, state->own_attitude);
  state->last_own_attitude = multiply(mounting, state->last_own_attitude);
  state->last_pose_attitude = multiply(state->last_pose_attitude, mounting);
  state->own_position = (Vector){state->last_pose.x, state->last_pose.y, state->own_position.z};
  state->own_velocity = (Vector){state->pose_velocity.x, state->pose_velocity.y, state->own_velocity.z};
}

// Each finding is made only once those that would distort it are ruled out.
APART uint8_t judge_sway(State *state) {
  if (!(size_of(state->own_tilts) > MIN_SWAY)) return FAULT_POSE_SILENT;
  if (state->pose_delay > MAX_DELAY) return FAULT_POSE_LATE;
  if (!(state->pose_nods > MIN_SIZE * state->own_nods)) return FAULT_POSE_ATTITUDE;
  if (size_of(state->mirrored_moves) > size_of(state->pose_moves)) return FAULT_POSE_MIRRORED;

  // A late pose lags on the circle as a turned one would.
  const Quaternion half_lag = small_rotation(scale(SWAY_RATE * state->pose_delay, UP));
  const Quaternion lag = multiply(half_lag, half_lag);
  const Vector tilts = turned(ratio(state->pose_tilts, state->own_tilts), lag.w, lag.z);
  const Vector moves = turned(ratio(state->pose_moves, state->own_moves), lag.w, lag.z);
  state->pose_tilt = size_of(rotate(multiply(conjugate(state->own_attitude), state->last_pose_attitude), UP));
  state->pose_follows = tilts;
  if (!(size_of(tilts) > MIN_SIZE)) return FAULT_POSE_ATTITUDE;
  if (!(tilts.x > TURN_COSINE * size_of(tilts))) return FAULT_POSE_TURNED;
  if (state->pose_tilt > MAX_TILT) return FAULT_POSE_TILTED;
  if (!(size_of(moves) > MIN_SIZE && size_of(moves) < MAX_SIZE &&
        moves.x > MOVE_COSINE * size_of(moves))) {
    state->pose_follows = moves;
    return FAULT_POSE_MOVES;
  }
  join_frames(state, heading_of((Quaternion){size_of(tilts) + tilts.x, 0.0f, 0.0f, tilts.y}));
  return FAULT_NONE;
}
