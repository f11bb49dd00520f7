// The emulated ADXL345 with no board, for tests against its data sheet. Each line on stdin is one of:
//   spi HZ IDLE BYTE...   a transfer whose clock idles at that level; it prints the answer's bytes
//   wait MICROSECONDS | feel X Y Z | upset WORD VALUE
#include <iostream>
#include <sstream>

#include "../emulator/adxl345.h"

enum { CS, SCL, SDA, SDO };

struct Wires : Pins {
  Level levels[4] = {HIGH, HIGH, LOW, HIGH};
  using Pins::Pins;
  Level level(int pin) const override { return levels[pin]; }
  void drive(int pin, bool high) override { levels[pin] = Level(high); }
};

static uint64_t cycle = CLOCK_HZ;
static Wires wires(cycle);
static Adxl345 sensor(wires);

static void set(int pin, bool high) {
  if (wires.levels[pin] != Level(high)) sensor.on_change(pin, wires.levels[pin] = Level(high));
}

static void transfer(std::istream &words) {
  double hz;
  bool idles_high;
  words >> hz >> idles_high;
  set(SCL, idles_high);
  set(CS, false);
  for (int byte; words >> byte;) {
    int answer = 0;
    for (int bit = 7; bit >= 0; bit--) {
      set(SCL, false);
      set(SDA, byte >> bit & 1);
      cycle += CLOCK_HZ / hz;
      set(SCL, true);
      answer = answer << 1 | wires.levels[SDO];
    }
    std::cout << answer << ' ';
  }
  set(SCL, idles_high);
  set(CS, true);
}

int main() {
  sensor.select = CS, sensor.clock = SCL, sensor.data_in = SDA, sensor.data_out = SDO;
  for (std::string line, verb, what; std::getline(std::cin, line); std::cout << std::endl) {
    std::istringstream words(line);
    Adxl345::Triple values;
    words >> verb;
    if (verb == "spi") transfer(words);
    if (verb == "wait" && words >> values[0]) cycle += values[0] * CLOCK_HZ / 1e6;
    if (verb == "feel" && words >> values[0] >> values[1] >> values[2]) sensor.feel(cycle, values);
    if (verb == "upset" && words >> what >> values[0]) sensor.upset(what, values[0]);
  }
}
