// A receive queue: refills it as its driver would, and sends each frame that it shows to Node.
#pragma once
#include "queue-driver.h"
#include "receive-buffers.h"

class Receiver : public QueueDriver {
 public:
  // It takes no frame before this cycle.
  int64_t pausedUntil = INT64_MIN;

  Receiver(uint16_t pair, const DriverContext& context, const uint8_t* idle) : QueueDriver(2 * pair, context) {
    watcher.issued = [this, idle](const Region& buffer, auto...) {
      require(!*idle, "idle is high while a frame is written to memory");
      if (buffer.isWritten || buffer.chainLength == 0) return;
      unwritten--;
      heldDescriptors += buffer.chainLength;
      reportRoom();
    };
  }

  size_t sizeFor(size_t largest) override {
    require(largest == profile.core.queueSize, "a receive queue's largest size is wrong");
    return habits.queueSize;
  }

  void open(size_t size) override {
    QueueDriver::open(size);
    queue->onIndexRead = [this] { reportRoom(); };
  }

  void fill() {
    for (bool isFirst = true; lacking() > 0 && !isSpoilt && !isStarved; isFirst = false) postOne(isFirst);
  }

  // The first buffers, and the notification that even U-Boot gives.
  void start() {
    hasStarted = true;
    growthCycle = context.cycle + GROWTH_CYCLES;
    fill();
    kick();
  }

  void starve(bool starves) {
    isStarved = starves;
    if (hasStarted) refill();
  }

  bool mustHaveMetMistake() const override { return isSpoilt && unwritten == 0 && !isKickOwed(); }
  bool isAwake() const override { return QueueDriver::isAwake() || isGrowing(); }

  void step() override {
    if (isGrowing() && context.cycle >= growthCycle) {
      mostPosted = std::min(2 * mostPosted, habits.mostPosted);
      start();
    }
    if (context.cycle >= pausedUntil || !QueueDriver::isAwake()) QueueDriver::step();
  }

 private:
  static constexpr size_t POLL_BUDGET = 64, LONGEST_FRAME = 1 << 17, GROWTH_CYCLES = 500;
  struct Frame {
    size_t buffers, bytes;
  };

  const decltype(Profile::receive)& habits = profile.receive;
  ReceiveBuffers buffers{context.memory, profile, random};
  Region::Watcher watcher;
  // Shown, and not yet polled.
  std::deque<Frame> frames;
  uint32_t mostPosted = index / 2 < profile.driver.usedPairs ? habits.firstPosted : 0;
  // Posted buffers that have no data yet; and the descriptors of those that have, until they are shown.
  int unwritten = 0, heldDescriptors = 0;
  uint16_t announcedIndex = 0;
  int64_t growthCycle = 0;
  bool hasStarted = false, isStarved = false;

  size_t lacking() const { return mostPosted - std::min<uint32_t>(mostPosted, queue->outstanding()); }
  bool isGrowing() const { return hasStarted && mostPosted > 0 && mostPosted < habits.mostPosted; }
  bool isKickOwed() const { return queue->unkickedCount() > 0; }

  void refill() {
    if (lacking() > habits.refillAbove) fill();
    const size_t batch = std::min(habits.notifyAfter, mostPosted / 4 + 1);
    if (batch > 0 && (queue->unkickedCount() >= batch || isSpoilt)) kick();
  }

  void announced(uint16_t availableIndex) override {
    announcedIndex = availableIndex;
    reportRoom();
  }

  // As `roomEvent` in events.ts reads it.
  void reportRoom() {
    const auto spareUpTo = [this](uint16_t end) { return std::max(0, unwritten - uint16_t(queue->availableIndex - end)); };
    context.channel.send(Event::Room, context.cycle, spareUpTo(queue->knownIndex) | spareUpTo(announcedIndex) << 16,
                         index / 2, std::min(heldDescriptors, 0xffff));
  }

  // Of the descriptors that a frame is sure to reach, the one that no other buffer shares.
  static Region& markOf(const Chain& chain) {
    const auto isOwn = [](const Buffer& buffer) { return buffer->size > 0 && !buffer->isShared; };
    return **std::find_if(chain.buffers.begin(), chain.buffers.end(), isOwn);
  }

