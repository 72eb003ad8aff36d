// The portable core: float32, no allocation, no firmware header. Every structure starts as zeros.
//
// step.c and types.h are generated from flight/control/. This declares the parts that are written by hand.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "layout.h"

// What one step of the prediction makes of each mode.
typedef struct {
  Vector turn_by_rate, turn_by_z, turn_by_slope, turn_by_bend;
  Vector rate_by_rate, rate_by_z, rate_by_slope, rate_by_end_z, rate_by_end_slope;
  float step;    // s
  float weight;  // s
} Node;

// The tables, and what follows once from the maneuver's. mps_step takes the address of `setup`.
typedef struct {
  Setup setup;
  uint32_t node_count;
  Node nodes[MAX_NODES];
} Tuning;

typedef struct {
  MonitorPacket monitor;  // sent only with every MONITOR_DIVIDER-th step
  LawPacket law;
  StatePacket state;
} Frame;

typedef struct {
  int32_t last, step;
  uint32_t level_spread, sloped_spread;
} Channel;

// One record, from the first step of its Stage 3 until the next maneuver begins.
typedef struct {
  uint8_t maneuver;  // 0 while there is none
  bool closed;
  RecordHead head;
  RecordTrailer trailer;  // as far as it is known
  Channel channels[CHANNELS + 2 * MEMORY_WORDS];
  uint32_t bytes, spare_bits, spare_count;  // written so far: whole bytes, and the bits of the next
  uint32_t arrived;                         // chunks whose room may be used again
  RecordPacket acknowledgement;             // the newest, less what has been sent since
  uint16_t under_way[UNDER_WAY];            // for each of the last turns: 1 + the chunk sent, or 0
  uint32_t turns;
} Stream;

typedef struct {
  Stream stream;
  uint8_t ring[RING_CHUNKS * CHUNK_BYTES];
} Recorder;

static inline bool is_maneuver(uint8_t phase) {
  return phase == PHASE_STAGE1 || phase == PHASE_STAGE2 || phase == PHASE_STAGE3;
}

// The digest of each controller file in this firmware, and then zeros.
extern const uint32_t mps_files[MAX_FILES];

// For a caller in another language: the sizes of Tuning and Recorder.
extern const uint32_t mps_tuning_size, mps_recorder_size;

// An idle vehicle takes the table for everything, and a hovering one for its maneuvers. In any other phase,
// or without room and time for the prediction, it refuses and changes nothing.
bool mps_configure(Tuning *tuning, const State *state, const Config *config);

bool mps_decode_command(const void *data, size_t length, CommandPacket *command);
Sample mps_encode_sample(const Tuning *tuning, const Output *outputs);
void mps_encode_frame(const Tuning *tuning, const Output *outputs, Frame *frame);
// Call it after every step.
void mps_record(const Tuning *tuning, const Output *outputs, Recorder *recorder);
// Ignores any packet but a sound acknowledgement for the present record.
void mps_take_ack(Recorder *recorder, const void *data, size_t length);
// Call it CHUNKS_PER_FRAME times after a frame. Says whether there is a packet to send.
bool mps_next_chunk(Recorder *recorder, RecordPacket *packet);
// Says whether the packet is a piece that must be answered. No step may run meanwhile.
bool mps_take_piece(Trajectory *trajectory, const State *state, const void *data, size_t length);
// Steps may run meanwhile, as the checksum of the largest trajectory takes most of a millisecond.
void mps_answer_piece(Trajectory *trajectory, const PiecePacket *piece, ReplyPacket *reply);
// zlib's CRC-32, continued from `crc`.
uint32_t mps_crc(uint32_t crc, const void *data, size_t length);
