// Runs the real firmware under simavr in real time: emulator MCU IMAGE PORT
// Each line on stdin is a command, and is answered by one line: the cycle, the bytes received and
// sent, the bytes of RAM that were never used, and each motor's position.
// The emulator ends when stdin does.
#include <poll.h>
#include <simavr/avr_extint.h>

#include <chrono>
#include <cstring>
#include <fstream>
#include <iostream>
#include <iterator>
#include <sstream>
#include <thread>
#include <utility>

#include "cable.h"
#include "model.h"
#include "pwm.h"

constexpr uint32_t CLOCK_HZ = 16000000;
constexpr uint32_t BYTE_CYCLES = CLOCK_HZ / 25000;
constexpr uint32_t CYCLES_AT_ONCE = 64;
constexpr uint8_t PAINT = 0xa5;
constexpr int BYTES_PER_SLICE = 25;  // A slice is a millisecond.
// After a stall of this process it does not race to catch up, which would starve the board's queue.
constexpr auto LONGEST_LAG = std::chrono::milliseconds(10);

static int read_pin(std::istream &words) {
  std::string name;
  words >> name;
  return pin_named(name);
}

struct Bench {
  avr_t *avr;
  Pins pins{avr};
  Model model{avr, pins};
  PwmOutputs pwm{avr, pins};
  Cable cable;
  uint32_t bootloader = 0;
  avr_cycle_count_t deaf_until = 0;

  Bench(avr_t *processor, const char *port) : avr(processor), cable(processor, port) {}

  void reset(uint32_t address) {
    avr->reset_pc = address;
    avr_reset(avr);
    avr_regbit_set(avr, avr->reset_flags.extrf);
  }

  // As a timer of simavr's, this keeps its pace while the processor sleeps. A reset ends it.
  void keep_turning() {
    auto turn = [](avr_t *, avr_cycle_count_t now, void *model) -> avr_cycle_count_t {
      return now + static_cast<Model *>(model)->turn();
    };
    if (!model.dc_motors.empty() && !avr_cycle_timer_status(avr, turn, &model))
      avr_cycle_timer_register(avr, 1, turn, &model);
  }

  // The longest stretch that still has its paint, which lies between the data and the stack.
  int unused_ram() const {
    int longest = 0;
    for (int address = avr->ioend + 1, run = 0; address <= avr->ramend; address++)
      longest = std::max(longest, run = avr->data[address] == PAINT ? run + 1 : 0);
    return longest;
  }

  void obey(const std::string &line) {
    std::istringstream words(line);
    std::string verb, text;
    words >> verb;
    if (verb == "motor") {
      int index;
      words >> index;
      Motor &motor = model.motors[index];
      motor.step = read_pin(words), motor.direction = read_pin(words), motor.enable = read_pin(words);
      words >> motor.enable_high >> motor.reversed >> motor.position;
    } else if (verb == "dc") {
      int index;
      words >> index;
      DcMotor &motor = model.dc_motors[index];
      for (int *pin : {&motor.pwm, &motor.direction, &motor.enable, &motor.a, &motor.b})
        *pin = read_pin(words);
      words >> motor.enable_high >> motor.reversed >> motor.position >> motor.free_speed >>
          motor.time_constant >> motor.friction >> motor.static_friction;
    } else if (verb == "upset") {  // A DC motor's number, a word of DcMotor::upset, and a value.
      int index;
      double value = 0;
      words >> index >> text >> value;
      model.dc_motors.at(index).upset(text, value);
    } else if (verb == "lift") {
      words >> model.lift.motor;
      model.lift.up = read_pin(words), model.lift.down = read_pin(words);
      words >> model.motors[model.lift.motor].position;
    } else if (verb == "arrival") {
      Sensor &sensor = model.sensors[read_pin(words)] = Sensor();
      double seconds;
      words >> sensor.motor >> sensor.active_high >> seconds;
      sensor.still_cycles = seconds * CLOCK_HZ;
    } else if (verb == "sensor") {
      Sensor &sensor = model.sensors[read_pin(words)] = Sensor();
      words >> sensor.motor >> sensor.active_high >> sensor.period >> sensor.bounce_cycles;
      for (long from, to; words >> from >> to;) sensor.spans.emplace_back(from, to);
    } else if (verb == "force") {  // 1 is active, 0 inactive, and -1 lets go.
      int pin = read_pin(words);
      words >> model.sensors.at(pin).forced;
    } else if (verb == "noise") {
      unsigned seed;
      words >> cable.noise >> seed;
      cable.random.seed(seed);
    } else if (verb == "record") {
      std::getline(words >> std::ws, text);
      pins.record(text);
    } else if (verb == "reset") {
      reset(0);
    } else if (verb == "bootloader") {  // A pty has no DTR, so the host's next byte resets instead.
      words >> bootloader;
    } else if (verb == "hang") {  // Jump to an endless loop in the last word of the flash.
      avr->pc = avr->flashend - 1;
      avr->flash[avr->pc] = 0xff, avr->flash[avr->pc + 1] = 0xcf;
      avr->sreg[S_I] = 0, avr->state = cpu_Running;
    } else if (verb == "unplug") {
      cable.unplug();
    } else if (verb == "plug") {
      cable.plug();
    } else if (verb != "look") {
      throw std::runtime_error("unknown command " + line);
    }
    model.turn(), model.update();
    pins.flush();
    std::cout << avr->cycle << ' ' << cable.bytes_in << ' ' << cable.bytes_out << ' ' << unused_ram();
    for (auto &[_, motor] : model.motors) std::cout << ' ' << motor.position;
    std::cout << std::endl;
  }

