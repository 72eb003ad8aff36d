// The attitude law: σ and the torque (10), of which (6) and (8) are cases.
#pragma once

#include "selectors.h"

static Choice choose(const Tuning *tuning, uint8_t selector, int8_t sigma_before, Quaternion q_e,
                     Vector omega, float spin) {
  const Vector omega_e = subtract(rotate_vertical(q_e, spin), omega);
  Choice choice = select_sigma(tuning, selector, sigma_before, q_e, omega_e, spin);
  choice.guarded = tips_over(&tuning->config, choice.sigma, q_e);
  if (choice.guarded) choice.sigma = -choice.sigma;
  return choice;
}

// (10).
static Vector commanded_torque(const Config *config, int8_t sigma, Quaternion q_e, Vector omega, float spin) {
  const Vector omega_d = rotate_vertical(q_e, spin);
  const Vector damping = transform(&config->kw, subtract(omega_d, omega));
  const Vector feedback = add_scaled(damping, sigma, transform(&config->kn, vector_part(q_e)));
  // ω_d is steady in the world, so it changes only because the body turns under it.
  const Vector feed_forward = transform(&config->inertia, cross(omega_d, omega));
  return add(feedback, add_cross(feed_forward, omega, transform(&config->inertia, omega)));
}

// The bracket of (9) and (12).
static float running_cost(const Config *config, Quaternion q_e, Vector torque) {
  const Vector n_e = vector_part(q_e);
  return dot(torque, transform(&config->r_weight, torque)) + dot(n_e, transform(&config->q_weight, n_e));
}
