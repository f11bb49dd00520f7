// The machine at the other end of the wires: motors, their switches, and a disc of capsules.
#pragma once
#include <algorithm>
#include <cstdint>
#include <random>
#include <vector>

#include "pins.h"

struct Motor {
  int step = UNWIRED, direction = UNWIRED, enable = UNWIRED;
  bool enable_high = false, reversed = false;
  long position = 0;
};

// An input that is active while its motor is within one of some spans.
struct Sensor {
  int motor = 0;
  bool active_high = false;
  // With a period, the spans repeat, and like capsules they do not come back when the motor does.
  long period = 0, furthest = 0;
  std::vector<std::pair<long, long>> spans;
  uint64_t bounce_cycles = 0, settles_at = 0;
  bool active = false;
  int forced = -1;
};

class Model {
 public:
  std::map<int, Motor> motors;
  std::map<int, Sensor> sensors;  // By pin.

  Model(avr_t *avr, Pins &pins) : avr_(avr), pins_(pins) {
    pins.on_change = [this](int pin, Level level) {
      if (level == HIGH) step(pin);
    };
  }

  void update() {
    for (auto &[pin, sensor] : sensors) {
      long place = motors[sensor.motor].position;
      if (sensor.period) place = (sensor.furthest = std::max(sensor.furthest, place)) % sensor.period;
      auto after = std::upper_bound(sensor.spans.begin(), sensor.spans.end(), place,
                                    [](long at, auto &span) { return at < span.first; });
      bool active = after != sensor.spans.begin() && place < (after - 1)->second;
      if (sensor.forced >= 0) active = sensor.forced;
      if (active != sensor.active) sensor.settles_at = avr_->cycle + sensor.bounce_cycles;
      sensor.active = active;
      if (avr_->cycle < sensor.settles_at) active = random_() & 1;
      pins_.drive(pin, active == sensor.active_high);
    }
  }

 private:
  void step(int pin) {
    for (auto &[_, motor] : motors) {
      if (motor.step != pin) continue;
      if (motor.enable != UNWIRED && pins_.level(motor.enable) != Level(motor.enable_high)) continue;
      motor.position += (pins_.level(motor.direction) == HIGH) != motor.reversed ? 1 : -1;
    }
  }

  avr_t *avr_;
  Pins &pins_;
  std::mt19937 random_;
};
