// What the STM32F103 boards share. SysTick makes the ticks, TIM1 the motors' PWM and TIM4 the
// servos' edges. TIM2 and TIM3 each count an encoder.
//
// The including file defines HAS_CRYSTAL, USES_USART1, and FREE_PINS: a mask for each port.
// A pin's code is 16 × its port + its bit.
#pragma once
#include "cortex_m.h"
#include "stm32f103_registers.h"

#define COUNTS_ENCODERS 1
#define READS_ACCELEROMETER 1

namespace board {

// The inner oscillator gives this too, so a board without its outer one runs all the same.
constexpr uint32_t CLOCK_HZ = 64000000;
constexpr uint8_t TICKS_PER_MS = 32;
constexpr uint32_t TICK_CYCLES = CLOCK_HZ / 1000 / TICKS_PER_MS;
constexpr uint32_t PORTS[] = {GPIOA, GPIOB, GPIOC};

struct Pin {
  uint32_t port = GPIOA, mask = 0;
  bool operator==(const Pin &other) const { return port == other.port && mask == other.mask; }
};

static Pin pin_of(uint8_t code) { return {PORTS[code / 16], 1u << code % 16}; }

static bool find_pin(uint8_t code, Pin &pin) {
  if (code >= 48 || !(FREE_PINS[code / 16] >> code % 16 & 1)) return false;
  pin = pin_of(code);
  return true;
}

static inline bool read(const Pin &pin) { return at(pin.port + GPIOA_IDR) & pin.mask; }
static inline void write(const Pin &pin, bool high) {
  at(pin.port + GPIOA_BSRR) = pin.mask * (high ? GPIOA_BSRR_BS0 : GPIOA_BSRR_BR0);
}
static inline void toggle(const Pin &pin) { write(pin, !(at(pin.port + GPIOA_ODR) & pin.mask)); }
// A look at a port takes the bus's time, whatever the flash does. The high half has work enough.
static inline void pause_spi(bool is_high) {
  if (!is_high) asm volatile("ldr r3, [%0]\n ldr r3, [%0]\n ldr r3, [%0]" ::"l"(GPIOA + GPIOA_IDR) : "r3");
}

// A pin's four bits of CNF and MODE. Outputs are the slow ones, for 2 MHz.
enum Mode : uint32_t { FLOATING = 0x4, PULLED = 0x8, OUTPUT = 0x2, ALTERNATE = 0xa };

static void set_mode(const Pin &pin, Mode mode) {
  if (!pin.mask) return;
  uint8_t bit = __builtin_ctz(pin.mask), shift = bit % 8 * 4;
  volatile uint32_t &modes = at(pin.port + (bit < 8 ? GPIOA_CRL : GPIOA_CRH));
  modes = (modes & ~(0xfu << shift)) | mode << shift;
}

static void make_output(const Pin &pin, bool high) {
  write(pin, high);
  set_mode(pin, OUTPUT);
}
static void make_input(const Pin &pin) {
  write(pin, true);  // Up, and not down.
  set_mode(pin, PULLED);
}
static void release(const Pin &pin) {
  set_mode(pin, FLOATING);
  write(pin, false);
}

// The steps rise within 2 µs of a tick's start, even after a servo's edge has come between.
static uint32_t tick_began;
static inline void hold_step() {
  constexpr uint32_t WIDTH = 5 * (CLOCK_HZ / 1000000);
  while ((tick_began + TICK_CYCLES - at(SYST_CVR)) % TICK_CYCLES < WIDTH) {
  }
}

static void on_systick() {
  tick_began = at(SYST_CVR);
  on_tick();
}

// TIM1's four channels are PA8 to PA11. Where the serial link has PA9 and PA10, those two channels
// come out on their complementary pins, PB14 and PB15. Such a pin is not inverted if it is used alone.
constexpr uint8_t PA8 = 8, PA11 = 11, PB13 = 29, PB14 = 30, PB15 = 31, NO_CHANNEL = 4;
constexpr uint32_t PWM_PERIOD = CLOCK_HZ / 20000, PWM_MODE_1 = 6;

static uint8_t pwm_channel(uint8_t code) {
  if (code >= PA8 && code <= PA11) return code - PA8;
  if (USES_USART1 && (code == PB14 || code == PB15)) return code - PB13;
  return NO_CHANNEL;
}

static void set_pwm(uint8_t code, uint8_t duty) {
  uint8_t channel = pwm_channel(code);
  if (channel != NO_CHANNEL) at(TIM1 + TIM1_CCR1 + 4 * channel) = duty * PWM_PERIOD / 255;
}

static bool start_pwm(uint8_t code) {
  uint8_t channel = pwm_channel(code);
  if (channel == NO_CHANNEL) return false;
  set_pwm(code, 0);
  at(TIM1 + (channel < 2 ? TIM1_CCMR1 : TIM1_CCMR2)) |=
      (PWM_MODE_1 * TIM1_CCMR1_OC1M | TIM1_CCMR1_OC1PE) << channel % 2 * 8;
  at(TIM1 + TIM1_CCER) |= (code <= PA11 ? TIM1_CCER_CC1E : TIM1_CCER_CC1NE) << 4 * channel;
  at(TIM1 + TIM1_ARR) = PWM_PERIOD - 1;
  at(TIM1 + TIM1_EGR) = TIM1_EGR_UG;
  at(TIM1 + TIM1_BDTR) = TIM1_BDTR_MOE;
  at(TIM1 + TIM1_CR1) = TIM1_CR1_CEN;
  set_mode(pin_of(code), ALTERNATE);
  return true;
}

struct Counter {
  uint32_t timer = 0;
  uint16_t last = 0;
  bool swapped = false;
};

// TIM2's first two channels are PA0 and PA1, and TIM3's PA6 and PA7. A timer counts up while its
// first leads.
static bool start_counter(uint8_t a_code, uint8_t b_code, Counter &counter) {
  constexpr uint32_t BOTH_EDGES_OF_BOTH = 3, EIGHT_SAMPLES = 3;
  uint8_t first = a_code < b_code ? a_code : b_code;
  if ((first != 0 && first != 6) || a_code + b_code != 2 * first + 1) return false;
  uint32_t timer = first ? TIM3 : TIM2;
  at(timer + TIM1_CCMR1) = TIM1_CCMR1_CC1S | TIM1_CCMR1_CC2S |
                           EIGHT_SAMPLES * (TIM1_CCMR1_IC1F | TIM1_CCMR1_IC2F);
  at(timer + TIM1_SMCR) = BOTH_EDGES_OF_BOTH * TIM1_SMCR_SMS;
  at(timer + TIM1_ARR) = 0xffff;
  at(timer + TIM1_CR1) = TIM1_CR1_CEN;
  counter = {timer, uint16_t(at(timer + TIM1_CNT)), first != a_code};
  return true;
}

static int16_t take_counts(Counter &counter) {
  if (!counter.timer) return 0;
  uint16_t before = counter.last;
  counter.last = at(counter.timer + TIM1_CNT);
  return int16_t(counter.swapped ? before - counter.last : counter.last - before);
}

constexpr uint32_t SERIAL = USES_USART1 ? USART1 : USART2;
constexpr uint8_t SERIAL_IRQ = USES_USART1 ? USART1_IRQ : USART2_IRQ;
constexpr uint8_t TRANSMIT_PIN = USES_USART1 ? 9 : 2;  // The next one receives.
constexpr uint32_t SERIAL_ON = USART1_CR1_UE | USART1_CR1_TE | USART1_CR1_RE | USART1_CR1_RXNEIE;
static volatile uint8_t received[256], received_in, received_out;
static const uint8_t *volatile unsent;
static volatile uint8_t unsent_count;

static void on_serial() {
  uint32_t state = at(SERIAL + USART1_SR);
  if (state & (USART1_SR_RXNE | USART1_SR_ORE)) {  // Reading the byte clears both.
    uint8_t in = received_in;
    received[in++] = at(SERIAL + USART1_DR);
    if (in != received_out) received_in = in;
  }
  if (!(state & USART1_SR_TXE)) return;
  if (unsent_count) {
    at(SERIAL + USART1_DR) = *unsent++;
    unsent_count--;
  }
  if (!unsent_count) at(SERIAL + USART1_CR1) = SERIAL_ON;
}

static int16_t receive() { return received_in == received_out ? -1 : received[received_out++]; }
static bool sending() { return unsent_count; }
static void send(const uint8_t *bytes, uint8_t count) {
  Lock lock;
  unsent = bytes;
  unsent_count = count;
  at(SERIAL + USART1_CR1) = SERIAL_ON | USART1_CR1_TXEIE;
}

// TIM4 counts servo units. Each servo has a slot of 4 ms, and the fifth slot is empty.
static void on_servo_edge() {
  constexpr uint16_t SLOT = 64000;
  static uint8_t slot;
  static uint16_t width;
  static bool high;
  Pin pin;
  if (width) {
    high = !high;
    bool level = servo_pulse(slot, pin) && high;  // Asked again: the pin may have lost its role.
    write(pin, level);
  }
  at(TIM4 + TIM1_SR) = 0;
  at(TIM4 + TIM1_CCR1) = uint16_t(at(TIM4 + TIM1_CCR1) + (high ? width : SLOT - width));
  if (high) return;
  slot = slot == SERVOS ? 0 : slot + 1;
  width = slot < SERVOS ? servo_pulse(slot, pin) : 0;
}

static bool by_watchdog;
static bool was_reset_by_watchdog() { return by_watchdog; }
static void feed_watchdog() { at(IWDG + IWDG_KR) = 0xaaaa; }

// A half word in a page of its own, which flashing does not erase.
static volatile uint16_t &use_mark() { return *reinterpret_cast<volatile uint16_t *>(0x0800fc00); }
static bool has_been_used() { return use_mark() != 0xffff; }
static void remember_use() {
  if (has_been_used()) return;
  at(FLASH + FLASH_KEYR) = 0x45670123;
  at(FLASH + FLASH_KEYR) = 0xcdef89ab;
  at(FLASH + FLASH_CR) = FLASH_CR_PG;
  use_mark() = 0;
  while (at(FLASH + FLASH_SR) & FLASH_SR_BSY) {
  }
  at(FLASH + FLASH_CR) = FLASH_CR_LOCK;
}

static void start_clock() {
  constexpr uint32_t FROM_PLL = 2, HALF = 4, WAITS_AT_64_MHZ = 2;
  volatile uint32_t &control = at(RCC + RCC_CR), &setup = at(RCC + RCC_CFGR);
  setup &= ~(3 * RCC_CFGR_SW);  // A bootloader may have left the PLL running.
  while (setup & 3 * RCC_CFGR_SWS) {
  }
  control &= ~(RCC_CR_PLLON | RCC_CR_HSEON);
  if (!HAS_CRYSTAL) control |= RCC_CR_HSEBYP;
  control |= RCC_CR_HSEON;
  for (uint16_t tries = 10000; tries && !(control & RCC_CR_HSERDY); tries--) {
  }
  // The outer 8 MHz times 8; or else half of the inner 8 MHz, which is good to 1%, times 16.
  bool outer = control & RCC_CR_HSERDY;
  at(FLASH + FLASH_ACR) = FLASH_ACR_PRFTBE | WAITS_AT_64_MHZ * FLASH_ACR_LATENCY;
  setup = HALF * RCC_CFGR_PPRE1 |
          (outer ? RCC_CFGR_PLLSRC | (8 - 2) * RCC_CFGR_PLLMUL : (16 - 2) * RCC_CFGR_PLLMUL);
  control |= RCC_CR_PLLON;
  while (!(control & RCC_CR_PLLRDY)) {
  }
  setup |= FROM_PLL * RCC_CFGR_SW;
  while ((setup & 3 * RCC_CFGR_SWS) != FROM_PLL * RCC_CFGR_SWS) {
  }
}

struct Vectors {
  uint32_t *stack = stack_top;
  void (*handlers[15 + USART2_IRQ + 1])() = {};

