// The position loop: from the target to thrust and the reference attitude q_d.
#pragma once

#include "failsafe.h"

// One tick toward the target, or downward. Gives the setpoint's velocity.
static Vector move_setpoint(const Config *config, State *state, const Input *inputs) {
  Vector velocity = {0.0f, 0.0f, -config->descent_speed};
  if (state->phase < PHASE_LANDING) {
    const Vector way = subtract(inputs->target, state->setpoint);
    velocity = scale(1.0f / greater(sqrtf(dot(way, way)) / config->climb_speed, APPROACH_TIME), way);
  }
  state->setpoint = add_scaled(state->setpoint, PERIOD, velocity);
  return velocity;
}

static float bounded(float integral) { return clamp(integral, -INTEGRAL_LIMIT, INTEGRAL_LIMIT); }

// The acceleration wanted, in the world frame.
static Vector track(const Config *config, State *state, const Input *inputs, Vector velocity) {
  const Vector error = subtract(state->setpoint, inputs->estimated_position);
  const Vector integral = add_scaled(state->integral, PERIOD, times(config->integral_gain, error));
  state->integral = (Vector){bounded(integral.x), bounded(integral.y), bounded(integral.z)};
  const Vector damping = times(config->velocity_gain, subtract(velocity, inputs->estimated_velocity));
  return add(add(times(config->position_gain, error), damping), state->integral);
}

// Without poses the estimated height drifts far sooner than the speed, so only that is held.
static float sink(const Config *config, const State *state, const Input *inputs) {
  if (!has_position(inputs)) return state->integral.z - BLIND_SINK;
  return state->integral.z - config->velocity_gain.z * (config->descent_speed + inputs->estimated_velocity.z);
}

// Keeps the lift up to 60° of tilt, and fades out by 90°, beyond which thrust pushes down.
static float tilt_boost(float cosine) { return cosine > 0.5f ? 1.0f / cosine : greater(4.0f * cosine, 0.0f); }

// The heading, tipped by the shortest turn that takes the vertical to (x, y, 1).
static Quaternion reference(const Config *config, const State *state, float x, float y) {
  float square = x * x + y * y;
  if (square > config->lean * config->lean) {
    const float shrink = config->lean / sqrtf(square);
    x *= shrink;
    y *= shrink;
    square = config->lean * config->lean;
  }
  return multiply(normalised((Quaternion){1.0f + sqrtf(1.0f + square), -y, x, 0.0f}), state->heading);
}

// Gives the thrust in newtons.
static float hold_position(const Config *config, State *state, const Input *inputs, Quaternion q,
                           Quaternion *q_d) {
  const Vector velocity = move_setpoint(config, state, inputs);
  const Vector wanted = state->phase == PHASE_FAILSAFE ? (Vector){0.0f, 0.0f, sink(config, state, inputs)}
                                                       : track(config, state, inputs, velocity);
  const float lift = GRAVITY + clamp(wanted.z, -LIFT_RANGE, LIFT_RANGE);
  *q_d = reference(config, state, wanted.x / lift, wanted.y / lift);
  return config->mass * lift * tilt_boost(tilt_cosine(q));
}
