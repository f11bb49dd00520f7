// An ADXL345 at the pins, after its data sheet (revision E). Taps, activity, sleep, the self-test,
// the interrupt pins and I²C are left out.
#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <random>
#include <utility>

#include "pins.h"

class Adxl345 {
 public:
  using Triple = std::array<double, 3>;
  int select = UNWIRED, clock = UNWIRED, data_in = UNWIRED, data_out = UNWIRED;
  long breaches = 0;  // Of the data sheet's timing. Each also spoils the data.

  explicit Adxl345(Pins &pins) : pins_(pins) { power_up(); }

  // What it feels at that cycle, in m/s² with gravity. It goes straight from each to the next,
  // and keeps the last. What it was told before about later cycles is dropped.
  void feel(double cycle, const Triple &value) {
    catch_up();
    while (felt_.size() > 1 && felt_[1].first < double(pins_.cycle) - CLOCK_HZ / 10) felt_.pop_front();
    while (felt_.size() > 1 && felt_.back().first >= cycle) felt_.pop_back();
    felt_.push_back({cycle, value});
  }

  void upset(const std::string &what, double value) {
    catch_up();
    if (what == "unplug") {  // Its SDO wire then floats at this level.
      is_plugged_ = is_selected_ = false;
      pins_.drive(data_out, floats_high_ = value);
    } else if (what == "plug" || what == "brownout") {
      is_plugged_ = true;
      power_up();
    } else if (what == "garble") {  // The share of its bits that a long cable flips.
      garbling_ = value;
    } else if (what == "oscillator") {  // Its speed, as a share of the right one.
      oscillator_ = value;
    } else if (what == "noise") {  // As a share of the usual.
      noise_ = value;
    } else if (what == "id") {  // Some other chip takes its place.
      power_up();
      registers_[DEVID] = value;
    } else {
      throw std::runtime_error("an ADXL345 has no upset " + what);
    }
  }

  // False if the pin is none of its own.
  bool on_change(int pin, Level level) {
    if (pin != select && pin != clock) return pin == data_in;
    if (!is_plugged_) return true;
    if (pin == select)
      level == LOW ? begin() : end();
    else if (is_selected_)
      level == LOW ? on_falling_clock() : on_rising_clock();
    return true;
  }

 private:
  using Sample = std::array<uint16_t, 3>;
  enum Address {
    DEVID = 0x00, THRESH_TAP = 0x1d, OFSX = 0x1e, ACT_TAP_STATUS = 0x2b, BW_RATE, POWER_CTL, INT_SOURCE = 0x30,
    DATA_FORMAT, DATAX0, DATAZ1 = 0x37, FIFO_CTL, FIFO_STATUS,
  };
  enum Mode { BYPASS, UNTIL_FULL };  // The other two keep the newest.
  static constexpr double G = 9.80665, COUNTS_PER_G = 256, TURN_ON_S = 0.0011;
  static constexpr Triple NOISE_G = {0.025, 0.025, 0.036};  // At 3,200 Hz.
  static constexpr size_t FIFO_LENGTH = 32;
  static constexpr uint64_t POP_CYCLES = 5 * CLOCK_HZ / 1000000;
  static constexpr uint64_t SHORTEST_BIT = CLOCK_HZ / 5000000;

  void power_up() {
    registers_ = {};
    registers_[DEVID] = 0xe5;
    registers_[BW_RATE] = 0x0a;
    fifo_.clear();
    shown_ = {};
    is_selected_ = has_overrun_ = has_read_data_ = false;
  }

  double rate_hz() const { return 3200.0 / (1 << (15 - (registers_[BW_RATE] & 15))); }
  bool measures() const { return registers_[POWER_CTL] & 0x08; }
  int mode() const { return registers_[FIFO_CTL] >> 6; }

  Triple felt_at(double cycle) const {
    auto after = std::upper_bound(felt_.begin(), felt_.end(), cycle, [](double at, auto &one) { return at < one.first; });
    if (after == felt_.begin()) return after->second;
    auto before = after - 1;
    if (after == felt_.end()) return before->second;
    double share = (cycle - before->first) / (after->first - before->first);
    Triple value;
    for (int i = 0; i < 3; i++) value[i] = before->second[i] + share * (after->second[i] - before->second[i]);
    return value;
  }

  uint16_t formatted(double g) const {
    uint8_t format = registers_[DATA_FORMAT];
    int range = format & 3;
    bool is_full_resolution = format & 0x08, is_left_justified = format & 0x04;
    int bits = is_full_resolution ? 10 + range : 10;
    long limit = 1 << (bits - 1);
    long counts = std::floor(g * COUNTS_PER_G / (is_full_resolution ? 1 : 1 << range) + 0.5);
    counts = std::clamp(counts, -limit, limit - 1);
    if (rate_hz() >= 1600 && (is_full_resolution || !range)) counts &= ~1L;
    return is_left_justified ? counts * (1 << (16 - bits)) : counts;
  }

