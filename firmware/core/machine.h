// The queue of timed segments, and everything that stops the machine by itself.
#pragma once
#include "jogs.h"

// Longer than a 150 ms stall of the host plus its 20 ms between polls.
constexpr uint8_t SILENCE_MS = 180;
// A run begins when it can ride out such a stall, or is whole.
constexpr uint8_t START_SEGMENTS = 42;

struct Segment {
  int16_t changes[CHANNELS];  // In 256ths of a step, or servo units.
  SetTool event;
};

namespace machine {

static uint8_t channels;
static bool on_servos;
static Fault fault;
static uint8_t culprit;
static uint8_t silent_ms;
static Jogger joggers[STEPPERS];

static Segment queue[QUEUE_LENGTH];
static uint16_t taken, stored;  // Counts of segments since the run began.
static bool whole;              // The last one stored ends the run.
static bool running, braking;
static uint8_t draining;
static Segment staged = {{}, {NO_TOOL, 0}};  // It begins at the next boundary.
static int16_t braking_from[CHANNELS];
static uint16_t brake_length, brake_left;

static bool following() { return running || braking || draining || stored != taken; }

static bool moving() {
  for (const Jogger &jogger : joggers)
    if (jogger.state == JOG_RUNNING) return true;
  return following();
}

static void enter_fault(Fault cause, uint8_t index) {
  if (!fault) {
    fault = cause;
    culprit = index;
  }
  devices::outputs_off();
  for (Jogger &jogger : joggers) jogger.end(JOG_NONE);
  staged.event.tool = NO_TOOL;
  stored = taken;
  running = whole = false;
}

static void halt(Fault cause, uint8_t index = 0) {
  if (moving())
    for (uint8_t i = 0; i < STEPPERS; i++) devices::freeze(i);
  enter_fault(cause, index);
  staged = {{}, {NO_TOOL, 0}};
  braking = false;
  draining = 0;
}

// Slow all joints in proportion, as hard as the one that needs longest may.
static void brake(Fault cause, uint8_t index = 0) {
  if (running) {
    brake_length = 1;
    for (uint8_t i = 0; i < channels; i++) {
      int16_t change = braking_from[i] = staged.changes[i];
      uint16_t accel = on_servos ? devices::servos[i].accel : devices::steppers[i].accel;
      uint16_t needed = uint16_t(change < 0 ? -change : change) / accel + 1;
      if (needed > brake_length) brake_length = needed;
    }
    brake_left = brake_length;
    braking = true;
  }
  enter_fault(cause, index);
}

static void stage_next() {
  if (!running && stored != taken) running = whole || uint16_t(stored - taken) >= START_SEGMENTS;
  if (running && stored == taken) {
    if (whole) {
      running = whole = false;
      draining = DRAIN_SEGMENTS;
    } else {
      brake(QUEUE_EMPTY);
    }
  }
  if (running) {
    staged = queue[taken++ % QUEUE_LENGTH];
    return;
  }
  staged = {{}, {NO_TOOL, 0}};
  if (braking && --brake_left) {
    for (uint8_t i = 0; i < channels; i++)
      staged.changes[i] = int32_t(braking_from[i]) * brake_left / brake_length;
  } else if (braking) {
    braking = false;
    draining = DRAIN_SEGMENTS;
  } else if (draining) {
    draining--;
  }
}

// The staged segment has just begun; `begun` is more than 1 if the main loop has missed one.
static void on_segment(uint8_t begun) {
  if (begun > 1 && moving()) halt(OVERLOAD);
  for (uint8_t i = 0; i < channels && on_servos && devices::enabled; i++)
    devices::set_servo(i, int32_t(devices::servos[i].position) + staged.changes[i], true);
  if (staged.event.tool != NO_TOOL) devices::set_tool(staged.event);
  stage_next();
  for (uint8_t i = 0; i < channels && !on_servos && (running || braking); i++)
    devices::set_next_rate(i, staged.changes[i]);
  for (uint8_t i = 0; i < STEPPERS; i++) {
    joggers[i].prepare();
    devices::collect_steps(i);
  }
}

static void watch_stepper(uint8_t index) {
  const Stepper &stepper = devices::steppers[index];
  if (devices::enabled && devices::inputs[FIRST_ALARM + index].active) halt(ALARM, index);
  if (devices::inputs[index].active && (running || braking || draining)) {
    devices::collect_steps(index);
    if (stepper.position < stepper.switch_low || stepper.position > stepper.switch_high)
      halt(LIMIT_SWITCH, index);
  }
  joggers[index].watch();
}

static void on_milliseconds(uint8_t passed) {
  for (uint8_t i = 0; i < COUNTER; i++) devices::inputs[i].sample();
  if (devices::inputs[COUNTER].sample()) {
    devices::count++;
    for (Jogger &jogger : joggers)
      if (jogger.counts()) jogger.renew();
  }
  for (uint8_t i = 0; i < STEPPERS; i++) watch_stepper(i);
  for (uint8_t i = 0; i < OUTPUTS; i++) {
    Output &output = devices::outputs[i];
    if (!pulses::outputs[i].duty || !output.longest_on_ms) continue;
    output.on_ms += passed;
    if (output.on_ms >= output.longest_on_ms) brake(OUTPUT_TIMEOUT, i);
  }
  silent_ms = silent_ms + passed < SILENCE_MS ? silent_ms + passed : SILENCE_MS;
  if (silent_ms == SILENCE_MS && !fault && (moving() || devices::outputs_on())) brake(HOST_SILENT);
}

}  // namespace machine
