// The STM32F103's peripherals, as far as the firmware uses them, from ST's manual RM0008. It shares
// no definition with the firmware. Any other register, and one without its clock, is an error.
#pragma once
#include <unordered_map>
#include <utility>

#include "../timeline.h"
#include "pins.h"

class Peripherals : public Timeline<64000000> {
 public:
  Stm32Pins pins{cycle};
  bool has_outer_clock = true, was_watchdog = false;
  uint16_t use_mark = 0xffff;
  std::function<void(uint8_t)> on_byte;

  explicit Peripherals(bool usart1) : usart_(usart1 ? 0x40013800 : 0x40004400), usart1_(usart1) {
    pins.on_input = [this](int pin) {
      if (pin < 2) count(0, 0);
      if (pin == 6 || pin == 7) count(6, 1);
    };
  }

  void reset() {
    registers_.clear();
    state_ = {};
    for (int port = 0; port < 3; port++) pins.ports[port] = {};
    pins.has_jtag = true;
    for (int port = 0; port < 3; port++) pins.look(port);
  }

  bool watchdog_has_expired() const { return now >= state_.watchdog_at; }

  // When something next happens that the processor may have to attend to.
  uint64_t next_alarm() const {
    return std::min({state_.tick_at, state_.compare_at, state_.sent_at, state_.watchdog_at});
  }

  // Let all happen that is due by `now`, each at its own time.
  void catch_up() {
    auto next = [this] { return std::min({state_.tick_at, state_.compare_at, state_.sent_at, state_.pwm_at}); };
    run_due(next, [this](uint64_t due) {
      if (due == state_.pwm_at)
        pwm_edge();
      else if (due == state_.tick_at)
        state_.tick_pending = true, state_.tick_at += value(SYST_RVR) + 1;
      else if (due == state_.compare_at)
        state_.compared = true, state_.compare_at += 65536 * (value(TIM4 + PSC) + 1);
      else
        finish_byte();
    });
  }

  // A lower one is more urgent. The chip has only the upper four bits.
  int priority(int exception) {
    if (exception == SYSTICK) return value(SHPR3) >> 24 & 0xf0;
    int number = exception - FIRST_IRQ;
    return value(NVIC_IPR + number / 4 * 4) >> number % 4 * 8 & 0xf0;
  }

  // The most urgent exception that may interrupt code of the priority `running`, or 0.
  int take_pending(int running) {
    int serial = usart1_ ? 37 : 38, chosen = 0;
    auto offer = [&](int exception) {
      if (priority(exception) < running) chosen = exception, running = priority(exception);
    };
    if (state_.tick_pending) offer(SYSTICK);
    if (state_.compared && state_.compare_interrupts && state_.enabled >> 30 & 1) offer(FIRST_IRQ + 30);
    bool wants = (state_.has_byte && state_.control & 0x20) || (state_.waiting < 0 && state_.control & 0x80);
    if (wants && state_.enabled >> serial & 1) offer(FIRST_IRQ + serial);
    if (chosen == SYSTICK) state_.tick_pending = false;
    return chosen;
  }

  uint32_t vectors() { return value(VTOR) ?: 0x08000000; }
  double baud() const { return state_.divisor ? double(CHIP_HZ) / state_.divisor : 0; }

  // A byte that comes before the last was read is lost.
  void receive(uint8_t byte) {
    if ((state_.control & 0x2004) != 0x2004 || pins.mode(usart1_ ? 10 : 3) & 0x3) return;
    if (!std::exchange(state_.has_byte, true)) state_.received = byte;
  }

  void program(uint16_t half_word) {
    if (value(FLASH_CR) != 1 || state_.keys != 2) throw std::runtime_error("the flash is locked");
    use_mark &= half_word;
    now += CHIP_HZ / 20000;  // The processor waits for the flash.
  }

