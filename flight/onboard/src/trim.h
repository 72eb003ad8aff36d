// Roll and pitch on their way from the law to the motors: the trim, and the watch on shaking.
#pragma once

#include "algebra.h"

// Not while spinning, where the torque is the maneuver's, nor against the floor.
static void learn_trim(const Config *config, State *state, Vector torque) {
  if ((state->phase >= PHASE_STAGE2 && state->phase <= PHASE_STAGE3) || state->contact_ticks > 0) return;
  const float gain = config->trim_rate * PERIOD / (config->mass * GRAVITY);
  state->imbalance[0] = clamp(state->imbalance[0] - gain * torque.y, -MAX_IMBALANCE, MAX_IMBALANCE);
  state->imbalance[1] = clamp(state->imbalance[1] + gain * torque.x, -MAX_IMBALANCE, MAX_IMBALANCE);
}

static Vector trim_torque(const State *state, float thrust) {
  return (Vector){thrust * state->imbalance[1], -thrust * state->imbalance[0], 0.0f};
}

// A vehicle that needs as much torque all to one side does not shake: a motor has failed it.
static bool is_shaking(const State *state) {
  const float mean_square = state->effort[0] * state->effort[0] + state->effort[1] * state->effort[1];
  const float least = ONE_SIDED * state->shake;
  return mean_square < least * least;
}

static Vector calmed(const State *state, Vector torque) {
  const float gain = state->fault == FAULT_SHAKING ? CALM_GAIN : 1.0f;
  return (Vector){gain * torque.x, gain * torque.y, torque.z};
}

// Also how rough it is: vibration changes from tick to tick, as an oscillation does not.
static void measure_shake(const Config *config, State *state, Vector led) {
  if (state->fault != FAULT_NONE) return;  // the evidence is kept
  const float most = 2.0f * config->lever * (config->thrust_max - config->thrust_min);
  const float share = PERIOD / SHAKE_TIME;
  const Vector used = scale(1.0f / greater(length_of((Vector){led.x, led.y, 0.0f}), most), led);
  state->shake += share * (used.x * used.x + used.y * used.y - state->shake);
  state->effort[0] += share * (used.x - state->effort[0]);
  state->effort[1] += share * (used.y - state->effort[1]);
  const float x = used.x - state->last_effort[0], y = used.y - state->last_effort[1];
  state->jitter += share * (x * x + y * y - state->jitter);
  state->last_effort[0] = used.x;
  state->last_effort[1] = used.y;
}
