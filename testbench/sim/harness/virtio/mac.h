// The MAC's transmit side: takes frames from m_axis, and checks each against what the driver posted.
#pragma once
#include <algorithm>
#include <array>
#include <deque>

#include "axi-channels.h"
#include "spec.h"

using Bytes = std::vector<uint8_t>;

class Mac {
 public:
  uint64_t framesSent = 0;
  int64_t firstEndCycle = 0, lastEndCycle = 0;
  // What the device must have counted since rst. A reset of the device may take refused requests with it.
  struct {
    uint64_t frames, bytes, refusedLeast, refusedMost;
  } counts{};
  bool isHeld = false;

  Mac(const Pins& pins, const Profile& profile) : pins(pins), profile(profile) {}

  void reset() {
    offer.reset();
    drivers.assign(1, {});
    sent.clear();
    counts = {};
    owed = 0;
    isHeld = false;
  }

  // What the device has fetched may still go out.
  void driverEnds() {
    if (owed > 0) drivers.emplace_back();
    owed = 0;
  }

  void expect(size_t pair, const std::vector<Bytes>& frames) {
    Queue& queue = drivers.back()[pair];
    for (const Bytes& frame : frames) queue.frames.push_back({frame, &frame == &frames.back()});
    owed += frames.size();
  }

  bool isOwed() const { return owed > 0; }

  void drive(int64_t cycle, bool refuses) {
    *pins.m_axis_tready = !refuses && !isHeld && (!sent.empty() || cycle >= wireFreeCycle - SLACK_BYTES * profile.wireCycles);
  }

  // Returns whether a beat was taken.
  bool sample(int64_t cycle) {
    require(*pins.m_axis_tvalid || sent.empty(), "a transmitted frame has a gap");
    if (!offer.sample(cycle)) return false;
    Lanes keep = 0;
    pins.m_axis_tkeep.get(&keep);
    const size_t count = countOf(keep);
    require(count > 0 && keep == lowLanes(*pins.m_axis_tlast ? count : pins.m_axis_tdata.size),
            "m_axis_tkeep is empty, not packed low, or partial without m_axis_tlast");
    if (sent.empty()) wireFreeCycle = profile.wireCycles > 0 ? std::max<double>(wireFreeCycle, cycle) : cycle;
    const auto* beat = static_cast<const uint8_t*>(pins.m_axis_tdata.bytes);
    sent.insert(sent.end(), beat, beat + count);
    require(sent.size() <= profile.core.maxFrame, "a transmitted frame is longer than max-frame");
    if (*pins.m_axis_tlast) endFrame(std::exchange(sent, {}), cycle);
    return true;
  }

 private:
  // The FCS, the preamble and the gap; and what a MAC takes ahead of its wire.
  static constexpr size_t SHORTEST_FRAME = 60, WIRE_OVERHEAD = 24, SLACK_BYTES = 256;
  // More buffers than a device can have fetched before it hears of another queue's.
  static constexpr size_t MOST_OVERTAKING = 2000;

  struct Frame {
    Bytes bytes;
    bool endsBuffer;
  };
  struct Queue {
    std::deque<Frame> frames;
    // The buffers of other queues that have left while its first frame waited.
    size_t overtaken = 0;
  };
  using Posted = std::array<Queue, virtio::MOST_PAIRS>;

  const Pins& pins;
  const Profile& profile;
  Offer offer{
      "m_axis_t", pins.m_axis_tvalid, pins.m_axis_tready, {pins.m_axis_tdata, pins.m_axis_tkeep, {pins.m_axis_tlast, 1}}};
  // The last is the present one.
  std::deque<Posted> drivers{1};
  size_t owed = 0;
  Bytes sent;
  double wireFreeCycle = -1e18;

  static bool takeFrom(Posted& queues, const Bytes& frame) {
    const auto own = std::find_if(queues.begin(), queues.end(), [&](const Queue& queue) {
      return !queue.frames.empty() && queue.frames.front().bytes == frame;
    });
    if (own == queues.end()) return false;
    for (Queue& queue : queues) {
      queue.overtaken += !queue.frames.empty() && own->frames.front().endsBuffer;
      require(queue.overtaken <= MOST_OVERTAKING, "a transmit queue is starved by others");
    }
    own->overtaken = 0;
    own->frames.pop_front();
    return true;
  }

  std::string nearestTo(const Bytes& frame) const {
    std::string nearest = "none is posted";
    size_t best = 0;
    for (const Queue& queue : drivers.back()) {
      if (queue.frames.empty()) continue;
      const Bytes& next = queue.frames.front().bytes;
      const size_t same = std::mismatch(frame.begin(), frame.end(), next.begin(), next.end()).first - frame.begin();
      if (same < best) continue;
      nearest = "the nearest has " + std::to_string(next.size()) + " and differs at byte " + std::to_string(best = same);
    }
    return "it has " + std::to_string(frame.size()) + " bytes; " + nearest;
  }

  void endFrame(const Bytes& frame, int64_t cycle) {
    require(pins.m_axis_tuser.value() == 0, "a transmitted frame is marked bad");
    for (; !takeFrom(drivers.front(), frame); drivers.pop_front())
      if (drivers.size() == 1)
        throw Violation{"a transmitted frame is not the next that the driver posted: " + nearestTo(frame)};
    owed -= drivers.size() == 1;
    counts.frames++;
    counts.bytes += frame.size();
    wireFreeCycle += (std::max(frame.size(), SHORTEST_FRAME) + WIRE_OVERHEAD) * profile.wireCycles;
    lastEndCycle = std::max<int64_t>(cycle, wireFreeCycle);
    if (framesSent++ == 0) firstEndCycle = lastEndCycle;
  }
};