  std::vector<Buffer> nextBuffer() {
    const size_t tooShort = virtio::HEADER_BYTES - 1;
    if (commits(Mistake::ShortReceiveBuffer))
      return buffers.lay(cut(random.chance(0.5) ? tooShort : random.upTo(tooShort), habits.mostPieces));
    return profile.driver.isTidy ? buffers.tidy() : buffers.lay(cut(buffers.anySize(), habits.mostPieces));
  }

  void postOne(bool isFirst) {
    if (commits(Mistake::ReceiveIdOutOfRange)) return queue->offer(idOutOfRange());
    // Long chains are fetched one by one, so the first could be back with the driver before the device sees the second.
    const bool isFetchedInRuns = (profile.driver.isTidy ? habits.pieceCount : habits.mostPieces) <= 4;
    if (commits(Mistake::ReceiveIdRepeated, !isFirst && isFetchedInRuns)) return queue->offer(queue->lastOffered());
    if (commits(Mistake::ReceiveIndexRunsAhead)) return queue->publish(queue->availableIndex + queue->size + 1);
    Chain chain = chainOf(nextBuffer(), profile.driver.indirect);
    const Spoiler spoiler = spoilerFor(chain);
    const std::vector<Buffer> pieces = chain.buffers;
    if (!isSpoilt) markOf(chain).chainLength = pieces.size(), unwritten++;
    queue->post(std::move(chain), spoiler);
    for (const Buffer& piece : pieces) {
      piece->watcher = &watcher;
      if (isSpoilt && !piece->isShared) piece->access = Region::Forbidden;
    }
  }

  Spoiler spoilerFor(Chain& chain) {
    if (commits(Mistake::ReadOnlyReceiveBuffer)) return spoil::reverseDirection;
    if (commits(Mistake::ReceiveChainLoops)) return spoil::closeLoop;
    if (commits(Mistake::ReceiveAddressTooHigh, hasNarrowBus()))
      return spoil::raiseAddress(random, profile.core.addressWidth, false);
    if (!commits(Mistake::ReceiveTableInTable, hasTables())) return nullptr;
    chain.firstIndirect = 0;
    return spoil::nestTable;
  }

  void checkShown(const std::vector<Chain*>& chains) override {
    for (size_t first = 0; first < chains.size(); first += frames.back().buffers) {
      require(chains[first]->length >= virtio::HEADER_BYTES,
              "a frame's first buffer is returned with less than a virtio header");
      uint16_t header[virtio::HEADER_BYTES / 2];
      chains[first]->copyTo(header, sizeof header);
      Frame frame{header[virtio::NUM_BUFFERS_OFFSET / 2], 0};
      require(frame.buffers == 1 || profile.has(virtio::MRG_RXBUF), "num_buffers is not 1 without MRG_RXBUF");
      require(frame.buffers > 0 && first + frame.buffers <= chains.size(),
              "num_buffers is 0, or more than entered the used ring together");
      for (size_t at = first; at < first + frame.buffers; at++) {
        const Chain& chain = *chains[at];
        require(markOf(chain).isWritten, "a buffer is returned that nothing was written to");
        require(chain.length == chain.writableBytes || at + 1 == first + frame.buffers,
                "a buffer that is not a frame's last is not filled");
        require((frame.bytes += chain.length) <= LONGEST_FRAME, "a frame is longer than any unit");
        heldDescriptors -= chain.buffers.size();
      }
      context.channel.send(Event::Packet, context.cycle, frame.bytes, index / 2);
      for (size_t at = first; at < first + frame.buffers; at++)
        chains[at]->forEachWritten([&](Region& piece, size_t bytes) { context.channel.put(piece.bytes(), bytes); });
      frames.push_back(frame);
    }
    reportRoom();
  }

  bool poll() override {
    size_t polled = 0;
    for (; polled < POLL_BUDGET && queue->usedCount() > 0; polled++, frames.pop_front()) {
      for (size_t count = 0; count < frames.front().buffers; count++) queue->take();
      buffers.received(frames.front().bytes - virtio::HEADER_BYTES);
    }
    refill();
    return polled < POLL_BUDGET;
  }
};
