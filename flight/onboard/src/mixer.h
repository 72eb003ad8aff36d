// The torque of four motor forces, for the step and for the glue. M1 to M4 go clockwise from front right.
#pragma once

#include "layout.h"

static inline Vector motor_torque(float lever, float yaw_lever, const float force[4]) {
  const float m1 = force[0], m2 = force[1], m3 = force[2], m4 = force[3];
  return (Vector){lever * (m3 + m4 - m1 - m2), lever * (m2 + m3 - m1 - m4), yaw_lever * (m2 + m4 - m1 - m3)};
}
