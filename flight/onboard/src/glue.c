// Joins the core to the firmware's out-of-tree controller, app layer and parameters.
//
// The stabilizer task runs the step. The app task, which never interrupts it, talks to the host, and
// suspends the scheduler while it touches anything that the two share.
#include <string.h>

#include "FreeRTOS.h"
#include "app.h"
#include "app_channel.h"
#include "commander.h"
#include "controller.h"
#include "crtp.h"
#include "log.h"
#include "param.h"
#include "platform_defaults.h"
#include "task.h"

#include "mps.h"

_Static_assert(CONFIG_APP_PRIORITY < STABILIZER_TASK_PRI, "the app task must not interrupt the step");
_Static_assert(sizeof(LawPacket) <= APPCHANNEL_MTU && sizeof(StatePacket) <= APPCHANNEL_MTU &&
                   sizeof(MonitorPacket) <= APPCHANNEL_MTU && sizeof(RecordPacket) <= APPCHANNEL_MTU &&
                   sizeof(CommandPacket) <= APPCHANNEL_MTU && sizeof(PiecePacket) <= APPCHANNEL_MTU,
               "one packet each");
#ifndef CONFIG_PLATFORM_CF2
#error "only for the brushed Crazyflie 2.x: not for a Brushless, a Bolt or a Flapper"
#endif
// Otherwise the firmware has other limits of thrust than ours, or does not turn newtons into volts at all.
_Static_assert(THRUST_MIN < 0.02f, "needs release 2025.12.1 or later, with ENABLE_THRUST_BAT_COMPENSATED");

// Times are the firmware's ticks: milliseconds.
#define POLL_TIME 5
#define FEED_TIME 100          // between setpoints; the supervisor levels out at 500
#define LINGER_TIME 3000       // the supervisor counts a vehicle as flying for 2 s after its motors stop
#define TELEMETRY_TIME 1000    // after the last command
#define NEVER (0u - 3600000u)  // an hour before boot

#define POSE_PARTS 7
#define RADIANS_PER_DEGREE 0.017453293f
// Below THRUST_MIN the firmware stops a motor, and its mixer rounds down.
#define MIN_THRUST (1.001f * THRUST_MIN)

// The recorder lies on 0x2001C000, where the firmware leaves the key that makes its next boot enter USB DFU.
// Start-up would erase the key, but it leaves this section alone. The build's size report omits the section.
#ifdef CRAZYFLIE_FW
__attribute__((section(".nzds")))
#endif
static Recorder recorder;
static State core;
static Output outputs;
// On the heap, as static RAM has no room for them.
static Tuning *tuning;
static Trajectory *trajectory;

static union {
  Config config;
  float values[sizeof(Config) / sizeof(float)];
} staged;
static uint32_t checksum, accepted;
static uint8_t protocol = VERSION;
// For the host to hold against its parameters. As constants they stay in flash.
static const float built[] = {THRUST_MIN,     THRUST_MAX,     VMOTOR2THRUST0,
                              VMOTOR2THRUST1, VMOTOR2THRUST2, VMOTOR2THRUST3};

static CommandPacket command;
static uint32_t command_time = NEVER, pose_time = NEVER, flying_time = NEVER;
// The last pose as it came by radio, before the estimator: the firmware shows it only to its log.
static const char *const pose_names[POSE_PARTS] = {"x", "y", "z", "qw", "qx", "qy", "qz"};
static logVarId_t pose_stamp_id, pose_ids[POSE_PARTS];
static float pose[POSE_PARTS];
static Frame frame;
static bool frame_is_new;

// ---- Start-up

// Both tasks call it, as a build may boot with another controller. The firmware halts if the heap is too small.
static void prepare_memory(void) {
  if (tuning) return;
  memset(&recorder.stream, 0, sizeof(recorder.stream));
  trajectory = memset(pvPortMalloc(sizeof(*trajectory)), 0, sizeof(*trajectory));
  tuning = memset(pvPortMalloc(sizeof(*tuning)), 0, sizeof(*tuning));
}

// Runs at boot, and at every switch to this controller.
void controllerOutOfTreeInit(void) {
  prepare_memory();
  pose_stamp_id = logGetVarId("locSrvZ", "tick");
  for (int part = 0; part < POSE_PARTS; part++) pose_ids[part] = logGetVarId("locSrv", pose_names[part]);
  core = (State){.status.tick = core.status.tick};
}

bool controllerOutOfTreeTest(void) {
  bool found = logVarIdIsValid(pose_stamp_id);
  for (int part = 0; part < POSE_PARTS; part++) found &= logVarIdIsValid(pose_ids[part]);
  return found;
}

// ---- Stabilizer task

