// Nearly time-optimal yaw within the motors' limits, and the way round that it finishes sooner.
#pragma once

#include "law.h"
#include "selectors.h"

// 2·atan2(n, m) of a unit pair: Padé's arctangent for an eighth of the shorter way.
static float yaw_error(float m, float n) {
  const float quarter = n / (1.0f + fabsf(m));
  const float eighth = quarter / (1.0f + sqrtf(1.0f + quarter * quarter));
  const float square = eighth * eighth;
  const float shorter = 8.0f * eighth * (15.0f + 4.0f * square) / (15.0f + 9.0f * square);
  return m >= 0.0f ? shorter : copysignf(FULL_TURN, n) - shorter;
}

// √(2·a·|e|), lowered until it touches the straight line that takes over near the goal.
static float approach_rate(const Config *config, float error) {
  const float distance = fabsf(error), offset = 0.5f * config->fast_braking / config->fast_slope;
  const float linear = config->fast_slope * distance;
  const float rate = linear <= offset ? linear : sqrtf(2.0f * config->fast_braking * distance) - offset;
  return copysignf(rate + config->fast_damping * distance, error);
}

static Demand fast_law(const Config *config, int8_t sigma, Quaternion q_e, Vector omega, float spin) {
  const Quaternion twist = heading_of(q_e);
  const float m = twist.w, n = twist.z;
  const Vector omega_e = subtract(rotate_vertical(q_e, spin), omega);
  const Vector tilt = {q_e.x * m - q_e.y * n, q_e.y * m + q_e.x * n, 0.0f};
  const Vector feedback =
      add(transform(&config->kn, tilt), transform(&config->kw, (Vector){omega_e.x, omega_e.y, 0.0f}));
  Vector torque = add_cross(feedback, omega, transform(&config->inertia, omega));
  const float acceleration = RATE_GAIN * (approach_rate(config, yaw_error(sigma * m, sigma * n)) + omega_e.z);
  torque.z = clamp(config->inertia.z.z * acceleration, -config->fast_torque, config->fast_torque);
  return (Demand){torque, config->fast_loan};
}

// To bring an error and its rate `w` to zero, with an acceleration of at most `most`.
static float min_time(float error, float w, float most) {
  const float side = copysignf(1.0f, error + 0.5f * w * fabsf(w) / most);
  return (side * w + 2.0f * sqrtf(greater(side * most * error + 0.5f * w * w, 0.0f))) / most;
}

// ΔΓ is the time that σ = −1 saves, charged at full torque. σ = −1 is never left.
static Choice select_sooner(const Tuning *tuning, const Situation *now) {
  const Config *config = &tuning->config;
  const Quaternion twist = heading_of(now->q_e);
  const float error = yaw_error(twist.w, twist.z), w = now->omega_e.z;
  const float most = config->fast_torque / config->inertia.z.z;
  const float saved = min_time(error, w, most) - min_time(error - copysignf(FULL_TURN, twist.z), w, most);
  const bool goes_round = now->sigma < 0 || shorter_way(now->q_e) < 0 || saved >= TIME_MARGIN;
  return (Choice){.sigma = goes_round ? -1 : 1,
                  .delta_gamma = config->r_weight.z.z * config->fast_torque * config->fast_torque * saved};
}
