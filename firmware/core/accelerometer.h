// The accelerometer's samples: filtered, thinned to a quarter, and dated by the board's clock.
// A round of the main loop makes one transfer or two, so that it keeps nothing else waiting.
#pragma once
#include "pulses.h"

#if READS_ACCELEROMETER
#include "adxl345.h"

namespace accelerometer {

constexpr uint32_t PER_MS = 128;  // The units of `now`.
constexpr uint32_t RETRY = 40 * PER_MS, LONGEST_SILENCE = 8 * PER_MS, OLDEST_STAMP = 80 * PER_MS;
// A sample's arrival is dated between two looks, if they are no further apart than this.
constexpr uint32_t WIDEST_STAMP = 12;

// A low-pass that is flat to 1% up to 90 Hz, and passes under 1% of what would fold onto that.
// Its sum is 1024, and it delays by 7.5 samples.
constexpr uint8_t TAPS = 16, THINNING = 4;
constexpr int16_t HALF_FILTER[TAPS / 2] = {-9, -15, -16, 3, 48, 111, 175, 215};
constexpr int16_t NEARLY_FULL = Adxl345::RANGE - 16;

static Adxl345 chip;
static bool used, measuring;
static uint32_t milliseconds, looked_at, sampled_at;
static uint8_t waiting;  // Samples that are known to be in the FIFO.
static bool wants_stamp, has_stamp;
static int16_t recent[TAPS][3];
static uint16_t samples;  // Since it was started.
static uint8_t unfilled;  // The samples that the filter still lacks.
static uint16_t saturations;  // A bit for each of `recent`.
static uint8_t filled, checks;
static Readings next, ready;
static SensorTrouble trouble;
static uint8_t news;  // READINGS, SENSOR_TROUBLE or 0.

// Its milliseconds end in the 8 bits that a status has.
static uint32_t now() {
  board::Lock lock;
  milliseconds += uint8_t(pulses::milliseconds - milliseconds);
  return milliseconds * PER_MS + pulses::tick % TICKS_PER_MS * (PER_MS / TICKS_PER_MS);
}

static void forget() {
  used = measuring = false;
  news = 0;
  chip = {};
}

static void report(Trouble cause, uint8_t id) {
  measuring = false;
  looked_at = now();
  trouble = {SENSOR_TROUBLE, cause, id, looked_at};
  news = SENSOR_TROUBLE;
}

static void start() {
  chip.start();  // First, as one that was left in three-wire mode cannot answer.
  uint8_t id = chip.id();
  if (id != Adxl345::ITS_ID) return report(WRONG_ID, id);
  if (!chip.has_all_settings()) return report(GARBLED, id);
  measuring = wants_stamp = true;
  has_stamp = false;
  waiting = filled = 0;
  samples = 0;
  unfilled = TAPS;
  looked_at = sampled_at = now();
  next.type = READINGS;
  next.starts++;
}

// Drop the readings that are not yet sent, as they may be wrong too. `seeming` is the cause,
// unless the sensor shows a plainer one.
static void give_up(Trouble seeming) {
  uint8_t id = chip.id();
  if (id != Adxl345::ITS_ID) return report(WRONG_ID, id);
  report(chip.has_all_settings() ? seeming : WAS_RESET, id);
}

static void add_reading() {
  if (!filled) {
    next.first = samples - 1;
    next.saturated = 0;
  }
  for (uint8_t axis = 0; axis < 3; axis++) {
    int32_t sum = 0;
    for (uint8_t i = 0; i < TAPS / 2; i++)
      sum += HALF_FILTER[i] * (recent[(samples + i) % TAPS][axis] + recent[(samples + TAPS - 1 - i) % TAPS][axis]);
    next.values[filled][axis] = (sum + 128) >> 8;
  }
  if (saturations) next.saturated |= 1 << filled;
  if (++filled < READINGS_PER_FRAME) return;
  filled = 0;
  wants_stamp = true;
  if (!chip.has_setting(checks++)) return give_up(GARBLED);
  if (!has_stamp) return;
  if (now() - next.clock > OLDEST_STAMP) return give_up(OVERRUN);
  ready = next;
  news = READINGS;
}

static void take_sample() {
  int16_t(&sample)[3] = recent[samples % TAPS];
  if (!chip.take(sample)) return give_up(GARBLED);
  waiting--;
  samples++;
  saturations <<= 1;
  for (int16_t value : sample) saturations |= value >= NEARLY_FULL || value <= -NEARLY_FULL;
  if (unfilled) unfilled--;
  if (!unfilled && samples % THINNING == 0) add_reading();
}

// The sensor has its own oscillator. So once a frame its FIFO is watched until a sample arrives.
static void look(uint32_t time) {
  uint32_t since = time - looked_at;
  looked_at = time;
  bool was_empty = time - since != sampled_at;
  waiting = chip.waiting();
  if (waiting > Adxl345::FIFO_LENGTH + 1) return give_up(GARBLED);
  // One flipped bit makes a nearly empty FIFO seem full. A full one still is at a second look.
  if (waiting >= Adxl345::FIFO_LENGTH) return give_up(chip.waiting() >= Adxl345::FIFO_LENGTH ? OVERRUN : GARBLED);
  if (!waiting) {
    if (time - sampled_at > LONGEST_SILENCE) give_up(SILENT);
    return;
  }
  sampled_at = time;
  if (!wants_stamp || !was_empty || since > WIDEST_STAMP) return;
  next.stamped = samples;
  next.clock = time - since / 2;
  has_stamp = true;
  wants_stamp = false;
}

static void serve() {
  if (!used) return;
  uint32_t time = now();
  if (!measuring) {
    if (time - looked_at >= RETRY) start();
  } else if (waiting) {
    take_sample();
  } else if (time - looked_at >= (wants_stamp ? PER_MS / 32 : PER_MS)) {
    look(time);
  }
}

static uint16_t heard_at;
static void note_message() { heard_at = now(); }

// A status may wait behind readings, so for tying the clocks it tells when the host's frame came.
static void add_to(Status &status) {
  if (used && !pulses::counts_belt) status.belt.count = heard_at;
}

static bool has_news() { return news; }

// Copy the message that is due, and give its length.
static uint8_t take_news(uint8_t *message) {
  bool is_readings = news == READINGS;
  uint8_t length = is_readings ? sizeof ready : sizeof trouble;
  memcpy(message, is_readings ? static_cast<void *>(&ready) : &trouble, length);
  news = 0;
  return length;
}

}  // namespace accelerometer

#else

namespace accelerometer {

static inline void forget() {}
static inline void serve() {}
static inline void note_message() {}
static inline void add_to(Status &) {}
static inline bool has_news() { return false; }
static inline uint8_t take_news(uint8_t *) { return 0; }

}  // namespace accelerometer

#endif
