// The two pipes to Node: commands come in on stdin (commands.ts), events go out on stdout (events.ts).
#pragma once
#include <unistd.h>

#include <cerrno>
#include <cinttypes>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <string>
#include <vector>

enum class Command : uint8_t {
  Frame, Wait, Flush, Write, Read, AwaitRegisters, AwaitDecisions, StallSink, Reset, Timers, Start, Drain, Finish,
  AwaitSink, StartDriver, Transmit, Control, Link, HoldMac, Starve
};
enum FrameFlag : uint8_t { HasSideband = 1, EmptyLastBeat = 2, Cut = 4, Flushes = 8 };
enum class Event : uint8_t {
  Accepted, Trace, Output, Flush, WriteStarted, WriteDone, ReadDone, Reset, Tick, Violation, Hang, Finished, Hungry,
  Packet, Job, Phase, Room, Settled, Change, Pause
};

// Starts every command and event. Cycles are doubles, which JavaScript reads fastest.
template <typename Kind>
struct Header {
  Kind kind;
  uint8_t flags;
  uint16_t address;
  uint32_t value;
  double cycle;
};

struct Sideband {
  uint64_t user[2];
  uint64_t id;
};

// The core broke a rule of its ports, or hangs.
struct Violation {
  std::string text;
  bool isHang = false;
};
// Node has closed a pipe.
struct HungUp {};

inline void require(bool condition, const char* otherwise) {
  if (!condition) throw Violation{otherwise};
}

inline std::string hex(uint64_t value) {
  char text[20];
  snprintf(text, sizeof text, "0x%" PRIx64, value);
  return text;
}

class Channel {
 public:
  // Whatever the Verilog prints goes to stderr, where it cannot be taken for an event.
  Channel() : events(dup(STDOUT_FILENO)) { dup2(STDERR_FILENO, STDOUT_FILENO); }

  // The next bytes of input, valid until the next call. Simulated time stands still while they are awaited.
  const uint8_t* take(size_t size) {
    if (end - start < size) refill(size);
    start += size;
    return input.data() + start - size;
  }

  template <typename T>
  T take() {
    T value;
    memcpy(&value, take(sizeof value), sizeof value);
    return value;
  }

  void put(const void* bytes, size_t size) {
    if (used + size > output.size()) flush();
    memcpy(output.data() + used, bytes, size);
    used += size;
  }

  void send(Event kind, int64_t cycle, uint32_t value = 0, uint8_t flags = 0, uint16_t address = 0) {
    if (used >= BATCH_BYTES) flush();
    const Header<Event> header{kind, flags, address, value, static_cast<double>(cycle)};
    put(&header, sizeof header);
  }

  void flush() {
    for (size_t sent = 0; sent < used;) {
      const ssize_t count = write(events, output.data() + sent, used - sent);
      if (count < 0 && errno != EINTR) throw HungUp{};
      if (count > 0) sent += count;
    }
    used = 0;
  }

 private:
  static constexpr size_t BATCH_BYTES = 48 << 10;
  // Above the longest frame that m_meta_frame_bytes can describe.
  static constexpr size_t BUFFER_BYTES = 256 << 10;
  const int events;
  std::vector<uint8_t> input = std::vector<uint8_t>(BUFFER_BYTES), output = std::vector<uint8_t>(BUFFER_BYTES);
  size_t start = 0, end = 0, used = 0;
  uint32_t received = 0;

  void refill(size_t size) {
    memmove(input.data(), input.data() + start, end - start);
    end -= start;
    start = 0;
    if (input.size() < size) input.resize(size);
    while (end < size) {
      send(Event::Hungry, 0, received);
      flush();
      const ssize_t count = read(STDIN_FILENO, input.data() + end, input.size() - end);
      if (count == 0 || (count < 0 && errno != EINTR)) throw HungUp{};
      if (count > 0) end += count, received += count;
    }
  }
};
