// What the drivers of the three queues share: to sleep until an interrupt, then to poll until nothing is left.
#pragma once
#include "profile.h"
#include "virtqueue.h"

// What a queue's driver has to work with.
struct DriverContext {
  Channel& channel;
  Memory& memory;
  const Profile& profile;
  Random& random;
  const int64_t& cycle;
  std::function<void(uint16_t queue)> kick;
};

class QueueDriver {
 public:
  const virtio::QueueIndex index;
  // From the queue's set-up to the device's next reset.
  std::unique_ptr<Virtqueue> queue;
  uint16_t vector = virtio::NO_VECTOR;
  uint64_t interrupts = 0;
  int64_t pausedUntil = INT64_MIN;

  QueueDriver(virtio::QueueIndex index, const DriverContext& context) : index(index), context(context) {}
  virtual ~QueueDriver() = default;

  virtual void open(size_t size) {
    queue = std::make_unique<Virtqueue>(context.memory, random, size, profile.features & virtio::EVENT_IDX,
                                        profile.isLikeLinux());
    queue->onShown = [this](const auto& chains) { checkShown(chains); };
    state = Asleep;
    interrupts = 0;
    isSpoilt = false;
    planned = Mistake::None;
  }
  virtual void close() { queue.reset(); }

  // Posts what it can.
  virtual void fill() = 0;
  void fillAndKick() {
    fill();
    // A device must bear a notification that it did not ask for.
    if (queue->wantsKick() || (!profile.isLikeLinux() && random.chance(0.002))) context.kick(index);
  }

  void plan(Mistake mistake) { planned = mistake; }
  // Whether the device cannot have missed the mistake.
  virtual bool mustHaveMetMistake() const { return isSpoilt; }

  bool isAwake() const { return state != Asleep; }
  void interrupt() {
    if (state != Asleep || queue->usedCount() == 0) return;
    queue->disarm();
    after(profile.pollDelay, Polling);
  }

  void step() {
    if (state == Asleep || context.cycle < std::max(dueCycle, pausedUntil)) return;
    if (state == Polling) return poll() ? after(profile.pollDelay / 4, Arming) : after(profile.pollDelay, Polling);
    state = Asleep;
    if (!queue->arm(usedBeforeInterrupt())) interrupt();
  }

 protected:
  const DriverContext& context;
  const Profile& profile = context.profile;
  Random& random = context.random;
  Mistake planned = Mistake::None;
  // After its mistake a driver posts no more, so that the device cannot get past it.
  bool isSpoilt = false;

  virtual void checkShown(const std::vector<Virtqueue::Chain*>& chains) = 0;
  // Returns whether it took all that there was.
  virtual bool poll() = 0;
  virtual uint16_t usedBeforeInterrupt() { return 0; }

  bool commits(Mistake mistake) { return planned == mistake && (isSpoilt = true); }
  uint16_t idOutOfRange() { return queue->size + (random.chance(0.5) ? 0 : random.upTo(0xffff - queue->size)); }

  // A message in at most `most` buffers that lie anywhere.
  std::vector<Buffer> scatter(const std::vector<uint8_t>& message, size_t most) {
    std::vector<Buffer> buffers;
    size_t at = 0;
    for (size_t left = 1 + random.upTo(random.chance(0.7) ? std::min<size_t>(2, most - 1) : most - 1); left > 0; left--) {
      const size_t rest = message.size() - at, reach = random.chance(0.3) ? std::min<size_t>(rest, 14) : rest;
      const size_t size = left == 1 ? rest : random.upTo(reach);
      if (size > 0 || random.chance(0.1)) buffers.push_back(readable(message.data() + std::exchange(at, at + size), size));
    }
    return buffers;
  }

  Buffer readable(const uint8_t* bytes, size_t size) {
    Buffer buffer = context.memory.place(context.memory.freeAddress(size, 1), size, "a buffer", Region::Readable);
    memcpy(buffer->bytes(), bytes, size);
    return buffer;
  }

  static void closeLoop(virtio::Descriptor& descriptor, uint16_t head) {
    if (!(descriptor.flags & virtio::Next)) descriptor.next = head;
    descriptor.flags |= virtio::Next;
  }

 private:
  enum State { Asleep, Polling, Arming } state = Asleep;
  int64_t dueCycle = 0;

  void after(uint32_t longestDelay, State next) {
    dueCycle = context.cycle + 1 + random.upTo(longestDelay);
    state = next;
  }
};
