// The vector operations of predict.c, in orders that make every product a fused multiply-add.
#pragma once

#include "runtime.h"
#include "types.h"

INLINE Vector add(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y, a.z + b.z}; }

INLINE Vector subtract(Vector a, Vector b) { return (Vector){a.x - b.x, a.y - b.y, a.z - b.z}; }

INLINE Vector times(Vector a, Vector b) { return (Vector){a.x * b.x, a.y * b.y, a.z * b.z}; }

INLINE Vector scale(float factor, Vector a) { return (Vector){factor * a.x, factor * a.y, factor * a.z}; }

INLINE Vector add_scaled(Vector a, float factor, Vector b) { return add(a, scale(factor, b)); }

INLINE float dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

// c + a × b, in an order that makes every product a fused multiply-add.
INLINE Vector add_cross(Vector c, Vector a, Vector b) {
  return (Vector){c.x + a.y * b.z - a.z * b.y, c.y + a.z * b.x - a.x * b.z, c.z + a.x * b.y - a.y * b.x};
}

INLINE Vector transform(const Matrix *matrix, Vector a) {
  return (Vector){dot(matrix->x, a), dot(matrix->y, a), dot(matrix->z, a)};
}

INLINE Vector vector_part(Quaternion q) { return (Vector){q.x, q.y, q.z}; }

INLINE Quaternion negate(Quaternion q) { return (Quaternion){-q.w, -q.x, -q.y, -q.z}; }

INLINE Quaternion multiply(Quaternion a, Quaternion b) {
  return (Quaternion){
      a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
      a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
      a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
      a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
  };
}

// (0, 0, length), rotated by q.
INLINE Vector rotate_vertical(Quaternion q, float length) {
  const float x = 2.0f * length * q.x, y = 2.0f * length * q.y;
  return (Vector){x * q.z + y * q.w, y * q.z - x * q.w, length - x * q.x - y * q.y};
}
