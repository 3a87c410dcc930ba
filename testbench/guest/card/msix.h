// The MSI-X table of a PCIe block, which turns the core's requests into messages.
#pragma once
#include <array>

#include "interrupts.h"

class MsixTable {
 public:
  explicit MsixTable(Interrupts& interrupts) : interrupts(interrupts) {
    for (Entry& entry : table) entry = {0, 0, 0, 1};
  }

  uint32_t read(uint32_t offset) const {
    if (offset < sizeof table) return table[offset / 16][offset / 4 % 4];
    const size_t word = (offset - sizeof table) / 4;
    return word < pending.size() ? pending[word] : 0;
  }

  void write(uint32_t offset, uint32_t value) {
    if (offset < sizeof table) table[offset / 16][offset / 4 % 4] = value;
    sendPending();
  }

  // From the capability's control register.
  void allow(bool isOn) {
    isAllowed = isOn;
    sendPending();
  }

  void request(size_t vector) {
    pending[vector / 32] |= 1u << vector % 32;
    sendPending();
  }

 private:
  // The pending bits follow a table of this size, as config-space.ts declares.
  static constexpr size_t MOST_VECTORS = 128;
  enum { Address, AddressHigh, Data, Masked };
  using Entry = std::array<uint32_t, 4>;

  Interrupts& interrupts;
  Entry table[MOST_VECTORS];
  std::array<uint32_t, MOST_VECTORS / 32> pending{};
  bool isAllowed = false;

  void sendPending() {
    for (size_t vector = 0; isAllowed && vector < MOST_VECTORS; vector++) {
      const Entry& entry = table[vector];
      const uint32_t bit = 1u << vector % 32;
      if (!(pending[vector / 32] & bit) || entry[Masked] & 1) continue;
      pending[vector / 32] &= ~bit;
      interrupts.sendMessage(uint64_t{entry[AddressHigh]} << 32 | entry[Address], entry[Data]);
    }
  }
};
