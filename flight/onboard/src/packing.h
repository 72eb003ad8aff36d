// Packs samples into the ring, as flight/onboard/packing.py does.
#pragma once

#include "mps.h"
#include "runtime.h"

// The end of the stream. It is a copy, so that it can stay in registers while a sample is written.
typedef struct {
  uint8_t *ring, *at;
  uint32_t bytes, bits, count;
} Writer;

INLINE Writer begin_writing(Recorder *recorder) {
  const Stream *stream = &recorder->stream;
  uint8_t *at = &recorder->ring[stream->bytes % sizeof(recorder->ring)];
  return (Writer){recorder->ring, at, stream->bytes, stream->spare_bits, stream->spare_count};
}

INLINE void end_writing(Recorder *recorder, const Writer *writer) {
  recorder->stream.bytes = writer->bytes;
  recorder->stream.spare_bits = writer->bits;
  recorder->stream.spare_count = writer->count;
}

// At most 25 bits, with none set above them.
INLINE void write_bits(Writer *writer, uint32_t value, uint32_t count) {
  writer->bits |= value << writer->count;
  for (writer->count += count; writer->count >= 8; writer->count -= 8, writer->bits >>= 8, writer->bytes++) {
    *writer->at++ = (uint8_t)writer->bits;
    if (writer->at == writer->ring + RING_CHUNKS * CHUNK_BYTES) writer->at = writer->ring;
  }
}

static void put_bits(Recorder *recorder, uint32_t value, uint32_t count) {
  Writer writer = begin_writing(recorder);
  write_bits(&writer, value, count);
  end_writing(recorder, &writer);
}

INLINE uint32_t folded(int32_t difference) {
  return (uint32_t)difference << 1 ^ (uint32_t)(difference >> 31);
}

INLINE uint32_t widened(uint32_t spread, uint32_t residual) {
  const uint32_t limit = 2 * spread + 16;
  return spread + (residual < limit ? residual : limit) - (spread >> SPREAD_SHIFT);
}

// Values stay within 24 bits. So a residual has at most 26, a spread 29, and `plain` is at most 25.
INLINE uint32_t residual_of(Channel *channel, int32_t value, uint8_t *plain) {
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
  const bool as_it_is = length > CHANNEL_BITS * count;
  put_bits(recorder, as_it_is, 1);
  Writer writer = begin_writing(recorder);
  for (uint32_t index = 0; as_it_is && index < count; index++) {
    const uint8_t *bytes = (const uint8_t *)full + 2 * index;
    write_bits(&writer, (uint32_t)(bytes[0] | bytes[1] << 8), 16);
  }
  for (uint32_t index = 0; !as_it_is && index < count; index++) {
    uint32_t zeros = residuals[index] >> plain[index];
    const uint32_t low = residuals[index] - (zeros << plain[index]);
    for (; zeros > 24; zeros -= 24) write_bits(&writer, 0, 24);
    if (zeros + plain[index] < 25) {
      write_bits(&writer, (low << 1 | 1) << zeros, zeros + 1 + plain[index]);
    } else {
      write_bits(&writer, 1u << zeros, zeros + 1);
      write_bits(&writer, low, plain[index]);
    }
  }
  end_writing(recorder, &writer);
}
