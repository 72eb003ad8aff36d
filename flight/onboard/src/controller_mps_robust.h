// The cost of each σ to the end of the turn, with the yaw torque that the motors really have.
#pragma once

#include "selectors.h"

// (9) over an unbounded horizon, for the half-angle pair (m, n) of the yaw error and the yaw rate error w.
static float cost_to_go(const Config *config, float sigma, Quaternion q_e, float w) {
  const float inertia = config->inertia.z.z;
  const float stiffness = config->kn.z.z / inertia, damping = config->kw.z.z / inertia;
  const float torque_weight = config->r_weight.z.z * inertia * inertia, error_weight = config->q_weight.z.z;
  const Quaternion twist = heading_of(q_e);
  float m = sigma * twist.w, n = sigma * twist.z;  // so that the goal is m = 1
  float total = 0.0f, previous = 0.0f, h = config->first_step;
  for (int index = 0; index < STEPS; index++) {
    const float demand = stiffness * n + damping * w;
    total += 0.5f * (previous + h) * (torque_weight * demand * demand + error_weight * n * n);
    // Backward Euler: coast, and then add the acceleration that the end of the step will ask for.
    const float slowing = h * config->yaw_damping * w;
    const float sine = 0.5f * h * (w - 0.5f * slowing), cosine = 1.0f - 0.5f * sine * sine;
    const float coast_m = cosine * m - sine * n, coast_n = cosine * n + sine * m, coast_w = w - slowing;
    const float wanted = (stiffness * coast_n + damping * coast_w) /
                         (1.0f + h * (damping + 0.25f * h * stiffness * greater(coast_m, 0.0f)));
    const float change = h * clamp(wanted, -config->yaw_authority, config->yaw_authority);
    const float back = 0.25f * h * change;
    m = coast_m + back * coast_n;
    n = coast_n - back * coast_m;
    w = coast_w - change;
    previous = h;
    h *= GROWTH;
  }
  // From here the rate loop keeps w = −2·rate·n, along which the rest of the integral has a closed form.
  const float rate = 0.5f * stiffness / damping;
  return total + error_weight * (1.0f - m) / rate +
         torque_weight * (4.0f / 3.0f) * rate * rate * rate * (1.0f - m * m * m);
}

// ΔΓ: what σ = −1 saves over σ = +1, less a margin for noise.
static float advantage(const Config *config, Quaternion q_e, float w) {
  return cost_to_go(config, 1.0f, q_e, w) - (1.0f + NOISE_MARGIN) * cost_to_go(config, -1.0f, q_e, w);
}

// The benchmark, except that it may go round early, and that it never comes back.
static Choice select_once(const Tuning *tuning, const Situation *now) {
  const Config *config = &tuning->config;
  const float delta_gamma = advantage(config, now->q_e, now->omega_e.z);
  const bool upright = !leans(now->q_e, STRAY_TILT, GUARD_MARGIN * config->guard);
  const bool early = now->spin == 0.0f && upright && delta_gamma >= config->delta;
  const bool round = now->sigma < 0 || shorter_way(now->q_e) < 0 || early;
  return (Choice){.sigma = round ? -1 : 1, .delta_gamma = delta_gamma};
}
