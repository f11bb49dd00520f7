// An STM32F103, whose processor is Unicorn's:
//   emulator nucleo_f103rb|blue_pill IMAGE PORT
// Unicorn counts no cycles, so each instruction is taken to need a few.
#include <unicorn/unicorn.h>

#include "../bench.h"
#include "peripherals.h"

class Stm32 : public Chip {
 public:
  Stm32(bool blue_pill, const std::vector<uint8_t> &image) : chip_(blue_pill) {
    chip_.on_byte = [this](uint8_t byte) { on_byte(byte); };
    chip_.has_outer_clock = blue_pill;  // On some Nucleos the debugger's is not connected.
    if (image.empty() || image.size() > MARK_PAGE - FLASH) throw std::runtime_error("no image fits");
    std::copy(image.begin(), image.end(), flash_);
    check(uc_open(UC_ARCH_ARM, uc_mode(UC_MODE_THUMB | UC_MODE_MCLASS), &cpu_));
    check(uc_ctl_set_cpu_model(cpu_, UC_CPU_ARM_CORTEX_M3));
    check(uc_ctl_exits_enable(cpu_));  // Or each start would translate anew.
    check(uc_mem_map_ptr(cpu_, FLASH, sizeof flash_, UC_PROT_READ | UC_PROT_EXEC, flash_));
    check(uc_mem_map_ptr(cpu_, RAM, sizeof ram_, UC_PROT_READ | UC_PROT_WRITE, ram_));
    const uint16_t stubs[] = {0xbf30, 0xe7fd, 0xe7fe};  // A WFI in a loop, and an endless loop.
    check(uc_mem_map(cpu_, RETURN, 0x1000, UC_PROT_READ | UC_PROT_EXEC));
    check(uc_mem_write(cpu_, RETURN, stubs, sizeof stubs));
    map_registers<0x40000000>(0x24000);
    map_registers<0xe000e000>(0x1000);
    map_registers<0xe0042000>(0x1000);
    check(uc_mmio_map(cpu_, MARK_PAGE, 0x1000, read_mark, this, write_mark, this));
    uc_hook hook;
    check(uc_hook_add(cpu_, &hook, UC_HOOK_BLOCK, reinterpret_cast<void *>(on_block), this, 1, 0));
    for (uc_context *&context : interrupted_) check(uc_context_alloc(cpu_, &context));
  }

  Pins &pins() override { return chip_.pins; }
  void keep_doing(Task task) override { chip_.keep_doing(task); }

  void run_until(uint64_t cycle) override {
    for (uint64_t until = cycle * chip_.PER_CYCLE; chip_.now < until; chip_.catch_up()) {
      if (chip_.watchdog_has_expired()) {
        reset();
        chip_.was_watchdog = true;
      } else if (int exception = take_pending(NO_HANDLER)) {
        interrupt(exception);
      } else if (sleeping_) {
        chip_.now = std::max(chip_.now, std::min(until, chip_.next_alarm()));
      } else {
        sleeping_ = execute(get(UC_ARM_REG_PC), std::min(until, next_look()));
      }
    }
  }

  void power_on() override {
    memset(ram_, PAINT, sizeof ram_);
    chip_.was_watchdog = false;
    reset();
  }

  void reset() override {
    chip_.reset();
    set(UC_ARM_REG_PRIMASK, 0);
    set(UC_ARM_REG_SP, word_at(FLASH));
    set(UC_ARM_REG_PC, word_at(FLASH + 4));
    sleeping_ = false;
  }

  bool is_reset_by_dtr() const override { return false; }

  void plug_charger() override {
    chip_.pins.is_on_charger = true;
    chip_.pins.look(0);
  }

  void hang(bool interrupts) override {
    set(UC_ARM_REG_PRIMASK, !interrupts);
    set(UC_ARM_REG_PC, ENDLESS | 1);
    sleeping_ = false;
  }

  int unused_ram() const override { return painted(ram_, ram_ + sizeof ram_); }
  double baud() const override { return chip_.baud(); }
  bool can_receive() const override { return true; }
  void receive(uint8_t byte) override { chip_.receive(byte); }

 private:
  static constexpr uint32_t FLASH = 0x08000000, MARK_PAGE = 0x0800f000, MARK = 0xc00;
  static constexpr uint32_t RAM = 0x20000000, RETURN = 0x30000000, ENDLESS = RETURN + 4;
  static constexpr uint64_t ENTRY_AND_RETURN = 24, LONGEST_HANDLER = Peripherals::CHIP_HZ / 1000;

  static void check(uc_err error) {
    if (error) throw std::runtime_error(std::string("Unicorn failed: ") + uc_strerror(error));
  }

  uint32_t get(int name) const {
    uint32_t word = 0;
    uc_reg_read(cpu_, name, &word);
    return word;
  }
  void set(int name, uint32_t word) { uc_reg_write(cpu_, name, &word); }

