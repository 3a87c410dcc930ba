// What a PCIe block gives the core: configuration space, and the MSI-X table with its messages.
#pragma once
#include <array>
#include <utility>

#include "core.h"
#include "interrupts.h"

class PciFunction {
 public:
  static constexpr uint32_t BAR_BYTES = 0x1000;
  // From the core's request to the message.
  uint32_t delayCycles = 0;

  // `image` is from config-space.ts: in hex, 256 bytes and then the mask of their writable bits.
  PciFunction(const HostPins& pins, Interrupts& interrupts, const char* image) : pins(pins), interrupts(interrupts) {
    for (size_t at = 0; at < CONFIG_BYTES; at++) {
      sscanf(image + 2 * at, "%2hhx", &config[at]);
      sscanf(image + 2 * (CONFIG_BYTES + at), "%2hhx", &writable[at]);
    }
    if (!pins.msix_valid) return;
    for (msix = config[FIRST_CAPABILITY]; config[msix] != MSIX_ID;) msix = config[msix + 1];
    for (Entry& entry : table) entry = {0, 0, 0, 1};
    *pins.msix_ready = 1;
  }

  uint32_t readConfig(uint32_t address, size_t bytes) const {
    uint32_t value = 0;
    if (address + bytes <= CONFIG_BYTES) memcpy(&value, config + address, bytes);
    return value;
  }

  void writeConfig(uint32_t address, size_t bytes, uint32_t value) {
    for (; bytes > 0 && address < CONFIG_BYTES; bytes--, address++, value >>= 8)
      config[address] = (config[address] & ~writable[address]) | (value & writable[address]);
    sendPending();
  }

  bool postsWrites() const { return msix; }

  // Any other address that reaches this function is the core's.
  bool isMsix(uint64_t address) const {
    const uint32_t bar = readConfig(FIRST_BAR + 4 * (config[msix + 4] & 7), 4);
    return msix && address / BAR_BYTES == bar / BAR_BYTES;
  }

  uint32_t readMsix(uint32_t offset) const {
    if (offset < sizeof table) return table[offset / 16][offset / 4 % 4];
    return offset == (readConfig(msix + 8, 4) & ~7u) ? pending : 0;
  }

  void writeMsix(uint32_t offset, uint32_t value) {
    if (offset < sizeof table) table[offset / 16][offset / 4 % 4] = value;
    sendPending();
  }

  // Returns whether a message is on its way.
  bool sample() {
    if (!msix) return interrupts.setLine(*pins.irq);
    if (*pins.msix_valid && !delayed) cyclesLeft = delayCycles;
    if (*pins.msix_valid) delayed |= 1u << *pins.msix_vector;
    if (!delayed) return false;
    if (cyclesLeft-- > 0) return true;
    pending |= std::exchange(delayed, 0);
    sendPending();
    return true;
  }

 private:
  static constexpr size_t CONFIG_BYTES = 256, FIRST_BAR = 0x10, FIRST_CAPABILITY = 0x34, MOST_VECTORS = 32;
  static constexpr uint8_t MSIX_ID = 0x11, MSIX_ENABLED = 0x80, MSIX_MASKED = 0x40;
  enum { Address, AddressHigh, Data, Masked };
  using Entry = std::array<uint32_t, 4>;

  const HostPins& pins;
  Interrupts& interrupts;
  uint8_t config[CONFIG_BYTES], writable[CONFIG_BYTES];
  // Where the capability is. A core for mmio has none.
  uint8_t msix = 0;
  Entry table[MOST_VECTORS];
  uint32_t delayed = 0, cyclesLeft = 0, pending = 0;

  void sendPending() {
    if (!msix || (config[msix + 3] & (MSIX_ENABLED | MSIX_MASKED)) != MSIX_ENABLED) return;
    for (size_t vector = 0; vector < MOST_VECTORS; vector++) {
      const Entry& entry = table[vector];
      if (!(pending >> vector & 1) || entry[Masked] & 1) continue;
      pending &= ~(1u << vector);
      interrupts.sendMessage(uint64_t{entry[AddressHigh]} << 32 | entry[Address], entry[Data]);
    }
  }
};
