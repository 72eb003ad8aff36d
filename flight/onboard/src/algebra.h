// Vectors and quaternions by value.
#pragma once

#include <math.h>
#include <stdbool.h>

#include "layout.h"

// The firmware is optimised for size, which would otherwise make a call of every three multiplications.
#define INLINE static inline __attribute__((always_inline))

// For work with many temporaries, whose frame must be off the stack again before the prediction runs.
#define APART static __attribute__((noinline))

#define ZERO ((Vector){0.0f, 0.0f, 0.0f})
#define UP ((Vector){0.0f, 0.0f, 1.0f})
#define IDENTITY ((Quaternion){1.0f, 0.0f, 0.0f, 0.0f})

// fminf and fmaxf are library calls on the Cortex-M4.
INLINE float lesser(float a, float b) { return b < a ? b : a; }
INLINE float greater(float a, float b) { return b > a ? b : a; }
INLINE float clamp(float value, float low, float high) { return lesser(greater(value, low), high); }

INLINE Vector add(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y, a.z + b.z}; }
INLINE Vector subtract(Vector a, Vector b) { return (Vector){a.x - b.x, a.y - b.y, a.z - b.z}; }
INLINE Vector times(Vector a, Vector b) { return (Vector){a.x * b.x, a.y * b.y, a.z * b.z}; }
INLINE Vector scale(float factor, Vector a) { return (Vector){factor * a.x, factor * a.y, factor * a.z}; }
INLINE Vector add_scaled(Vector a, float factor, Vector b) { return add(a, scale(factor, b)); }
INLINE float dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

INLINE float length_of(Vector a) { return sqrtf(dot(a, a)); }

INLINE Vector limited(Vector a, float limit) {
  return (Vector){clamp(a.x, -limit, limit), clamp(a.y, -limit, limit), clamp(a.z, -limit, limit)};
}

INLINE Vector cross(Vector a, Vector b) {
  return (Vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

// c + a × b, in an order that makes every product a fused multiply-add.
INLINE Vector add_cross(Vector c, Vector a, Vector b) {
  return (Vector){c.x + a.y * b.z - a.z * b.y, c.y + a.z * b.x - a.x * b.z, c.z + a.x * b.y - a.y * b.x};
}

// About the vertical.
INLINE Vector turned(Vector a, float cosine, float sine) {
  return (Vector){cosine * a.x - sine * a.y, sine * a.x + cosine * a.y, a.z};
}

INLINE Vector transform(const Matrix *matrix, Vector a) {
  return (Vector){dot(matrix->x, a), dot(matrix->y, a), dot(matrix->z, a)};
}

// Also false for values so large that their products would overflow.
INLINE bool is_finite(Vector a) { return dot(a, a) < 1e12f; }

INLINE Vector vector_part(Quaternion q) { return (Vector){q.x, q.y, q.z}; }
INLINE Quaternion conjugate(Quaternion q) { return (Quaternion){q.w, -q.x, -q.y, -q.z}; }
INLINE Quaternion negate(Quaternion q) { return (Quaternion){-q.w, -q.x, -q.y, -q.z}; }
INLINE float overlap(Quaternion a, Quaternion b) { return a.w * b.w + a.x * b.x + a.y * b.y + a.z * b.z; }
INLINE Quaternion aligned(Quaternion q, Quaternion side) { return overlap(q, side) < 0.0f ? negate(q) : q; }
INLINE float tilt_cosine(Quaternion q) { return 1.0f - 2.0f * (q.x * q.x + q.y * q.y); }

INLINE Quaternion multiply(Quaternion a, Quaternion b) {
  return (Quaternion){
      a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
      a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
      a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
      a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
  };
}

INLINE Quaternion normalised(Quaternion q) {
  const float factor = 1.0f / sqrtf(overlap(q, q));
  return (Quaternion){factor * q.w, factor * q.x, factor * q.y, factor * q.z};
}

// The vector part of q ⊗ a ⊗ q⁻¹.
static inline Vector rotate(Quaternion q, Vector a) {
  const Vector twice = scale(2.0f, cross(vector_part(q), a));
  return add_cross(add_scaled(a, q.w, twice), vector_part(q), twice);
}

// (0, 0, length), rotated by q.
INLINE Vector rotate_vertical(Quaternion q, float length) {
  const float x = 2.0f * length * q.x, y = 2.0f * length * q.y;
  return (Vector){x * q.z + y * q.w, y * q.z - x * q.w, length - x * q.x - y * q.y};
}

// (2) for a rotation vector, by its series: exact to float32 up to 0.4 rad.
INLINE Quaternion small_rotation(Vector angle) {
  const float square = dot(angle, angle);
  const float sine = 0.5f - square * (1.0f / 48.0f - square * (1.0f / 3840.0f));
  const float cosine = 1.0f - square * (1.0f / 8.0f - square * (1.0f / 384.0f));
  return (Quaternion){cosine, sine * angle.x, sine * angle.y, sine * angle.z};
}

// (2) for a rotation vector of up to a whole turn: a sixteenth of it, doubled four times.
INLINE Quaternion rotation(Vector angle) {
  Quaternion q = small_rotation(scale(1.0f / 16.0f, angle));
  for (int doubling = 0; doubling < 4; doubling++) q = multiply(q, q);
  return normalised(q);
}

// The part of q that is a turn about the vertical, with q's sign. Exactly upside down there is none.
INLINE Quaternion heading_of(Quaternion q) {
  return q.w * q.w + q.z * q.z > 1e-12f ? normalised((Quaternion){q.w, 0.0f, 0.0f, q.z}) : IDENTITY;
}
