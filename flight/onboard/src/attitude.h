// A 500 Hz attitude, continuous in sign, from the estimator's 100 Hz one and the gyro.
#pragma once

#include "algebra.h"

// False for NaN as well.
static bool is_attitude(Quaternion q) { return overlap(q, q) > 0.5f && overlap(q, q) < 2.0f; }

// Squared. Unlike the inner product, it resolves small angles.
static float distance(Quaternion a, Quaternion b) {
  const Quaternion difference = {a.w - b.w, a.x - b.x, a.y - b.y, a.z - b.z};
  return overlap(difference, difference);
}

static Quaternion adopt(State *state, Quaternion estimate) {
  state->attitude = normalised(estimate);
  state->last_estimate = estimate;
  state->lead = IDENTITY;
  state->lead_ticks = 0;
  return state->attitude;
}

static Quaternion track_attitude(State *state, Quaternion estimate, Vector gyro) {
  if (!state->has_attitude) {
    state->has_attitude = is_attitude(estimate);
    return adopt(state, state->has_attitude ? estimate : IDENTITY);
  }
  const Quaternion turn = small_rotation(scale(PERIOD, gyro));
  Quaternion q = multiply(state->attitude, turn);
  state->lead = multiply(state->lead, turn);
  state->lead_ticks++;
  estimate = aligned(estimate, q);
  if (is_attitude(estimate) && distance(estimate, state->last_estimate) > 0.0f) {
    // A pose correction changes the estimate without advancing it in time, so the lead still applies.
    const Quaternion corrected = multiply(estimate, state->lead);
    if (state->lead_ticks >= PREDICTION_TICKS || distance(estimate, q) <= distance(corrected, q)) {
      return adopt(state, estimate);
    }
    q = corrected;
    state->last_estimate = estimate;
  }
  state->attitude = normalised(q);
  return state->attitude;
}
