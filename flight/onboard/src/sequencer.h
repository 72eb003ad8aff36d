// The phases of a flight, and the three-stage yaw reference.
#pragma once

#include "controllers.h"
#include "descent.h"
#include "watch.h"

static void enter(State *state, uint8_t phase) {
  state->phase = phase;
  state->phase_ticks = state->contact_ticks = 0;
}

// After a whole turn, q_d and σ change sign together: σ·n_e, and so the torque, stays as it was.
static void rebase(State *state, Quaternion heading, Quaternion q) {
  state->heading = aligned(heading, q);
  state->sigma = 1;
}

static void await_takeoff(const Config *config, State *state, const Input *inputs, Quaternion q,
                          uint8_t fault) {
  if (!(inputs->order_age <= config->host_timeout)) {
    state->ready = false;
  } else if (inputs->mode == MODE_GROUND) {
    state->ready = true;
  } else if (inputs->mode == MODE_FLY && state->ready && fault == FAULT_NONE) {
    state->ready = false;
    state->fault = FAULT_NONE;
    state->maneuver = 0;
    state->floor = inputs->estimated_position.z;
    state->setpoint = inputs->estimated_position;
    state->integral = ZERO;
    state->lagged_torque[0] = state->lagged_torque[1] = 0.0f;
    state->imbalance[0] = state->imbalance[1] = state->effort[0] = state->effort[1] = 0.0f;
    state->shake = state->jitter = 0.0f;
    rebase(state, heading_of(q), q);
    enter(state, PHASE_HOVER);
    if (config->watchful != 0.0f) {
      launch(state, inputs->estimated_position, heading_of(q));
      state->weight = FIRST_WEIGHT * config->mass * GRAVITY;
      begin_test(state);
      begin_watch(state, inputs->estimated_position, q);
      state->reckons = true;
      state->trust = TRUST_TESTING;
    }
  }
}

static void begin_maneuver(State *state, const Input *inputs) {
  state->maneuver = inputs->ordered_maneuver;
  state->selector = inputs->ordered_selector;
  state->omega0 = inputs->omega0;
  state->spin_time = fabsf(inputs->psi0) / greater(fabsf(state->omega0), 0.1f) + SPIN_GRACE;
  // Relative to the starting heading until Stage 2 fixes that.
  state->stop_heading = rotation((Vector){0.0f, 0.0f, inputs->psi0});
  state->gamma_exp = state->gamma_delivered = 0.0f;
  state->samples = 0;
  state->switches = 0;
  enter(state, PHASE_STAGE1);
}

static void begin_spin(State *state, Quaternion q) {
  rebase(state, state->heading, q);
  state->start_heading = state->heading;
  state->stop_heading = multiply(state->heading, state->stop_heading);
  enter(state, PHASE_STAGE2);
}

static void advance_maneuver(const Config *config, State *state, const Input *inputs, Quaternion q) {
  if (state->phase == PHASE_HOVER) {
    if (inputs->ordered_maneuver != 0 && inputs->ordered_maneuver != state->maneuver) {
      begin_maneuver(state, inputs);
    }
  } else if (state->phase == PHASE_STAGE1) {
    if ((float)state->phase_ticks >= config->hover_ticks) begin_spin(state, q);
  } else if (state->phase == PHASE_STAGE2) {
    const Quaternion beyond = multiply(conjugate(state->stop_heading), q);
    if (beyond.w > 0.0f && beyond.z * state->omega0 >= 0.0f) {
      state->heading = state->start_heading;
      enter(state, PHASE_STAGE3);
    }
  } else if (state->samples >= STAGE3_SAMPLES) {
    enter(state, PHASE_HOVER);
  }
}

// From where the vehicle is. Without a reckoning, a wild estimate may not shorten the descent.
static void begin_descent(const Config *config, State *state, const Input *inputs, uint8_t phase) {
  enter(state, phase);
  const Vector at = believed_position(state, inputs);
  if (state->reckons) {
    const float climb = greater(believed_velocity(state, inputs).z, 0.0f);
    state->setpoint = add_scaled(at, DESCENT_LEAD * config->descent_speed + CLIMB_LEAD * climb, UP);
  } else if (has_position(inputs)) {
    state->setpoint = (Vector){at.x, at.y, clamp(at.z, state->setpoint.z, state->setpoint.z + 2.0f)};
  }
  state->lift = 0.0f;
}