// The app task's setpoint asks for rates. The supervisor turns it into a level attitude, or into all zeros.
static uint8_t permit_of(const setpoint_t *setpoint) {
  if (setpoint->mode.roll == modeVelocity) return PERMIT_ALLOWED;
  return setpoint->mode.roll == modeAbs ? PERMIT_LEVEL_OUT : PERMIT_FORBIDDEN;
}

// The firmware's stamp has 16 bits and wraps every 65 s, so only its changes are used.
static void read_pose(uint32_t now) {
  static unsigned last_stamp;
  const unsigned stamp = logGetUint(pose_stamp_id);
  if (stamp == last_stamp) return;
  last_stamp = stamp;
  pose_time = now;
  for (int part = 0; part < POSE_PARTS; part++) pose[part] = logGetFloat(pose_ids[part]);
}

// Not inlined, and with a static result, so that the step has 180 B more of the stack.
__attribute__((noinline)) static const Input *gather(const setpoint_t *setpoint, const sensorData_t *sensors,
                                                     const state_t *state, uint32_t now) {
  static Input inputs;
  const quaternion_t *q = &state->attitudeQuaternion;
  const Axis3f *gyro = &sensors->gyro;
  inputs = (Input){
      .estimate = {q->w, q->x, q->y, q->z},
      .gyro = {gyro->x * RADIANS_PER_DEGREE, gyro->y * RADIANS_PER_DEGREE, gyro->z * RADIANS_PER_DEGREE},
      .accel = {sensors->acc.x * GRAVITY, sensors->acc.y * GRAVITY, sensors->acc.z * GRAVITY},
      .estimated_position = {state->position.x, state->position.y, state->position.z},
      .estimated_velocity = {state->velocity.x, state->velocity.y, state->velocity.z},
      .pose_position = {pose[0], pose[1], pose[2]},
      .pose_attitude = {pose[3], pose[4], pose[5], pose[6]},
      .order_age = (float)(now - command_time) / 1000.0f,
      .pose_age = (float)(now - pose_time) / 1000.0f,
      .permit = permit_of(setpoint),
      .mode = command.mode,
      .ordered_selector = command.ordered_selector,
      .ordered_maneuver = command.ordered_maneuver,
      .target = command.target,
      .omega0 = command.omega0,
      .psi0 = command.psi0,
      .trajectory = command.trajectory,
      .excitation = command.excitation,
      .record_every = command.record_every,
  };
  return &inputs;
}

// With the firmware's own levers, which its mixer divides out again: each motor gets its allocated force.
static void actuate(control_t *control) {
  float force[4] = {0.0f, 0.0f, 0.0f, 0.0f};
  for (int motor = 0; motor < 4 && outputs.phase != PHASE_IDLE; motor++) {
    const float allocated = outputs.pwm[motor] * tuning->setup.base.thrust_max / FULL_PWM;
    force[motor] = allocated > MIN_THRUST ? allocated : MIN_THRUST;
  }
  const float m1 = force[0], m2 = force[1], m3 = force[2], m4 = force[3], lever = 0.707106781f * ARM_LENGTH;
  control->controlMode = controlModeForceTorque;
  control->thrustSi = m1 + m2 + m3 + m4;
  control->torqueX = lever * (m3 + m4 - m1 - m2);
  control->torqueY = lever * (m2 + m3 - m1 - m4);
  control->torqueZ = THRUST2TORQUE * (m2 + m4 - m1 - m3);
}

void controllerOutOfTree(control_t *control, const setpoint_t *setpoint, const sensorData_t *sensors,
                         const state_t *state, const stabilizerStep_t step) {
  if (!RATE_DO_EXECUTE(RATE_500_HZ, step)) return;
  const uint32_t now = xTaskGetTickCount();
  read_pose(now);
  mps_step(&tuning->setup, &core, gather(setpoint, sensors, state, now), &outputs, trajectory);
  actuate(control);
  if (outputs.phase != PHASE_IDLE) flying_time = now;
  mps_record(tuning, &outputs, &recorder);
  if (outputs.tick % TELEMETRY_DIVIDER == 0) {
    mps_encode_frame(tuning, &outputs, &frame);
    frame_is_new = true;
  }
}

// ---- App task

// The clock is read last, so that a time which the stabilizer has just stamped cannot lie in the future.
static uint32_t age_of(const volatile uint32_t *time) {
  const uint32_t then = *time;
  return xTaskGetTickCount() - then;
}

// Keeps the supervisor's watchdog from locking a vehicle that is flying or has just landed. The priority
// shuts out setpoints from the radio, such as the zero thrust that cflib sends when it closes a link.
static void feed_watchdog(bool commanded) {
  static uint32_t fed_time = NEVER;
  static bool feeding;
  if (commanded || age_of(&command_time) < LINGER_TIME || age_of(&flying_time) < LINGER_TIME) {
    if (!commanded && age_of(&fed_time) < FEED_TIME) return;
    // To any other controller this means no thrust.
    setpoint_t setpoint = {.mode = {.roll = modeVelocity, .pitch = modeVelocity, .yaw = modeVelocity}};
    commanderSetSetpoint(&setpoint, COMMANDER_PRIORITY_EXTRX);
    fed_time = xTaskGetTickCount();
    feeding = true;
  } else if (feeding) {
    commanderRelaxPriority();
    feeding = false;
  }
}