  uint32_t read(uint32_t address) {
    if (address == SYST_CVR) return state_.tick_at == NEVER ? 0 : left_of_tick();
    check(address);
    if (int port = port_of(address); port >= 0) return read_port(port, address & 0x3ff);
    if (address == usart_) return state_.has_byte << 5 | (state_.waiting < 0) << 7;
    if (address == usart_ + 4) return state_.has_byte = false, state_.received;
    if (address == RCC_CR) return clocks_ready() | value(address);
    if (address == RCC_CFGR) return value(address) | ((value(address) & 3) == 2 && clocks_ready() >> 25) << 3;
    if (address == RCC_CSR) return was_watchdog << 29;
    if (address == TIM2 + CNT || address == TIM3 + CNT) return catch_up(), state_.counts[address != TIM2 + CNT];
    return value(address);
  }

  void write(uint32_t address, uint32_t word) {
    check(address);
    catch_up();
    if (int port = port_of(address); port >= 0) return write_port(port, address & 0x3ff, word);
    if (address == usart_ + 4) return send(word);
    if (address == IWDG_RLR && !state_.watchdog_open) return;
    if (address == RCC_CFGR) word &= ~0xc;
    if (address == RCC_CR) word &= ~0x02020002;
    registers_[address] = word;
    if (address == usart_ + 8) need_clock(), state_.divisor = word * (usart1_ ? 1 : 2);
    if (address == usart_ + 12) state_.control = word;
    if (address == RCC_CSR && word >> 24 & 1) was_watchdog = false;
    if (address == AFIO_MAPR) pins.has_jtag = (word >> 24 & 7) < 2, pins.look(0), pins.look(1);
    if (address == FLASH_KEYR) state_.keys = word == 0x45670123 ? 1 : state_.keys == 1 && word == 0xcdef89ab ? 2 : 0;
    if (address == FLASH_CR && word & 0x80) state_.keys = 0;
    if (address == IWDG_KR) key_watchdog(word);
    if (address == NVIC_ISER || address == NVIC_ISER + 4) state_.enabled |= uint64_t(word) << (address & 4) * 8;
    if (address == SYST_CSR && word == 7) need_clock(), state_.tick_at = now + value(SYST_RVR) + 1;
    if (address == TIM1 + CONTROL && word & 1 && state_.pwm_at == NEVER) state_.pwm_at = state_.pwm_began = now;
    if (address == TIM2 + CONTROL) state_.phases[0] = phase(0), state_.counting[0] = counts_both_edges(TIM2);
    if (address == TIM3 + CONTROL) state_.phases[1] = phase(6), state_.counting[1] = counts_both_edges(TIM3);
    if (address == TIM4 + CONTROL) state_.servos_began = now;
    if (address == TIM4 + DIER) state_.compare_interrupts = word & 2;
    if (address == TIM4 + SR) state_.compared &= word >> 1;
    if ((address == TIM4 + CONTROL || address == TIM4 + CCR1) && value(TIM4 + CONTROL) & 1) set_compare();
  }

 private:
  static constexpr uint32_t RCC_CR = 0x40021000, RCC_CFGR = 0x40021004, APB2ENR = 0x40021018,
                            APB1ENR = 0x4002101c, RCC_CSR = 0x40021024, FLASH_ACR = 0x40022000,
                            FLASH_KEYR = 0x40022004, FLASH_SR = 0x4002200c, FLASH_CR = 0x40022010,
                            AFIO_MAPR = 0x40010004, IWDG_KR = 0x40003000, IWDG_PR = 0x40003004,
                            IWDG_RLR = 0x40003008, TIM1 = 0x40012c00, TIM2 = 0x40000000,
                            TIM3 = 0x40000400, TIM4 = 0x40000800, SYST_CSR = 0xe000e010,
                            SYST_RVR = 0xe000e014, SYST_CVR = 0xe000e018, NVIC_ISER = 0xe000e100,
                            NVIC_IPR = 0xe000e400, VTOR = 0xe000ed08, SHPR3 = 0xe000ed20;
  static constexpr uint32_t CONTROL = 0, SMCR = 8, DIER = 0xc, SR = 0x10, CCMR1 = 0x18, CCER = 0x20,
                            CNT = 0x24, PSC = 0x28, ARR = 0x2c, CCR1 = 0x34, BDTR = 0x44;
  static constexpr double SLOWEST_WATCHDOG_HZ = 30000;

