// What the drivers of all queues share: to sleep until an interrupt, then to poll until nothing is left.
#pragma once
#include "moderation.h"
#include "spoilers.h"
#include "virtqueue.h"

// What a queue's driver has to work with.
struct DriverContext {
  Channel& channel;
  Memory& memory;
  const Profile& profile;
  Random& random;
  const int64_t& cycle;
  // Rings a queue's doorbell, and calls back once the device has taken the write.
  std::function<void(uint16_t queue, std::function<void()>)> notify;
};

class QueueDriver {
 public:
  const uint16_t index;
  // From the queue's set-up on.
  std::unique_ptr<Virtqueue> queue;
  uint16_t vector = virtio::NO_VECTOR;
  Moderation moderation;

  QueueDriver(uint16_t index, const DriverContext& context) : index(index), context(context) {}
  QueueDriver(const QueueDriver&) = delete;
  virtual ~QueueDriver() = default;

  // Chooses a size, given the largest that the device offers.
  virtual size_t sizeFor(size_t largest) = 0;

  virtual void open(size_t size) {
    queue = std::make_unique<Virtqueue>(context.memory, random, size, profile);
    queue->onShown = [this](const auto& chains) {
      moderation.shown(chains.size(), context.cycle);
      checkShown(chains);
    };
    if (profile.driver.isPolling) queue->disarm();
  }

  virtual void plan(Mistake mistake) { planned = mistake; }
  // Whether the device cannot have missed the mistake.
  virtual bool mustHaveMetMistake() const { return isSpoilt; }

  virtual bool isAwake() const { return state != Asleep; }
  void interrupt() {
    if (state != Asleep || queue->usedCount() == 0) return;
    queue->disarm();
    after(profile.driver.pollDelay, Polling);
  }

  virtual void step() {
    if (state == Asleep) return profile.driver.isPolling ? interrupt() : void();
    if (context.cycle < dueCycle) return;
    const uint32_t delay = profile.driver.pollDelay;
    if (state == Polling) return poll() ? after(delay / 4, Arming) : after(delay, Polling);
    state = Asleep;
    rearm();
  }

 protected:
  const DriverContext& context;
  const Profile& profile = context.profile;
  Random& random = context.random;
  Mistake planned = Mistake::None;
  // After its mistake a driver posts no more, so that the device cannot get past it.
  bool isSpoilt = false;

  virtual void checkShown(const std::vector<Chain*>& chains) = 0;
  // Returns whether it took all that there was.
  virtual bool poll() = 0;
  virtual uint16_t usedBeforeInterrupt() { return 0; }
  // The device has been told of the buffers up to this index, or has said that it needs no telling.
  virtual void announced(uint16_t) {}

  // A driver that sleeps asks for its next interrupt.
  void rearm() {
    if (state == Asleep && (profile.driver.isPolling || !queue->arm(usedBeforeInterrupt()))) interrupt();
  }

  void kick() {
    // A device must bear a notification that it did not ask for.
    if (!queue->wantsKick() && (profile.driver.isTidy || !random.chance(0.002))) {
      if (!isKicking) announced(queue->availableIndex);
    } else if (isKicking) kicksAgain = true;
    else ring();
  }

  bool commits(Mistake mistake, bool isPossible = true) { return planned == mistake && isPossible && (isSpoilt = true); }
  bool hasTables() const { return profile.has(virtio::INDIRECT_DESC); }
  bool hasNarrowBus() const { return profile.core.addressWidth < 64; }
  uint16_t idOutOfRange() { return queue->size + (random.chance(0.5) ? 0 : random.upTo(0xffff - queue->size)); }

  // Puts none of the buffers into an indirect table, or all, or those after some direct ones.
  Chain chainOf(std::vector<Buffer> buffers, Indirect habit) {
    Chain chain{std::move(buffers)};
    if (!hasTables()) return chain;
    if (habit == Indirect::Chains && chain.buffers.size() > 1) chain.firstIndirect = 0;
    if (habit == Indirect::AtRandom && random.chance(0.5))
      chain.firstIndirect = random.chance(0.7) ? 0 : random.upTo(chain.buffers.size() - 1);
    return chain;
  }

  // The lengths of at most `most` pieces of `bytes`. Some are shorter than a header, and a few are empty.
  std::vector<size_t> cut(size_t bytes, size_t most) {
    std::vector<size_t> sizes;
    for (size_t left = 1 + random.upTo(random.chance(0.7) ? std::min<size_t>(2, most - 1) : most - 1); left > 0; left--) {
      const size_t reach = random.chance(0.3) ? std::min<size_t>(bytes, 14) : std::min(bytes, 3 * bytes / left + 1);
      const size_t size = left == 1 ? bytes : random.upTo(reach);
      if (size > 0 || random.chance(0.1) || (left == 1 && sizes.empty())) sizes.push_back(size);
      bytes -= size;
    }
    return sizes;
  }

  // A message in buffers of these sizes, which lie anywhere.
  std::vector<Buffer> scatter(const uint8_t* message, const std::vector<size_t>& sizes) {
    std::vector<Buffer> buffers;
    for (const size_t size : sizes) {
      const uint64_t address = context.memory.freeAddress(size, 1, !profile.driver.isTidy);
      buffers.push_back(context.memory.place(address, size, "a buffer", Region::Readable));
      memcpy(buffers.back()->bytes(), std::exchange(message, message + size), size);
    }
    return buffers;
  }

 private:
  enum State { Asleep, Polling, Arming } state = Asleep;
  int64_t dueCycle = 0;
  // One write of the doorbell at a time is enough.
  bool isKicking = false, kicksAgain = false;

  void ring() {
    isKicking = true;
    context.notify(index, [this, told = queue->availableIndex] {
      announced(told);
      isKicking = false;
      if (std::exchange(kicksAgain, false)) ring();
    });
  }

  void after(uint32_t longestDelay, State next) {
    dueCycle = context.cycle + 1 + random.upTo(longestDelay);
    state = next;
  }
};
