// How fast the vehicle comes down, and how it knows that it is down.
#pragma once

#include "failsafe.h"

static float descent_speed(const Config *config, const State *state) {
  if (!state->reckons) return config->descent_speed;
  const float height = state->setpoint.z - state->floor;
  const float flare = TOUCH_SPEED + FLARE_RATE * greater(height - FLARE_HEIGHT, 0.0f);
  const float speed =
      greater(lesser(flare, config->descent_speed), state->trust == TRUST_BLIND ? BLIND_SPEED : 0.0f);
  return speed + SEEKING_RATE * greater(-height, 0.0f);
}

static void weigh(State *state, const Input *inputs) {
  if (state->phase < PHASE_LANDING && state->own_position.z > state->floor + UNLIFTED) {
    state->weight += WEIGHING_RATE * PERIOD * (state->thrust - state->weight * inputs->accel.z / GRAVITY);
  }
}

static bool feels_floor(const Config *config, State *state, const Input *inputs, Vector velocity) {
  state->lift += (inputs->accel.z - state->lift) * (PERIOD / FORCE_TIME);
  const bool carried = state->thrust < SLACK_THRUST * state->weight && state->lift > CARRIED_FORCE * GRAVITY;
  if (carried && velocity.z > SLOWER - descent_speed(config, state)) {
    state->contact_ticks += state->contact_ticks < CONTACT_TICKS;
  } else {
    state->contact_ticks -= state->contact_ticks > 0;
  }
  return state->contact_ticks == CONTACT_TICKS;
}

static bool is_down(const Config *config, State *state, const Input *inputs, Vector velocity) {
  if (state->reckons) {
    return feels_floor(config, state, inputs, velocity) || state->setpoint.z < state->floor - BACKSTOP;
  }
  if (state->setpoint.z < state->floor - OVERRUN) return true;
  // A failsafe may have been caused by the estimate itself, so there the setpoint must agree.
  const bool expected = state->phase == PHASE_LANDING || state->setpoint.z < state->floor + TOUCHDOWN;
  return expected && has_pose(config, inputs) && inputs->estimated_position.z < state->floor + TOUCHDOWN;
}
