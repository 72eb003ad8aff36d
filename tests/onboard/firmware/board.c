// A stand-in for the firmware around glue.c. The tests read and write its variables.
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

#include "firmware.h"

uint32_t now, pose_stamp;
float pose[7] = {[6] = 1.0f};  // in the order of the names below
uint32_t override;  // of the supervisor: 1 levels out, 2 forbids flight
uint32_t priority, setpoint_time, longest_setpoint_age_in_flight;
uint32_t queued_for_radio, blocking_calls_while_suspended;
uint32_t free_heap = 17000;
uint32_t inbox_length, outbox_length;
uint8_t inbox[APPCHANNEL_MTU], outbox[1 << 16];  // each packet sent follows its length
sensorData_t sensors;
state_t estimate;
control_t control;
setpoint_t commanded;

static jmp_buf app_waits;
static int suspended, receives;

uint32_t xTaskGetTickCount(void) { return now; }
void *pvPortMalloc(size_t bytes) {
  static uint32_t heap[17000 / 4];
  if (bytes > free_heap) abort();  // the firmware halts
  free_heap -= bytes;
  return memset((char *)heap + free_heap, 0xA5, bytes);
}
void vTaskSuspendAll(void) { suspended++; }
long xTaskResumeAll(void) { return --suspended; }
logVarId_t logGetVarId(const char *group, const char *name) {
  const char *const names[] = {"x", "y", "z", "qx", "qy", "qz", "qw"};
  for (int part = 0; part < 7; part++) {
    if (!strcmp(group, "locSrv") && !strcmp(name, names[part])) return 2 + part;
  }
  return !strcmp(group, "locSrvZ") && !strcmp(name, "tick");
}
bool logVarIdIsValid(logVarId_t id) { return id != 0; }
unsigned logGetUint(logVarId_t id) { return id == 1 ? (uint16_t)pose_stamp : 0; }
float logGetFloat(logVarId_t id) { return pose[id - 2]; }
void commanderRelaxPriority(void) { priority = 1; }
int crtpGetFreeTxQueuePackets(void) { return 200 - (int)queued_for_radio; }

void commanderSetSetpoint(setpoint_t *setpoint, int wanted) {
  blocking_calls_while_suspended += suspended;
  if ((uint32_t)wanted < priority) return;
  commanded = *setpoint;
  priority = wanted;
  setpoint_time = now;
}

void send_zero_setpoint_by_radio(void) { commanderSetSetpoint(&(setpoint_t){.mode.roll = modeAbs}, 2); }

// The app task goes round its loop once, and is left where it would wait.
size_t appchannelReceiveDataPacket(void *buffer, size_t capacity, int timeout) {
  blocking_calls_while_suspended += suspended && timeout;
  if (receives++) longjmp(app_waits, 1);
  const size_t length = inbox_length < capacity ? inbox_length : capacity;
  memcpy(buffer, inbox, length);
  inbox_length = 0;
  return length;
}

int appchannelSendDataPacket(void *data, size_t length) {
  blocking_calls_while_suspended += suspended;
  if (outbox_length + 1 + length > sizeof(outbox)) return 0;
  outbox[outbox_length] = length;
  memcpy(outbox + outbox_length + 1, data, length);
  outbox_length += 1 + length;
  return 1;
}

static void run_app(void) {
  receives = 0;
  if (!setjmp(app_waits)) appMain();
}

void advance(int milliseconds) {
  while (milliseconds--) {
    if (++now % 5 == 0 || inbox_length) run_app();
    setpoint_t setpoint = override == 2 ? (setpoint_t){0} : commanded;
    if (override == 1) setpoint.mode.roll = setpoint.mode.pitch = modeAbs;
    controllerOutOfTree(&control, &setpoint, &sensors, &estimate, now);
    if (control.thrustSi > 0.0f && now - setpoint_time > longest_setpoint_age_in_flight) {
      longest_setpoint_age_in_flight = now - setpoint_time;
    }
  }
}
