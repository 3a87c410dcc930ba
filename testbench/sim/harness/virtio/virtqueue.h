// One split ring: the driver's side of it, and the checks on what the device writes to it.
#pragma once
#include <deque>

#include "descriptor-table.h"

class Virtqueue {
 public:
  const size_t size;
  uint64_t descriptorsAddress, availableAddress, usedAddress;
  // Gets the chains that one write of the used index shows, once they are checked.
  std::function<void(const std::vector<Chain*>&)> onShown;
  // Only a receive queue has this, and only that may be polled.
  std::function<void()> onIndexRead;
  // Index writes that were acknowledged; and times at which the driver had a use for an interrupt.
  uint64_t indexWrites = 0, requests = 0;
  // The available index as the device last read it.
  uint16_t knownIndex = 0;
  uint16_t availableIndex = 0, shownIndex = 0;

  // A tidy driver lays the three parts out one after the other.
  Virtqueue(Memory& memory, Random& random, size_t size, const Profile& profile)
      : size(size), random(random), usesEvents(profile.has(virtio::EVENT_IDX)), chains(size) {
    const bool isPacked = profile.driver.isTidy;
    uint64_t at = 0;
    const auto start = [&](size_t bytes, size_t alignment) { return at = memory.freeAddress(bytes, alignment); };
    const auto part = [&](size_t bytes, const char* name, Region::Access access) {
      return memory.place(std::exchange(at, at + bytes), bytes, name, access);
    };
    descriptorsAddress = isPacked ? start(26 * size + 128, 4096) : start(16 * size, 16);
    descriptors = std::make_unique<DescriptorTable>(memory, random, at, size, profile.driver.scattersIds);
    at += 16 * size;
    availableAddress = isPacked ? at : start(6 + 2 * size, 2);
    available.flags = part(2, "an available ring", Region::Readable);
    available.index = part(2, "an available ring", Region::Readable);
    availableRing = part(2 * size, "an available ring", Region::Readable);
    available.event = part(2, "an available ring", Region::Readable);
    usedAddress = isPacked ? (at += -at % 64) : start(6 + 8 * size, 4);
    used.flags = part(2, "a used ring", Region::Writable);
    used.index = part(2, "a used ring", Region::Writable);
    for (size_t slot = 0; slot < size; slot++) elements.push_back(part(8, "an unread used element", Region::Writable));
    used.event = part(2, "a used ring", Region::Writable);
    for (Ring* ring : {&available, &used})
      for (Buffer* word : {&ring->flags, &ring->index, &ring->event}) (*word)->set<uint16_t>(0);
    watch();
  }

  size_t freeCount() const { return descriptors->freeCount(); }
  // Chains that the device has shown and the driver has not taken; and all that it has not taken.
  uint16_t usedCount() const { return used.index->get<uint16_t>() - takenIndex; }
  uint16_t outstanding() const { return availableIndex - takenIndex; }
  uint16_t unkickedCount() const { return availableIndex - kickedIndex; }

  void post(Chain chain, const Spoiler& spoil = nullptr) {
    descriptors->add(chain, spoil);
    chain.isWithDevice = true;
    const uint16_t head = chain.ids[0];
    chains[head] = std::move(chain);
    offer(head);
  }

  void offer(uint16_t head) {
    availableRing->set(head, availableIndex % size);
    publish(availableIndex + 1);
  }

  uint16_t lastOffered() { return availableRing->get<uint16_t>(uint16_t(availableIndex - 1) % size); }
  void publish(uint16_t index) {
    available.index->set(availableIndex = index);
    idleIndexReads = 0;
  }

  // Whether the device wants to be told of what was posted since the last call.
  bool wantsKick() {
    const uint16_t before = std::exchange(kickedIndex, availableIndex);
    if (usesEvents) return virtio::passes(used.event->get<uint16_t>(), before, availableIndex);
    return before != availableIndex && !(used.flags->get<uint16_t>() & virtio::NO_NOTIFY);
  }

  void take() {
    Region& element = *elements[takenIndex++ % size];
    descriptors->remove(std::exchange(chains[element.get<virtio::UsedElement>().id], {}));
    element.access = Region::Writable;
    element.isWritten = false;
    element.set(random.next());
  }

  // The way to ask that was not negotiated holds junk, which the device must ignore.
  void disarm() {
    available.flags->set<uint16_t>(usesEvents ? random.upTo(1) : virtio::NO_INTERRUPT);
    if (!usesEvents) available.event->set<uint16_t>(random.next());
  }

