// Brings a device that was reset up to DRIVER_OK, in the steps of the specification's section 3.1.1.
#pragma once
#include "interrupts.h"

class Probe {
 public:
  Probe(Transport& transport, const Queues& queues, Interrupts& interrupts, const DriverContext& context)
      : transport(transport), queues(queues), interrupts(interrupts), profile(context.profile), random(context.random) {}

  // Called as the write of DRIVER_OK starts, and once it is done.
  std::function<void()> beforeDriverOk;
  Transport::Then afterDriverOk;

  void run() {
    chosen.clear();
    transport.expectIdentity();
    introduce();
    for (const uint32_t word : {0, 1, 2}) {
      transport.write(transport.offeredSelect, word);
      transport.expect(transport.offered, word < 2 ? profile.offered >> 32 * word : 0, "a word of the device's features");
    }
    if (profile.isLikeLinux()) return setUp();
    negotiate(profile.features & ~(random.chance(0.5) ? virtio::VERSION_1 : virtio::MRG_RXBUF));
    transport.expect(transport.status, FOUND, "without VERSION_1 or MRG_RXBUF, the status");
    transport.write(transport.status, 0);
    startAgain(MOST_POLLS);
  }

 private:
  static constexpr uint8_t FOUND = virtio::Acknowledge | virtio::Driver, NEGOTIATED = FOUND | virtio::FeaturesOk;
  static constexpr uint16_t VECTORS = 4, MOST_POLLS = 10000;

  Transport& transport;
  const Queues& queues;
  Interrupts& interrupts;
  const Profile& profile;
  Random& random;
  // The queues that are still to set up, each with its vector.
  std::deque<std::pair<QueueDriver*, uint16_t>> chosen;

  void introduce() {
    transport.write(transport.status, virtio::Acknowledge);
    transport.write(transport.status, FOUND);
  }

  void startAgain(int pollsLeft) {
    if (pollsLeft == 0) throw Violation{"the status does not read 0 after a reset", true};
    transport.read(transport.status, [=](uint32_t status) {
      if (status != 0) return startAgain(pollsLeft - 1);
      introduce();
      setUp();
    });
  }

  void negotiate(uint64_t features) {
    for (const uint32_t word : {1, 0}) {
      transport.write(transport.featuresSelect, word);
      transport.write(transport.features, features >> 32 * word);
    }
    transport.write(transport.status, NEGOTIATED);
  }

  void setUp() {
    negotiate(profile.features);
    transport.expect(transport.status, NEGOTIATED, "after FEATURES_OK, the status");
    for (uint16_t at = 0; at < 6 && profile.features & virtio::MAC; at++)
      transport.expect({uint16_t(transport.deviceConfig + at), 1}, profile.mac >> 8 * (5 - at) & 0xff,
                       "a byte of the MAC address");
    const uint16_t first = random.upTo(VECTORS - 1);
    setVector(transport.configVector, interrupts.configVector, first);
    for (QueueDriver* driver : queues) {
      if (driver->index == virtio::ControlQueue && !(profile.features & virtio::CTRL_VQ))
        driver->vector = virtio::NO_VECTOR;
      else chosen.push_back({driver, uint16_t((first + 1 + driver->index) % VECTORS)});
    }
    setUpNextQueue();
  }

  void setVector(Transport::Register target, uint16_t& kept, uint16_t vector) {
    kept = profile.usesMsix ? vector : virtio::NO_VECTOR;
    if (profile.usesMsix) transport.write(target, vector);
    transport.expect(target, kept, "an MSI-X vector");
  }

  void setUpNextQueue() {
    if (chosen.empty())
      return transport.write(transport.status, NEGOTIATED | virtio::DriverOk, afterDriverOk, beforeDriverOk);
    const auto [driver, vector] = chosen.front();
    chosen.pop_front();
    transport.write(transport.queueSelect, driver->index);
    transport.expect(transport.queueReady, 0, "before its set-up, a queue's ready bit");
    transport.expect(transport.notifyOffset, 0, "queue_notify_off");
    setVector(transport.queueVector, driver->vector, vector);
    transport.read(transport.largestQueueSize, [=, driver = driver](uint32_t largest) {
      const bool receives = driver->index == virtio::ReceiveQueue;
      require(receives ? largest == profile.largestQueueSize : largest >= 32, "a queue's largest size is wrong");
      driver->open(receives ? profile.queueSize : profile.isLikeLinux() || random.chance(0.5) ? largest : 32);
      transport.write(transport.queueSize, driver->queue->size);
      transport.write64(transport.descriptors, driver->queue->descriptorsAddress);
      transport.write64(transport.available, driver->queue->availableAddress);
      transport.write64(transport.used, driver->queue->usedAddress);
      transport.write(transport.queueReady, 1);
      setUpNextQueue();
    });
  }
};
