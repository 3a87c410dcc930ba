// The sink of the stream delivery. It checks the output on every cycle, and sends each whole frame to Node.
#pragma once
#include "sink.h"

class OutputMonitor : public Sink {
 public:
  OutputMonitor(const Pins& pins, Channel& channel) : pins(pins), channel(channel) {}

  void reset() override {
    length = 0;
    inFrame = refused = false;
  }

  void drive(int64_t cycle, bool refuses) override { *pins.m_axis_tready = !refuses && cycle >= stalledUntil; }
  Activity sample(int64_t) override { return {*pins.m_axis_tvalid && *pins.m_axis_tready, bool(*pins.m_axis_tvalid)}; }
  void settle(int64_t, bool isPatienceOver) override {
    if (inFrame && isPatienceOver) throw Violation{"an output frame is left unfinished", true};
  }

  void observe(int64_t cycle) override {
    if (!*pins.m_axis_tvalid) return require(!refused, "m_axis_tvalid fell before m_axis_tready");
    const Meta metaNow = readMeta();
    if (!inFrame) {
      meta = metaNow;
      cycles.offered = cycle;
      inFrame = true;
    }
    require(!memcmp(&meta, &metaNow, sizeof meta), "m_meta_*, m_axis_tuser or m_axis_tid changed inside a frame");

    uint8_t* beat = frame.data() + length;
    Lanes keepNow = 0;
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
    uint8_t ipChecksum, tcpChecksum, reason, kind, unused[6];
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
  Lanes keep = 0;
  bool inFrame = false, refused = false, last = false;

  Meta readMeta() const {
    Meta now{};
    now.frameBytes = pins.m_meta_frame_bytes.value();
    now.tsDelta = pins.m_meta_ts_delta.value();
    now.segCount = pins.m_meta_seg_count.value();
    now.dupAckCount = pins.m_meta_dup_ack_count.value();
    now.segSize = pins.m_meta_seg_size.value();
    now.ipChecksum = pins.m_meta_ip_checksum.value();
    now.tcpChecksum = pins.m_meta_tcp_checksum.value();
    now.reason = pins.m_meta_reason.value();
    now.kind = pins.m_meta_kind.value();
    pins.m_axis_tuser.get(now.sideband.user);
    pins.m_axis_tid.get(&now.sideband.id);
    return now;
  }

  void takeBeat(const uint8_t* beat, int64_t cycle) {
    if (length == 0) cycles.firstBeat = cycle;
    if (!last) {
      require(keep == lowLanes(beatBytes), "m_axis_tkeep is partial without m_axis_tlast");
      length += beatBytes;
      return require(length < meta.frameBytes, "a frame is longer than m_meta_frame_bytes");
    }
    const size_t kept = countOf(keep);
    require(kept > 0 && keep == lowLanes(kept), "m_axis_tkeep is empty or not packed low");
    static const uint8_t zeros[WIDEST_BEAT] = {};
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
