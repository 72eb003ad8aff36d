// The vehicle's end of the record, as flight/onboard/record.py defines it.
#include <string.h>

#include "packing.h"
#include "runtime.h"

const uint32_t mps_recorder_size = sizeof(Recorder);

_Static_assert(sizeof(RecordTrailer) <= CHUNK_BYTES, "the trailer is one chunk");
_Static_assert(8 * sizeof(Sample) == CHANNEL_BITS * CHANNELS, "a sample as it is");

static void put_bytes(Recorder *recorder, const void *data, size_t length) {
  Writer writer = begin_writing(recorder);
  for (const uint8_t *byte = data; length--; byte++) write_bits(&writer, *byte, 8);
  end_writing(recorder, &writer);
}

static void end_chunk(Recorder *recorder) {
  const Stream *stream = &recorder->stream;
  put_bits(recorder, 0, -stream->spare_count % 8);
  while (stream->bytes % CHUNK_BYTES) put_bits(recorder, 0, 8);
}

static void begin(const Config *config, const Output *outputs, Recorder *recorder) {
  Stream *stream = &recorder->stream;
  const float damping[3] = {config->kw.x.x, config->kw.y.y, config->kw.z.z};
  for (int axis = 0; axis < 3; axis++) {
    const float counts = damping[axis] * (RATE_STEP / config->torque_step * (1 << DAMPING_SHIFT));
    stream->head.damping[axis] = counts > 0.0f ? (uint8_t)py_minf(counts, 255.0f) : 0;
  }
  stream->head.first_tick = outputs->tick;
  stream->head.thinning = outputs->thinning ? outputs->thinning : 1;
  stream->head.memory_halves = outputs->memory_halves;
  stream->head.controller_time = outputs->controller_time;
  stream->maneuver = outputs->maneuver;
  stream->trailer.checksum = mps_crc(0, &stream->head, sizeof(stream->head));
  *(RecordHead *)recorder->ring = stream->head;
  stream->bytes = sizeof(stream->head);
}

// A full ring ends the record early: nothing that the host lacks is overwritten.
static void add_sample(const Tuning *tuning, const Output *outputs, Recorder *recorder) {
  Stream *stream = &recorder->stream;
  RecordTrailer *trailer = &stream->trailer;
  const uint32_t room = 8 * CHUNK_BYTES * (stream->arrived + RING_CHUNKS - 1);  // less the trailer's chunk
  const uint32_t halves = stream->head.memory_halves, size = sizeof(Sample) + 2 * halves;
  const bool fits = 8 * stream->bytes + stream->spare_count + 1 + 8 * size <= room;
  if (fits && trailer->kept * stream->head.thinning == trailer->flown && trailer->flown < MAX_STEPS) {
    FullSample full;
    full.sample = mps_encode_sample(tuning, outputs);
    if (halves) memcpy(full.memory, outputs->memory, 2 * halves);
    pack(recorder, &full);
    trailer->checksum = mps_crc(trailer->checksum, &full, size);
    trailer->kept++;
  }
  trailer->flown++;
  trailer->switches = outputs->switches;
  trailer->gamma_exp = outputs->gamma_exp;
  trailer->gamma_delivered = outputs->gamma_delivered;
  trailer->squared_error = outputs->squared_error;
  trailer->max_error = (uint16_t)(outputs->max_error / ERROR_STEP);
}

static void add_trailer(Recorder *recorder) {
  RecordTrailer *trailer = &recorder->stream.trailer;
  trailer->checksum = mps_crc(trailer->checksum, trailer, offsetof(RecordTrailer, checksum));
  end_chunk(recorder);
  put_bytes(recorder, trailer, sizeof(*trailer));
  end_chunk(recorder);
  recorder->stream.closed = true;
}

void mps_record(const Tuning *tuning, const Output *outputs, Recorder *recorder) {
  Stream *stream = &recorder->stream;
  if (outputs->phase == PHASE_STAGE1) {
    if (stream->maneuver) memset(stream, 0, sizeof(*stream));
  } else if (outputs->phase == PHASE_STAGE3 && !stream->closed) {
    if (!stream->maneuver) begin(&tuning->setup.maneuver, outputs, recorder);
    add_sample(tuning, outputs, recorder);
  } else if (stream->maneuver && !stream->closed) {
    add_trailer(recorder);
  }
}

static uint16_t check_of(const Stream *stream, const RecordPacket *packet) {
  return (uint16_t)mps_crc(stream->maneuver, packet, offsetof(RecordPacket, check));
}

// Says whether the acknowledgement had marked it.
static bool unmark(RecordPacket *acknowledgement, uint32_t index) {
  const uint32_t place = index - acknowledgement->index;
  if (place >= WINDOW || !(acknowledgement->data[place / 8] >> place % 8 & 1)) return false;
  acknowledgement->data[place / 8] ^= (uint8_t)(1 << place % 8);
  return true;
}

void mps_take_ack(Recorder *recorder, const void *data, size_t length) {
  Stream *stream = &recorder->stream;
  const RecordPacket *acknowledgement = data;
  if (length != sizeof(*acknowledgement) || acknowledgement->kind != ACK_KIND) return;
  if (!stream->maneuver || acknowledgement->check != check_of(stream, acknowledgement)) return;
  stream->acknowledgement = *acknowledgement;
  const uint32_t made = stream->bytes / CHUNK_BYTES, arrived = acknowledgement->index < made ? acknowledgement->index : made;
  if (arrived > stream->arrived) stream->arrived = arrived;
  for (int turn = 0; turn < UNDER_WAY; turn++) unmark(&stream->acknowledgement, stream->under_way[turn] - 1u);
}

bool mps_next_chunk(Recorder *recorder, RecordPacket *packet) {
  Stream *stream = &recorder->stream;
  if (!stream->maneuver) return false;
  uint16_t *turn = &stream->under_way[stream->turns++ % UNDER_WAY];
  *turn = 0;
  const uint32_t first = stream->acknowledgement.index, made = stream->bytes / CHUNK_BYTES;
  for (uint32_t index = first; index < made && index < first + WINDOW; index++) {
    const bool overwritten = (index + RING_CHUNKS) * CHUNK_BYTES < stream->bytes;
    if (!unmark(&stream->acknowledgement, index) || overwritten) continue;
    packet->kind = stream->closed && index + 1 == made ? TRAILER_KIND : CHUNK_KIND;
    packet->index = (uint16_t)index;
    memcpy(packet->data, &recorder->ring[index % RING_CHUNKS * CHUNK_BYTES], CHUNK_BYTES);
    packet->check = check_of(stream, packet);
    *turn = (uint16_t)(index + 1);
    return true;
  }
  return false;
}
