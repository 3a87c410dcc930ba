// The write side of the memory's AXI4 slave. A write takes effect only when its response is offered.
#pragma once
#include <deque>

#include "axi-channels.h"

class AxiWrites {
  // The bytes of a burst that go to one region.
  struct Piece {
    Region* region;
    size_t inRegion, inBurst, count;
  };
  struct Write : Burst {
    std::vector<uint8_t> bytes;
    std::vector<Piece> pieces;
  };
  struct Beat {
    uint8_t data[WIDEST_BEAT];
    Lanes strobes = 0;
    bool isLast;
    int64_t offeredCycle;
  };

 public:
  Answers<Write> answers;
  uint64_t bursts = 0, beatsTaken = 0;
  LinkBytes link;
  bool hasFailed = false;

  AxiWrites(const HostPins& pins, Memory& memory, const Profile& profile, uint64_t seed)
      : pins(pins), memory(memory), profile(profile), random(seed) {}

  bool isInFlight() const {
    return *pins.aw.valid || *pins.m_axi_wvalid || !addresses.empty() || !beats.empty() || !answers.isEmpty();
  }
  // Whether the memory owes the next move.
  bool isOwing() const {
    return (*pins.aw.valid && !awaitsData()) || (*pins.m_axi_wvalid && !awaitsAddress()) ||
           (!answers.isEmpty() && !offered);
  }

  void reset() {
    answers.reset();
    address.reset();
    data.reset();
    addresses.clear();
    beats.clear();
    offered = nullptr;
    *pins.m_axi_bvalid = *pins.aw.ready = *pins.m_axi_wready = 0;
  }

  void drive(int64_t cycle) {
    const double chance = profile.busStallChance;
    if (chance == 0) habit = TakesEither;
    else if (!isInFlight() && random.chance(0.01)) habit = static_cast<Habit>(random.upTo(2));
    const size_t most = profile.bus.mostInFlight;
    *pins.aw.ready = !addressPace.pauses(random, chance) && !awaitsData() && answers.size() + addresses.size() < most;
    *pins.m_axi_wready = !dataPace.pauses(random, chance) && !awaitsAddress() && answers.size() < most;
    if (offered) return;
    if (!responsePace.pauses(random, chance)) offered = answers.due(cycle, profile.bus.jitter > 0, random);
    *pins.m_axi_bvalid = offered != nullptr;
    if (offered) takeEffect(*offered);
  }

  // Returns whether anything was taken.
  bool sample(int64_t cycle) {
    const bool isAddressTaken = address.sample(cycle), isDataTaken = data.sample(cycle);
    const bool isResponseTaken = offered && *pins.m_axi_bready;
    if (isResponseTaken) acknowledge(*std::exchange(offered, nullptr), cycle);
    if (isAddressTaken) addresses.push_back(address.burst(profile));
    if (isDataTaken) takeBeat();
    while (!addresses.empty() && hasBeatsFor(addresses.front())) {
      issue({addresses.front()}, cycle);
      addresses.pop_front();
    }
    return isAddressTaken || isDataTaken || isResponseTaken;
  }

 private:
  // A slave may wait for either valid before it raises the other channel's ready.
  enum Habit { TakesEither, WantsDataFirst, WantsAddressFirst };

  const HostPins& pins;
  Memory& memory;
  const Profile& profile;
  Random random;
  const size_t busBytes = pins.m_axi_wdata.size;
  AddressChannel address{"m_axi_aw", pins.aw, busBytes};
  Offer data{"m_axi_w", pins.m_axi_wvalid, pins.m_axi_wready, {pins.m_axi_wdata, pins.m_axi_wstrb, {pins.m_axi_wlast, 1}}};
  Pace addressPace, dataPace, responsePace;
  Habit habit = TakesEither;
  std::deque<Burst> addresses;
  std::deque<Beat> beats;
  Write* offered = nullptr;