static void take_packet(void) {
  uint8_t data[APPCHANNEL_MTU];
  CommandPacket received;
  const size_t length = appchannelReceiveDataPacket(data, sizeof(data), POLL_TIME);
  const bool commanded = mps_decode_command(data, length, &received);
  feed_watchdog(commanded);  // first, so that the step never sees a command without its setpoint
  if (length == 0) return;
  vTaskSuspendAll();
  if (commanded) {
    command = received;
    command_time = xTaskGetTickCount();
  } else {
    mps_take_ack(&recorder, data, length);
  }
  const bool is_piece = mps_take_piece(trajectory, &core, data, length);
  xTaskResumeAll();
  if (is_piece) {
    ReplyPacket reply;
    mps_answer_piece(trajectory, (const PiecePacket *)data, &reply);
    appchannelSendDataPacket(&reply, sizeof(reply));
  }
}

// The host writes the checksum after the values. Each write is examined once, and answered by clearing it.
static void adopt_parameters(void) {
  static bool adopted_in_hover;
  if (adopted_in_hover && core.status.phase == PHASE_IDLE) {  // that table was never the base
    accepted = 0;
    adopted_in_hover = false;
  }
  if (checksum == 0) return;
  vTaskSuspendAll();
  const uint32_t crc = mps_crc(0, &staged, sizeof(staged));
  accepted = (crc ? crc : 1) == checksum && mps_configure(tuning, &core, &staged.config) ? checksum : 0;
  adopted_in_hover = core.status.phase != PHASE_IDLE;
  checksum = 0;
  xTaskResumeAll();
}

// The firmware does not say how long its queue is. It runs empty while a host connects.
static bool radio_keeps_up(void) {
  static int max_free;
  const int free = crtpGetFreeTxQueuePackets();
  if (free > max_free) max_free = free;
  return max_free - free <= MAX_QUEUED;
}

static void send_chunks(void) {
  for (int turn = 0; turn < CHUNKS_PER_FRAME; turn++) {
    RecordPacket packet;
    vTaskSuspendAll();
    const bool is_due = mps_next_chunk(&recorder, &packet);
    xTaskResumeAll();
    if (is_due) appchannelSendDataPacket(&packet, sizeof(packet));
  }
}

static void send_telemetry(void) {
  vTaskSuspendAll();
  Frame latched = frame;
  const bool is_new = frame_is_new;
  frame_is_new = false;
  xTaskResumeAll();
  const bool has_room = radio_keeps_up();
  if (is_new && age_of(&command_time) < TELEMETRY_TIME) {
    if (latched.state.tick % MONITOR_DIVIDER == 0) {
      appchannelSendDataPacket(&latched.monitor, sizeof(latched.monitor));
    }
    appchannelSendDataPacket(&latched.law, sizeof(latched.law));
    appchannelSendDataPacket(&latched.state, sizeof(latched.state));
    if (has_room) send_chunks();
  }
}

void appMain(void) {
  vTaskSuspendAll();
  prepare_memory();
  xTaskResumeAll();
  while (true) {
    take_packet();
    adopt_parameters();
    send_telemetry();
  }
}

#define STAGED_PARAMETER(name, index) PARAM_ADD(PARAM_FLOAT, name, &staged.values[index])
#define FILE_DIGEST(name, index) PARAM_ADD(PARAM_UINT32 | PARAM_RONLY, name, &mps_files[index])

PARAM_GROUP_START(mps)
PARAM_ADD(PARAM_UINT8 | PARAM_RONLY, protocol, &protocol)
PARAM_ADD(PARAM_UINT32, checksum, &checksum)
PARAM_ADD(PARAM_UINT32 | PARAM_RONLY, accepted, &accepted)
PARAM_ADD(PARAM_FLOAT | PARAM_RONLY, built_min, &built[0])
PARAM_ADD(PARAM_FLOAT | PARAM_RONLY, built_max, &built[1])
PARAM_ADD(PARAM_FLOAT | PARAM_RONLY, built_curve0, &built[2])
PARAM_ADD(PARAM_FLOAT | PARAM_RONLY, built_curve1, &built[3])
PARAM_ADD(PARAM_FLOAT | PARAM_RONLY, built_curve2, &built[4])
PARAM_ADD(PARAM_FLOAT | PARAM_RONLY, built_curve3, &built[5])
EACH_FILE(FILE_DIGEST)
EACH_PARAMETER(STAGED_PARAMETER)
PARAM_GROUP_STOP(mps)
