// The ways to choose σ, and the tilt guard that may overrule them.
#pragma once

#include "mps.h"
#include "robust.h"

typedef struct {
  int8_t sigma;
  bool guarded;
  float delta_gamma;  // 0 where nothing is predicted
} Choice;

// sgn m_e of (8).
static int8_t shorter_way(Quaternion q_e) { return q_e.w > 0.0f ? 1 : -1; }

// (11).
static int8_t switched(int8_t sigma, float delta_gamma, float delta) {
  if (delta_gamma >= delta) return -1;
  return delta_gamma <= -delta ? 1 : sigma;
}

// The long way passes m_e = 0, where sin² of half the tilt is the share of n_e² in the x-y plane.
static bool leans(Quaternion q_e, float stray, float limit) {
  const float level = q_e.x * q_e.x + q_e.y * q_e.y + stray;
  return level > limit * (level + q_e.z * q_e.z);
}

// The benchmark, except that it may go round early, and that it never comes back.
static int8_t switch_once(const Config *config, int8_t sigma, float delta_gamma, Quaternion q_e, float spin) {
  if (sigma < 0 || shorter_way(q_e) < 0) return -1;
  const bool upright = !leans(q_e, STRAY_TILT, GUARD_MARGIN * config->guard);
  return spin == 0.0f && upright && delta_gamma >= config->delta ? -1 : 1;
}

static bool tips_over(const Config *config, int8_t sigma, Quaternion q_e) {
  return sigma * q_e.w < 0.0f && leans(q_e, 0.0f, config->guard);
}

static Choice select_sigma(const Tuning *tuning, uint8_t selector, int8_t sigma, Quaternion q_e,
                           Vector omega_e, float spin) {
  const Config *config = &tuning->config;
  switch (selector) {
    case SELECTOR_MPS: {
      const Costs costs = mps_predict(tuning, q_e, omega_e, spin);
      const float delta_gamma = costs.plus - costs.minus;
      return (Choice){.sigma = switched(sigma, delta_gamma, config->delta), .delta_gamma = delta_gamma};
    }
    case SELECTOR_MPS_ROBUST: {
      const float delta_gamma = advantage(config, q_e, omega_e.z);
      return (Choice){.sigma = switch_once(config, sigma, delta_gamma, q_e, spin),
                      .delta_gamma = delta_gamma};
    }
    case SELECTOR_BENCHMARK:
      return (Choice){.sigma = shorter_way(q_e)};
    case SELECTOR_HYSTERESIS:
      return (Choice){.sigma = sigma * q_e.w >= -config->hysteresis ? sigma : shorter_way(q_e)};
    default:
      return (Choice){.sigma = selector == SELECTOR_HOLD_MINUS ? -1 : 1};
  }
}