  bool serve_stdin(std::string &pending) {
    pollfd input = {0, POLLIN, 0};
    if (poll(&input, 1, 0) <= 0) return true;
    char bytes[4096];
    ssize_t count = read(0, bytes, sizeof bytes);
    if (count <= 0) return false;
    pending.append(bytes, count);
    for (size_t end; (end = pending.find('\n')) != std::string::npos; pending.erase(0, end + 1))
      obey(pending.substr(0, end));
    return true;
  }

  void run() {
    auto due = std::chrono::steady_clock::now();
    avr_cycle_count_t until = 0;
    for (std::string pending; serve_stdin(pending);) {
      uint64_t heard = cable.bytes_in;
      // simavr then looks at its timers only when one is due. A reset sets this back to 1.
      avr->run_cycle_limit = CYCLES_AT_ONCE;
      cable.exchange();
      keep_turning();
      pwm.look();
      if (bootloader && cable.bytes_in > heard) {
        reset(std::exchange(bootloader, 0));
        deaf_until = avr->cycle + CLOCK_HZ / 50;  // Until it has set its serial port up.
      }
      for (int i = 0; i < BYTES_PER_SLICE; i++) {
        for (until += BYTE_CYCLES; avr->cycle < until;)
          if (int state = avr_run(avr); state == cpu_Crashed || state == cpu_Done)
            throw std::runtime_error("the firmware crashed");
        if (avr->cycle >= deaf_until) cable.deliver();
        if (i % 5 == 0) model.update(), pins.refresh();
      }
      due = std::max(due + std::chrono::milliseconds(1), std::chrono::steady_clock::now() - LONGEST_LAG);
      std::this_thread::sleep_until(due);
    }
  }
};

int main(int count, char **arguments) try {
  avr_global_logger_set([](avr_t *, int, const char *, va_list) {});
  avr_t *avr = count == 4 ? avr_make_mcu_by_name(arguments[1]) : nullptr;
  if (!avr) throw std::runtime_error("usage: emulator MCU IMAGE PORT");
  std::ifstream file(arguments[2], std::ios::binary);
  std::vector<uint8_t> image(std::istreambuf_iterator<char>(file), {});
  avr_init(avr);
  avr->frequency = CLOCK_HZ;
  memset(avr->data + avr->ioend + 1, PAINT, avr->ramend - avr->ioend);
  avr->sleep = [](avr_t *, avr_cycle_count_t) {};
  avr_loadcode(avr, image.data(), image.size(), 0);
  avr->codeend = avr->flashend;
  // Otherwise simavr polls the external interrupts' pins at every cycle while they are low.
  for (int line = 0; line < EXTINT_COUNT; line++) avr_extint_set_strict_lvl_trig(avr, line, 0);
  Bench(avr, arguments[3]).run();
} catch (const std::exception &error) {
  std::cerr << "emulator: " << error.what() << '\n';
  return 1;
}
