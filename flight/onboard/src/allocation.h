// From thrust and torque to four motors. Roll and pitch come first, then thrust, then yaw.
#pragma once

#include "algebra.h"

typedef struct {
  float force[4];  // N, M1 to M4
  bool saturated;
} Motors;

// Cancels the motor lag in roll or pitch.
static float lead(const Config *config, float *lagged, float torque) {
  const float gap = torque - *lagged;
  const float led = *lagged + config->lead_gain * gap;
  *lagged += config->lead_rate * gap;
  return led;
}

// Yaw may move the thrust by up to `loan` newtons, toward the middle of the range where it has most room.
static Motors allocate(const Config *config, float thrust, Vector torque, float loan) {
  const float low = config->thrust_min, high = config->thrust_max;
  // Roll and pitch move each diagonal pair apart: M3 against M1, and M2 against M4.
  float odd = (torque.x + torque.y) / (4.0f * config->lever);
  float even = (torque.y - torque.x) / (4.0f * config->lever);
  const float excess = 2.0f * greater(fabsf(odd), fabsf(even)) / (high - low);
  if (excess > 1.0f) {
    odd /= excess;
    even /= excess;
  }

  const float swing = greater(fabsf(odd), fabsf(even));
  float mean = clamp(thrust / 4.0f, low + swing, high - swing);

  // Yaw raises M2 and M4 and lowers M1 and M3, as far as the room that is left.
  const float wanted = torque.z / (4.0f * config->yaw_lever);
  const float needed = lesser(fabsf(wanted) + swing, 0.5f * (high - low));
  mean = clamp(clamp(mean, low + needed, high - needed), mean - 0.25f * loan, mean + 0.25f * loan);
  const float most = lesser(high - mean - fabsf(even), mean - low - fabsf(odd));
  const float least = -lesser(high - mean - fabsf(odd), mean - low - fabsf(even));
  const float yaw = clamp(wanted, least, most);
  return (Motors){
      .force = {mean - yaw - odd, mean + yaw + even, mean - yaw + odd, mean + yaw - even},
      .saturated = excess > 1.0f || fabsf(yaw - wanted) > 1e-5f * loan,  // a loan fits but for rounding
  };
}
