// All that the core needs of a C library when Clang builds it. Building zig's own runtime would take half a
// minute.
#include <stddef.h>

void __aeabi_memcpy(volatile char *to, const char *from, size_t size) {
  while (size--) *to++ = *from++;
}

void __aeabi_memclr(volatile char *to, size_t size) {
  while (size--) *to++ = 0;
}

void __aeabi_memcpy4(volatile char *, const char *, size_t) __attribute__((alias("__aeabi_memcpy")));
void __aeabi_memclr4(volatile char *, size_t) __attribute__((alias("__aeabi_memclr")));
void __aeabi_memmove4(volatile char *, const char *, size_t) __attribute__((alias("__aeabi_memcpy")));

// Only controller files call these, and they are tested in GCC's build, which has a math library.
float atan2f(float y __attribute__((unused)), float x __attribute__((unused))) { __builtin_trap(); }
float expm1f(float x __attribute__((unused))) { __builtin_trap(); }
