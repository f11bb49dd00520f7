// The emulated processor's pins, as the wires outside it see them.
#pragma once
#include <simavr/avr_ioport.h>
#include <simavr/sim_avr.h>

#include <cstdio>
#include <functional>
#include <map>
#include <stdexcept>
#include <string>

enum Level : uint8_t { LOW, HIGH, FLOATING };

// A pin is named by its port and bit, such as "B5", and numbered 8 × port + bit from A0 = 0.
constexpr int UNWIRED = -1;
inline int pin_named(const std::string &name) {
  return name.size() == 2 ? (name[0] - 'A') * 8 + name[1] - '0' : UNWIRED;
}

class Pins {
 public:
  std::function<void(int pin, Level level)> on_change;

  explicit Pins(avr_t *avr) : avr_(avr) {
    for (avr_io_t *io = avr->io_port; io; io = io->next) {
      if (std::string(io->kind) != "port") continue;
      auto *registers = reinterpret_cast<avr_ioport_t *>(io);
      Port &port = ports_[registers->name - 'A'] = Port{this, registers};
      avr_irq_register_notify(
          io->irq + IOPORT_IRQ_REG_PORT,
          [](avr_irq_t *, uint32_t, void *port) { static_cast<Port *>(port)->look(); }, &port);
    }
  }

  Level level(int pin) const {
    const Port &port = ports_.at(pin / 8);
    return port.driven >> pin % 8 & 1 ? Level(port.high >> pin % 8 & 1) : FLOATING;
  }

  // The pin of a PORT register's bit.
  int pin_at(int address, int bit) const {
    for (auto &[index, port] : ports_)
      if (port.registers->r_port == address) return 8 * index + bit;
    return UNWIRED;
  }

  // A timer holds an output high, or leaves it to its PORT register.
  void pulse(int pin, bool high) {
    Port &port = ports_.at(pin / 8);
    port.pulsed = (port.pulsed & ~(1 << pin % 8)) | high << pin % 8;
    port.look();
  }

  // Pull an input from outside.
  void drive(int pin, bool high) {
    Port &port = ports_.at(pin / 8);
    auto &outside = port.registers->external;
    uint8_t bit = 1 << pin % 8;
    if ((outside.pull_mask & bit) && bool(outside.pull_value & bit) == high) return;
    outside.pull_mask |= bit;
    outside.pull_value = high ? outside.pull_value | bit : outside.pull_value & ~bit;
    avr_raise_irq(port.registers->io.irq + pin % 8, high);
    note(pin, Level(high));
  }

  // A reset or a change of direction notifies nobody.
  void refresh() {
    for (auto &[_, port] : ports_) {
      port.look();
      auto &outside = port.registers->external;
      uint8_t &inputs = avr_->data[port.registers->r_pin];
      inputs = (inputs & ~outside.pull_mask) | (outside.pull_value & outside.pull_mask);
    }
  }

  // From now on, write each change as 8 bytes: cycle × 65536 + pin × 256 + level.
  void record(const std::string &path) {
    if (record_) fclose(record_);
    if (!(record_ = fopen(path.c_str(), "wb"))) throw std::runtime_error("cannot write " + path);
  }
  void flush() {
    if (record_) fflush(record_);
  }

 private:
  struct Port {
    Pins *pins;
    avr_ioport_t *registers;
    uint8_t driven = 0, high = 0, pulsed = 0;

    void look() {
      uint8_t now_driven = pins->avr_->data[registers->r_ddr];
      uint8_t now_high = (pins->avr_->data[registers->r_port] | pulsed) & now_driven;
      uint8_t changed = (driven ^ now_driven) | (high ^ now_high);
      driven = now_driven;
      high = now_high;
      for (int pin = (registers->name - 'A') * 8; changed; changed >>= 1, pin++) {
        if (!(changed & 1)) continue;
        pins->note(pin, pins->level(pin));
        pins->on_change(pin, pins->level(pin));
      }
    }
  };

  void note(int pin, Level level) {
    uint64_t entry = uint64_t(avr_->cycle) << 16 | pin << 8 | level;
    if (record_) fwrite(&entry, sizeof entry, 1, record_);
  }

  avr_t *avr_;
  std::map<int, Port> ports_;
  FILE *record_ = nullptr;
};
