// The pins' roles, as the main loop sees them.
#pragma once
#include "pulses.h"

struct Input {
  board::Pin pin;
  bool used = false, active_high = false, active = false;
  uint8_t debounce_ms = 0, changed_for = 0;

  // Called once a millisecond. True when the input has just become active.
  bool sample() {
    if (!used || (board::read(pin) == active_high) == active) {
      changed_for = 0;
      return false;
    }
    if (changed_for++ < debounce_ms) return false;
    changed_for = 0;
    return active = !active;
  }
};

struct Stepper {
  board::Pin enable;
  bool used = false, enable_high = false;
  uint16_t accel = 1;                       // In 256ths of a step per segment, per segment.
  int32_t switch_low = 0, switch_high = 0;  // Between these its switch is rightly closed.
  int32_t position = 0;
};

struct Servo {
  bool used = false;
  uint16_t shortest = 0, longest = 0, accel = 1, position = 0;
};

struct Output {
  bool used = false;
  uint32_t longest_on_ms = 0, on_ms = 0;
};

namespace devices {

static Input inputs[INPUTS];
static Stepper steppers[STEPPERS];
static Servo servos[SERVOS];
static Output outputs[OUTPUTS];
static uint16_t count;
static bool enabled;

constexpr uint8_t MOST_PINS = 3 * STEPPERS + SERVOS + INPUTS + OUTPUTS;
static board::Pin claimed[MOST_PINS];
static uint8_t claims;

// False if there is no such pin, or it has a role already.
static bool claim(uint8_t code, board::Pin &pin) {
  if (claims == MOST_PINS || !board::find_pin(code, pin)) return false;
  for (uint8_t i = 0; i < claims; i++)
    if (claimed[i] == pin) return false;
  claimed[claims++] = pin;
  return true;
}

static void set_next_rate(uint8_t index, int16_t change) {
  pulses::Stepper &stepper = pulses::steppers[index];
  uint16_t rate = 2 * uint16_t(change < 0 ? -change : change);
  board::Lock lock;
  stepper.next_rate = rate;
  if (change) stepper.next_backward = change < 0;
}

static void collect_steps(uint8_t index) {
  int16_t steps;
  {
    board::Lock lock;
    steps = pulses::steppers[index].steps;
    pulses::steppers[index].steps = 0;
  }
  steppers[index].position = int32_t(uint32_t(steppers[index].position) + uint32_t(int32_t(steps)));
}

// Stop at once, and stand in the middle of the step last made.
static void freeze(uint8_t index) {
  pulses::Stepper &stepper = pulses::steppers[index];
  {
    board::Lock lock;
    stepper.rate = stepper.next_rate = 0;
    stepper.due = false;
    stepper.phase = stepper.backward ? ~MID_STEP : MID_STEP;
  }
  collect_steps(index);
}

static void set_servo(uint8_t index, int32_t width, bool pulsing) {
  Servo &servo = servos[index];
  servo.position = width < servo.shortest ? servo.shortest
                   : width > servo.longest ? servo.longest
                                           : width;
  board::Lock lock;
  pulses::servos[index].width = pulsing ? servo.position : 0;
}

static void set_output(uint8_t index, uint8_t duty) {
  pulses::Output &output = pulses::outputs[index];
  if (!duty) outputs[index].on_ms = 0;
  board::Lock lock;
  output.duty = duty;
  output.next_width = duty >> 3;
  if (!duty || duty == 255) board::write(output.pin, duty);
}

static uint8_t outputs_on() {
  uint8_t mask = 0;
  for (uint8_t i = 0; i < OUTPUTS; i++) mask |= bool(pulses::outputs[i].duty) << i;
  return mask;
}

static void outputs_off() {
  for (uint8_t i = 0; i < OUTPUTS; i++) set_output(i, 0);
}

// Tools are numbered: the servos, then the outputs.
static bool is_tool(uint8_t tool) {
  if (tool < SERVOS) return servos[tool].used;
  return tool < SERVOS + OUTPUTS && outputs[tool - SERVOS].used;
}

static void set_tool(const SetTool &order) {
  if (order.tool < SERVOS)
    set_servo(order.tool, order.value, true);
  else
    set_output(order.tool - SERVOS, order.value > 255 ? 255 : order.value);
}

// Back to the state after a reset. Nothing may be moving.
static void forget() {
  outputs_off();
  for (uint8_t i = 0; i < SERVOS; i++) {
    board::Lock lock;
    pulses::servos[i] = {};
  }
  for (uint8_t i = 0; i < STEPPERS; i++) {
    board::Lock lock;
    pulses::steppers[i] = {};
  }
  for (uint8_t i = 0; i < OUTPUTS; i++) pulses::outputs[i].pin = {};
  while (claims) board::release(claimed[--claims]);
  for (Input &input : inputs) input = {};
  for (Stepper &stepper : steppers) stepper = {};
  for (Servo &servo : servos) servo = {};
  for (Output &output : outputs) output = {};
  enabled = false;
}

}  // namespace devices
