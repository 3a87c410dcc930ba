// The driver's interrupt handler, and the checks that no interrupt comes early or unasked.
#pragma once
#include "queues.h"
#include "transport.h"

class Interrupts {
 public:
  uint64_t count = 0;
  uint16_t configVector = virtio::NO_VECTOR;
  // Whether the device has cause for a configuration interrupt.
  bool allowsConfig = false;
  std::function<void()> onConfig;

  Interrupts(const HostPins& pins, Transport& transport, const Queues& queues, const DriverContext& context)
      : pins(pins), transport(transport), queues(queues), context(context) {}

  void reset() {
    message.reset();
    stop();
    isHandling = wasHigh = false;
  }

  void start() {
    isOn = true;
    sources.clear();
  }

  void stop() { isOn = allowsConfig = false; }
  bool isPending() const {
    return isHandling || (isOn && !usesMsix() && *pins.irq) || (pins.msix_valid && *pins.msix_valid);
  }

  void drive() {
    if (pins.msix_ready) *pins.msix_ready = !pace.pauses(context.random, context.profile.busStallChance);
  }

  void sample() {
    if (pins.msix_valid && message.sample(context.cycle)) takeMessage(*pins.msix_vector);
    const bool rises = *pins.irq && !std::exchange(wasHigh, true);
    wasHigh = *pins.irq;
    if (!isOn || usesMsix()) return;
    if (rises && !allowsConfig) checkUsed(virtio::NO_VECTOR);
    if (*pins.irq && !isHandling) handleLine();
  }

 private:
  // Some may be on their way when the driver turns them off.
  static constexpr int MOST_UNASKED = 8;

  const HostPins& pins;
  Transport& transport;
  const Queues& queues;
  const DriverContext& context;
  Offer message{"msix_", pins.msix_valid, pins.msix_ready, {{pins.msix_vector, 1}}};
  Pace pace;
  bool isOn = false, isHandling = false, wasHigh = false;
  struct Source {
    uint64_t interrupts, unasked, requests;
  };
  // By vector. The line counts as the vector that no queue then has.
  std::map<uint16_t, Source> sources;

  bool usesMsix() const { return transport.isPci && context.profile.driver.usesMsix; }

  void checkUsed(uint16_t vector) {
    uint64_t indexWrites = 0, requests = 0, sharers = 0;
    QueueDriver* owner = nullptr;
    for (QueueDriver* driver : queues.all) {
      if (driver->vector != vector) continue;
      indexWrites += driver->queue->indexWrites, requests += driver->queue->requests, sharers++;
      owner = driver;
    }
    require(owner, "an MSI-X message has a vector that the driver gave to nothing");
    Source& source = sources[vector];
    require(++source.interrupts <= indexWrites, "an interrupt comes before the write of its used index is acknowledged");
    if (std::exchange(source.requests, requests) != requests) source.unasked = 0;
    require(++source.unasked < MOST_UNASKED + sharers, "interrupts keep coming although the driver has turned them off");
    if (sharers == 1) owner->moderation.interrupted(context.cycle);
    count++;
  }

  void wake(uint16_t vector) {
    for (QueueDriver* driver : queues.all)
      if (driver->vector == vector) driver->interrupt();
  }

  void takeMessage(uint16_t vector) {
    if (!isOn) return;
    if (vector == configVector) return onConfig();
    checkUsed(vector);
    wake(vector);
  }

  void handleLine() {
    isHandling = true;
    transport.read(transport.interruptStatus, [this](uint32_t causes) {
      require(!isOn || (causes > 0 && causes <= 3), "irq is high, but the interrupt status is 0 or has an unknown bit");
      transport.write(transport.interruptAck, causes, [this, causes](uint32_t) {
        isHandling = false;
        if (isOn && causes & virtio::ConfigChange) onConfig();
        if (isOn && causes & virtio::UsedBuffer) wake(virtio::NO_VECTOR);
      });
    });
  }
};
