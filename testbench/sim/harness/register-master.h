// Drives an AXI4-Lite port, one access at a time and with random pauses on each channel, and checks the answers.
#pragma once
#include <deque>
#include <functional>

#include "channel.h"
#include "core.h"
#include "random.h"

class RegisterMaster {
 public:
  struct Access {
    bool isWrite;
    uint16_t address;
    uint32_t word;
    uint8_t strobes;
    std::function<void()> onStart;
    // Gets the word that was read.
    std::function<void(uint32_t)> onDone;
  };

  RegisterMaster(const LitePins& pins, const char* prefix, uint64_t seed) : pins(pins), prefix(prefix), random(seed) {}

  void enqueue(Access access) { queue.push_back(std::move(access)); }

  // For an access whose bytes outside `strobes` already hold their value: some of those are written, the others are junk.
  void enqueueLoosely(Access access) {
    access.strobes |= random.next() & 0xf;
    for (int lane = 0; lane < 4; lane++)
      if (!(access.strobes >> lane & 1)) access.word ^= (random.next() & 0xff) << 8 * lane;
    enqueue(std::move(access));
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
    static const Access none{};
    const Access& access = busy() ? queue.front() : none;
    const auto advance = [&](Phase& phase, bool needed, int bit) {
      if (phase == Waiting && needed && (dice >> bit & 1)) phase = Offered;
      return phase == Offered;
    };
    const bool address = advance(state.address, busy(), 0), data = advance(state.data, access.isWrite, 1);
    *pins.awvalid = address && access.isWrite;
    *pins.arvalid = address && !access.isWrite;
    *pins.wvalid = data;
    *pins.bready = dice >> 2 & 1;
    *pins.rready = dice >> 3 & 1;
    *pins.wstrb = data ? access.strobes : dice >> 4 & 0xf;
    const uint16_t writeAddress = *pins.awvalid ? access.address : dice >> 8 & junkMask;
    const uint16_t readAddress = *pins.arvalid ? access.address : dice >> 16 & junkMask;
    pins.awaddr.set(&writeAddress);
    pins.araddr.set(&readAddress);
    *pins.wdata = data ? access.word : dice >> 32;
  }

  // Returns whether an access ended.
  bool sample() {
    const bool isWrite = busy() && queue.front().isWrite;
    require(!*pins.bvalid || (isWrite && state.address == Taken && state.data == Taken),
            "@bvalid is high with no write to answer");
    require(!*pins.rvalid || (!isWrite && state.address == Taken), "@rvalid is high with no read to answer");
    if (!busy()) return false;

    if (!state.announced && queue.front().onStart) queue.front().onStart();
    state.announced = true;
    if (state.address == Offered && *(isWrite ? pins.awready : pins.arready)) state.address = Taken;
    if (state.data == Offered && *pins.wready) state.data = Taken;
    if (!(isWrite ? writeAnswered() : readAnswered())) return false;

    const auto onDone = std::move(queue.front().onDone);
    const uint32_t word = state.readWord;
    queue.pop_front();
    state = {};
    if (onDone) onDone(word);
    return true;
  }

 private:
  enum Phase { Waiting, Offered, Taken };
  struct State {
    Phase address, data;
    bool resting, announced, answerSeen;
    uint32_t readWord;
  };

  const LitePins& pins;
  const std::string prefix;
  // The core's own registers have at least 8 address bits, and the virtio ones 12.
  const uint16_t junkMask = prefix == "s_axil_" ? 0xff : 0xfff;
  Random random;
  std::deque<Access> queue;
  State state{};

  // Each @ in the complaint stands for the port's prefix.
  void require(bool condition, const char* complaint) const {
    if (condition) return;
    std::string text;
    for (; *complaint; complaint++) text += *complaint == '@' ? prefix : std::string(1, *complaint);
    throw Violation{text};
  }

  bool writeAnswered() {
    require(*pins.bvalid || !state.answerSeen, "@bvalid fell before @bready");
    state.answerSeen = *pins.bvalid;
    require(!state.answerSeen || *pins.bresp == 0, "@bresp is not OKAY");
    return state.answerSeen && *pins.bready;
  }

  bool readAnswered() {
    require(*pins.rvalid || !state.answerSeen, "@rvalid fell before @rready");
    require(!state.answerSeen || *pins.rdata == state.readWord, "@rdata changed before @rready");
    state.answerSeen = *pins.rvalid;
    state.readWord = *pins.rdata;
    require(!state.answerSeen || *pins.rresp == 0, "@rresp is not OKAY");
    return state.answerSeen && *pins.rready;
  }
};
