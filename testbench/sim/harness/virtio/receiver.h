// The receive queue: refills it as Linux does, and sends each frame that it shows to Node.
#pragma once
#include "queue-driver.h"
#include "receive-buffers.h"

class Receiver : public QueueDriver {
 public:
  Receiver(const DriverContext& context, const uint8_t* idle) : QueueDriver(virtio::ReceiveQueue, context) {
    watcher.issued = [this, idle](const Region& buffer, auto...) {
      require(!*idle, "idle is high while a frame is written to memory");
      unwritten -= !buffer.isWritten;
    };
  }

  void open(size_t size) override {
    QueueDriver::open(size);
    buffers.reset();
    frames.clear();
    unwritten = 0;
  }

  void fill() override {
    for (bool isFirst = true; lacking() > 0 && !isSpoilt; isFirst = false) postOne(isFirst);
  }

  bool mustHaveMetMistake() const override { return isSpoilt && unwritten == 0; }

  // The buffers that the device knows of and has not begun to fill.
  uint32_t spareCount() const { return std::max(0, unwritten - uint16_t(queue->availableIndex - queue->knownIndex)); }

 private:
  static constexpr size_t POLL_BUDGET = 64, LONGEST_FRAME = 1 << 17;
  struct Frame {
    size_t buffers, bytes;
  };

  ReceiveBuffers buffers{context.memory, profile, random};
  Region::Watcher watcher;
  // Shown, and not yet polled.
  std::deque<Frame> frames;
  // Posted buffers that have no data yet.
  int unwritten = 0;

  size_t lacking() const { return profile.mostPosted - (queue->size - queue->freeCount()); }

  void postOne(bool isFirst) {
    if (commits(Mistake::ReceiveIdOutOfRange)) return queue->offer(idOutOfRange());
    if (!isFirst && commits(Mistake::ReceiveIdRepeated)) return queue->offer(queue->lastOffered());
    if (commits(Mistake::ReceiveIndexRunsAhead)) return queue->publish(queue->availableIndex + queue->size + 1);
    std::vector<Buffer> chain;
    Region& buffer = *chain.emplace_back(buffers.next());
    buffer.watcher = &watcher;
    if (commits(Mistake::ReadOnlyReceiveBuffer) || commits(Mistake::ShortReceiveBuffer) ||
        commits(Mistake::ChainedReceiveBuffer))
      buffer.access = Region::Forbidden;
    else unwritten++;
    queue->post(std::move(chain), [this](virtio::Descriptor& descriptor, uint16_t head) {
      if (!isSpoilt || planned == Mistake::ReadOnlyReceiveBuffer) return;
      descriptor.flags = virtio::DeviceWrites;
      if (planned == Mistake::ChainedReceiveBuffer) closeLoop(descriptor, head);
      else descriptor.length = random.chance(0.5) ? virtio::HEADER_BYTES - 1 : random.upTo(virtio::HEADER_BYTES - 1);
    });
  }

  void checkShown(const std::vector<Virtqueue::Chain*>& chains) override {
    for (size_t first = 0; first < chains.size(); first += frames.back().buffers) {
      require(chains[first]->length >= virtio::HEADER_BYTES,
              "a frame's first buffer is returned with less than a virtio header");
      Frame frame{chains[first]->buffers[0]->get<uint16_t>(virtio::NUM_BUFFERS_OFFSET / 2), 0};
      require(frame.buffers > 0 && first + frame.buffers <= chains.size(),
              "num_buffers is 0, or more than entered the used ring together");
      for (size_t index = 0; index < frame.buffers; index++) {
        const Virtqueue::Chain& chain = *chains[first + index];
        const Region& buffer = *chain.buffers[0];
        require(buffer.isWritten && chain.length <= buffer.size,
                "a used element's length is more than its buffer was given");
        require(chain.length == buffer.size || index + 1 == frame.buffers,
                "a buffer that is not a frame's last is not filled");
        require((frame.bytes += chain.length) <= LONGEST_FRAME, "a frame is longer than any unit");
      }
      context.channel.send(Event::Packet, context.cycle, frame.bytes);
      for (size_t index = first; index < first + frame.buffers; index++)
        context.channel.put(chains[index]->buffers[0]->bytes(), chains[index]->length);
      frames.push_back(frame);
    }
  }

  bool poll() override {
    size_t polled = 0;
    for (; polled < POLL_BUDGET && queue->usedCount() > 0; polled++, frames.pop_front()) {
      for (size_t count = 0; count < frames.front().buffers; count++) queue->take();
      buffers.received(frames.front().bytes - virtio::HEADER_BYTES);
    }
    if (lacking() > std::min<size_t>(POLL_BUDGET, profile.mostPosted) / 2) fillAndKick();
    return polled < POLL_BUDGET;
  }
};
