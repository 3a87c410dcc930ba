// Checks the output stream on every cycle, and sends each whole frame to Node.
#pragma once
#include "channel.h"
#include "core.h"
#include "random.h"

class OutputMonitor {
 public:
  OutputMonitor(const Pins& pins, Channel& channel) : pins(pins), channel(channel) {}

  bool isInFrame() const { return inFrame; }

  void reset() {
    length = 0;
    inFrame = refused = false;
  }

  void sample(int64_t cycle) {
    if (!*pins.m_axis_tvalid) return require(!refused, "m_axis_tvalid fell before m_axis_tready");
    const Meta metaNow = readMeta();
    if (!inFrame) {
      meta = metaNow;
      cycles.offered = cycle;
      inFrame = true;
    }
    require(!memcmp(&meta, &metaNow, sizeof meta), "m_meta_*, m_axis_tuser or m_axis_tid changed inside a frame");

    uint8_t* beat = frame.data() + length;
    uint64_t keepNow = 0;
    pins.m_axis_tkeep.get(&keepNow);
    require(!refused || (keep == keepNow && last == *pins.m_axis_tlast && !memcmp(beat, pins.m_axis_tdata.bytes, beatBytes)),
            "an output beat changed before m_axis_tready");
    pins.m_axis_tdata.get(beat);
    keep = keepNow;
    last = *pins.m_axis_tlast;
    refused = !*pins.m_axis_tready;
    if (!refused) takeBeat(beat, cycle);
  }

 private:
  // As events.ts reads it.
  struct Meta {
    Sideband sideband;
    uint32_t frameBytes, tsDelta;
    uint16_t segCount, dupAckCount, segSize;
    uint8_t ipChecksum, tcpChecksum, reason, unused[7];
  };
  static_assert(sizeof(Meta) == 48, "no padding, which memcmp would see");

  const Pins& pins;
  Channel& channel;
  const size_t beatBytes = pins.m_axis_tdata.size;
  std::vector<uint8_t> frame = std::vector<uint8_t>((1 << 17) + beatBytes);
  size_t length = 0;
  Meta meta{};
  struct {
    double offered, firstBeat;
  } cycles{};
  uint64_t keep = 0;
  bool inFrame = false, refused = false, last = false;

  Meta readMeta() const {
    Meta now{{}, *pins.m_meta_frame_bytes, *pins.m_meta_ts_delta, *pins.m_meta_seg_count, *pins.m_meta_dup_ack_count,
             *pins.m_meta_seg_size, *pins.m_meta_ip_checksum, *pins.m_meta_tcp_checksum, *pins.m_meta_reason, {}};
    pins.m_axis_tuser.get(now.sideband.user);
    pins.m_axis_tid.get(&now.sideband.id);
    return now;
  }

  void takeBeat(const uint8_t* beat, int64_t cycle) {
    if (length == 0) cycles.firstBeat = cycle;
    if (!last) {
      require(keep == lowBits(beatBytes), "m_axis_tkeep is partial without m_axis_tlast");
      length += beatBytes;
      return require(length < meta.frameBytes, "a frame is longer than m_meta_frame_bytes");
    }
    const size_t kept = __builtin_popcountll(keep);
    require(kept > 0 && keep == lowBits(kept), "m_axis_tkeep is empty or not packed low");
    static const uint8_t zeros[64] = {};
    require(!memcmp(beat + kept, zeros, beatBytes - kept), "a lane of m_axis_tdata outside m_axis_tkeep is not zero");
    length += kept;
    require(length == meta.frameBytes, "a frame's length is not m_meta_frame_bytes");

    channel.send(Event::Output, cycle, length);
    channel.put(&cycles, sizeof cycles);
    channel.put(&meta, sizeof meta);
    channel.put(frame.data(), length);
    reset();
  }
};
