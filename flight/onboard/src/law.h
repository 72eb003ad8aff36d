// The paper's attitude law (10), of which (6) and (8) are cases, and its cost.
#pragma once

#include "algebra.h"

typedef struct {
  Vector torque;
  float loan;  // N of thrust that yaw may borrow
} Demand;

static Demand paper_law(const Config *config, int8_t sigma, Quaternion q_e, Vector omega, float spin) {
  const Vector omega_d = rotate_vertical(q_e, spin);
  const Vector damping = transform(&config->kw, subtract(omega_d, omega));
  const Vector feedback = add_scaled(damping, sigma, transform(&config->kn, vector_part(q_e)));
  // ω_d is steady in the world, so it changes only because the body turns under it.
  const Vector feed_forward = transform(&config->inertia, cross(omega_d, omega));
  return (Demand){.torque = add(feedback, add_cross(feed_forward, omega, transform(&config->inertia, omega)))};
}

// The bracket of (9) and (12).
INLINE float running_cost(const Config *config, Quaternion q_e, Vector torque) {
  const Vector n_e = vector_part(q_e);
  return dot(torque, transform(&config->r_weight, torque)) + dot(n_e, transform(&config->q_weight, n_e));
}
