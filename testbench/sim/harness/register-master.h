// Drives the AXI4-Lite port, one access at a time and with random pauses on each channel, and checks the answers.
#pragma once
#include <deque>

#include "channel.h"
#include "core.h"
#include "random.h"

class RegisterMaster {
 public:
  struct Access {
    bool isWrite;
    uint16_t address;
    uint32_t word;
    // The bytes that must be written. The others already hold their value.
    uint8_t strobes;
  };

  RegisterMaster(const Pins& pins, Channel& channel, uint64_t seed) : pins(pins), channel(channel), random(seed) {}

  void enqueue(Access access) {
    access.strobes |= random.next() & 0xf;
    for (int lane = 0; lane < 4; lane++)
      if (!(access.strobes >> lane & 1)) access.word ^= (random.next() & 0xff) << 8 * lane;
    queue.push_back(access);
  }

  bool busy() const { return !queue.empty(); }

  void reset() {
    queue.clear();
    state = {};
    drive();
  }

  void drive() {
    if (!busy() && state.resting) return;
    state.resting = !busy();
    const uint64_t dice = random.next();
    const Access access = busy() ? queue.front() : Access{};
    const auto advance = [&](Phase& phase, bool needed, int bit) {
      if (phase == Waiting && needed && (dice >> bit & 1)) phase = Offered;
      return phase == Offered;
    };
    const bool address = advance(state.address, busy(), 0), data = advance(state.data, access.isWrite, 1);
    *pins.s_axil_awvalid = address && access.isWrite;
    *pins.s_axil_arvalid = address && !access.isWrite;
    *pins.s_axil_wvalid = data;
    *pins.s_axil_bready = dice >> 2 & 1;
    *pins.s_axil_rready = dice >> 3 & 1;
    *pins.s_axil_wstrb = data ? access.strobes : dice >> 4 & 0xf;
    *pins.s_axil_awaddr = *pins.s_axil_awvalid ? access.address : dice >> 8;
    *pins.s_axil_araddr = *pins.s_axil_arvalid ? access.address : dice >> 16;
    *pins.s_axil_wdata = data ? access.word : dice >> 32;
  }

  // Returns whether an access ended.
  bool sample(int64_t cycle) {
    const bool isWrite = busy() && queue.front().isWrite;
    require(!*pins.s_axil_bvalid || (isWrite && state.address == Taken && state.data == Taken),
            "s_axil_bvalid is high with no write to answer");
    require(!*pins.s_axil_rvalid || (!isWrite && state.address == Taken), "s_axil_rvalid is high with no read to answer");
    if (!busy()) return false;

    if (isWrite && !state.announced) channel.send(Event::WriteStarted, cycle);
    state.announced = true;
    if (state.address == Offered && *(isWrite ? pins.s_axil_awready : pins.s_axil_arready)) state.address = Taken;
    if (state.data == Offered && *pins.s_axil_wready) state.data = Taken;
    if (!(isWrite ? writeAnswered() : readAnswered())) return false;

    channel.send(isWrite ? Event::WriteDone : Event::ReadDone, cycle, state.readWord);
    queue.pop_front();
    state = {};
    return true;
  }

 private:
  enum Phase { Waiting, Offered, Taken };
  struct State {
    Phase address, data;
    bool resting, announced, answerSeen;
    uint32_t readWord;
  };

  const Pins& pins;
  Channel& channel;
  Random random;
  std::deque<Access> queue;
  State state{};

  bool writeAnswered() {
    require(*pins.s_axil_bvalid || !state.answerSeen, "s_axil_bvalid fell before s_axil_bready");
    state.answerSeen = *pins.s_axil_bvalid;
    require(!state.answerSeen || *pins.s_axil_bresp == 0, "s_axil_bresp is not OKAY");
    return state.answerSeen && *pins.s_axil_bready;
  }

  bool readAnswered() {
    require(*pins.s_axil_rvalid || !state.answerSeen, "s_axil_rvalid fell before s_axil_rready");
    require(!state.answerSeen || *pins.s_axil_rdata == state.readWord, "s_axil_rdata changed before s_axil_rready");
    state.answerSeen = *pins.s_axil_rvalid;
    state.readWord = *pins.s_axil_rdata;
    require(!state.answerSeen || *pins.s_axil_rresp == 0, "s_axil_rresp is not OKAY");
    return state.answerSeen && *pins.s_axil_rready;
  }
};
