// The faults that end a flight without the host.
#pragma once

#include "attitude.h"
#include "inertial.h"
#include "trim.h"

static bool has_position(const Input *inputs) {
  return is_finite(inputs->estimated_position) && is_finite(inputs->estimated_velocity);
}

static bool has_estimate(const Input *inputs) {
  return has_position(inputs) && is_attitude(inputs->estimate);
}

static bool has_pose(const Config *config, const Input *inputs) {
  return inputs->pose_age <= config->pose_timeout;
}

// A reason to stop the motors at once.
static uint8_t fatal_fault(const Input *inputs) {
  if (inputs->permit == PERMIT_FORBIDDEN) return FAULT_FIRMWARE;
  return is_finite(inputs->gyro) ? FAULT_NONE : FAULT_NOT_FINITE;
}

// A reason to come down. Each comparison is written so that NaN trips it.
static uint8_t descent_fault(const Config *config, const State *state, const Input *inputs, Quaternion q) {
  if (!has_estimate(inputs) || (config->watchful != 0.0f && !has_accelerometer(inputs))) {
    return FAULT_NOT_FINITE;
  }
  if (!(tilt_cosine(q) >= config->tilt_limit)) return FAULT_TILT;
  if (!(inputs->order_age <= config->host_timeout)) return FAULT_HOST_SILENT;
  // A dead link silences the poses too, and their time-out is the shorter.
  if (!has_pose(config, inputs)) {
    return inputs->order_age < config->pose_timeout / 2.0f ? FAULT_POSE_SILENT : FAULT_HOST_SILENT;
  }
  if (inputs->permit == PERMIT_LEVEL_OUT) return FAULT_FIRMWARE;
  if (state->phase == PHASE_STAGE2 && (float)state->phase_ticks * PERIOD > state->spin_time) {
    return FAULT_SPIN_TIMEOUT;
  }
  return FAULT_NONE;
}

static bool is_unlifted(const State *state) {
  const float top = state->own_position.z + COASTING * state->own_velocity.z;
  return state->trust == TRUST_TESTING && top < state->floor + UNLIFTED;
}

// A sign that the vehicle cannot do as it is told.
static uint8_t flight_fault(const State *state, Vector position, Vector velocity, Quaternion q) {
  if (state->phase >= PHASE_LANDING) return FAULT_NONE;  // where the floor shakes it too
  if (state->shake > MAX_SHAKE) return is_shaking(state) ? FAULT_SHAKING : FAULT_TIPPING;
  if (state->trust == TRUST_TESTING && state->shake > MAX_TEST_SHAKE && is_shaking(state)) {
    return FAULT_SHAKING;
  }
  if (is_unlifted(state) && tilt_cosine(q) < TIPPING_COSINE) return FAULT_TIPPING;
  const uint32_t first = state->trust == TRUST_TESTING ? SWAY_TICK : VERDICT_TICK + ANSWER_TICKS;
  const bool due = state->maneuver != 0 || state->phase_ticks >= first;
  const bool low = position.z - state->floor < SAG_SHARE * (state->setpoint.z - state->floor);
  return due && low && velocity.z < CLIMBING ? FAULT_SINKING : FAULT_NONE;
}
