// The RP2040, on one of its cores. SysTick makes the ticks, which also count the encoders. The PWM
// slice 7 times the servos' edges, and the others drive DC motors. All that is sent goes out both
// by UART0 and by USB, and a host may be on either.
//
// The including file defines FLASH_BYTES and the mask FREE_PINS. A pin's code is its GPIO number.
#pragma once
#include "rp2040_start.h"
#include "rp2040_usb.h"

#define COUNTS_ENCODERS 0
#define READS_ACCELEROMETER 1

namespace board {

constexpr uint8_t TICKS_PER_MS = 128;
constexpr uint32_t TICK_CYCLES = CLOCK_HZ / 1000 / TICKS_PER_MS;

struct Pin {
  uint32_t mask = 0;
  bool operator==(const Pin &other) const { return mask == other.mask; }
};

static bool find_pin(uint8_t code, Pin &pin) {
  if (code >= 32 || !(FREE_PINS >> code & 1)) return false;
  pin.mask = 1u << code;
  return true;
}

static inline bool read(const Pin &pin) { return at(SIO + SIO_GPIO_IN) & pin.mask; }
static inline void write(const Pin &pin, bool high) {
  at(SIO + (high ? SIO_GPIO_OUT_SET : SIO_GPIO_OUT_CLR)) = pin.mask;
}
static inline void toggle(const Pin &pin) { at(SIO + SIO_GPIO_OUT_XOR) = pin.mask; }
static inline void pause_spi(bool is_high) {
  for (uint32_t turns = is_high ? 3 : 5; turns; turns--) asm volatile("" : "+l"(turns));
}

enum Function : uint32_t { BY_UART = 2, BY_PWM = 4, BY_PROGRAM = 5, BY_NOTHING = 31 };
enum Pull : uint32_t { UP = PADS_BANK0_GPIO0_PUE, DOWN = PADS_BANK0_GPIO0_PDE };

// The pad is as after a reset but for its pull: 4 mA, slow edges, and an input with hysteresis.
static void connect(const Pin &pin, Function function, Pull pull = DOWN) {
  if (!pin.mask) return;
  uint32_t number = __builtin_ctz(pin.mask);
  at(PADS_BANK0 + PADS_BANK0_GPIO0 + number * (PADS_BANK0_GPIO1 - PADS_BANK0_GPIO0)) =
      PADS_BANK0_GPIO0_IE | PADS_BANK0_GPIO0_DRIVE | PADS_BANK0_GPIO0_SCHMITT | pull;
  at(IO_BANK0 + IO_BANK0_GPIO0_CTRL + number * (IO_BANK0_GPIO1_CTRL - IO_BANK0_GPIO0_CTRL)) = function;
}

static void make_output(const Pin &pin, bool high) {
  write(pin, high);
  at(SIO + SIO_GPIO_OE_SET) = pin.mask;
  connect(pin, BY_PROGRAM);
}
static void make_input(const Pin &pin) { connect(pin, BY_NOTHING, UP); }
static void release(const Pin &pin) {
  connect(pin, BY_NOTHING);
  at(SIO + SIO_GPIO_OE_CLR) = pin.mask;
}

// `since` is an earlier count of SysTick, which counts down once in each tick.
static inline void wait_2_us(uint32_t since) {
  for (int32_t passed = 0; passed < int32_t(2 * CLOCK_HZ / 1000000);) {
    passed = since - at(SYST_CVR);
    if (passed < 0) passed += TICK_CYCLES;
  }
}

// A tick is under 8 µs long, so both halves of a pulse are timed from their own edges: they hold
// however late a servo's edge or a Lock makes one.
static bool has_stepped;
static uint32_t edge_at;

static inline void hold_step() {
  if (!has_stepped) edge_at = at(SYST_CVR);
  has_stepped = true;
  wait_2_us(edge_at);
}

static void on_systick() {
  if (has_stepped) wait_2_us(edge_at);
  has_stepped = false;
  on_tick();
  if (has_stepped) edge_at = at(SYST_CVR);
}

// A slice serves two pins that follow each other, and again the two that are 16 further on.
constexpr uint32_t SERVO_SLICE = 7, PWM_PERIOD = CLOCK_HZ / 20000;

static volatile uint32_t &of_slice(uint32_t slice, uint32_t offset) {
  return at(PWM + offset + slice * (PWM_CH1_CSR - PWM_CH0_CSR));
}

static void set_pwm(uint8_t code, uint8_t duty) {
  if (code >= 2 * SERVO_SLICE) return;
  uint32_t half = code % 2 ? PWM_CH0_CC_B : PWM_CH0_CC_A;
  volatile uint32_t &widths = of_slice(code / 2, PWM_CH0_CC);
  widths = (widths & ~(0xffff * half)) | duty * PWM_PERIOD / 255 * half;
}

static bool start_pwm(uint8_t code) {
  if (code >= 2 * SERVO_SLICE) return false;
  set_pwm(code, 0);
  of_slice(code / 2, PWM_CH0_TOP) = PWM_PERIOD - 1;
  of_slice(code / 2, PWM_CH0_CSR) = PWM_CH0_CSR_EN;
  connect({1u << code}, BY_PWM);
  return true;
}

// Each servo has a slot of 4 ms, and the fifth slot is empty. The slice counts servo units, and
// runs over at a pulse's two edges. It takes a new length only then, so each is set one ahead.
constexpr uint16_t SERVO_SLOT = 64000, NO_PULSE = SERVO_SLOT / 2;

static void on_servo_edge() {
  static uint8_t slot = SERVOS;
  static uint16_t width;
  static bool begins;
  Pin pin;
  begins = !begins;
  if (width) {
    bool level = servo_pulse(slot, pin) && begins;  // Asked again: the pin may have lost its role.
    write(pin, level);
  }
  at(PWM + PWM_INTR) = 1 << SERVO_SLICE;
  if (!begins) {
    slot = slot == SERVOS ? 0 : slot + 1;
    width = slot < SERVOS ? servo_pulse(slot, pin) : 0;
  }
  uint16_t first_part = width ? width : NO_PULSE;
  of_slice(SERVO_SLICE, PWM_CH0_TOP) = (begins ? SERVO_SLOT - first_part : first_part) - 1;
}

// The UART's queues hold 32 bytes each way, over a millisecond's worth, so the main loop sees to it.
static const uint8_t *unsent;
static uint8_t unsent_count;

static bool sending() {
  for (; unsent_count && !(at(UART0 + UART0_UARTFR) & UART0_UARTFR_TXFF); unsent_count--)
    at(UART0 + UART0_UARTDR) = *unsent++;
  return unsent_count;
}

static void send(const uint8_t *bytes, uint8_t count) {
  usb::send(bytes, count);
  unsent = bytes;
  unsent_count = count;
}

static int16_t receive() {
  int16_t byte = usb::receive();
  if (byte >= 0) return byte;
  if (!(at(UART0 + UART0_UARTFR) & UART0_UARTFR_RXFE)) return at(UART0 + UART0_UARTDR) & 0xff;
  usb::serve();
  return usb::receive();
}

static bool by_watchdog;
static bool was_reset_by_watchdog() { return by_watchdog; }
// 60 ms. It counts twice in each microsecond (RP2040-E1).
static void feed_watchdog() { at(WATCHDOG + WATCHDOG_LOAD) = 2 * 60000; }

static void start_watchdog() {
  // The boot ROM uses the watchdog too, after it has written a UF2 file, and then wipes SCRATCH4.
  constexpr uint32_t OURS = 0x64656c74;
  by_watchdog = at(WATCHDOG + WATCHDOG_REASON) & WATCHDOG_REASON_TIMER &&
                at(WATCHDOG + WATCHDOG_SCRATCH4) == OURS;
  at(WATCHDOG + WATCHDOG_SCRATCH4) = OURS;
  at(WATCHDOG + WATCHDOG_TICK) = WATCHDOG_TICK_ENABLE | CRYSTAL_MHZ * WATCHDOG_TICK_CYCLES;
  at(PSM + PSM_WDSEL) = 2 * PSM_WDSEL_PROC1 - PSM_WDSEL_CLOCKS;  // All but the two oscillators.
  feed_watchdog();
  at(WATCHDOG + WATCHDOG_CTRL) = WATCHDOG_CTRL_ENABLE;
}

struct Vectors {
  uint32_t *stack = stack_top;
  void (*handlers[15 + PWM_IRQ + 1])() = {};

