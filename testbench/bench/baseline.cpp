// Sends frames back to back through the baseline FIFO, to a sink that is always ready, and checks what leaves.
// In: for each frame a 32-bit count of idle cycles before it, a 32-bit length and the bytes.
// Out: a line for each frame, with the cycles from its last beat in to its first beat out.
#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <vector>

#include "Vcore.h"

namespace {

constexpr size_t BEAT_BYTES = sizeof(Vcore::s_axis_tdata);
constexpr uint64_t WATCHDOG_CYCLES = 100000;

struct Frame {
  std::vector<uint8_t> bytes;
  uint64_t lastBeatIn = 0;
};

[[noreturn]] void fail(const char* what) {
  std::fprintf(stderr, "ERROR: the baseline FIFO %s\n", what);
  std::exit(1);
}

// As bytes, because the widest tkeep fits no integer.
using Keep = std::array<uint8_t, sizeof(Vcore::s_axis_tkeep)>;

Keep keepOf(size_t bytes) {
  Keep keep{};
  for (size_t lane = 0; lane < bytes; lane++) keep[lane / 8] |= 1 << lane % 8;
  return keep;
}

class Bench {
 public:
  Bench() {
    fifo.rst = 1;
    fifo.eval();
    edge();
    fifo.rst = 0;
    fifo.m_axis_tready = 1;
  }

  void send(std::vector<uint8_t> bytes, uint32_t idleCycles) {
    while (idleCycles-- > 0) tick();
    Frame& frame = inside.emplace_back(Frame{std::move(bytes)});
    fifo.s_axis_tvalid = 1;
    for (size_t sent = 0, size = frame.bytes.size(); sent < size; sent += BEAT_BYTES) {
      const size_t count = std::min(BEAT_BYTES, size - sent);
      std::memcpy(&fifo.s_axis_tdata, &frame.bytes[sent], count);
      std::memcpy(&fifo.s_axis_tkeep, keepOf(count).data(), sizeof(Keep));
      fifo.s_axis_tlast = sent + count == size;
      do frame.lastBeatIn = cycle;
      while (!tick());
    }
    fifo.s_axis_tvalid = 0;
  }

  void drain() {
    while (!inside.empty()) tick();
  }

 private:
  VerilatedContext context;
  Vcore fifo{&context};
  std::deque<Frame> inside;
  size_t received = 0;
  uint64_t cycle = 0, lastMove = 0;

  void edge() {
    fifo.clk = 1;
    fifo.eval();
    fifo.clk = 0;
  }

  // Returns whether the FIFO was ready for a beat.
  bool tick() {
    fifo.eval();
    const bool ready = fifo.s_axis_tready;
    if (fifo.m_axis_tvalid) receive();
    if (fifo.m_axis_tvalid || inside.empty()) lastMove = cycle;
    if (cycle++ - lastMove > WATCHDOG_CYCLES) fail("hangs");
    edge();
    return ready;
  }

  void receive() {
    if (inside.empty()) fail("sent a frame that never came");
    const Frame& frame = inside.front();
    if (received == 0 && cycle <= frame.lastBeatIn) fail("sent a frame before its end came");
    if (received == 0) std::printf("%llu\n", static_cast<unsigned long long>(cycle - frame.lastBeatIn));
    const size_t count = std::min(BEAT_BYTES, frame.bytes.size() - received);
    const bool last = received + count == frame.bytes.size();
    const bool sameBytes = std::memcmp(&fifo.m_axis_tdata, &frame.bytes[received], count) == 0;
    const bool sameKeep = std::memcmp(&fifo.m_axis_tkeep, keepOf(count).data(), sizeof(Keep)) == 0;
    if (!sameBytes || !sameKeep || fifo.m_axis_tlast != last) fail("changed a frame");
    received = last ? 0 : received + count;
    if (last) inside.pop_front();
  }
};

}  // namespace

int main() {
  Bench bench;
  for (uint32_t header[2]; std::fread(header, sizeof header, 1, stdin) == 1;) {
    std::vector<uint8_t> bytes(header[1]);
    if (std::fread(bytes.data(), bytes.size(), 1, stdin) != 1) fail("got a cut frame");
    bench.send(std::move(bytes), header[0]);
  }
  bench.drain();
}