  uint32_t value(uint32_t address) {
    auto found = registers_.find(address);
    return found == registers_.end() ? 0 : found->second;
  }

  static int port_of(uint32_t address) {
    return address >= 0x40010800 && address < 0x40011400 ? (address - 0x40010800) / 0x400 : -1;
  }

  void check(uint32_t address) {
    uint32_t base = address & ~0x3ff;
    bool works = address >= 0xe000e000 || base == RCC_CR || base == FLASH_ACR || base == IWDG_KR;
    if (int port = port_of(address); port >= 0) works = value(APB2ENR) >> (2 + port) & 1;
    else if (base == (AFIO_MAPR & ~0x3ff)) works = value(APB2ENR) & 1;
    else if (base == TIM1) works = value(APB2ENR) >> 11 & 1;
    else if (base <= TIM4) works = value(APB1ENR) >> (base - TIM2) / 0x400 & 1;
    else if (base == usart_) works = usart1_ ? value(APB2ENR) >> 14 & 1 : value(APB1ENR) >> 17 & 1;
    if (!works) throw std::runtime_error("the firmware used " + in_hex(address) + ", which is unknown or has no clock");
  }

  uint32_t clocks_ready() {
    uint32_t control = value(RCC_CR);
    bool outer = has_outer_clock && control >> 16 & 1 && bool(control >> 18 & 1) != usart1_;
    return outer << 17 | (control >> 24 & 1 && (outer || !(value(RCC_CFGR) >> 16 & 1))) << 25;
  }

  // Only the one speed is modelled, with the slow bus and the flash within their limits.
  void need_clock() {
    uint32_t setup = value(RCC_CFGR), megahertz = (setup >> 16 & 1 ? 8 : 4) * ((setup >> 18 & 15) + 2);
    if (megahertz != CHIP_HZ / 1000000 || (setup & 0x3ff3) != 0x402 || (value(FLASH_ACR) & 7) != 2)
      throw std::runtime_error("the firmware has set the clocks wrongly");
  }

  uint32_t left_of_tick() {
    if (now >= state_.tick_at) catch_up();
    return state_.tick_at - now - 1;
  }

  uint32_t read_port(int index, uint32_t offset) {
    Stm32Pins::Port &port = pins.ports[index];
    if (offset < 8) return port.modes >> 8 * offset;
    if (offset == 0xc) return port.output;
    uint32_t levels = 0;
    for (int bit = 0; bit < 16; bit++) levels |= pins.reads(16 * index + bit) << bit;
    return levels;
  }

  void write_port(int index, uint32_t offset, uint32_t word) {
    Stm32Pins::Port &port = pins.ports[index];
    if (offset < 8) {
      port.modes = (port.modes & ~(uint64_t(0xffffffff) << 8 * offset)) | uint64_t(word) << 8 * offset;
      return pins.look(index);
    }
    if (offset != 0x10) throw std::runtime_error("the firmware wrote to a port, and not by BSRR");
    port.output = (port.output & ~(word >> 16)) | word;
    pins.look(index, word | word >> 16);
  }

  void send(uint8_t byte) {
    if ((state_.control & 0x2008) != 0x2008) return;
    if (state_.sent_at != NEVER) return void(state_.waiting = byte);
    state_.shifting = byte, state_.sent_at = now + 10 * state_.divisor;
  }

  void finish_byte() {
    if (pins.mode(usart1_ ? 9 : 2) > 0x8) on_byte(state_.shifting);
    state_.sent_at = state_.waiting < 0 ? NEVER : state_.sent_at + 10 * state_.divisor;
    state_.shifting = std::exchange(state_.waiting, -1);
  }