  constexpr Vectors() {
    for (auto &handler : handlers) handler = on_unexpected;
    handlers[0] = on_reset;
    handlers[14] = on_systick;
    handlers[15 + PWM_IRQ] = on_servo_edge;
  }
};
__attribute__((used, section(".vectors"))) static constexpr Vectors VECTORS;

static void start() {
  constexpr uint32_t EIGHT_BITS = 3, TICK_PRIORITY = 0x40;
  at(VTOR) = reinterpret_cast<uint32_t>(&VECTORS);
  read_use_mark();
  start_clocks();
  start_watchdog();
  restart(RESETS_RESET_IO_BANK0 | RESETS_RESET_PADS_BANK0 | RESETS_RESET_PWM | RESETS_RESET_UART0 |
          RESETS_RESET_USBCTRL);

  at(UART0 + UART0_UARTIBRD) = CLOCK_HZ / 16 / 250000;
  at(UART0 + UART0_UARTFBRD) = 0;
  at(UART0 + UART0_UARTLCR_H) = EIGHT_BITS * UART0_UARTLCR_H_WLEN | UART0_UARTLCR_H_FEN;
  at(UART0 + UART0_UARTCR) = UART0_UARTCR_UARTEN | UART0_UARTCR_TXE | UART0_UARTCR_RXE;
  connect({1 << 0}, BY_UART);
  connect({1 << 1}, BY_UART, UP);
  usb::start();

  of_slice(SERVO_SLICE, PWM_CH0_DIV) = CLOCK_HZ / 1000000 / SERVO_UNITS_PER_US * PWM_CH0_DIV_INT;
  of_slice(SERVO_SLICE, PWM_CH0_TOP) = NO_PULSE - 1;
  of_slice(SERVO_SLICE, PWM_CH0_CSR) = PWM_CH0_CSR_EN;
  at(PWM + PWM_INTE) = 1 << SERVO_SLICE;
  enable_interrupt(PWM_IRQ, 0);

  at(SHPR3) = TICK_PRIORITY << 24;
  at(SYST_RVR) = TICK_CYCLES - 1;
  at(SYST_CVR) = 0;
  at(SYST_CSR) = 7;  // On, with its interrupt, from the processor's clock.
}

}  // namespace board
