// The little of the firmware's interface that glue.c uses. Every header that it includes leads here.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef CONFIG_PLATFORM_CF21BL
#define CONFIG_PLATFORM_CF2 1
#endif
#define CONFIG_APP_PRIORITY 1
#define STABILIZER_TASK_PRI 5
#define APPCHANNEL_MTU 30
#define COMMANDER_PRIORITY_EXTRX 3
#define RATE_500_HZ 500
#define RATE_DO_EXECUTE(rate, step) ((step) % (1000 / (rate)) == 0)
// Unlike the simulated vehicle's, so that a test notices if the glue confuses the two.
#define ARM_LENGTH 0.05f
#define THRUST2TORQUE 0.005f
#define THRUST_MAX 0.12f
#define VMOTOR2THRUST0 -0.5f
#define VMOTOR2THRUST1 1.0f
#define VMOTOR2THRUST2 2.0f
#define VMOTOR2THRUST3 3.0f
#ifndef THRUST_MIN
#define THRUST_MIN 0.0128176f
#endif

typedef uint32_t stabilizerStep_t;
typedef uint16_t logVarId_t;
typedef struct { float x, y, z; } Axis3f;
typedef struct { float x, y, z, w; } quaternion_t;
typedef struct { Axis3f gyro, acc; } sensorData_t;
typedef struct { quaternion_t attitudeQuaternion; Axis3f position, velocity; } state_t;
typedef enum { modeDisable, modeAbs, modeVelocity } stab_mode_t;
typedef struct { struct { stab_mode_t x, y, z, roll, pitch, yaw; } mode; float thrust; } setpoint_t;
typedef struct { float thrustSi, torqueX, torqueY, torqueZ; enum { controlModeForceTorque = 1 } controlMode; } control_t;

enum { PARAM_FLOAT = 6, PARAM_UINT8 = 8, PARAM_UINT32 = 10, PARAM_RONLY = 64 };
typedef struct { const char *name; void *address; int type; } Parameter;
#define PARAM_GROUP_START(group) const char *const parameter_group = #group; const Parameter parameters[] = {
#define PARAM_ADD(type, name, address) {#name, (void *)(address), type},
#define PARAM_GROUP_STOP(group) {NULL, NULL, 0}};

uint32_t xTaskGetTickCount(void);
void *pvPortMalloc(size_t bytes);
void vTaskSuspendAll(void);
long xTaskResumeAll(void);
size_t appchannelReceiveDataPacket(void *buffer, size_t capacity, int timeout);
int appchannelSendDataPacket(void *data, size_t length);
void commanderSetSetpoint(setpoint_t *setpoint, int priority);
void commanderRelaxPriority(void);
int crtpGetFreeTxQueuePackets(void);
logVarId_t logGetVarId(const char *group, const char *name);
bool logVarIdIsValid(logVarId_t id);
unsigned logGetUint(logVarId_t id);
float logGetFloat(logVarId_t id);

void appMain(void);
void controllerOutOfTreeInit(void);
bool controllerOutOfTreeTest(void);
void controllerOutOfTree(control_t *, const setpoint_t *, const sensorData_t *, const state_t *, stabilizerStep_t);
