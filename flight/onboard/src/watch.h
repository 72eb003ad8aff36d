// Holds every pose, as it arrives, against the vehicle's own reckoning.
#pragma once

#include "attitude.h"
#include "inertial.h"
#include "takeoff.h"

static void begin_watch(State *state, Vector position, Quaternion q) {
  state->last_pose = state->last_own_position = position;
  state->last_pose_attitude = q;
  state->last_own_attitude = state->own_attitude;
  state->pose_velocity = state->own_turn = state->turn_gap = ZERO;
  state->own_rises[0] = state->own_rises[1] = state->rise_gaps[0] = state->rise_gaps[1] = 0.0f;
  state->delay_sum = state->delay_weight = state->pose_delay = 0.0f;
  state->pose_ticks = state->odd_poses = 0;
}

// In the body's axes, the shorter way; nearly a rotation vector.
static Vector turn_between(Quaternion before, Quaternion after) {
  const Quaternion turn = multiply(conjugate(before), after);
  return scale(turn.w > 0.0f ? 2.0f : -2.0f, vector_part(turn));
}

// A pose that is late by τ falls behind by τ times the rate, which this gives. Least squares finds τ.
static Vector follow_turns(State *state, Vector own_turn, Vector turn, float interval) {
  const float step = length_of(subtract(own_turn, turn));
  if (state->trust == TRUST_TRUSTED && step > MIN_JUMP + length_of(state->own_turn)) {
    // The vehicle now turns after the pose, which would look like a delay: hold to what is known.
    state->delay_sum += JUMP_WEIGHT * state->pose_delay;
    state->delay_weight += JUMP_WEIGHT;
  }
  float keep = 1.0f / (1.0f + TURN_LEAK * interval);
  const Vector own = scale(keep, add(state->own_turn, own_turn));
  const Vector gap = scale(keep, add(state->turn_gap, subtract(own_turn, turn)));
  const Vector rate = scale(1.0f / interval, subtract(own, state->own_turn));
  const Vector mean_gap = scale(0.5f, add(gap, state->turn_gap));
  keep = 1.0f / (1.0f + DELAY_LEAK * interval);
  const float weight = interval / (1.0f + dot(rate, rate) / (FAST_TURN * FAST_TURN));
  state->delay_sum = keep * (state->delay_sum + weight * dot(mean_gap, rate));
  state->delay_weight = keep * (state->delay_weight + weight * dot(rate, rate));
  if (state->delay_weight > MIN_MOTION) state->pose_delay = state->delay_sum / state->delay_weight;
  state->own_turn = own;
  state->turn_gap = gap;
  return rate;
}

// Twice, as the reckoned speed may be off. Gives the change over the interval.
static float high_pass(float stages[2], float step, float interval) {
  const float keep = 1.0f / (1.0f + TURN_LEAK * interval);
  const float first = keep * (stages[0] + step), before = stages[1];
  stages[1] = keep * (before + first - stages[0]);
  stages[0] = first;
  return stages[1] - before;
}

// The same for the height, in which late poses first make a hover oscillate.
static void follow_height(State *state, float own_rise, float rise, float interval) {
  const float change = high_pass(state->own_rises, TURN_PER_METRE * own_rise, interval);
  const float gap_change = high_pass(state->rise_gaps, TURN_PER_METRE * (own_rise - rise), interval);
  state->delay_sum += (state->rise_gaps[1] - 0.5f * gap_change) * change;
  state->delay_weight += change * change / interval;
}

static bool is_odd(const State *state, Vector gap, Vector rate) {
  const float turn = ODD_TURN + ODD_TILT * length_of(state->own_turn) + ODD_DELAY * length_of(rate);
  const float distance = ODD_DISTANCE + ODD_DELAY * length_of(state->own_velocity);
  return length_of(state->turn_gap) > turn || length_of(gap) > distance;
}

APART void compare(State *state, const Input *inputs) {
  const Vector position = inputs->pose_position;
  if (!(is_finite(position) && is_attitude(inputs->pose_attitude))) return;
  const Quaternion q = multiply(normalised(inputs->pose_attitude), state->mounting);
  Vector own_turn = turn_between(state->last_own_attitude, state->own_attitude);
  Vector turn = turn_between(state->last_pose_attitude, q);
  const Vector own_move = subtract(state->own_position, state->last_own_position);
  const Vector move = subtract(position, state->last_pose);
  Vector gap = subtract(position, state->own_position);
  const float interval = (float)state->pose_ticks * PERIOD;
  if (state->trust == TRUST_TESTING) {
    gather(state, own_move, move, own_turn, turn);
    const Vector velocity = add_scaled(move, VELOCITY_TIME, state->pose_velocity);
    state->pose_velocity = scale(1.0f / (VELOCITY_TIME + interval), velocity);
    // Until the test has found how the body is turned, only yaw and height can be compared.
    own_turn.x = own_turn.y = turn.x = turn.y = gap.x = gap.y = 0.0f;
  } else {
    follow_height(state, own_move.z, move.z, interval);
  }
  if (dot(own_turn, own_turn) < LONGEST_TURN * LONGEST_TURN) {
    const Vector rate = follow_turns(state, own_turn, turn, interval);
    state->odd_poses = is_odd(state, gap, rate) ? state->odd_poses + (state->odd_poses < ODD_POSES) : 0;
  }
  if (state->trust == TRUST_TRUSTED || position.z > state->floor + RISEN) {
    const Quaternion heading = heading_of(state->trust == TRUST_TRUSTED ? q : state->own_attitude);
    aid(state, gap, heading, lesser(interval, LONGEST_AIDING));
  }
  state->last_pose = position;
  state->last_pose_attitude = q;
  state->last_own_position = state->own_position;
  state->last_own_attitude = state->own_attitude;
  state->pose_ticks = 0;
}

// The reason, if there now is one, to believe the poses no longer.
static uint8_t doubt_poses(State *state, const Input *inputs) {
  state->pose_ticks++;
  if (inputs->pose_age == 0.0f) compare(state, inputs);
  const bool turn_too = state->pose_nods > MIN_NOD * state->own_nods;
  if (state->pose_delay > MAX_DELAY + DELAY_GRACE && turn_too) return FAULT_POSE_LATE;
  if (state->trust == TRUST_TESTING) {
    if (state->phase_ticks == RISE_TICK) return judge_rise(state);
    return state->phase_ticks == VERDICT_TICK ? judge_sway(state) : FAULT_NONE;
  }
  return state->odd_poses >= ODD_POSES ? FAULT_POSE_APART : FAULT_NONE;
}
