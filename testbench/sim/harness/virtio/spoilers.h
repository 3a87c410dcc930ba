// The mistakes that a driver can make in a chain, on any queue.
#pragma once
#include "descriptor-table.h"

namespace spoil {
// These leave alone the descriptor that names a table.
inline bool endsChain(const virtio::Descriptor& descriptor, const Place& place) {
  return place.isLast && !(descriptor.flags & virtio::Indirect);
}

inline void closeLoop(virtio::Descriptor& descriptor, const Place& place) {
  if (endsChain(descriptor, place)) descriptor.flags |= virtio::Next, descriptor.next = place.first;
}

inline Spoiler leaveTable(Random& random) {
  return [&random](virtio::Descriptor& descriptor, const Place& place) {
    if (!endsChain(descriptor, place)) return;
    descriptor.flags |= virtio::Next;
    descriptor.next = place.tableSize + (random.chance(0.5) ? 0 : random.upTo(0xffff - place.tableSize));
  };
}

inline void nestTable(virtio::Descriptor& descriptor, const Place& place) {
  if (place.isInTable && place.isLast) descriptor.flags |= virtio::Indirect, descriptor.length = 32;
}

// The table becomes empty, or no whole number of descriptors.
inline Spoiler frayTable(Random& random) {
  return [&random](virtio::Descriptor& descriptor, const Place&) {
    if (descriptor.flags & virtio::Indirect) descriptor.length = random.chance(0.3) ? 0 : descriptor.length + (1 << random.upTo(3));
  };
}

inline Spoiler raiseAddress(Random& random, int addressWidth, bool isOfTable) {
  return [=, &random](virtio::Descriptor& descriptor, const Place& place) {
    if (isOfTable ? descriptor.flags & virtio::Indirect : endsChain(descriptor, place))
      descriptor.address |= 1ull << (addressWidth + (random.chance(0.5) ? 0 : random.upTo(63 - addressWidth)));
  };
}

inline void reverseDirection(virtio::Descriptor& descriptor, const Place& place) {
  if (endsChain(descriptor, place)) descriptor.flags ^= virtio::DeviceWrites;
}
}  // namespace spoil