  void key_watchdog(uint32_t key) {
    state_.watchdog_open = key == 0x5555;
    if (key != 0xcccc && (key != 0xaaaa || state_.watchdog_at == NEVER)) return;
    uint32_t periods = (value(IWDG_RLR) ?: 0xfff) * (4 << value(IWDG_PR));
    state_.watchdog_at = now + periods / SLOWEST_WATCHDOG_HZ * CHIP_HZ;
  }

  void set_compare() {
    uint64_t divisor = value(TIM4 + PSC) + 1, counted = (now - state_.servos_began) / divisor;
    uint16_t left = value(TIM4 + CCR1) - counted;
    state_.compare_at = state_.servos_began + (counted + (left ?: 65536)) * divisor;
  }

  // PWM mode 1: a channel is high while the count is below its value, which it takes at each 0.
  void pwm_edge() {
    uint64_t at = state_.pwm_at - state_.pwm_began, next = state_.pwm_period;
    if (at >= state_.pwm_period) {
      state_.pwm_began = state_.pwm_at, at = 0;
      next = state_.pwm_period = (value(TIM1 + ARR) + 1) * (value(TIM1 + PSC) + 1);
      for (int channel = 0; channel < 4; channel++) {
        bool on = value(TIM1 + BDTR) >> 15 &&
                  (value(TIM1 + CCMR1 + channel / 2 * 4) >> channel % 2 * 8 & 0x73) == 0x60;
        state_.widths[channel] = on ? value(TIM1 + CCR1 + 4 * channel) : 0;
      }
    }
    // The channels are on PA8 to PA11, and the first three have a second output on PB13 to PB15.
    // That is the channel's opposite only if both are enabled.
    uint16_t high[2] = {};
    uint32_t enabled = value(TIM1 + CCER);
    for (int channel = 0; channel < 4; channel++) {
      bool active = at < state_.widths[channel];
      bool first = enabled >> 4 * channel & 1, second = channel < 3 && enabled >> 4 * channel & 4;
      if (active) next = std::min(next, state_.widths[channel]);
      if (first && active) high[0] |= 0x100 << channel;
      if (second && active != first) high[1] |= 0x2000 << channel;
    }
    for (int port = 0; port < 2; port++)
      pins.look(port, std::exchange(pins.ports[port].alternate, high[port]) ^ high[port]);
    state_.pwm_at = state_.pwm_began + next;
  }

  bool counts_both_edges(uint32_t timer) {
    return value(timer + CONTROL) & 1 && (value(timer + SMCR) & 7) == 3 &&
           (value(timer + CCMR1) & 0x303) == 0x101 && value(timer + ARR) == 0xffff;
  }

  // It counts up while its first channel leads: 00, 10, 11, 01.
  int phase(int first_pin) const { return pins.reads(first_pin) ^ 3 * pins.reads(first_pin + 1); }

  void count(int first_pin, int index) {
    int change = (phase(first_pin) - state_.phases[index]) & 3;
    state_.phases[index] = phase(first_pin);
    if (state_.counting[index] && change % 2) state_.counts[index] += 2 - change;
  }

  struct State {
    uint64_t tick_at = NEVER, compare_at = NEVER, sent_at = NEVER, pwm_at = NEVER, watchdog_at = NEVER;
    uint64_t enabled = 0, servos_began = 0, pwm_began = 0, pwm_period = 0, widths[4] = {};
    bool tick_pending = false, compared = false, compare_interrupts = false, has_byte = false;
    bool watchdog_open = false, counting[2] = {};
    uint32_t control = 0, divisor = 0;
    int keys = 0, waiting = -1, shifting = 0, received = 0, phases[2] = {};
    uint16_t counts[2] = {};
  } state_;
  std::unordered_map<uint32_t, uint32_t> registers_;
  uint32_t usart_;
  bool usart1_;
};
