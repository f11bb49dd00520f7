// Arduino Uno.
#pragma once
#include "atmega328p.h"

namespace board {

constexpr uint8_t ID = 1;
constexpr uint8_t JOINTS = 3;  // A fourth would take 128 bytes of queue, which the stack needs.

}  // namespace board