  uint32_t word_at(uint32_t address) const {
    uint32_t word;
    check(uc_mem_read(cpu_, address, &word, sizeof word));
    return word;
  }

  // Two cycles for each half word and three for the branch, as the flash has two wait states.
  static void on_block(uc_engine *cpu, uint64_t, uint32_t bytes, void *self) {
    Stm32 &stm32 = *static_cast<Stm32 *>(self);
    // A handler would take over the conditions of an IT block that it came into.
    constexpr uint32_t IN_IT_BLOCK = 0x0600fc00;
    if (stm32.chip_.now < stm32.stop_at_ || stm32.get(UC_ARM_REG_XPSR) & IN_IT_BLOCK) {
      stm32.chip_.now += bytes + 3;
      return;
    }
    stm32.was_stopped_ = true;
    uc_emu_stop(cpu);
  }

  // True if it ran to a WFI.
  bool execute(uint32_t from, uint64_t until) {
    stop_at_ = until, was_stopped_ = false;
    if (uc_err error = uc_emu_start(cpu_, from | 1, 0, 0, 0))
      throw std::runtime_error("the firmware crashed near " + in_hex(get(UC_ARM_REG_PC)) + ": " + uc_strerror(error));
    if (!trouble_.empty()) throw std::runtime_error(trouble_);
    return !was_stopped_;
  }

  // While interrupts are off, it looks every few instructions whether they are on again.
  uint64_t next_look() const {
    return get(UC_ARM_REG_PRIMASK) ? chip_.now + 16 : std::max(chip_.next_alarm(), chip_.now + 1);
  }

  int take_pending(int running) { return get(UC_ARM_REG_PRIMASK) ? 0 : chip_.take_pending(running); }

  // Run a handler to its end, and within it those that are more urgent.
  void interrupt(int exception, int depth = 0) {
    check(uc_context_save(cpu_, interrupted_[depth]));
    set(UC_ARM_REG_SP, (get(UC_ARM_REG_SP) - 32) & ~7);
    set(UC_ARM_REG_LR, RETURN | 1);
    set(UC_ARM_REG_PC, word_at(chip_.vectors() + 4 * exception));
    chip_.now += ENTRY_AND_RETURN;
    uint64_t deadline = chip_.now + LONGEST_HANDLER;
    while (!execute(get(UC_ARM_REG_PC), next_look())) {
      if (chip_.now > deadline) throw std::runtime_error("the firmware hangs in an interrupt");
      chip_.catch_up();
      while (int urgent = take_pending(chip_.priority(exception))) interrupt(urgent, depth + 1);
    }
    check(uc_context_restore(cpu_, interrupted_[depth]));
    sleeping_ = false;
  }

  // An exception must not pass through Unicorn's C.
  template <typename Work>
  static uint64_t guarded(void *self, Work work) {
    Stm32 &stm32 = *static_cast<Stm32 *>(self);
    try {
      return work(stm32.chip_);
    } catch (const std::exception &error) {
      stm32.trouble_ = error.what(), stm32.stop_at_ = 0;
      return 0;
    }
  }

  template <uint32_t BASE>
  void map_registers(size_t size) {
    auto read = [](uc_engine *, uint64_t offset, unsigned, void *self) -> uint64_t {
      return guarded(self, [&](Peripherals &chip) { return chip.read(BASE + offset); });
    };
    auto write = [](uc_engine *, uint64_t offset, unsigned, uint64_t word, void *self) {
      guarded(self, [&](Peripherals &chip) { return chip.write(BASE + offset, word), 0; });
    };
    check(uc_mmio_map(cpu_, BASE, size, read, this, write, this));
  }

  static uint64_t read_mark(uc_engine *, uint64_t offset, unsigned, void *self) {
    return offset == MARK ? static_cast<Stm32 *>(self)->chip_.use_mark : 0xffff;
  }
  static void write_mark(uc_engine *, uint64_t offset, unsigned size, uint64_t word, void *self) {
    guarded(self, [&](Peripherals &chip) {
      if (offset != MARK || size != 2) throw std::runtime_error("the firmware wrote to its flash");
      return chip.program(word), 0;
    });
  }

  Peripherals chip_;
  uc_engine *cpu_;
  uc_context *interrupted_[3];  // There are as many handlers.
  alignas(4096) uint8_t flash_[MARK_PAGE - FLASH] = {}, ram_[20 * 1024];
  uint64_t stop_at_ = 0;
  bool sleeping_ = false, was_stopped_ = false;
  std::string trouble_;
};

int main(int count, char **arguments) try {
  if (count != 4) throw std::runtime_error("usage: emulator nucleo_f103rb|blue_pill IMAGE PORT");
  static Stm32 chip(arguments[1] == std::string("blue_pill"), read_image(arguments[2]));
  Bench(chip, arguments[3]).run();
} catch (const std::exception &error) {
  std::cerr << "emulator: " << error.what() << '\n';
  return 1;
}
