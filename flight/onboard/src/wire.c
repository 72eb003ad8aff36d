// Commands, telemetry and samples, as flight/onboard/protocol.py defines them.
#include <math.h>
#include <string.h>

#include "mps.h"
#include "runtime.h"

const uint32_t mps_tuning_size = sizeof(Tuning);

uint32_t mps_crc(uint32_t crc, const void *data, size_t length) {
#define LISTED(value) value,
  static const uint32_t table[256] = {EACH_REMAINDER(LISTED)};
  crc = ~crc;
  for (const uint8_t *byte = data, *end = byte + length; byte != end; byte++) {
    crc = (crc >> 8) ^ table[(uint8_t)(crc ^ *byte)];
  }
  return ~crc;
}

bool mps_decode_command(const void *data, size_t length, CommandPacket *command) {
  if (length != sizeof(*command)) return false;
  memcpy(command, data, length);
  return command->version == VERSION && command->mode < MODE_COUNT && command->ordered_selector < SELECTOR_COUNT &&
         isfinite(command->target.x + command->target.y + command->target.z + command->omega0 + command->psi0);
}

// Rounded to the nearest count and held within ±limit; NaN gives 0.
INLINE int32_t limited_counts(float value, float step, int32_t limit) {
  float exact = value / step;
#ifdef __arm__
  __asm__("vcvtr.s32.f32 %0, %0" : "+t"(exact));  // rintf is a call of the library there
  const int32_t whole = (union { float bits; int32_t whole; }){exact}.whole;
#else
  const int32_t whole = py_int(rintf(exact));
#endif
  return py_max(py_min(whole, limit), -limit);
}

INLINE int16_t counts(float value, float step) { return (int16_t)limited_counts(value, step, INT16_MAX); }

// Initialisers, as a member of a packed structure cannot be passed by address.
#define VECTOR_COUNTS(a, step) {counts((a).x, step), counts((a).y, step), counts((a).z, step)}
#define QUATERNION_COUNTS(q)                                                                       \
  {counts((q).w, QUATERNION_STEP), counts((q).x, QUATERNION_STEP), counts((q).y, QUATERNION_STEP), \
   counts((q).z, QUATERNION_STEP)}

Sample mps_encode_sample(const Tuning *tuning, const Output *outputs) {
  const Config *config = is_maneuver(outputs->phase) ? &tuning->setup.maneuver : &tuning->setup.base;
  const union {
    float value;
    uint32_t bits;
  } delta_gamma = {outputs->delta_gamma};
  const uint32_t flags = (outputs->sigma < 0) * SIGMA_MINUS |
                         (outputs->sigma_before < 0) * SIGMA_BEFORE_MINUS | outputs->guarded * GUARDED |
                         outputs->saturated * SATURATED | outputs->selector << SELECTOR_SHIFT;
  return (Sample){
      .error = QUATERNION_COUNTS(outputs->error),
      .rate = VECTOR_COUNTS(outputs->rate, RATE_STEP),
      .torque = VECTOR_COUNTS(outputs->torque, config->torque_step),
      .spin = counts(outputs->spin, RATE_STEP),
      .spin_acceleration = counts(outputs->spin_acceleration, ACCELERATION_STEP),
      .word = (delta_gamma.bits & ~(uint32_t)FLAG_MASK) | flags,
  };
}

void mps_encode_frame(const Tuning *tuning, const Output *outputs, Frame *frame) {
  frame->monitor.kind = MONITOR_KIND;
  frame->monitor.fault = outputs->fault;
#define FIELD(offset) (*(const float *)((const char *)outputs + offset))
#define ENCODE(member, offset, step) \
  frame->monitor.member = limited_counts(FIELD(offset), step, sizeof(frame->monitor.member) == 1 ? INT8_MAX : INT16_MAX);
  EACH_MONITORED(ENCODE)
  frame->law = (LawPacket){
      .kind = LAW_KIND,
      .frame = (uint8_t)(outputs->tick / TELEMETRY_DIVIDER),
      .sample = mps_encode_sample(tuning, outputs),
  };
  frame->state = (StatePacket){
      .kind = STATE_KIND,
      .tick = outputs->tick,
      .phase_and_trust = (uint8_t)(outputs->trust << TRUST_SHIFT | outputs->phase),
      .fault = outputs->fault,
      .maneuver = outputs->maneuver,
      .attitude = QUATERNION_COUNTS(outputs->attitude),
      .position = VECTOR_COUNTS(outputs->position, POSITION_STEP),
      .delivered = VECTOR_COUNTS(outputs->delivered, DELIVERED_STEP),
      .thrust = counts(outputs->thrust, THRUST_STEP),
  };
}