  bool awaitsData() const { return habit == WantsDataFirst && beats.empty() && !*pins.m_axi_wvalid; }
  bool awaitsAddress() const { return habit == WantsAddressFirst && addresses.empty(); }

  void takeBeat() {
    Beat& beat = beats.emplace_back();
    pins.m_axi_wdata.get(beat.data);
    pins.m_axi_wstrb.get(&beat.strobes);
    beat.isLast = *pins.m_axi_wlast;
    beat.offeredCycle = data.since;
    beatsTaken++;
  }

  bool hasBeatsFor(const Burst& burst) const {
    return beats.size() >= burst.beats || (!beats.empty() && beats.back().isLast);
  }

  void issue(Write write, int64_t cycle) {
    write.offeredCycle = std::min(write.offeredCycle, beats.front().offeredCycle);
    write.bytes.resize(write.size());
    size_t runStart = 0, runEnd = 0;
    for (size_t index = 0; index < write.beats; index++, beats.pop_front()) {
      const Beat& beat = beats.front();
      require(beat.isLast == (index + 1 == write.beats), "m_axi_wlast is not on the last beat of a burst");
      const size_t from = write.offsetOf(index), count = write.offsetOf(index + 1) - from;
      const size_t firstLane = (write.address + from) % busBytes;
      memcpy(&write.bytes[from], beat.data + firstLane, count);
      for (size_t lane = 0; lane < busBytes; lane++) {
        if (!(beat.strobes >> lane & 1)) continue;
        require(lane - firstLane < count, "m_axi_wstrb has a lane outside the beat's address range");
        const size_t at = from + lane - firstLane;
        if (runEnd == 0) runStart = at;
        else require(at == runEnd, "m_axi_wstrb has a hole");
        runEnd = at + 1;
      }
    }
    addPieces(write, runStart, runEnd);
    for (const auto& [region, inRegion, inBurst, count] : write.pieces) {
      if (region->watcher && region->watcher->issued)
        region->watcher->issued(*region, &write.bytes[inBurst], count, write.offeredCycle);
      region->isWritten = true;
    }
    link.write(write.address + runStart, runEnd - runStart);
    answers.add(std::move(write), cycle + profile.bus.writeLatency, profile.bus.jitter, random);
    bursts++;
  }

  void addPieces(Write& write, size_t start, size_t end) {
    if (start == end) return;
    size_t next = start;
    const auto stray = [&](const char* place) {
      return Violation{"the device writes at " + hex(write.address + next) + ", " + place};
    };
    const char* nowhere = "outside its buffers and used rings";
    memory.forEachIn(write.address + start, end - start, [&](Region& region, size_t inRegion, size_t inRun, size_t count) {
      if (start + inRun != next) throw stray(nowhere);
      if (region.access != Region::Writable)
        throw stray((std::string("in ") + region.name + " that it may not write").c_str());
      write.pieces.push_back({&region, inRegion, next, count});
      region.unacknowledged++;
      next += count;
    });
    if (next != end) throw stray(nowhere);
  }

  void takeEffect(const Write& write) {
    pins.m_axi_bid.set(&write.id);
    *pins.m_axi_bresp = write.fails ? AXI_SLVERR + random.upTo(1) : 0;
    if (write.fails) return;
    for (const auto& [region, inRegion, inBurst, count] : write.pieces) {
      if (region->watcher && region->watcher->takesEffect) region->watcher->takesEffect(&write.bytes[inBurst]);
      memcpy(region->bytes() + inRegion, &write.bytes[inBurst], count);
    }
  }

  void acknowledge(const Write& write, int64_t cycle) {
    hasFailed |= write.fails;
    for (const auto& [region, inRegion, inBurst, count] : write.pieces) {
      region->unacknowledged--;
      region->lastAcknowledged = cycle;
      region->hasFailedWrite |= write.fails;
      if (region->watcher && region->watcher->acknowledged) region->watcher->acknowledged(&write.bytes[inBurst]);
    }
    answers.remove(write.id);
  }
};
