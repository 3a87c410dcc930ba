// A queue's descriptor table: lays chains into it, or into indirect tables, and takes them out again.
#pragma once
#include <numeric>
#include <utility>

#include "memory.h"
#include "profile.h"
#include "spec.h"

struct Chain {
  std::vector<Buffer> buffers;
  // The buffers from this one on are in `table`.
  size_t firstIndirect = SIZE_MAX;
  Buffer table;
  std::vector<uint16_t> ids;
  size_t firstWritable = 0, writableBytes = 0;
  bool isWithDevice = false;
  // What the device says that it wrote.
  uint32_t length = 0;

  // Of a chain that the device has just returned: the pieces that it says it wrote, and how much of each.
  template <typename Visit>
  void forEachWritten(Visit visit) const {
    size_t left = length;
    for (size_t index = firstWritable; index < buffers.size() && left > 0; index++) {
      const size_t bytes = std::min(left, buffers[index]->size);
      if (bytes > 0) visit(*buffers[index], bytes);
      left -= bytes;
    }
  }

  void copyTo(void* target, size_t most) const {
    size_t at = 0;
    forEachWritten([&](Region& piece, size_t bytes) {
      const size_t count = std::min(bytes, most - at);
      memcpy(static_cast<uint8_t*>(target) + std::exchange(at, at + count), piece.bytes(), count);
    });
  }
};

// Where a descriptor is, for a driver's mistake.
struct Place {
  bool isInTable, isLast;
  // The number of the first descriptor in the same table, and that table's size.
  uint16_t first;
  size_t tableSize;
};
using Spoiler = std::function<void(virtio::Descriptor&, const Place&)>;

class DescriptorTable {
 public:
  DescriptorTable(Memory& memory, Random& random, uint64_t address, size_t size, bool scatters)
      : memory(memory),
        random(random),
        scatters(scatters),
        region(memory.place(address, 16 * size, "a descriptor table", Region::Readable)),
        freeIds(size) {
    std::iota(freeIds.rbegin(), freeIds.rend(), 0);
  }

  size_t freeCount() const { return freeIds.size(); }

  // `spoil` may change each descriptor.
  void add(Chain& chain, const Spoiler& spoil) {
    std::vector<virtio::Descriptor> descriptors;
    for (const Buffer& buffer : chain.buffers) {
      const bool isWritable = buffer->access == Region::Writable;
      descriptors.push_back(describe(*buffer, isWritable ? virtio::DeviceWrites : 0));
      if (isWritable) chain.writableBytes += buffer->size;
      else chain.firstWritable++;
    }
    if (chain.firstIndirect < descriptors.size()) {
      chain.table = makeTable({descriptors.begin() + chain.firstIndirect, descriptors.end()}, spoil);
      descriptors.resize(chain.firstIndirect);
      // The device must ignore the direction of a descriptor that names a table.
      descriptors.push_back(describe(*chain.table, virtio::Indirect | (scatters ? random.next() & virtio::DeviceWrites : 0)));
    }
    while (chain.ids.size() < descriptors.size()) {
      if (scatters) std::swap(freeIds.back(), freeIds[random.upTo(freeIds.size() - 1)]);
      chain.ids.push_back(freeIds.back());
      freeIds.pop_back();
    }
    link(*region, descriptors, chain.ids, spoil);
  }

  // As in Linux, the chain that was freed last is used first.
  void remove(const Chain& chain) {
    for (auto id = chain.ids.rbegin(); id != chain.ids.rend(); ++id) {
      region->set(virtio::Descriptor{random.next(), 0, 0xffff, 0xffff}, *id);
      freeIds.push_back(*id);
    }
  }

 private:
  Memory& memory;
  Random& random;
  const bool scatters;
  const Buffer region;
  std::vector<uint16_t> freeIds;

  virtio::Descriptor describe(const Region& buffer, uint16_t flags) {
    return {buffer.address, uint32_t(buffer.size), flags, uint16_t(random.next())};
  }

  // A table is entered at its first descriptor. The others may come in any order, and it may be longer than its chain.
  Buffer makeTable(const std::vector<virtio::Descriptor>& descriptors, const Spoiler& spoil) {
    std::vector<uint16_t> order(descriptors.size());
    std::iota(order.begin(), order.end(), 0);
    if (scatters && random.chance(0.3))
      for (size_t index = 2; index < order.size(); index++) std::swap(order[index], order[1 + random.upTo(index - 1)]);
    const size_t bytes = 16 * (order.size() + (scatters && random.chance(0.02) ? random.upTo(600) : 0));
    const size_t alignment = !scatters ? 32 : random.chance(0.7) ? 16 : 1;
    Buffer table = memory.place(memory.freeAddress(bytes, alignment), bytes, "an indirect table", Region::Readable);
    link(*table, descriptors, order, spoil);
    return table;
  }

  void link(Region& table, const std::vector<virtio::Descriptor>& descriptors, const std::vector<uint16_t>& ids,
            const Spoiler& spoil) {
    for (size_t index = 0; index < ids.size(); index++) {
      virtio::Descriptor descriptor = descriptors[index];
      const bool isLast = index + 1 == ids.size();
      if (!isLast) descriptor.flags |= virtio::Next, descriptor.next = ids[index + 1];
      if (spoil) spoil(descriptor, {&table != region.get(), isLast, ids[0], table.size / 16});
      table.set(descriptor, ids[index]);
    }
  }
};
