// What the 16 MHz AVR boards share. Timer 1 runs freely: compare A makes the ticks, and compare B
// the servos' edges.
#pragma once
#include <avr/eeprom.h>
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <util/delay.h>

#define IN_FLASH PROGMEM
#define COUNTS_ENCODERS 0
#define READS_ACCELEROMETER 0

// It never returns, so it need not keep its caller's registers on a stack that is nearly full.
int main() __attribute__((OS_main));

namespace board {

constexpr uint8_t TICKS_PER_MS = 32;

static inline uint32_t read_flash(const uint32_t *word) { return pgm_read_dword(word); }

// A port's registers are PIN, DDR and PORT, in that order. Writing a 1 to PIN toggles that output
// alone, so no write can undo an interrupt's.
struct Pin {
  volatile uint8_t *port = &PINB;
  uint8_t mask = 0;
  bool operator==(const Pin &other) const { return port == other.port && mask == other.mask; }
};

struct Lock {
  uint8_t status = SREG;
  Lock() { cli(); }
  ~Lock() {
    asm volatile("" ::: "memory");
    SREG = status;
  }
};

// `names` has two characters per Arduino pin number, such as "B5".
static bool find_in(const char *names, uint8_t count, uint8_t first_analog,
                    volatile uint8_t *(*port)(char), uint8_t code, Pin &pin) {
  uint8_t number = code & ANALOG_PIN ? first_analog + (code & ~ANALOG_PIN) : code;
  if (number < 2 || number >= count) return false;
  pin.port = port(pgm_read_byte(names + 2 * number));
  pin.mask = 1 << (pgm_read_byte(names + 2 * number + 1) - '0');
  return true;
}

static inline bool read(const Pin &pin) { return pin.port[0] & pin.mask; }
static inline void toggle(const Pin &pin) { pin.port[0] = pin.mask; }
static inline void write(const Pin &pin, bool high) {
  if (bool(pin.port[2] & pin.mask) != high) toggle(pin);
}
static void make_output(const Pin &pin, bool high) {
  write(pin, high);
  pin.port[1] |= pin.mask;
}
static void make_input(const Pin &pin) { write(pin, true); }
static void release(const Pin &pin) {
  pin.port[1] &= ~pin.mask;
  write(pin, false);
}
static inline void hold_step() {}  // The work between a pulse's edges takes longer than 2 µs.

static uint8_t received[256];
static volatile uint8_t received_in, received_out;
static const uint8_t *volatile unsent;
static volatile uint8_t unsent_count;

ISR(SERIAL_RECEIVED) {
  uint8_t byte = UDR0, in = received_in;
  received[in++] = byte;
  if (in != received_out) received_in = in;
}

ISR(SERIAL_EMPTY) {
  UDR0 = *unsent++;
  if (!--unsent_count) UCSR0B &= ~_BV(UDRIE0);
}

static int16_t receive() { return received_in == received_out ? -1 : received[received_out++]; }
static bool sending() { return unsent_count; }
static void send(const uint8_t *bytes, uint8_t count) {
  Lock lock;
  unsent = bytes;
  unsent_count = count;
  UCSR0B |= _BV(UDRIE0);
}

ISR(TIMER1_COMPA_vect) {
  uint16_t due = OCR1A;
  for (;;) {
    if (!tick_is_urgent()) sei();  // A servo's edge must not wait for a whole tick.
    on_tick();
    cli();
    due += F_CPU / 1000 / TICKS_PER_MS;
    if (int16_t(due - TCNT1) > 32) break;
    sei();
    _delay_us(2);
  }
  OCR1A = due;
}

// The interrupt comes early by more than any other can delay it, and waits for the exact cycle.
constexpr uint16_t SERVO_EARLY = 256;
constexpr uint16_t SERVO_SLOT = 64000;  // Five slots of 4 ms; the last is empty.
static_assert(F_CPU == SERVO_UNITS_PER_US * 1000000UL, "a servo unit is one cycle");

// A stuck main loop is caught here, before the hardware's watchdog. That one's reset goes through
// the bootloader, which erases its cause, and which on an old Nano never ends.
constexpr uint8_t LONGEST_UNFED_SLOTS = 10;
constexpr uint16_t HANG_MARK = 0x6a9e;
static volatile uint8_t unfed_slots;
static uint16_t hang_mark __attribute__((section(".noinit")));

extern "C" __attribute__((used, noreturn)) void restart_after_hang() {
  wdt_reset();
  Pin pin;
  for (uint8_t code = 0; code < ANALOG_PIN; code++) {
    if (!find_pin(code, pin)) continue;
    release(pin);
    set_pwm(code, 0);
  }
  TIMSK1 = UCSR0B = 0;
  hang_mark = HANG_MARK;
  asm volatile("jmp 0");
  __builtin_unreachable();
}

ISR(TIMER1_COMPB_vect) {
  static uint8_t slot;
  static uint16_t width;
  static bool high;
  uint16_t edge = OCR1B + SERVO_EARLY;
  Pin pin;
  if (width) {
    high = !high;
    bool on_time = !tick_is_urgent();  // Or else both edges come early alike.
    bool level = servo_pulse(slot, pin) && high;  // Asked again: the pin may have lost its role.
    while (on_time && int16_t(TCNT1 - edge) < 0) {
    }
    write(pin, level);
  }
  OCR1B = edge - SERVO_EARLY + (high ? width : SERVO_SLOT - width);
  if (high) return;
  // A call would make every one of these interrupts save all registers.
  if (++unfed_slots > LONGEST_UNFED_SLOTS) asm volatile("jmp restart_after_hang");
  slot = slot == SERVOS ? 0 : slot + 1;
  width = slot < SERVOS ? servo_pulse(slot, pin) : 0;
}

// After its own reset the watchdog stays on at 15 ms, so it is turned off before anything else.
__attribute__((naked, used, section(".init3"))) static void stop_watchdog() {
  MCUSR = 0;
  wdt_disable();
}
static bool by_watchdog, used;
static bool was_reset_by_watchdog() { return by_watchdog; }
static void feed_watchdog() {
  wdt_reset();
  unfed_slots = 0;
}

// The EEPROM's first byte. It is erased when new, and flashing through a bootloader keeps it.
static bool has_been_used() { return used; }
static void remember_use() {
  if (!used) eeprom_write_byte(nullptr, 0);
  used = true;
}

static void idle() { sleep_cpu(); }

static void start() {
  wdt_enable(WDTO_60MS);
  by_watchdog = hang_mark == HANG_MARK;
  hang_mark = 0;
  used = eeprom_read_byte(nullptr) != 0xff;
  PORTB = DDRB = 0;  // A bootloader may have left its LED's pin driven.
  UCSR0A = 0;
  UBRR0 = F_CPU / 16 / 250000 - 1;
  UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
  UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
  TCCR1A = 0;
  TCCR1B = _BV(CS10);
  OCR1A = TCNT1 + 1000;
  OCR1B = TCNT1 + 2000;
  TIFR1 = 0xff;
  TIMSK1 = _BV(OCIE1A) | _BV(OCIE1B);
  sleep_enable();
  sei();
}

}  // namespace board
