// The MAC, between the core's streams and a cable. On the cable, each frame follows its length in 32 bits.
#pragma once
#include <arpa/inet.h>

#include "core.h"
#include "link.h"
#include "random.h"

class Mac {
 public:
  Link cable;
  uint64_t framesIn = 0, framesOut = 0, framesLost = 0;

  // `wireBytes` is what the wire carries in a cycle.
  Mac(const Pins& pins, int fd, double wireBytes) : cable(fd), pins(pins), wireBytes(wireBytes) {
    const Sideband none{};
    pins.s_axis_tuser.set(none.user);
    pins.s_axis_tid.set(&none.id);
    *pins.m_axis_tready = 1;
  }

  // Of the frames that come from now on.
  void lose(double share) {
    lossShare = share;
    random = Random(1);
  }

  // Past this, frames wait in the sender's own queue.
  bool hasRoom() const { return cable.input.size() < 1 << 16; }
  bool isReceiving() const { return !incoming.empty(); }

  void drive() {
    wireBacklog = std::max(wireBacklog - wireBytes, -wireBytes);
    while (incoming.empty() && wireBacklog <= 0 && takeFrame()) continue;
    *pins.s_axis_tvalid = isReceiving();
    if (!isReceiving()) return;
    const size_t left = incoming.size() - taken;
    const Lanes keep = lowLanes(std::min(left, beatBytes));
    char beat[WIDEST_BEAT] = {};
    incoming.copy(beat, beatBytes, taken);
    pins.s_axis_tdata.set(beat);
    pins.s_axis_tkeep.set(&keep);
    *pins.s_axis_tlast = left <= beatBytes;
  }

  // Returns whether a beat moved.
  bool sample() {
    const bool isTaken = *pins.s_axis_tvalid && *pins.s_axis_tready;
    if (isTaken && (taken += beatBytes) >= incoming.size()) {
      incoming.clear();
      framesIn++;
    }
    require(*pins.m_axis_tvalid || outgoing.empty(), "a transmitted frame has a gap");
    if (*pins.m_axis_tvalid) transmitBeat();
    return isTaken || wireBacklog > 0 || *pins.m_axis_tvalid;
  }

 private:
  static constexpr size_t SHORTEST_FRAME = 60;
  // The checksum, the gap and the preamble.
  static constexpr size_t OVERHEAD_BYTES = 24;
  const Pins& pins;
  const double wireBytes;
  const size_t beatBytes = pins.s_axis_tdata.size;
  std::string incoming, outgoing;
  size_t taken = 0;
  double lossShare = 0, wireBacklog = 0;
  Random random{1};

  bool takeFrame() {
    uint32_t length;
    if (cable.input.size() < sizeof length) return false;
    memcpy(&length, cable.input.data(), sizeof length);
    length = ntohl(length);
    if (cable.input.size() < sizeof length + length) return false;
    if (random.chance(lossShare)) framesLost++;
    else {
      incoming.assign(cable.input, sizeof length, length);
      incoming.resize(std::max<size_t>(length, SHORTEST_FRAME));
      taken = 0;
      wireBacklog += incoming.size() + OVERHEAD_BYTES;
    }
    cable.input.erase(0, sizeof length + length);
    return true;
  }

  void transmitBeat() {
    char beat[WIDEST_BEAT];
    Lanes keep = 0;
    pins.m_axis_tdata.get(beat);
    pins.m_axis_tkeep.get(&keep);
    for (size_t lane = 0; lane < beatBytes; lane++)
      if (keep >> lane & 1) outgoing += beat[lane];
    if (!*pins.m_axis_tlast) return;
    const uint32_t length = htonl(outgoing.size());
    cable.output.append(reinterpret_cast<const char*>(&length), sizeof length).append(outgoing);
    outgoing.clear();
    framesOut++;
  }
};
