// What the ways to choose σ share, and the tilt guard that may overrule them.
#pragma once

#include "algebra.h"
#include "mps.h"

// All that a selector knows, beside the config.
typedef struct {
  int8_t sigma;  // the last choice
  Quaternion q_e;
  Vector omega_e;
  float spin;
} Situation;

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

static bool tips_over(const Config *config, int8_t sigma, Quaternion q_e) {
  return sigma * q_e.w < 0.0f && leans(q_e, 0.0f, config->guard);
}
