// The read side of the memory's AXI4 slave.
#pragma once
#include "axi-channels.h"

class AxiReads {
  struct Read : Burst {
    std::vector<uint8_t> bytes;
    size_t beat = 0;
    bool isPoll = false;
  };

 public:
  Answers<Read> answers;
  // Polls of a queue that has run out go on for ever, so they count neither here nor as work.
  uint64_t bursts = 0;
  LinkBytes link;
  bool hasFailed = false;

  AxiReads(const HostPins& pins, Memory& memory, const Profile& profile, uint64_t seed)
      : pins(pins), memory(memory), profile(profile), random(seed) {}

  bool isInFlight() const { return *pins.ar.valid || !answers.isEmpty(); }
  bool isAtWork() const { return answers.size() > polls; }
  // Whether the memory owes the next move.
  bool isOwing() const { return (*pins.ar.valid && !wasPolled) || (isAtWork() && !offered); }

  void reset() {
    answers.reset();
    address.reset();
    offered = nullptr;
    polls = 0;
    *pins.m_axi_rvalid = *pins.ar.ready = 0;
  }

  void drive(int64_t cycle) {
    *pins.ar.ready = !addressPace.pauses(random, profile.busStallChance) && answers.size() < profile.bus.mostInFlight;
    if (offered) return;
    // Beats with different ids may interleave.
    if (!dataPace.pauses(random, profile.busStallChance)) offered = answers.due(cycle, profile.bus.jitter > 0, random);
    if (offered || *pins.m_axi_rvalid) random.fill(pins.m_axi_rdata.bytes, busBytes);
    *pins.m_axi_rvalid = offered != nullptr;
    if (offered) offerBeat(*offered);
  }

  // Returns whether anything but a poll was taken.
  bool sample(int64_t cycle) {
    const bool isAddressTaken = address.sample(cycle), isDataTaken = offered && *pins.m_axi_rready;
    const bool isWork = isDataTaken && !offered->isPoll;
    if (isDataTaken) endBeat(*std::exchange(offered, nullptr));
    if (isAddressTaken) accept({address.burst(profile)}, cycle);
    return isWork || (isAddressTaken && !wasPolled);
  }

 private:
  const HostPins& pins;
  Memory& memory;
  const Profile& profile;
  Random random;
  const size_t busBytes = pins.m_axi_rdata.size;
  AddressChannel address{"m_axi_ar", pins.ar, busBytes};
  Pace addressPace, dataPace;
  Read* offered = nullptr;
  uint64_t polls = 0;
  // Of the last burst that was taken.
  bool wasPolled = false;

  void accept(Read read, int64_t cycle) {
    bool isAllowed = false;
    memory.forEachIn(read.address, read.size(), [&](Region& region, auto...) {
      isAllowed |= region.access != Region::Forbidden;
      read.isPoll |= region.watcher && region.watcher->isPolled && region.watcher->isPolled();
    });
    if (!isAllowed) throw Violation{"the device reads at " + hex(read.address) + ", outside its rings and buffers"};
    // A read sees the memory as it is now, or as it is when the answer starts.
    if (profile.bus.jitter == 0 || random.chance(0.7)) fetch(read);
    ((wasPolled = read.isPoll) ? polls : bursts)++;
    if (cycle >= 0) link.read(read.address, read.size());
    answers.add(std::move(read), cycle + profile.bus.readLatency, profile.bus.jitter, random);
  }

  void fetch(Read& read) {
    read.bytes.resize(read.size());
    random.fill(read.bytes.data(), read.size());
    memory.forEachIn(read.address, read.size(), [&](Region& region, size_t from, size_t to, size_t count) {
      memcpy(&read.bytes[to], region.bytes() + from, count);
    });
  }

  void offerBeat(Read& read) {
    if (read.bytes.empty()) fetch(read);
    const size_t from = read.offsetOf(read.beat), count = read.offsetOf(read.beat + 1) - from;
    // Any one beat of a burst may be the one that fails.
    const bool isLast = read.beat + 1 == read.beats, fails = read.fails && (isLast || random.chance(0.3));
    if (!fails)
      memcpy(static_cast<uint8_t*>(pins.m_axi_rdata.bytes) + (read.address + from) % busBytes, &read.bytes[from], count);
    pins.m_axi_rid.set(&read.id);
    *pins.m_axi_rlast = isLast;
    *pins.m_axi_rresp = fails ? AXI_SLVERR + random.upTo(1) : 0;
    read.fails &= !fails;
  }

  void endBeat(Read& read) {
    hasFailed |= *pins.m_axi_rresp != 0;
    if (++read.beat < read.beats) return;
    memory.forEachIn(read.address, read.size(), [&](Region& region, size_t, size_t to, size_t count) {
      if (region.watcher && region.watcher->read && count == region.size) region.watcher->read(&read.bytes[to]);
    });
    polls -= read.isPoll;
    answers.remove(read.id);
  }
};
