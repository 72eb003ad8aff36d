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

static void integrate(State *state, Vector rate) {
  const Vector sum = add_scaled(state->integral, PERIOD, rate);
  state->integral = (Vector){clamp(sum.x, -TRIM_LIMIT, TRIM_LIMIT), clamp(sum.y, -TRIM_LIMIT, TRIM_LIMIT),
                             clamp(sum.z, -INTEGRAL_LIMIT, INTEGRAL_LIMIT)};
}

// About the vertical.
INLINE Vector turned(Vector a, float cosine, float sine) {
  return (Vector){cosine * a.x - sine * a.y, sine * a.x + cosine * a.y, a.z};
}

// Without poses the estimated height drifts far sooner than the speed, so only that is held.
static float sink(const Config *config, const Input *inputs) {
  if (!has_position(inputs)) return -BLIND_SINK;
  return -config->velocity_gain.z * (config->descent_speed + inputs->estimated_velocity.z);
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
  const Quaternion heading = heading_of(q);
  const float cosine = heading.w * heading.w - heading.z * heading.z, sine = 2.0f * heading.w * heading.z;
  Vector wanted;
  if (state->phase == PHASE_FAILSAFE) {
    wanted = (Vector){0.0f, 0.0f, sink(config, inputs)};
  } else {
    const Vector error = subtract(state->setpoint, inputs->estimated_position);
    integrate(state, turned(times(config->integral_gain, error), cosine, -sine));
    const Vector lag = subtract(velocity, inputs->estimated_velocity);
    wanted = add(times(config->position_gain, error), times(config->velocity_gain, lag));
  }
  // The integral holds the vehicle's trim, which turns with it, and without which a failsafe would slide.
  wanted = add(wanted, turned(state->integral, cosine, sine));
  const float lift = GRAVITY + clamp(wanted.z, -LIFT_RANGE, LIFT_RANGE);
  *q_d = reference(config, state, wanted.x / lift, wanted.y / lift);
  return config->mass * lift * tilt_boost(tilt_cosine(q));
}
