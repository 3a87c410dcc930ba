// The queues of one driver, from its start to the device's next reset.
#pragma once
#include "commander.h"
#include "receiver.h"
#include "transmitter.h"

struct Queues {
  std::deque<Receiver> receivers;
  std::deque<Transmitter> transmitters;
  std::unique_ptr<Commander> commander;
  // In the order of their numbers.
  std::vector<QueueDriver*> all;

  void make(const DriverContext& context, const uint8_t* idle, Mac& mac, const std::function<void()>& onTransmitRoom) {
    for (uint16_t pair = 0; pair < context.profile.driver.enabledPairs; pair++) {
      all.push_back(&receivers.emplace_back(pair, context, idle));
      all.push_back(&transmitters.emplace_back(pair, context, mac, onTransmitRoom));
    }
    if (context.profile.has(virtio::CTRL_VQ)) all.push_back((commander = std::make_unique<Commander>(context)).get());
  }

  void clear() {
    all.clear();
    receivers.clear();
    transmitters.clear();
    commander.reset();
  }

  template <typename Test>
  bool any(Test test) const {
    return std::any_of(all.begin(), all.end(), [&](const QueueDriver* driver) { return driver->queue && test(*driver); });
  }
};
