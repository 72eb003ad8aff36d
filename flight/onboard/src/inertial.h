// The vehicle's own idea of its motion, from gyro and accelerometer. Poses correct it only while trusted.
#pragma once

#include "algebra.h"

static bool has_accelerometer(const Input *inputs) { return is_finite(inputs->accel); }

static Quaternion believed_attitude(const State *state, Quaternion estimate) {
  return state->trust == TRUST_TRUSTED ? estimate : state->own_attitude;
}

static Vector believed(const State *state, Vector estimated, Vector own) {
  if (state->trust != TRUST_TRUSTED) return own;
  if (state->reckons && state->phase >= PHASE_LANDING) estimated.z = own.z;
  return estimated;
}

static Vector believed_position(const State *state, const Input *inputs) {
  return believed(state, inputs->estimated_position, state->own_position);
}

static Vector believed_velocity(const State *state, const Input *inputs) {
  return believed(state, inputs->estimated_velocity, state->own_velocity);
}

// At rest, the gyro reads its bias and the accelerometer the vertical.
static void stand(State *state, Vector omega, Vector force) {
  const float share = greater(PERIOD / REST_TIME, 1.0f / ((float)state->tick + 1.0f));
  state->gyro_bias = add_scaled(state->gyro_bias, share, subtract(omega, state->gyro_bias));
  state->rest_force = add_scaled(state->rest_force, share, subtract(force, state->rest_force));
}

static void launch(State *state, Vector position, Quaternion heading) {
  const Vector rest = state->rest_force;
  const float size = length_of(rest);
  state->own_attitude = multiply(heading, normalised((Quaternion){size + rest.z, rest.y, -rest.x, 0.0f}));
  state->own_position = position;
  state->own_velocity = state->pulled_velocity = state->pulled_acceleration = ZERO;
  state->accel_bias = (Vector){0.0f, 0.0f, size - GRAVITY};
  state->blow = state->hardest_blow = 0.0f;
}

// A lasting error of acceleration is a bias if it is vertical, and a tilt if it is not.
APART void correct(State *state, Vector velocity, Vector acceleration, float yaw) {
  state->own_velocity = add(state->own_velocity, velocity);
  state->accel_bias.z -= acceleration.z;
  const Vector turn = {-acceleration.y / GRAVITY, acceleration.x / GRAVITY, yaw};
  state->own_attitude = multiply(small_rotation(turn), state->own_attitude);
}

// The sideways force that is left once the drag of the reckoned speed is taken off.
static Vector unexplained(const State *state, Vector force, float drag) {
  const Vector airspeed = rotate(conjugate(state->own_attitude), state->own_velocity);
  const Vector left = limited(add_scaled(force, drag, airspeed), SIDE_LIMIT);
  return (Vector){left.x, left.y, 0.0f};
}

// Sideways the accelerometer reads only drag, and so the speed: rough, but it does not drift.
static void feel_drag(const Config *config, State *state, Vector force) {
  const float drag = config->drag;
  Vector miss = rotate(state->own_attitude, unexplained(state, force, drag));
  miss.z = 0.0f;
  const Vector pull = scale(-DRAG_RATE * PERIOD * drag / (drag * drag + MIN_DRAG * MIN_DRAG), miss);
  correct(state, scale(2.0f, pull), scale(DRAG_RATE, pull), 0.0f);
}

// One tick onward.
APART void reckon(const Config *config, State *state, Vector omega, Vector force) {
  Vector turn = scale(PERIOD, subtract(omega, state->gyro_bias));
  if (state->phase <= PHASE_STAGE1) {
    // Until now the tilt has stood in for this part of the bias, so it gives as much back.
    const float known_drag = state->trust == TRUST_TRUSTED ? config->drag : 0.0f;
    const Vector left = unexplained(state, subtract(force, state->accel_bias), known_drag);
    const Vector learnt = scale(SIDE_BIAS_RATE * PERIOD, left);
    state->accel_bias = add(state->accel_bias, learnt);
    turn = add_scaled(turn, 1.0f / GRAVITY, (Vector){-learnt.y, learnt.x, 0.0f});
  }
  state->own_attitude = normalised(multiply(state->own_attitude, small_rotation(turn)));
  Vector acceleration = rotate(state->own_attitude, subtract(force, state->accel_bias));
  acceleration.z -= GRAVITY;
  state->own_velocity = add_scaled(state->own_velocity, PERIOD, acceleration);
  state->own_position = add_scaled(state->own_position, PERIOD, state->own_velocity);
  if (state->trust == TRUST_BLIND) feel_drag(config, state, subtract(force, state->accel_bias));
}

// Sums the force that only a contact explains.
static void feel_blows(State *state, Vector force) {
  state->blow = greater(state->blow + (length_of(force) - CONTACT_FORCE) * PERIOD, 0.0f);
  state->hardest_blow = greater(state->hardest_blow, state->blow);
}

// Pulls toward a pose that lies `gap` away and has this heading, `interval` seconds after the last.
APART void aid(State *state, Vector gap, Quaternion heading, float interval) {
  const Vector miss = limited(gap, AIDING_LIMIT);
  const Vector pull = scale(AIDING_RATE * interval, miss);
  state->own_position = add_scaled(state->own_position, 3.0f, pull);
  const Vector velocity = scale(3.0f * AIDING_RATE, pull),
               acceleration = scale(AIDING_RATE * AIDING_RATE, pull);
  const Quaternion q = state->own_attitude;
  const Quaternion astray = multiply(aligned(heading, q), conjugate(heading_of(q)));
  correct(state, velocity, acceleration, 2.0f * HEADING_RATE * interval * astray.z);
  if (state->trust == TRUST_TRUSTED) {
    const float keep = 1.0f / (1.0f + RETRACTION_LEAK * interval);
    const float share = length_of(miss) > ORDINARY_MISS ? 1.0f : 0.0f;
    state->pulled_acceleration = scale(keep, add_scaled(state->pulled_acceleration, share, acceleration));
    const Vector pulled = add_scaled(state->pulled_velocity, share, velocity);
    state->pulled_velocity = scale(keep, add_scaled(pulled, interval, state->pulled_acceleration));
  }
}

// Takes back the hard pulls of the last seconds: poses are wrong for a while before they are doubted.
static void retract(State *state) {
  correct(state, scale(-1.0f, state->pulled_velocity), scale(-1.0f, state->pulled_acceleration), 0.0f);
}
