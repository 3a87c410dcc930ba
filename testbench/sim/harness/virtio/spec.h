// Numbers and layouts from the OASIS virtio 1.2 specification, kept apart from the RTL's so that they check those.
#pragma once
#include <cstddef>
#include <cstdint>

namespace virtio {
enum Status : uint8_t { Acknowledge = 1, Driver = 2, DriverOk = 4, FeaturesOk = 8, NeedsReset = 64 };
enum InterruptBit : uint8_t { UsedBuffer = 1, ConfigChange = 2 };
enum DescriptorFlag : uint16_t { Next = 1, DeviceWrites = 2, Indirect = 4 };

constexpr uint64_t CTRL_GUEST_OFFLOADS = 1ull << 2, MRG_RXBUF = 1ull << 15, STATUS = 1ull << 16, CTRL_VQ = 1ull << 17;
constexpr uint64_t INDIRECT_DESC = 1ull << 28, EVENT_IDX = 1ull << 29, VERSION_1 = 1ull << 32;
constexpr uint16_t NO_INTERRUPT = 1, NO_NOTIFY = 1, NO_VECTOR = 0xffff;
constexpr uint8_t COMMAND_OK = 0, COMMAND_ERROR = 1;
constexpr size_t HEADER_BYTES = 12, NUM_BUFFERS_OFFSET = 10;
// Of any core that rscgen generates.
constexpr size_t MOST_PAIRS = 32;

struct Descriptor {
  uint64_t address;
  uint32_t length;
  uint16_t flags, next;
};

struct UsedElement {
  uint32_t id, length;
};

// Whether an index that went from `before` to `after` has passed `event`.
inline bool passes(uint16_t event, uint16_t before, uint16_t after) {
  return static_cast<uint16_t>(event - before) < static_cast<uint16_t>(after - before);
}
}  // namespace virtio
