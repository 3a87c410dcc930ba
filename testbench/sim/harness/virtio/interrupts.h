// The driver's interrupt handler, and the checks that no interrupt comes early or unasked.
#pragma once
#include <array>

#include "axi-channels.h"
#include "queue-driver.h"
#include "transport.h"

using Queues = std::array<QueueDriver*, virtio::QueueCount>;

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
    unasked = wishes = lineRises = 0;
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
    if (rises) checkRise();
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
  uint64_t unasked = 0, wishes = 0, lineRises = 0;

  bool usesMsix() const { return transport.isPci && context.profile.usesMsix; }

  uint64_t sumOf(uint64_t Virtqueue::* member) const {
    uint64_t sum = 0;
    for (const QueueDriver* driver : queues) sum += driver->queue ? (*driver->queue).*member : 0;
    return sum;
  }

  void checkUsed(uint64_t& interrupts, uint64_t indexWrites) {
    require(++interrupts <= indexWrites, "an interrupt comes before the write of its used index is acknowledged");
    if (std::exchange(wishes, sumOf(&Virtqueue::wishes)) != sumOf(&Virtqueue::wishes)) unasked = 0;
    require(++unasked <= MOST_UNASKED, "interrupts keep coming although the driver has turned them off");
    count++;
  }

  void checkRise() {
    if (!allowsConfig) checkUsed(lineRises, sumOf(&Virtqueue::indexWrites));
  }

  void takeMessage(uint16_t vector) {
    if (!isOn) return;
    if (vector == configVector) return onConfig();
    for (QueueDriver* driver : queues) {
      if (driver->vector != vector) continue;
      checkUsed(driver->interrupts, driver->queue->indexWrites);
      return driver->interrupt();
    }
    throw Violation{"an MSI-X message has a vector that the driver gave to nothing"};
  }

  void handleLine() {
    isHandling = true;
    transport.read(transport.interruptStatus, [this](uint32_t causes) {
      require(!isOn || (causes > 0 && causes <= 3), "irq is high, but the interrupt status is 0 or has an unknown bit");
      transport.write(transport.interruptAck, causes, [this, causes](uint32_t) {
        isHandling = false;
        if (isOn && causes & virtio::ConfigChange) onConfig();
        for (QueueDriver* driver : queues)
          if (isOn && causes & virtio::UsedBuffer && driver->queue) driver->interrupt();
      });
    });
  }
};
