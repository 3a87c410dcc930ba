// What the read side and the write side of the AXI4 slave share.
#pragma once
#include <algorithm>
#include <list>
#include <utility>

#include "../core.h"
#include "memory.h"
#include "profile.h"

constexpr uint8_t AXI_INCR = 1, AXI_SLVERR = 2;

// Whether one channel pauses. Spells of different pace fill and empty the device's queues in turn.
class Pace {
 public:
  bool pauses(Random& random, double chance) {
    if (chance == 0) return false;
    if (--spell <= 0) {
      const bool stops = random.chance(chance / 8);
      spell = random.upTo(400);
      spellChance = stops ? 1 : random.chance(0.3) ? 0 : chance;
    }
    return random.chance(spellChance);
  }

 private:
  int64_t spell = 0;
  double spellChance = 0;
};

// Holds a channel that the device drives to its offer, until that is taken.
class Offer {
 public:
  int64_t since = 0;

  Offer(const char* name, const uint8_t* valid, const uint8_t* ready, std::vector<Bus> payload)
      : name(name), valid(valid), ready(ready), payload(std::move(payload)) {}

  void reset() { isRefused = false; }

  // Returns whether it is taken in this cycle.
  bool sample(int64_t cycle) {
    if (isRefused && !*valid) throw Violation{name + "valid fell before " + name + "ready"};
    if (!*valid) return false;
    if (isRefused && snapshot() != held) throw Violation{name + "* changed before " + name + "ready"};
    if (!isRefused) since = cycle;
    if (!isRefused && !*ready) held = snapshot();
    isRefused = !*ready;
    return *ready;
  }

 private:
  const std::string name;
  const uint8_t *const valid, *const ready;
  const std::vector<Bus> payload;
  std::string held;
  bool isRefused = false;

  std::string snapshot() const {
    std::string bytes;
    for (const Bus& bus : payload) bytes.append(static_cast<const char*>(bus.bytes), bus.size);
    return bytes;
  }
};

struct Burst {
  uint64_t id, address;
  size_t beats, beatBytes;
  int64_t offeredCycle, dueCycle = 0;
  bool fails = false;

  // From the first byte to the end of the last beat.
  size_t size() const { return beats * beatBytes - address % beatBytes; }
  // Where a beat's bytes start, counted from `address`.
  size_t offsetOf(size_t beat) const { return beat == 0 ? 0 : beat * beatBytes - address % beatBytes; }
};

// The bytes that the bursts would take on a PCIe link. A packet holds whole dwords and ends at a multiple of its limit.
struct LinkBytes {
  static constexpr size_t PACKET_OVERHEAD = 24, LARGEST_PAYLOAD = 256, LARGEST_READ = 512;
  uint64_t toHost = 0, fromHost = 0;

  void write(uint64_t address, size_t size) { toHost += carrying(address, size); }
  void read(uint64_t address, size_t size) {
    toHost += blocks(address, size, LARGEST_READ) * PACKET_OVERHEAD;
    fromHost += carrying(address, size);
  }

 private:
  static size_t blocks(uint64_t address, size_t size, size_t block) { return (address % block + size + block - 1) / block; }
  static size_t carrying(uint64_t address, size_t size) {
    return 4 * blocks(address, size, 4) + blocks(address, size, LARGEST_PAYLOAD) * PACKET_OVERHEAD;
  }
};

class AddressChannel : public Offer {
 public:
  AddressChannel(const char* name, const AddressPins& pins, size_t busBytes)
      : Offer(name, pins.valid, pins.ready, {pins.id, pins.addr, pins.len, pins.size, pins.burst, pins.cache, pins.prot}),
        pins(pins),
        busBytes(busBytes) {}

  Burst burst(const Profile& profile) const {
    const Burst burst{pins.id.value(), pins.addr.value(), pins.len.value() + 1, size_t{1} << pins.size.value(), since};
    require(pins.burst.value() == AXI_INCR, "an AXI burst is not INCR");
    require(burst.beatBytes == busBytes, "an AXI burst's beats are not as wide as the bus");
    require(burst.beats <= profile.core.maxBurst, "an AXI burst is longer than max-burst");
    require(pins.cache.value() == profile.core.cache, "an AXI burst's AxCACHE is not axi-cache");
    require(pins.prot.value() == profile.core.prot, "an AXI burst's AxPROT is not axi-prot");
    require(burst.address % 4096 + burst.size() <= 4096, "an AXI burst crosses a 4 KiB boundary");
    return burst;
  }

 private:
  const AddressPins pins;
  const size_t busBytes;
};

// The bursts that await their answers. Those with one id keep their order, and others pass them.
template <typename Pending>
class Answers {
 public:
  // How many bursts pass before one gets an error; none does while it is below 0.
  int64_t untilError = -1;

  bool isEmpty() const { return count == 0; }
  size_t size() const { return count; }
  void reset() { *this = {}; }

  void add(Pending pending, int64_t soonestCycle, uint32_t jitter, Random& random) {
    pending.dueCycle = soonestCycle + random.upTo(random.chance(0.02) ? 8 * jitter : jitter);
    count++;
    pending.fails = untilError >= 0 && untilError-- == 0;
    byId[pending.id].push_back(std::move(pending));
  }

  // The one that has been due for longest, or with `anyOrder` any that is due.
  Pending* due(int64_t cycle, bool anyOrder, Random& random) {
    Pending* chosen = nullptr;
    for (auto& [id, bursts] : byId) {
      Pending& first = bursts.front();
      if (first.dueCycle > cycle) continue;
      if (!chosen || (anyOrder ? random.chance(0.5) : first.dueCycle < chosen->dueCycle)) chosen = &first;
    }
    return chosen;
  }

  void remove(uint64_t id) {
    count--;
    byId[id].pop_front();
    if (byId[id].empty()) byId.erase(id);
  }

 private:
  std::map<uint64_t, std::list<Pending>> byId;
  size_t count = 0;
};
