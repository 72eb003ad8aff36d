// The 500 Hz step.
#include "allocation.h"
#include "dispatch.h"
#include "excite.h"
#include "mixer.h"
#include "position.h"
#include "sequencer.h"

static void drive(const Config *config, const Motors *motors, Output *outputs) {
  const float *force = motors->force;
  outputs->thrust = force[0] + force[1] + force[2] + force[3];
  outputs->delivered = motor_torque(config->lever, config->yaw_lever, force);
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
  const Vector torque = demand.torque;
  float *lagged = state->lagged_torque;
  const Vector led = {lead(config, &lagged[0], torque.x), lead(config, &lagged[1], torque.y), torque.z};
  const Motors motors = allocate(config, thrust, led, demand.loan);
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
  drive(config, &motors, outputs);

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
  const Quaternion q = track_attitude(state, inputs->estimate, omega);
  advance_phase(&tuning->config, state, inputs, q);
  if (state->phase != PHASE_IDLE) fly(tuning, state, inputs, q, omega, outputs);
  if (state->phase == PHASE_IDLE) {
    *outputs = (Output){.reference = IDENTITY,
                        .error = IDENTITY,
                        .selector = SELECTOR_BENCHMARK,
                        .sigma_before = 1,
                        .sigma = 1};
  }
  outputs->attitude = q;
  outputs->rate = omega;
  outputs->position = inputs->estimated_position;
  outputs->tick = state->tick++;
  outputs->phase = state->phase;
  outputs->fault = state->fault;
  outputs->maneuver = state->maneuver;
  outputs->switches = state->switches;
  outputs->gamma_exp = state->gamma_exp;
  outputs->gamma_delivered = state->gamma_delivered;
  outputs->samples = state->samples;
}
