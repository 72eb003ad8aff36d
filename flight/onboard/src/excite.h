// The calibration's excitation: three waves on the thrust and on each axis of q_d, while hovering.
#pragma once

#include "algebra.h"

static float wave(uint32_t tick, uint32_t period) {
  const float x = 2.0f * (float)(tick % period) / (float)period - 1.0f;
  return 4.0f * x * (1.0f - fabsf(x));
}

static float excite(const State *state, const Input *inputs, float thrust, Quaternion *q_d) {
  if (inputs->excitation == 0 || state->phase != PHASE_HOVER || state->trust != TRUST_TRUSTED) return thrust;
  const uint32_t tick = state->tick;
  const float level = (float)inputs->excitation / FULL_EXCITATION;
  const float lift = 0.08f * wave(tick, 409) + 0.10f * wave(tick, 211) + 0.10f * wave(tick, 101);
  const float roll = 0.16f * wave(tick, 353) + 0.13f * wave(tick, 157) + 0.06f * wave(tick, 83);
  const float pitch = 0.16f * wave(tick, 311) + 0.13f * wave(tick, 139) + 0.06f * wave(tick, 73);
  const float yaw = 0.55f * wave(tick, 887) + 0.28f * wave(tick, 373) + 0.08f * wave(tick, 127);
  *q_d = multiply(*q_d, normalised((Quaternion){2.0f, level * roll, level * pitch, level * yaw}));
  return thrust * (1.0f + level * lift);
}
