// The board's serial port on a pseudo-terminal, with optional noise.
#pragma once
#include <fcntl.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <termios.h>
#include <unistd.h>

#include <deque>
#include <random>
#include <stdexcept>
#include <string>

class Cable {
 public:
  double noise = 0;  // The share of bytes that are dropped or changed, each way.
  std::mt19937 random;
  uint64_t bytes_in = 0, bytes_out = 0;

  Cable(avr_t *avr, std::string link) : avr_(avr), link_(std::move(link)) {
    input_ = irq(UART_IRQ_INPUT);
    avr_irq_register_notify(
        irq(UART_IRQ_OUTPUT),
        [](avr_irq_t *, uint32_t byte, void *self) { static_cast<Cable *>(self)->from_board(byte); },
        this);
    plug();
  }
  ~Cable() { unplug(); }

  void plug() {
    unplug();
    master_ = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (master_ < 0 || grantpt(master_) || unlockpt(master_) ||
        symlink(ptsname(master_), link_.c_str()))
      throw std::runtime_error("cannot make the port " + link_);
    termios settings;
    tcgetattr(master_, &settings);
    cfmakeraw(&settings);
    tcsetattr(master_, TCSANOW, &settings);
  }

  void unplug() {
    if (master_ < 0) return;
    unlink(link_.c_str());
    close(master_);
    master_ = -1;
    to_board_.clear();
  }

  void exchange() {
    uint32_t flags = 0;  // By default simavr sleeps when polled, and prints what is sent.
    avr_ioctl(avr_, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    uint8_t bytes[256];
    for (ssize_t count = read(master_, bytes, sizeof bytes), i = 0; i < count; i++) {
      bytes_in++;
      if (survives(bytes[i])) to_board_.push_back(bytes[i]);
    }
    if (!to_host_.empty() && write(master_, to_host_.data(), to_host_.size()) < 0) {
      // Nobody listens, and the bytes are lost as on a real wire.
    }
    to_host_.clear();
  }

  // Called once per byte time.
  void deliver() {
    auto *uart = find_uart();
    bool room = ((uart->input.write - uart->input.read) & (uart_fifo_fifo_size - 1)) < 2;
    if (to_board_.empty() || !room) return;
    avr_raise_irq(input_, to_board_.front());
    to_board_.pop_front();
  }

 private:
  avr_irq_t *irq(int which) { return avr_io_getirq(avr_, AVR_IOCTL_UART_GETIRQ('0'), which); }

  avr_uart_t *find_uart() {
    for (avr_io_t *io = avr_->io_port; !uart_; io = io->next)
      if (io->irq_ioctl_get == AVR_IOCTL_UART_GETIRQ('0')) uart_ = reinterpret_cast<avr_uart_t *>(io);
    return uart_;
  }

  bool survives(uint8_t &byte) {
    if (!noise || !std::bernoulli_distribution(noise)(random)) return true;
    byte ^= 1 + random() % 255;
    return random() & 1;
  }

  void from_board(uint8_t byte) {
    bytes_out++;
    if (survives(byte)) to_host_.push_back(byte);
  }

  avr_t *avr_;
  avr_uart_t *uart_ = nullptr;
  avr_irq_t *input_;
  std::string link_, to_host_;
  std::deque<uint8_t> to_board_;
  int master_ = -1;
};
