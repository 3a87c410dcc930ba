// The virtio registers under either transport. Each call queues accesses, which are made in order.
#pragma once
#include "../register-master.h"
#include "profile.h"
#include "spec.h"

class Transport {
 public:
  // A register that the transport lacks has no bytes.
  struct Register {
    uint16_t address, bytes;
  };
  using Then = std::function<void(uint32_t)>;

  const bool isPci;
  RegisterMaster master;
  Register offeredSelect, offered, featuresSelect, features, status, configVector, queueCount;
  Register queueSelect, largestQueueSize, queueSize, queueVector, queueReady, notifyOffset, descriptors, available, used;
  Register notify, interruptStatus, interruptAck;
  uint16_t deviceConfig;

  Transport(const HostPins& pins, uint64_t seed)
      : isPci(pins.msix_valid), master(pins.registers, "s_axil_virtio_", seed), random(seed + 1) {}

  void locate(const Profile& profile) {
    if (!isPci) return locateMmio();
    const auto common = [&](uint16_t offset, uint16_t bytes) {
      return Register{uint16_t(profile.core.common + offset), bytes};
    };
    offeredSelect = common(0x00, 4);
    offered = common(0x04, 4);
    featuresSelect = common(0x08, 4);
    features = common(0x0c, 4);
    configVector = common(0x10, 2);
    queueCount = common(0x12, 2);
    status = common(0x14, 1);
    queueSelect = common(0x16, 2);
    largestQueueSize = queueSize = common(0x18, 2);
    queueVector = common(0x1a, 2);
    queueReady = common(0x1c, 2);
    notifyOffset = common(0x1e, 2);
    descriptors = common(0x20, 4);
    available = common(0x28, 4);
    used = common(0x30, 4);
    notify = {uint16_t(profile.core.notify), 2};
    interruptStatus = {uint16_t(profile.core.isr), 1};
    interruptAck = {};
    deviceConfig = profile.core.device;
  }

  void write(Register target, uint32_t value, Then then = nullptr, std::function<void()> onStart = nullptr) {
    if (target.bytes == 0) return then ? then(0) : void();
    const int shift = 8 * (target.address % 4);
    const uint32_t mask = lowBits(8 * target.bytes) << shift, word = (value << shift & mask) | (random.next() & ~mask);
    master.enqueue({true, onBus(target), word, uint8_t(lowBits(target.bytes) << target.address % 4), onStart, then});
  }

  void write64(Register low, uint64_t value) {
    write(low, value);
    write({uint16_t(low.address + 4), 4}, value >> 32);
  }

  void read(Register source, Then then) {
    if (source.bytes == 0) return;
    const auto extract = [=](uint32_t word) { then(word >> 8 * (source.address % 4) & lowBits(8 * source.bytes)); };
    master.enqueue({false, onBus(source), 0, 0, nullptr, extract});
  }

  void expect(Register source, uint32_t wanted, const std::string& name) {
    read(source, [=](uint32_t value) {
      if (value != wanted) throw Violation{name + " reads " + hex(value) + ", not " + hex(wanted)};
    });
  }

  void expectIdentity(uint16_t queues) {
    if (isPci) return expect(queueCount, queues, "num_queues");
    expect({0x000, 4}, 0x74726976, "MagicValue");
    expect({0x004, 4}, 2, "Version");
    expect({0x008, 4}, 1, "DeviceID");
  }

 private:
  Random random;

  void locateMmio() {
    offered = {0x010, 4};
    offeredSelect = {0x014, 4};
    features = {0x020, 4};
    featuresSelect = {0x024, 4};
    queueSelect = {0x030, 4};
    largestQueueSize = {0x034, 4};
    queueSize = {0x038, 4};
    queueReady = {0x044, 4};
    notify = {0x050, 4};
    interruptStatus = {0x060, 4};
    interruptAck = {0x064, 4};
    status = {0x070, 4};
    descriptors = {0x080, 4};
    available = {0x090, 4};
    used = {0x0a0, 4};
    configVector = queueCount = queueVector = notifyOffset = {};
    deviceConfig = 0x100;
  }

  // A bridge gives the address of either the first byte or its word.
  uint16_t onBus(Register target) { return random.chance(0.5) ? target.address : target.address & ~3; }
};
