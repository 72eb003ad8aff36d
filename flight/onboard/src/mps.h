// The portable core: float32, no allocation, no firmware header. Every structure starts as zeros.
//
// The other files here carry the names of those in flight/control/, which explain the method.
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

// A config, and what follows from it once.
typedef struct {
  Config config;
  uint32_t node_count;  // 0 until there is a config
  Node nodes[MAX_NODES];
} Tuning;

typedef struct {
  float plus, minus;
} Costs;

typedef struct {
  LawPacket law;
  StatePacket state;
} Frame;

typedef struct {
  RecordHeader header;  // zeros until Stage 3 has ended
  Sample samples[STAGE3_SAMPLES];
  RecordHeader running;
} Recorder;

// For a caller in another language: the sizes of Tuning and Recorder.
extern const uint32_t mps_tuning_size, mps_recorder_size;

// Refuses, and changes nothing, unless the vehicle is idle and has room and time for the prediction.
bool mps_configure(Tuning *tuning, const State *state, const Config *config);
void mps_step(const Tuning *tuning, State *state, const Input *inputs, Output *outputs);
// (9) for each σ, with the reference turning about its own z axis.
Costs mps_predict(const Tuning *tuning, Quaternion q_e, Vector omega_e, float spin);

bool mps_decode_order(const void *data, size_t length, OrderPacket *order);
void mps_encode_frame(const Tuning *tuning, const Output *outputs, Frame *frame);
// Call it after every step.
void mps_record(const Tuning *tuning, const Output *outputs, Recorder *recorder);
bool mps_read_record(const Recorder *recorder, uint32_t address, uint32_t length, uint8_t *buffer);
// zlib's CRC-32, continued from `crc`.
uint32_t mps_crc(uint32_t crc, const void *data, size_t length);
