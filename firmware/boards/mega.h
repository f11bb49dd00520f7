// Arduino Mega: ATmega2560.
#pragma once
#define SERIAL_RECEIVED USART0_RX_vect
#define SERIAL_EMPTY USART0_UDRE_vect
#include "avr.h"

namespace board {

constexpr uint8_t ID = 2;

static volatile uint8_t *port_named(char name) {
  if (name <= 'G') return &PINA + 3 * (name - 'A');
  return name == 'H' ? &PINH : &PINJ + 3 * (name - 'J');
}

static bool find_pin(uint8_t code, Pin &pin) {
  return find_in(PSTR("E0E1E4E5G5E3H3H4H5H6"
                      "B4B5B6B7J1J0H1H0D3D2"
                      "D1D0A0A1A2A3A4A5A6A7"
                      "C7C6C5C4C3C2C1C0D7G2"
                      "G1G0L7L6L5L4L3L2L1L0"
                      "B3B2B1B0F0F1F2F3F4F5"
                      "F6F7K0K1K2K3K4K5K6K7"),
                 70, 54, port_named, code, pin);
}

}  // namespace board
