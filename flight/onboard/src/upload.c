// The vehicle's end of a trajectory's upload, as flight/onboard/upload.py defines it.
#include "mps.h"

bool mps_take_piece(Trajectory *trajectory, const State *state, const void *data, size_t length) {
  const PiecePacket *piece = data;
  if (length != sizeof(*piece) || piece->kind != PIECE_KIND || is_maneuver(state->status.phase)) return false;
  const size_t start = CONTENT_START + (size_t)piece->index * PIECE_BYTES;
  if (start >= sizeof(*trajectory)) return true;
  const size_t count = sizeof(*trajectory) - start < PIECE_BYTES ? sizeof(*trajectory) - start : PIECE_BYTES;
  uint8_t *place = (uint8_t *)trajectory + start;
  for (size_t index = 0; index < count; index++) {
    if (place[index] != piece->data[index]) trajectory->checksum = 0;  // a late copy changes nothing
    place[index] = piece->data[index];
  }
  return true;
}

void mps_answer_piece(Trajectory *trajectory, const PiecePacket *piece, ReplyPacket *reply) {
  if (piece->index == QUERY && trajectory->checksum == 0) {
    const size_t knots = trajectory->knot_count < MAX_KNOTS ? trajectory->knot_count : MAX_KNOTS;
    const size_t end = offsetof(Trajectory, knots) + knots * sizeof(Knot);
    const uint32_t crc = mps_crc(0, (const uint8_t *)trajectory + CONTENT_START, end - CONTENT_START);
    trajectory->checksum = crc ? crc : 1;
  }
  *reply = (ReplyPacket){.kind = REPLY_KIND, .index = piece->index, .checksum = trajectory->checksum};
}
