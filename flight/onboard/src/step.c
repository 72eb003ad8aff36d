// The 500 Hz step.
#include "allocation.h"
#include "dispatch.h"
#include "excite.h"
#include "mixer.h"
#include "position.h"
#include "sequencer.h"
#include "trim.h"

static void stop_reckoning(State *state) {
  state->reckons = false;
  state->trust = TRUST_TRUSTED;
}

static void feel(const Config *config, State *state, const Input *inputs, Vector omega) {
  if (!has_accelerometer(inputs)) {
    stop_reckoning(state);
    return;
  }
  feel_blows(state, inputs->accel);
  if (state->reckons) {
    reckon(config, state, omega, inputs->accel);
    weigh(state, inputs);
  } else if (state->phase == PHASE_IDLE) {
    stand(state, omega, inputs->accel);
  }
}

static void report_watch(const State *state, Output *outputs) {
  outputs->imbalance[0] = state->imbalance[0];
  outputs->imbalance[1] = state->imbalance[1];
  outputs->pose_follows[0] = state->pose_follows.x;
  outputs->pose_follows[1] = state->pose_follows.y;
  outputs->trust = state->trust;
  outputs->shake = state->shake;
  outputs->blow = state->hardest_blow;
  outputs->roughness = state->jitter / (state->shake + 1e-9f);
  outputs->pose_delay = state->pose_delay;
  outputs->pose_rise = state->pose_rise;
  outputs->pose_tilt = state->pose_tilt;
}

static void drive(const Config *config, const Motors *motors, Vector trim, Output *outputs) {
  const float *force = motors->force;
  outputs->thrust = force[0] + force[1] + force[2] + force[3];
  outputs->delivered = subtract(motor_torque(config->lever, config->yaw_lever, force), trim);
  outputs->saturated = motors->saturated;
  const float counts_per_newton = FULL_PWM / config->thrust_max;
  for (int index = 0; index < 4; index++) {
    outputs->pwm[index] = (uint16_t)(force[index] * counts_per_newton + 0.5f);
  }
}

static void fly(const Tuning *tuning, State *state, const Input *inputs, Quaternion q, Vector omega,
                Output *outputs) {
  const Config *config = &tuning->config;
  const float spin = steer_heading(state, q);
  float thrust = hold_position(config, state, inputs, q, &outputs->reference);
  thrust = excite(state, inputs, thrust, &outputs->reference);
  const Quaternion q_e = multiply(conjugate(q), outputs->reference);  // (3)
  const uint8_t selector = selector_in_force(state);
  const Choice choice = choose(tuning, selector, state->sigma, q_e, omega, spin);
  const Demand demand = call_law(selector, config, choice.sigma, q_e, omega, spin);
  const Vector torque = demand.torque, asked = calmed(state, torque);
  learn_trim(config, state, asked);
  float *lagged = state->lagged_torque;
  const Vector led = {lead(config, &lagged[0], asked.x), lead(config, &lagged[1], asked.y), asked.z};
  measure_shake(config, state, led);
  const Vector trim = trim_torque(state, thrust);
  const Motors motors = allocate(config, thrust, add(led, trim), demand.loan);
  // The last barrier: whatever went wrong above, no such number reaches a motor.
  const Vector sums = {thrust, motors.force[0] + motors.force[2], motors.force[1] + motors.force[3]};
  if (!(is_finite(led) && is_finite(sums))) {
    state->phase = PHASE_IDLE;
    state->fault = FAULT_NOT_FINITE;
    return;
  }

  outputs->error = q_e;
  outputs->torque = torque;
  outputs->spin = spin;
  outputs->selector = selector;
  outputs->delta_gamma = choice.delta_gamma;
  outputs->sigma_before = state->sigma;
  outputs->sigma = choice.sigma;
  outputs->guarded = choice.guarded;
  drive(config, &motors, trim, outputs);
  state->thrust += (outputs->thrust - state->thrust) * (PERIOD / THRUST_TIME);

  if (choice.sigma != state->sigma && state->phase >= PHASE_STAGE2 && state->phase <= PHASE_STAGE3) {
    state->switches++;
  }
  if (state->phase == PHASE_STAGE3) {
    state->gamma_exp += running_cost(config, q_e, torque) * PERIOD;  // (12)
    state->gamma_delivered += running_cost(config, q_e, outputs->delivered) * PERIOD;
    state->samples++;
  }
  state->sigma = choice.sigma;
}

void mps_step(const Tuning *tuning, State *state, const Input *inputs, Output *outputs) {
  if (tuning->node_count == 0) state->ready = false;  // no take-off without a config
  const Vector omega = is_finite(inputs->gyro) ? inputs->gyro : ZERO;
  const Quaternion estimate = track_attitude(state, inputs->estimate, omega);
  feel(&tuning->config, state, inputs, omega);
  advance_phase(&tuning->config, state, inputs, estimate);
  if (state->phase != PHASE_IDLE) {
    fly(tuning, state, inputs, believed_attitude(state, estimate), omega, outputs);
  }
  if (state->phase == PHASE_IDLE) {
    stop_reckoning(state);
    *outputs = (Output){.reference = IDENTITY,
                        .error = IDENTITY,
                        .selector = SELECTOR_BENCHMARK,
                        .sigma_before = 1,
                        .sigma = 1};
  }
  outputs->attitude = believed_attitude(state, estimate);
  outputs->rate = omega;
  outputs->position = believed_position(state, inputs);
  report_watch(state, outputs);
  outputs->tick = state->tick++;
  outputs->phase = state->phase;
  outputs->fault = state->fault;
  outputs->maneuver = state->maneuver;
  outputs->switches = state->switches;
  outputs->gamma_exp = state->gamma_exp;
  outputs->gamma_delivered = state->gamma_delivered;
  outputs->samples = state->samples;
}
