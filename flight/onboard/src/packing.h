// Packs samples into the ring, as flight/onboard/packing.py does.
#pragma once

#include "mps.h"

// At most 25 bits, with none set above them.
static inline void put_bits(Recorder *recorder, uint32_t value, uint32_t count) {
  Stream *stream = &recorder->stream;
  uint32_t bits = stream->spare_bits | value << stream->spare_count;
  uint32_t bytes = stream->bytes;  // a copy, or each store to the ring would have it read again
  for (count += stream->spare_count; count >= 8; count -= 8, bits >>= 8) {
    recorder->ring[bytes++ % sizeof(recorder->ring)] = (uint8_t)bits;
  }
  stream->bytes = bytes;
  stream->spare_bits = bits;
  stream->spare_count = count;
}

static inline void put_zeros(Recorder *recorder, uint32_t count) {
  for (; count > 24; count -= 24) put_bits(recorder, 0, 24);
  put_bits(recorder, 0, count);
}

static inline uint32_t folded(int32_t difference) {
  return (uint32_t)difference << 1 ^ (uint32_t)(difference >> 31);
}

static inline uint32_t widened(uint32_t spread, uint32_t residual) {
  const uint32_t limit = 2 * spread + 16;
  return spread + (residual < limit ? residual : limit) - (spread >> SPREAD_SHIFT);
}

// Values stay within 24 bits. So a residual has at most 26, a spread 29, and `plain` is at most 25.
static inline uint32_t residual_of(Channel *channel, int32_t value, uint8_t *plain) {
  const int32_t step = value - channel->last;
  const uint32_t level = folded(step), sloped = folded(step - channel->step);
  const bool is_sloped = channel->sloped_spread < channel->level_spread;
  const uint32_t spread = is_sloped ? channel->sloped_spread : channel->level_spread;
  *plain = (uint8_t)(31 - __builtin_clz(spread >> SPREAD_SHIFT | 1));
  *channel =
      (Channel){value, step, widened(channel->level_spread, level), widened(channel->sloped_spread, sloped)};
  return is_sloped ? sloped : level;
}

// A sample, with the state of a controller file behind it. Only head.memory_halves of that count.
typedef struct __attribute__((packed, aligned(4))) {
  Sample sample;
  int16_t memory[2 * MEMORY_WORDS];
} FullSample;

static inline void pack(Recorder *recorder, const FullSample *full) {
  Stream *stream = &recorder->stream;
  const Sample *sample = &full->sample;
  const uint32_t count = CHANNELS + stream->head.memory_halves;
  int32_t values[CHANNELS + 2 * MEMORY_WORDS];  // each becomes its residual
  for (int axis = 0; axis < 4; axis++) values[axis] = sample->error[axis];
  for (int axis = 0; axis < 3; axis++) {
    const int32_t damped = stream->head.damping[axis] * sample->rate[axis] >> DAMPING_SHIFT;
    values[RATE_CHANNEL + axis] = sample->rate[axis];
    values[TORQUE_CHANNEL + axis] = sample->torque[axis] + damped;
  }
  values[SPIN_CHANNEL] = sample->spin;
  values[SPIN_CHANNEL + 1] = sample->spin_acceleration;
  values[GAMMA_CHANNEL] = (int32_t)(sample->word >> 8);
  values[FLAGS_CHANNEL] = (int32_t)(sample->word & FLAG_MASK);
  for (uint32_t index = CHANNELS; index < count; index++) values[index] = full->memory[index - CHANNELS];

  uint32_t *residuals = (uint32_t *)values, length = 0;
  uint8_t plain[CHANNELS + 2 * MEMORY_WORDS];
  for (uint32_t index = 0; index < count; index++) {
    residuals[index] = residual_of(&stream->channels[index], values[index], &plain[index]);
    length += (residuals[index] >> plain[index]) + 1 + plain[index];
  }
  put_bits(recorder, length > CHANNEL_BITS * count, 1);
  if (length > CHANNEL_BITS * count) {
    const uint8_t *bytes = (const uint8_t *)full;
    for (uint32_t at = 0; at < 2 * count; at += 2) put_bits(recorder, (uint32_t)(bytes[at] | bytes[at + 1] << 8), 16);
    return;
  }
  for (uint32_t index = 0; index < count; index++) {
    const uint32_t zeros = residuals[index] >> plain[index], low = residuals[index] - (zeros << plain[index]);
    if (zeros + plain[index] < 25) {
      put_bits(recorder, (low << 1 | 1) << zeros, zeros + 1 + plain[index]);
    } else {
      put_zeros(recorder, zeros);
      put_bits(recorder, 1, 1);
      put_bits(recorder, low, plain[index]);
    }
  }
}
