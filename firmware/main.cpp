// The firmware is one translation unit, so that the board's interrupts can inline the core.
// Build with -DBOARD_FILE='"boards/uno.h"'; core/board.h says what such a file provides.
#include "core/board.h"
#include BOARD_FILE
#include "core/firmware.h"

int main() {
  board::start();
  for (;;) firmware::poll();
}
