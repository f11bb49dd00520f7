// Arduino Uno: ATmega328P.
#pragma once
#define SERIAL_RECEIVED USART_RX_vect
#define SERIAL_EMPTY USART_UDRE_vect
#include "avr.h"

namespace board {

constexpr uint8_t ID = 1;

static volatile uint8_t *port_named(char name) {
  return name == 'B' ? &PINB : name == 'C' ? &PINC : &PIND;
}

static bool find_pin(uint8_t code, Pin &pin) {
  return find_in(PSTR("D0D1D2D3D4D5D6D7B0B1B2B3B4B5C0C1C2C3C4C5"), 20, 14, port_named, code, pin);
}

}  // namespace board