  constexpr Vectors() {
    for (auto &handler : handlers) handler = on_unexpected;
    handlers[0] = on_reset;
    handlers[14] = on_systick;
    handlers[15 + TIM4_IRQ] = on_servo_edge;
    handlers[15 + SERIAL_IRQ] = on_serial;
  }
};
__attribute__((used, section(".vectors"))) static constexpr Vectors VECTORS;

static void start() {
  constexpr uint32_t SWD_WITHOUT_JTAG = 2, TICK_PRIORITY = 0x40, SERIAL_PRIORITY = 0x80;
  at(VTOR) = reinterpret_cast<uint32_t>(&VECTORS);  // The bootloader's `go` leaves its own.
  by_watchdog = at(RCC + RCC_CSR) & RCC_CSR_IWDGRSTF;
  at(RCC + RCC_CSR) |= RCC_CSR_RMVF;
  start_clock();
  // Keep the bus's clock on while the processor sleeps, or a debugger reads nonsense.
  at(DBG + DBG_CR) = DBG_CR_DBG_SLEEP;

  // 600 periods of a quarter of the 30 to 60 kHz oscillator: 40 to 80 ms.
  at(IWDG + IWDG_KR) = 0xcccc;
  at(IWDG + IWDG_KR) = 0x5555;
  at(IWDG + IWDG_PR) = 0;
  at(IWDG + IWDG_RLR) = 600;
  feed_watchdog();

  // The other serial port gets no clock, as its pins are a timer's too.
  at(RCC + RCC_APB2ENR) = RCC_APB2ENR_AFIOEN | RCC_APB2ENR_IOPAEN | RCC_APB2ENR_IOPBEN |
                          RCC_APB2ENR_IOPCEN | RCC_APB2ENR_TIM1EN |
                          USES_USART1 * RCC_APB2ENR_USART1EN;
  at(RCC + RCC_APB1ENR) = RCC_APB1ENR_TIM2EN | RCC_APB1ENR_TIM3EN | RCC_APB1ENR_TIM4EN |
                          !USES_USART1 * RCC_APB1ENR_USART2EN;
  at(AFIO + AFIO_MAPR) = SWD_WITHOUT_JTAG * AFIO_MAPR_SWJ_CFG;

  at(SERIAL + USART1_BRR) = (USES_USART1 ? CLOCK_HZ : CLOCK_HZ / 2) / 250000;
  at(SERIAL + USART1_CR1) = SERIAL_ON;
  set_mode(pin_of(TRANSMIT_PIN), ALTERNATE);
  make_input(pin_of(TRANSMIT_PIN + 1));
  enable_interrupt(SERIAL_IRQ, SERIAL_PRIORITY);

  at(TIM4 + TIM1_PSC) = CLOCK_HZ / 1000000 / SERVO_UNITS_PER_US - 1;
  at(TIM4 + TIM1_ARR) = 0xffff;
  at(TIM4 + TIM1_CCR1) = 2000;
  at(TIM4 + TIM1_EGR) = TIM1_EGR_UG;
  at(TIM4 + TIM1_DIER) = TIM1_DIER_CC1IE;
  at(TIM4 + TIM1_CR1) = TIM1_CR1_CEN;
  enable_interrupt(TIM4_IRQ, 0);

  at(SHPR3) = TICK_PRIORITY << 24;
  at(SYST_RVR) = TICK_CYCLES - 1;
  at(SYST_CVR) = 0;
  at(SYST_CSR) = 7;  // On, with its interrupt, from the processor's clock.
}

}  // namespace board