  void add_sample(double cycle) {
    Triple felt = felt_at(cycle);
    Sample sample;
    for (int i = 0; i < 3; i++) {
      double noise = noise_ * NOISE_G[i] * std::sqrt(rate_hz() / 3200) * normal_(random_);
      sample[i] = formatted(felt[i] / G + noise + int8_t(registers_[OFSX + i]) / 64.0);
    }
    // One more than the FIFO holds waits in the output filter.
    if (fifo_.size() >= (mode() == BYPASS ? 1 : FIFO_LENGTH + 1)) {
      has_overrun_ = true;
      if (mode() == UNTIL_FULL) return;
      fifo_.pop_front();
    }
    fifo_.push_back(sample);
  }

  void catch_up() {
    if (!measures() || !oscillator_) return void(sample_at_ = pins_.cycle + (TURN_ON_S + 1 / rate_hz()) * CLOCK_HZ);
    for (; sample_at_ <= pins_.cycle; sample_at_ += CLOCK_HZ / (rate_hz() * oscillator_)) add_sample(sample_at_);
  }

  // The data sheet asks for 2 MHz at the top two rates, for 400 kHz at 800 Hz, and so on down.
  double slowest_bit() const { return CLOCK_HZ / (rate_hz() >= 1600 ? 2e6 : 500 * rate_hz()); }

  void pop() {
    if (!std::exchange(has_read_data_, false)) return;
    has_overrun_ = false;
    popped_at_ = pins_.cycle;
    bool is_slow = 2 * slow_bits_ > bits_;  // A pause here and there does no harm.
    breaches += is_slow;
    if (is_slow && !fifo_.empty()) fifo_.pop_front();
  }

  bool is_popping() {
    bool popping = mode() != BYPASS && pins_.cycle < popped_at_ + POP_CYCLES;
    breaches += popping;
    return popping;
  }

  uint8_t read(int address) {
    catch_up();
    if (address >= DATAX0 && address <= DATAZ1) {
      if (!std::exchange(has_read_data_, true) && !is_popping() && !fifo_.empty()) {
        shown_ = fifo_.front();
        fifo_.pop_front();
      }
      return shown_[(address - DATAX0) / 2] >> address % 2 * 8;
    }
    size_t entries = mode() == BYPASS ? 0 : std::min(fifo_.size(), FIFO_LENGTH);
    if (address == FIFO_STATUS) return entries + is_popping();
    if (address == INT_SOURCE) return !fifo_.empty() << 7 | (entries >= (registers_[FIFO_CTL] & 31u)) << 1 | has_overrun_;
    return registers_[address];
  }

  void write(int address, uint8_t value) {
    catch_up();
    bool is_writable = address >= THRESH_TAP && address <= DATA_FORMAT && address != ACT_TAP_STATUS && address != INT_SOURCE;
    if (is_writable || address == FIFO_CTL) registers_[address] = value;
    if (address == FIFO_CTL && mode() == BYPASS) fifo_.clear();
  }

  void begin() {
    is_selected_ = true;
    has_fallen_ = false;
    bits_ = slow_bits_ = 0;
  }

  void end() {
    if (std::exchange(is_selected_, false)) pop();
    pins_.drive(data_out, floats_high_);
  }

  void on_falling_clock() {
    has_fallen_ = true;
    if (bits_ < 8 || !(order_ & 0x80)) return;
    if (bits_ % 8 == 0) answer_ = read(address_);
    bool is_three_wire = registers_[DATA_FORMAT] & 0x40;
    bool flips = garbling_ && std::bernoulli_distribution(garbling_)(random_);
    if (!is_three_wire) pins_.drive(data_out, (answer_ >> (7 - bits_ % 8) & 1) != flips);
  }

  // A bit begins as the clock falls. So from a master whose clock idles low, it misses the first.
  void on_rising_clock() {
    if (!std::exchange(has_fallen_, false)) return;
    uint64_t period = pins_.cycle - std::exchange(rose_at_, pins_.cycle);
    if (bits_ && period < SHORTEST_BIT) return void(breaches++);
    slow_bits_ += bits_ && period > slowest_bit();
    heard_ = heard_ << 1 | (pins_.level(data_in) == HIGH);
    if (++bits_ % 8) return;
    if (bits_ == 8) {
      order_ = heard_;
      address_ = order_ & 0x3f;
      return;
    }
    if (!(order_ & 0x80)) write(address_, heard_);
    if (order_ & 0x40) address_ = (address_ + 1) & 0x3f;
    if (address_ == FIFO_CTL) pop();
  }

  Pins &pins_;
  std::array<uint8_t, 64> registers_;
  std::deque<Sample> fifo_;
  Sample shown_;
  std::deque<std::pair<double, Triple>> felt_ = {{0, {0, 0, G}}};
  double oscillator_ = 1.027, noise_ = 1, garbling_ = 0, sample_at_ = 0;
  bool is_plugged_ = true, floats_high_ = true, is_selected_, has_fallen_ = false, has_overrun_, has_read_data_;
  uint64_t rose_at_ = 0, popped_at_ = 0;
  int bits_ = 0, slow_bits_ = 0, address_ = 0;
  uint8_t heard_ = 0, order_ = 0, answer_ = 0;
  std::mt19937 random_;
  std::normal_distribution<double> normal_;
};
