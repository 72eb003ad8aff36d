// Packs samples into the ring, as flight/onboard/packing.py does.
#pragma once

#include "mps.h"

// At most 25 bits, with none set above them.
static inline void put_bits(Recorder *recorder, uint32_t value, uint32_t count) {
  Stream *stream = &recorder->stream;
  uint32_t bits = stream->spare_bits | value << stream->spare_count;
  for (count += stream->spare_count; count >= 8; count -= 8, bits >>= 8) {
    recorder->ring[stream->bytes++ % sizeof(recorder->ring)] = (uint8_t)bits;
  }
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

static inline uint32_t widened(uint32_t spread, uint32_t miss) {
  const uint32_t most = 2 * spread + 16;
  return spread + (miss < most ? miss : most) - (spread >> SPREAD_SHIFT);
}

// Values stay within 24 bits. So a miss has at most 26, a spread 29, and `plain` is at most 25.
static inline uint32_t miss_of(Channel *channel, int32_t value, uint8_t *plain) {
  const int32_t step = value - channel->last;
  const uint32_t level = folded(step), sloped = folded(step - channel->step);
  const bool is_sloped = channel->sloped_spread < channel->level_spread;
  const uint32_t spread = is_sloped ? channel->sloped_spread : channel->level_spread;
  *plain = (uint8_t)(31 - __builtin_clz(spread >> SPREAD_SHIFT | 1));
  *channel =
      (Channel){value, step, widened(channel->level_spread, level), widened(channel->sloped_spread, sloped)};
  return is_sloped ? sloped : level;
}

static inline void pack(Recorder *recorder, const Sample *sample) {
  Stream *stream = &recorder->stream;
  int32_t values[CHANNELS];
  for (int axis = 0; axis < 4; axis++) values[axis] = sample->error[axis];
  for (int axis = 0; axis < 3; axis++) {
    const int32_t damped = stream->head.damping[axis] * sample->rate[axis] >> DAMPING_SHIFT;
    values[RATE_CHANNEL + axis] = sample->rate[axis];
    values[TORQUE_CHANNEL + axis] = sample->torque[axis] + damped;
  }
  values[GAMMA_CHANNEL] = (int32_t)(sample->word >> 8);
  values[FLAGS_CHANNEL] = (int32_t)(sample->word & FLAG_MASK);

  uint32_t misses[CHANNELS], length = 0;
  uint8_t plain[CHANNELS];
  for (int index = 0; index < CHANNELS; index++) {
    misses[index] = miss_of(&stream->channels[index], values[index], &plain[index]);
    length += (misses[index] >> plain[index]) + 1 + plain[index];
  }
  put_bits(recorder, length > PLAIN_BITS, 1);
  if (length > PLAIN_BITS) {
    const uint8_t *bytes = (const uint8_t *)sample;
    for (size_t at = 0; at < sizeof(*sample); at += 3) {
      put_bits(recorder, (uint32_t)(bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16), 24);
    }
    return;
  }
  for (int index = 0; index < CHANNELS; index++) {
    const uint32_t zeros = misses[index] >> plain[index], low = misses[index] - (zeros << plain[index]);
    if (zeros + plain[index] < 25) {
      put_bits(recorder, (low << 1 | 1) << zeros, zeros + 1 + plain[index]);
    } else {
      put_zeros(recorder, zeros);
      put_bits(recorder, 1, 1);
      put_bits(recorder, low, plain[index]);
    }
  }
}