  // Asks for an interrupt once more than `ahead` chains are used. Returns false if it may be too late for that.
  bool arm(uint16_t ahead) {
    if (usesEvents) available.event->set<uint16_t>(takenIndex + ahead);
    else available.flags->set<uint16_t>(0);
    requests++;
    return usedCount() <= (usesEvents ? ahead : 0);
  }

 private:
  // The first reads near the index may be for the flags or the entries beside it.
  static constexpr int READS_BEFORE_POLLING = 3;
  struct Ring {
    Buffer flags, index, event;
  };

  Random& random;
  const bool usesEvents;
  std::unique_ptr<DescriptorTable> descriptors;
  Buffer availableRing;
  Ring available, used;
  std::vector<Buffer> elements;
  std::vector<Chain> chains;
  // Since anything else happened to the queue.
  int idleIndexReads = 0;
  uint16_t kickedIndex = 0, takenIndex = 0, acknowledgedIndex = 0;
  Region::Watcher availableIndexWatcher, usedIndexWatcher, usedFlagsWatcher;

  static uint16_t wordAt(const uint8_t* bytes) { return bytes[0] | bytes[1] << 8; }

  void watch() {
    availableIndexWatcher.read = [this](const uint8_t* bytes) {
      if (std::exchange(knownIndex, wordAt(bytes)) != wordAt(bytes) && onIndexRead) onIndexRead();
    };
    availableIndexWatcher.isPolled = [this] { return onIndexRead && ++idleIndexReads > READS_BEFORE_POLLING; };
    usedFlagsWatcher.issued = [this](const Region&, const uint8_t* bytes, size_t count, int64_t) {
      require(count == 2 && wordAt(bytes) <= !usesEvents, "the device writes used ring flags that it may not set");
    };
    usedIndexWatcher.issued = [this](const Region&, const uint8_t* bytes, size_t count, int64_t offeredCycle) {
      require(count == 2, "the device writes half of a used index");
      show(wordAt(bytes), offeredCycle);
    };
    usedIndexWatcher.takesEffect = [this](const uint8_t* bytes) {
      const uint16_t now = used.index->get<uint16_t>();
      require(uint16_t(wordAt(bytes) - now) <= uint16_t(shownIndex - now), "two writes of a used index pass each other");
    };
    usedIndexWatcher.acknowledged = [this](const uint8_t* bytes) {
      const uint16_t before = std::exchange(acknowledgedIndex, wordAt(bytes));
      indexWrites++;
      requests += usesEvents ? virtio::passes(available.event->get<uint16_t>(), before, acknowledgedIndex)
                           : !available.flags->get<uint16_t>();
    };
    available.index->watcher = &availableIndexWatcher;
    used.index->watcher = &usedIndexWatcher;
    used.flags->watcher = &usedFlagsWatcher;
  }

  void show(uint16_t index, int64_t offeredCycle) {
    require(uint16_t(index - shownIndex) <= uint16_t(availableIndex - shownIndex),
            "a used index goes back, or passes the available one");
    std::vector<Chain*> shown;
    idleIndexReads = 0;
    while (shownIndex != index) {
      Region& element = *elements[shownIndex++ % size];
      require(element.wasAcknowledgedBefore(offeredCycle),
              "a used index is written before an element that it shows is acknowledged");
      element.access = Region::Readable;
      const auto [id, length] = element.get<virtio::UsedElement>();
      require(id < size && chains[id].isWithDevice, "the device returns a buffer twice, or one that it was never given");
      takeBack(chains[id], length, offeredCycle);
      shown.push_back(&chains[id]);
    }
    onShown(shown);
  }

  static void takeBack(Chain& chain, uint32_t length, int64_t offeredCycle) {
    const char* tooSoon = "a used index is written before the data that it shows is acknowledged";
    require(length <= chain.writableBytes, "a used element's length is more than its buffer can take");
    chain.isWithDevice = false;
    chain.length = length;
    chain.forEachWritten([&](const Region& piece, size_t) {
      require(piece.isShared ? piece.isWritten : piece.wasAcknowledgedBefore(offeredCycle), tooSoon);
    });
    for (const Buffer& buffer : chain.buffers) {
      if (buffer->isShared) continue;
      require(buffer->unacknowledged == 0, tooSoon);
      buffer->access = Region::Forbidden;
    }
    if (chain.table) chain.table->access = Region::Forbidden;
  }
};
