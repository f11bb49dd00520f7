// The messages of docs/link.md. Every supported processor is little-endian, like the wire.
#pragma once
#include <stdint.h>

constexpr uint8_t PROTOCOL_VERSION = 1;
constexpr uint8_t STEPPERS = 4;
constexpr uint8_t OUTPUTS = 3;
constexpr uint8_t CHANNELS = 4;
constexpr uint8_t QUEUE_LENGTH = 64;
constexpr uint8_t NO_PIN = 0xff;
constexpr uint8_t NO_TOOL = 0xff;

// Inputs are numbered: each stepper's switch, each stepper's alarm, then the counter.
constexpr uint8_t FIRST_ALARM = STEPPERS;
constexpr uint8_t COUNTER = 2 * STEPPERS;
constexpr uint8_t INPUTS = COUNTER + 1;

enum Message : uint8_t {
  HELLO = 1, POLL, HALT, BRAKE,
  FIRST_NUMBERED = 16,
  BEGIN = FIRST_NUMBERED, ADD_STEPPER, ADD_SERVO, ADD_INPUT, ADD_OUTPUT, FINISH,
  CLEAR, ENABLE, PLACE, SET_TOOL, JOG, SEGMENTS, DROP_EVENTS,
  GREETING = 128, STATUS,
};

enum Fault : uint8_t {
  NO_FAULT, HALTED, HOST_SILENT, QUEUE_EMPTY, LIMIT_SWITCH, ALARM, OUTPUT_TIMEOUT, OVERLOAD,
  BAD_COMMAND, BAD_PIN,
};

enum Until : uint8_t { UNTIL_DISTANCE, UNTIL_CLOSED, UNTIL_OPEN, UNTIL_COUNT };
enum JogState : uint8_t { JOG_NONE, JOG_RUNNING, JOG_MET, JOG_SPENT };
enum StatusFlag : uint8_t { MOVING = 1, ENABLED = 2 };
enum SegmentsFlag : uint8_t { ENDS_RUN = 1, NEW_STREAM = 2, BEGINS_RUN = 4 };

#define WIRE struct __attribute__((packed))

WIRE Hello { uint8_t session; };
WIRE Begin { uint8_t channels, on_servos; };
WIRE AddStepper {
  uint8_t index, step_pin, direction_pin, enable_pin, reversed, enable_high;
  uint16_t accel;
  int32_t switch_low, switch_high;
};
WIRE AddServo { uint8_t index, pin; uint16_t shortest, longest, accel; };
WIRE AddInput { uint8_t index, pin, active_high, debounce_ms; };
WIRE AddOutput { uint8_t index, pin; uint32_t longest_on_ms; };
WIRE Finish { uint32_t tag; };
WIRE Place { uint8_t channel; int32_t position; };
WIRE SetTool { uint8_t tool; uint16_t value; };
WIRE Jog { uint8_t stepper, until; int16_t rate, last_rate; int32_t steps; uint16_t count; };
WIRE Segments { uint16_t first; uint8_t stream, flags; SetTool event; };  // Then the changes.

WIRE Greeting {
  uint8_t type;
  char magic[5];
  uint8_t version, board, session, by_watchdog;
  uint32_t tag;
};

WIRE Status {
  uint8_t type, session, expected, flags, fault, culprit, stream, jogs, outputs, bad_frames;
  uint16_t taken, inputs, count;
  int32_t positions[CHANNELS];
};
