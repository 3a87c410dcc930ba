// What a PCIe block gives the core: configuration space, its BARs, interrupts and the function-level reset.
// For a core with the mmio transport there are no capabilities, and only BAR 0 and the line are left.
#pragma once
#include "core.h"
#include "msix.h"
#include "register-master.h"

class PciFunction {
 public:
  struct Access {
    bool isWrite;
    uint64_t address, value;
    size_t bytes;
    std::function<void(uint64_t)> answer;
  };

  // These bits of the register at this offset read as 0, so that a driver does not see a feature.
  uint32_t hiddenOffset = 0, hiddenBits = 0;

  // `image` is from config-space.ts: in hex, 256 bytes and then the mask of their writable bits.
  PciFunction(const HostPins& pins, RegisterMaster& registers, Interrupts& interrupts, const char* image)
      : pins(pins), registers(registers), interrupts(interrupts), table(interrupts) {
    for (size_t at = 0; at < CONFIG_BYTES; at++) {
      sscanf(image + 2 * at, "%2hhx", &config[at]);
      sscanf(image + 2 * (CONFIG_BYTES + at), "%2hhx", &writable[at]);
    }
    for (uint8_t at = config[FIRST_CAPABILITY]; at != 0; at = config[at + 1]) {
      if (config[at] == MSIX_ID) msix = at;
      if (config[at] == RESET_ID) reset = at;
      if (config[at] == VENDOR_ID && config[at + 3] == WINDOW_TYPE) window = at;
    }
    if (pins.msix_ready) *pins.msix_ready = 1;
  }

  void accessConfig(const Access& access) {
    if (access.address + access.bytes > CONFIG_BYTES) return access.answer(0);
    if (window && access.address == window + WINDOW_DATA)
      return accessCore({access.isWrite, dword(window + WINDOW_OFFSET), access.value, dword(window + WINDOW_LENGTH), access.answer});
    if (!access.isWrite) return access.answer(dword(access.address & ~3) >> 8 * (access.address % 4) & lowBits(8 * access.bytes));
    for (size_t at = access.address, value = access.value; at < access.address + access.bytes; at++, value >>= 8)
      config[at] = (config[at] & ~writable[at]) | (value & writable[at]);
    if (msix) table.allow((config[msix + 3] & (MSIX_ENABLED | MSIX_MASKED)) == MSIX_ENABLED);
    access.answer(0);
  }

  void accessBar(const Access& access) {
    if (!msix || access.address / BAR_BYTES != dword(MSIX_BAR) / BAR_BYTES) return accessCore(access);
    if (access.isWrite) table.write(access.address % BAR_BYTES, access.value);
    access.answer(table.read(access.address % BAR_BYTES));
  }

  void drive() {
    if (pins.function_reset) *pins.function_reset = reset && config[reset + RESET_PENDING];
  }

  // Returns whether anything is going on.
  bool sample() {
    if (!msix) return interrupts.setLine(*pins.irq);
    if (*pins.msix_valid) table.request(*pins.msix_vector);
    return sampleReset() || *pins.msix_valid;
  }

 private:
  static constexpr size_t CONFIG_BYTES = 256, MSIX_BAR = 0x14, FIRST_CAPABILITY = 0x34, BAR_BYTES = 0x1000;
  static constexpr uint8_t MSIX_ID = 0x11, MSIX_ENABLED = 0x80, MSIX_MASKED = 0x40;
  // The advanced features capability, which is conventional PCI's way to a function-level reset.
  static constexpr uint8_t RESET_ID = 0x13, RESET_CONTROL = 4, RESET_PENDING = 5;
  // Virtio's configuration access capability, a window into the BAR.
  static constexpr uint8_t VENDOR_ID = 9, WINDOW_TYPE = 5, WINDOW_OFFSET = 8, WINDOW_LENGTH = 12, WINDOW_DATA = 16;

  const HostPins& pins;
  RegisterMaster& registers;
  Interrupts& interrupts;
  MsixTable table;
  uint8_t config[CONFIG_BYTES], writable[CONFIG_BYTES];
  // Where these capabilities are, or 0.
  uint8_t msix = 0, reset = 0, window = 0;

  uint32_t dword(size_t address) const {
    uint32_t value;
    memcpy(&value, config + address, sizeof value);
    return value;
  }

  // On PCIe a write does not wait for the device, and a read waits for the writes before it. On an SoC both wait.
  void accessCore(const Access& access) {
    const uint16_t lane = access.address % 4, offset = access.address % BAR_BYTES - lane;
    const uint8_t strobes = lowBits(access.bytes) << lane;
    const uint64_t mask = lowBits(8 * access.bytes), hidden = offset == hiddenOffset ? hiddenBits : 0;
    RegisterMaster::Access word{access.isWrite, offset, uint32_t(access.value << 8 * lane), strobes};
    if (access.isWrite && msix) access.answer(0);
    else word.onDone = [=](uint32_t read) { access.answer((read & ~hidden) >> 8 * lane & mask); };
    registers.enqueue(word);
  }

  bool sampleReset() {
    if (!reset) return false;
    uint8_t& isPending = config[reset + RESET_PENDING];
    if (*pins.function_reset && *pins.function_reset_done) isPending = false;
    if (std::exchange(config[reset + RESET_CONTROL], 0)) isPending = true;
    return isPending;
  }
};
