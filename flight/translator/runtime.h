// Python's meaning for the operations to which C gives another.
#pragma once

#include <stdbool.h>
#include <stdint.h>

// The firmware is optimised for size, which would otherwise make a call of every three multiplications.
#define INLINE static inline __attribute__((always_inline))
#define APART static __attribute__((noinline))

// The firmware makes errors of warnings, and these are about Python that is correct.
#pragma GCC diagnostic ignored "-Wunused-function"
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-variable"
#pragma GCC diagnostic ignored "-Wunused-const-variable"
#pragma GCC diagnostic ignored "-Wunused-but-set-variable"
#pragma GCC diagnostic ignored "-Wunused-but-set-parameter"
#pragma GCC diagnostic ignored "-Wtautological-compare"
#pragma GCC diagnostic ignored "-Wtype-limits"
#pragma GCC diagnostic ignored "-Wmissing-braces"
#pragma GCC diagnostic ignored "-Wsign-compare"
#pragma GCC diagnostic ignored "-Woverflow"
#ifdef __clang__
#pragma GCC diagnostic ignored "-Wself-assign"
#pragma GCC diagnostic ignored "-Wconstant-logical-operand"
#pragma GCC diagnostic ignored "-Wbitwise-instead-of-logical"
#pragma GCC diagnostic ignored "-Wparentheses-equality"
#pragma GCC diagnostic ignored "-Wxor-used-as-pow"
#pragma GCC diagnostic ignored "-Winteger-overflow"
#pragma GCC diagnostic ignored "-Wimplicit-const-int-float-conversion"
#else
#pragma GCC diagnostic ignored "-Wbool-compare"
#endif

// The first of two equal values wins, and so does a NaN that stands first.
INLINE float py_minf(float a, float b) { return b < a ? b : a; }
INLINE float py_maxf(float a, float b) { return b > a ? b : a; }
INLINE int32_t py_min(int32_t a, int32_t b) { return b < a ? b : a; }
INLINE int32_t py_max(int32_t a, int32_t b) { return b > a ? b : a; }
INLINE int32_t py_abs(int32_t a) { return a < 0 ? -a : a; }

// A remainder has the sign of the divisor, and a quotient is rounded down. Dividing the least integer by −1
// would trap on a PC.
INLINE int32_t py_mod(int32_t a, int32_t b) {
  const int32_t rest = b == -1 ? 0 : a % b;
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

INLINE int32_t py_floordiv(int32_t a, int32_t b) {
  return b == -1 ? -a : a / b - (a % b != 0 && (a < 0) != (b < 0));
}

// Beyond 32 bits it saturates, and NaN gives 0. The Cortex-M4 does that by itself.
INLINE int32_t py_int(float x) {
#ifdef __arm__
  __asm__("vcvt.s32.f32 %0, %0" : "+t"(x));
  return (union { float bits; int32_t whole; }){x}.whole;
#else
  return x >= 2147483648.0f ? INT32_MAX : x <= -2147483648.0f ? INT32_MIN : x == x ? (int32_t)x : 0;
#endif
}

// From 2²³ on, every float is a whole number.
static inline float py_floorf(float x) {
  if (!(__builtin_fabsf(x) < 8388608.0f)) return x;
  const float whole = (float)(int32_t)x;
  return whole > x ? whole - 1.0f : whole;
}

static inline int32_t py_floor(float x) { return py_int(py_floorf(x)); }
static inline int32_t py_ceil(float x) { return py_int(-py_floorf(-x)); }

// Halves go to the even neighbour.
static inline int32_t py_round(float x) {
  const float below = py_floorf(x), rest = x - below;
  const int32_t whole = py_int(below);
  return whole + (rest > 0.5f || (rest == 0.5f && (whole & 1)));
}

// The library's fmodf may loop for thousands of instructions, so these two use one fused multiply-add.
static inline float py_floordivf(float a, float b) {
  if (__builtin_isinf(b) && __builtin_isfinite(a)) return a != 0.0f && (a < 0.0f) != (b < 0.0f) ? -1.0f : 0.0f;
  const float whole = py_floorf(a / b), rest = __builtin_fmaf(-whole, b, a);
  return rest != 0.0f && (rest < 0.0f) != (b < 0.0f) ? whole - 1.0f : whole;  // a / b was rounded up
}

static inline float py_modf(float a, float b) {
  const float whole = py_floordivf(a, b), rest = whole == 0.0f ? a : __builtin_fmaf(-whole, b, a);
  // With a quotient beyond 2²³, no digit of the remainder is significant.
  return __builtin_copysignf(py_minf(__builtin_fabsf(rest), __builtin_fabsf(b)), b);
}

// Beyond 200 rad, the library's reduction of an angle takes thousands of instructions and much stack.
static inline float py_angle(float x) {
  if (!(__builtin_fabsf(x) > 200.0f)) return x;
  const float turns = py_floorf(x * 0.15915494f);
  const float rest = __builtin_fmaf(turns, 1.7484555e-7f, __builtin_fmaf(turns, -6.2831855f, x));
  return py_maxf(py_minf(rest, 200.0f), -200.0f);
}

INLINE float py_power(float base, int32_t exponent) {
  float product = 1.0f;
  for (int32_t count = 0; count < exponent; count++) product *= base;
  return product;
}

INLINE int32_t py_int_power(int32_t base, int32_t exponent) {
  int32_t product = 1;
  for (int32_t count = 0; count < exponent; count++) product *= base;
  return product;
}
