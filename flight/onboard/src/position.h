// The position loop: from the target to thrust and the reference attitude q_d.
#pragma once

#include "descent.h"
#include "takeoff.h"

// One tick toward the target, or downward. Gives the setpoint's velocity.
static Vector move_setpoint(const Config *config, State *state, const Input *inputs) {
  const bool testing = state->trust == TRUST_TESTING;
  const Vector hop = {state->setpoint.x, state->setpoint.y, state->floor + TEST_HEIGHT};
  const Vector way = subtract(testing ? hop : inputs->target, state->setpoint);
  const float time = greater(length_of(way) / (testing ? TEST_SPEED : config->climb_speed), APPROACH_TIME);
  const Vector velocity =
      state->phase >= PHASE_LANDING ? scale(-descent_speed(config, state), UP) : scale(1.0f / time, way);
  state->setpoint = add_scaled(state->setpoint, PERIOD, velocity);
  return velocity;
}

static void integrate(State *state, Vector rate) {
  const Vector sum = add_scaled(state->integral, PERIOD, rate);
  state->integral =
      (Vector){clamp(sum.x, -SIDEWAYS_LIMIT, SIDEWAYS_LIMIT), clamp(sum.y, -SIDEWAYS_LIMIT, SIDEWAYS_LIMIT),
               clamp(sum.z, -INTEGRAL_LIMIT, INTEGRAL_LIMIT)};
}

// Sets it to what will cancel the estimator's standing errors of tilt and speed, once that is flown on.
APART void prepare_integral(const Config *config, State *state, const Input *inputs) {
  // Each in its own body frame, as their headings need not agree.
  const Quaternion to_estimate = conjugate(state->attitude), to_own = conjugate(state->own_attitude);
  const Vector tilt = subtract(rotate(to_own, UP), rotate(to_estimate, UP));
  const Vector speed = rotate(to_estimate, subtract(inputs->estimated_velocity, state->pose_velocity));
  const Vector gap =
      subtract(add_scaled(times(config->velocity_gain, speed), GRAVITY, tilt), state->integral);
  integrate(state, (Vector){gap.x / HANDOVER_TIME, gap.y / HANDOVER_TIME, 0.0f});
}

// The last resort, with no reckoning. The estimated height drifts far sooner than the speed.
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

static Vector firm(const State *state, Vector gain, float least) {
  return (Vector){gain.x, gain.y, state->trust == TRUST_TRUSTED ? gain.z : greater(gain.z, least)};
}

// Gives the thrust in newtons.
APART float hold_position(const Config *config, State *state, const Input *inputs, Quaternion q,
                          Quaternion *q_d) {
  const Vector ordered_velocity = move_setpoint(config, state, inputs);
  const Quaternion heading = heading_of(q);
  const float cosine = heading.w * heading.w - heading.z * heading.z, sine = 2.0f * heading.w * heading.z;
  // Sideways, the integral makes up for a tracked body that is off level. So it turns with the vehicle, and
  // has no part in a flight without the poses.
  const float sideways = state->trust == TRUST_TRUSTED ? 1.0f : 0.0f;
  const Vector axes = {sideways, sideways, 1.0f};
  Vector wanted;
  if (state->phase == PHASE_FAILSAFE && !state->reckons) {
    wanted = (Vector){0.0f, 0.0f, sink(config, inputs)};
  } else {
    const Vector error = subtract(state->setpoint, believed_position(state, inputs));
    const Vector integral_gain = firm(state, config->integral_gain, FIRM_INTEGRAL);
    integrate(state, turned(times(times(axes, integral_gain), error), cosine, -sine));
    const Vector lag = subtract(ordered_velocity, believed_velocity(state, inputs));
    const Vector spring = times(firm(state, config->position_gain, FIRM_POSITION), error);
    wanted = add(spring, times(firm(state, config->velocity_gain, FIRM_VELOCITY), lag));
  }
  wanted = add(wanted, turned(times(axes, state->integral), cosine, sine));
  const float lift = GRAVITY + clamp(wanted.z, -LIFT_RANGE, LIFT_RANGE);
  *q_d = reference(config, state, wanted.x / lift, wanted.y / lift);
  if (state->trust == TRUST_TESTING) {
    prepare_integral(config, state, inputs);
    *q_d = multiply(*q_d, sway(state));
  }
  return config->mass * lift * tilt_boost(tilt_cosine(q));
}
