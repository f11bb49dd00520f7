// The STM32F103's three ports.
#pragma once
#include "../pins.h"

class Stm32Pins : public Pins {
 public:
  static constexpr int COUNT = 48;
  struct Port {
    uint64_t modes = 0x4444444444444444;  // CRL and CRH. A reset leaves every pin floating.
    uint16_t output = 0, alternate = 0;   // ODR, and what timers put out.
  } ports[3];
  bool has_jtag = true;
  // A Blue Pill pulls its USB socket's D+ up, and a charger joins D- to it, or holds both high.
  bool is_on_charger = false;
  std::function<void(int pin)> on_input;

  explicit Stm32Pins(const uint64_t &now) : Pins(now) { std::fill_n(levels_, COUNT, FLOATING); }

  Level level(int pin) const override { return levels_[pin]; }

  void drive(int pin, bool high) override {
    uint64_t bit = uint64_t(1) << pin;
    if ((pulled_ & bit) && bool(pulled_high_ & bit) == high) return;
    pulled_ |= bit;
    pulled_high_ = high ? pulled_high_ | bit : pulled_high_ & ~bit;
    note(pin, Level(high));
    on_input(pin);
  }

  int mode(int pin) const { return ports[pin / 16].modes >> pin % 16 * 4 & 0xf; }

  // An input that nothing drives and nothing pulls up reads low.
  bool reads(int pin) const {
    if (levels_[pin] != FLOATING) return levels_[pin] == HIGH;
    if (pulled_ >> pin & 1) return pulled_high_ >> pin & 1;
    return mode(pin) == 0x8 && ports[pin / 16].output >> pin % 16 & 1;
  }

  // Called when something may have changed these pins of a port.
  void look(int port, uint16_t mask = 0xffff) {
    for (; mask; mask &= mask - 1) {
      int bit = __builtin_ctz(mask), pin = 16 * port + bit;
      Level now = FLOATING;
      if (has_jtag && (pin == PA15 || pin == PB4))
        now = HIGH;  // The debug port pulls them up, which is enough to switch a transistor.
      else if (mode(pin) & 0x3 && !(has_jtag && pin == PB3))
        now = Level((mode(pin) & 0x8 ? ports[port].alternate : ports[port].output) >> bit & 1);
      else if (is_on_charger && (pin == PA11 || pin == PA12))
        now = HIGH;
      if (now == levels_[pin]) continue;
      note(pin, levels_[pin] = now);
      on_change(pin, now);
    }
  }

 private:
  static constexpr int PA11 = 11, PA12 = 12, PA15 = 15, PB3 = 19, PB4 = 20;
  Level levels_[COUNT];
  uint64_t pulled_ = 0, pulled_high_ = 0;
};
