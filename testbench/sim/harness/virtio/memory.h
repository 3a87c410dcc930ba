// The host's memory: only the regions that the driver has set up exist, each with what the device may do to it.
#pragma once
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "../channel.h"
#include "../random.h"

class Region;
using RegionMap = std::map<uint64_t, Region*>;

class Region {
 public:
  enum Access { Forbidden, Readable, Writable };

  const uint64_t address;
  const size_t size;
  const char* const name;
  Access access;
  // A header that all receive buffers have in common stays writable.
  bool isShared = false;
  // Set in one region of each receive buffer: the descriptors of that buffer.
  size_t chainLength = 0;
  // Of the device's writes.
  bool isWritten = false, hasFailedWrite = false;
  int unacknowledged = 0;
  int64_t lastAcknowledged = INT64_MIN;
  // Each gets the bytes concerned. A write is issued, then takes effect, then is acknowledged.
  struct Watcher {
    std::function<void(const Region&, const uint8_t* bytes, size_t count, int64_t offeredCycle)> issued;
    std::function<void(const uint8_t* bytes)> takesEffect, acknowledged, read;
    // Whether a read that starts now is only the poll of a queue that has run out.
    std::function<bool()> isPolled;
  };
  const Watcher* watcher = nullptr;

  Region(RegionMap& map, uint64_t address, size_t size, const char* name, Access access)
      : address(address), size(size), name(name), access(access), map(map) {
    if (size) map[address] = this;
  }
  Region(const Region&) = delete;
  ~Region() {
    if (size) map.erase(address);
  }

  // Made on first use, and full of junk, so that a byte which the device leaves out shows.
  uint8_t* bytes() {
    if (content.empty()) content.assign(size + 1, Random(address).next() | 0x88);
    return content.data();
  }

  template <typename T>
  T get(size_t index = 0) {
    T value;
    memcpy(&value, bytes() + index * sizeof value, sizeof value);
    return value;
  }

  template <typename T>
  void set(T value, size_t index = 0) {
    memcpy(bytes() + index * sizeof value, &value, sizeof value);
  }

  bool wasAcknowledgedBefore(int64_t cycle) const {
    return isWritten && !hasFailedWrite && unacknowledged == 0 && lastAcknowledged < cycle;
  }

 private:
  RegionMap& map;
  std::vector<uint8_t> content;
};

using Buffer = std::shared_ptr<Region>;

class Memory {
 public:
  int addressWidth = 64;

  explicit Memory(uint64_t seed) : random(seed) {}

  Buffer place(uint64_t address, size_t size, const char* name, Region::Access access) {
    return std::make_shared<Region>(regions, address, size, name, access);
  }

  bool isFree(uint64_t address, size_t size) const {
    const auto next = firstEndingAfter(address);
    const uint64_t end = address + size;
    return end > address && end <= lowBits(addressWidth) && (next == regions.end() || next->first >= end);
  }

  // Below 4 GiB or anywhere above, and if it `seeksEdges`, often across a boundary at which an adder must carry.
  uint64_t freeAddress(size_t size, size_t alignment, bool seeksEdges = true) {
    for (;;) {
      uint64_t address = random.next() >> (random.chance(0.3) ? 32 : random.chance(0.5) ? 24 : 0) & lowBits(addressWidth);
      if (seeksEdges && random.chance(0.4)) address = (address & ~lowBits(random.chance(0.5) ? 12 : 32)) - random.upTo(size);
      address -= address % alignment;
      if (isFree(address, size + 1)) return address;
    }
  }

  // Calls `visit(region, offset in it, offset in the range, count)` for each region in the range.
  template <typename Visit>
  void forEachIn(uint64_t address, size_t size, Visit visit) const {
    const uint64_t last = address + size - 1;
    for (auto at = firstEndingAfter(address); at != regions.end() && at->first <= last; ++at) {
      Region& region = *at->second;
      const uint64_t from = std::max(address, region.address), to = std::min(last, region.address + region.size - 1);
      visit(region, from - region.address, from - address, to - from + 1);
    }
  }

 private:
  Random random;
  RegionMap regions;

  RegionMap::const_iterator firstEndingAfter(uint64_t address) const {
    const auto next = regions.upper_bound(address);
    if (next == regions.begin()) return next;
    const auto before = std::prev(next);
    return address - before->first < before->second->size ? before : next;
  }
};
