// An ADXL345 by four-wire SPI in mode 3. The main loop makes the clock itself, so any pins will do,
// and the tick may interrupt it anywhere.
#pragma once
#include <stdint.h>

class Adxl345 {
 public:
  static constexpr uint8_t ITS_ID = 0xe5, FIFO_LENGTH = 32;
  // At full resolution a count is 1/256 g, and the range of 16 g has 13 bits.
  static constexpr int16_t RANGE = 4096;
  board::Pin select, clock, data_out, data_in;

  uint8_t id() const { return read(DEVID); }
  // The samples that wait. More than FIFO_LENGTH + 1 is no answer of a sound sensor.
  uint8_t waiting() const { return read(FIFO_STATUS); }

  // Empty its FIFO, and have it measure at 3,200 Hz.
  void start() const {
    write(POWER_CTL, 0);
    write(FIFO_CTL, 0);
    for (const Setting &setting : SETTINGS) write(setting.address, setting.value);
  }

  // Whether it has one of the settings of `start`. A rising `turn` goes through them all.
  bool has_setting(uint8_t turn) const {
    const Setting &setting = SETTINGS[turn % SETTING_COUNT];
    return read(setting.address) == setting.value;
  }

  bool has_all_settings() const {
    for (uint8_t turn = 0; turn < SETTING_COUNT; turn++)
      if (!has_setting(turn)) return false;
    return true;
  }

  // Pop the oldest sample. False if a bit that cannot vary is wrong.
  bool take(int16_t (&sample)[3]) const {
    bool is_sound = true;
    begin(READ | SEVERAL | DATAX0);
    for (int16_t &value : sample) {
      uint8_t low = receive();
      value = int16_t(receive() << 8 | low);
      is_sound &= !(low & 1) && value >= -RANGE && value < RANGE;  // At this rate all are even.
    }
    // FIFO_CTL comes next. With the next address, it also fills the 5 µs that a pop takes.
    is_sound &= receive() == STREAM;
    end();
    return is_sound;
  }

 private:
  enum Address : uint8_t {
    DEVID = 0x00, OFSX = 0x1e, OFSY, OFSZ, BW_RATE = 0x2c, POWER_CTL, DATA_FORMAT = 0x31, DATAX0,
    FIFO_CTL = 0x38, FIFO_STATUS,
  };
  static constexpr uint8_t READ = 0x80, SEVERAL = 0x40;
  // Its low bits are a watermark, which nothing uses. They make a pattern that a loose wire lacks.
  static constexpr uint8_t STREAM = 0x95;
  static constexpr uint8_t AT_3200_HZ = 0x0f, FULL_RESOLUTION_16_G = 0x0b, MEASURE = 0x08;

  struct Setting {
    uint8_t address, value;
  };
  static constexpr uint8_t SETTING_COUNT = 7;
  static const Setting SETTINGS[SETTING_COUNT];

  // Each has one copy, so that every bit has the same timing.
  __attribute__((noinline)) void send(uint8_t byte) const {
    const board::Pin scl = clock, sda = data_out;  // So that they stay in registers.
    for (uint32_t bit = 0x80; bit; bit >>= 1) {
      board::write(scl, false);
      board::write(sda, byte & bit);
      board::pause_spi(false);
      board::write(scl, true);
      board::pause_spi(true);
    }
  }

  __attribute__((noinline)) uint8_t receive() const {
    const board::Pin scl = clock, sdo = data_in;
    uint32_t bits = 1;  // Eight shifts move this out of the byte.
    do {
      board::write(scl, false);
      board::pause_spi(false);
      board::write(scl, true);
      board::pause_spi(true);
      bits <<= 1;
      if (board::read(sdo)) bits++;  // It holds until the clock falls.
    } while (bits < 0x100);
    return bits;
  }

  void begin(uint8_t order) const {
    board::write(select, false);
    send(order);
  }

  void end() const {
    board::write(select, true);
    board::pause_spi(false);
  }

  uint8_t read(uint8_t address) const {
    begin(READ | address);
    uint8_t value = receive();
    end();
    return value;
  }

  void write(uint8_t address, uint8_t value) const {
    begin(address);
    send(value);
    end();
  }
};

// The offsets outlast a reset of the board, and another program may have set them.
const Adxl345::Setting Adxl345::SETTINGS[] = {
    {DATA_FORMAT, FULL_RESOLUTION_16_G}, {OFSX, 0}, {OFSY, 0}, {OFSZ, 0},
    {BW_RATE, AT_3200_HZ}, {FIFO_CTL, STREAM}, {POWER_CTL, MEASURE},
};
