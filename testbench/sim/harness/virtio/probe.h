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
    introduce();
    transport.expectIdentity(2 * profile.core.pairs + 1);
    for (const uint32_t word : {0, 1, 2}) {
      transport.write(transport.offeredSelect, word);
      transport.expect(transport.offered, word < 2 ? profile.offered >> 32 * word : 0, "a word of the device's features");
    }
    if (profile.driver.isTidy) return setUp();
    const bool lacksVersion = random.chance(0.5);
    negotiate(profile.features ^ (lacksVersion ? virtio::VERSION_1 : unofferedFeature()));
    transport.expect(transport.status, FOUND,
                     lacksVersion ? "without VERSION_1, the status" : "with a feature that is not offered, the status");
    transport.write(transport.status, 0);
    startAgain(MOST_POLLS);
  }

 private:
  static constexpr uint8_t FOUND = virtio::Acknowledge | virtio::Driver, NEGOTIATED = FOUND | virtio::FeaturesOk;
  static constexpr uint16_t MOST_POLLS = 10000;

  Transport& transport;
  const Queues& queues;
  Interrupts& interrupts;
  const Profile& profile;
  Random& random;

  uint64_t unofferedFeature() {
    for (;;)
      if (const uint64_t feature = 1ull << random.upTo(63) & ~profile.offered) return feature;
  }

  void introduce() {
    transport.write(transport.status, virtio::Acknowledge);
    transport.expect(transport.status, virtio::Acknowledge, "after its first write since a reset, the status");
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
    for (uint16_t at = 0; at < sizeof profile.config; at++)
      if (profile.configFeature[at] < 64 && profile.offered >> profile.configFeature[at] & 1)
        transport.expect({uint16_t(transport.deviceConfig + at), 1}, profile.config[at],
                         "byte " + std::to_string(at) + " of the device's configuration");
    chooseVectors();
    mapVector(transport.configVector, interrupts.configVector);
    setUpQueue(0);
  }

  // A vector for each queue, or as with too few of them one for all.
  void chooseVectors() {
    const uint16_t vectors = 2 * profile.core.pairs + 2, first = random.upTo(vectors - 1);
    const bool areShared = !profile.driver.isTidy && random.chance(0.2);
    const auto vector = [&](uint16_t number) { return profile.driver.usesMsix ? (first + number) % vectors : virtio::NO_VECTOR; };
    interrupts.configVector = vector(0);
    for (QueueDriver* driver : queues.all) driver->vector = vector(areShared ? 1 : 1 + driver->index);
  }

  void mapVector(Transport::Register target, uint16_t vector) {
    if (profile.driver.usesMsix) transport.write(target, vector);
    transport.expect(target, vector, "an MSI-X vector");
  }

  void setUpQueue(size_t number) {
    if (number == queues.all.size()) return finish();
    QueueDriver* driver = queues.all[number];
    transport.write(transport.queueSelect, driver->index);
    transport.expect(transport.queueReady, 0, "before its set-up, a queue's ready bit");
    transport.expect(transport.notifyOffset, 0, "queue_notify_off");
    if (!profile.driver.mapsVectorsLate) mapVector(transport.queueVector, driver->vector);
    transport.read(transport.largestQueueSize, [=](uint32_t largest) {
      driver->open(driver->sizeFor(largest));
      transport.write(transport.queueSize, driver->queue->size);
      transport.write64(transport.descriptors, driver->queue->descriptorsAddress);
      transport.write64(transport.available, driver->queue->availableAddress);
      transport.write64(transport.used, driver->queue->usedAddress);
      transport.write(transport.queueReady, 1);
      setUpQueue(number + 1);
    });
  }

  void finish() {
    for (const QueueDriver* driver : queues.all) {
      if (!profile.driver.mapsVectorsLate) break;
      transport.write(transport.queueSelect, driver->index);
      mapVector(transport.queueVector, driver->vector);
    }
    transport.write(transport.status, NEGOTIATED | virtio::DriverOk, afterDriverOk, beforeDriverOk);
  }
};