// Poses are flown on from the end of a test that they pass, until they are first doubted or missed.
static void weigh_trust(const Config *config, State *state, const Input *inputs, uint8_t fault,
                        uint8_t doubt) {
  bool lost;
  if (state->trust == TRUST_TESTING) {
    lost = fault != FAULT_NONE || inputs->mode != MODE_FLY;
    if (!lost && state->phase_ticks >= VERDICT_TICK) state->trust = TRUST_TRUSTED;
  } else {
    const bool usable = has_pose(config, inputs) && has_estimate(inputs) && inputs->mode != MODE_LAND_BLIND;
    lost = state->trust == TRUST_TRUSTED && (doubt != FAULT_NONE || !usable);
  }
  if (doubt != FAULT_NONE) retract(state);
  if (lost) {
    state->trust = TRUST_BLIND;
    state->setpoint = state->own_position;
  }
}

APART void advance_phase(const Config *config, State *state, const Input *inputs, Quaternion estimate) {
  state->phase_ticks++;
  const Quaternion q = believed_attitude(state, estimate);
  uint8_t fatal = fatal_fault(inputs);
  uint8_t fault = fatal != FAULT_NONE ? fatal : descent_fault(config, state, inputs, q);
  if (state->phase == PHASE_IDLE) {
    await_takeoff(config, state, inputs, q, fault);
    return;
  }
  const Vector position = believed_position(state, inputs), velocity = believed_velocity(state, inputs);
  if (state->reckons && fatal == FAULT_NONE) {
    const uint8_t doubt = state->trust != TRUST_BLIND ? doubt_poses(state, inputs) : FAULT_NONE;
    const uint8_t unfit = flight_fault(state, position, velocity, q);
    if (is_unlifted(state)) fatal = unfit;
    // Shaking spoils the reckoning, so it comes before any doubt that rests on that.
    if (fault == FAULT_NONE) fault = unfit != FAULT_NONE ? unfit : doubt;
    weigh_trust(config, state, inputs, fault, doubt);
  }
  if (fatal != FAULT_NONE) {
    if (state->fault == FAULT_NONE) state->fault = fatal;
    enter(state, PHASE_IDLE);
  } else if (fault != FAULT_NONE && state->phase != PHASE_FAILSAFE) {
    state->fault = fault;
    begin_descent(config, state, inputs, PHASE_FAILSAFE);
  } else if (state->phase >= PHASE_LANDING) {
    if (is_down(config, state, inputs, velocity)) enter(state, PHASE_IDLE);
  } else if (inputs->mode != MODE_FLY) {
    begin_descent(config, state, inputs, PHASE_LANDING);
  } else if (state->trust == TRUST_TRUSTED) {
    advance_maneuver(config, state, inputs, q);
  }
}

// Moves the reference heading on by one tick, and gives its rate.
static float steer_heading(State *state, Quaternion q) {
  if (state->phase == PHASE_STAGE2) {
    const Quaternion turn = small_rotation((Vector){0.0f, 0.0f, state->omega0 * PERIOD});
    state->heading = normalised(multiply(state->heading, turn));
    return state->omega0;
  }
  if (state->phase == PHASE_HOVER) {
    rebase(state, state->heading, q);
  } else if (state->phase >= PHASE_LANDING) {
    // With no heading error, only the rate term acts: the spin stops, and nothing is unwound.
    rebase(state, heading_of(q), q);
  }
  return 0.0f;
}

// Outside a maneuver the shorter way is always taken.
static uint8_t selector_in_force(const State *state) {
  if (state->phase < PHASE_STAGE1 || state->phase > PHASE_STAGE3) return SELECTOR_BENCHMARK;
  return state->phase == PHASE_STAGE3 ? state->selector : lead_in(state->selector);
}
