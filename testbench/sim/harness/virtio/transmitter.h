// The transmit queue, and the MAC that takes its frames from m_axis.
#pragma once
#include "axi-channels.h"
#include "queue-driver.h"

class Transmitter : public QueueDriver {
 public:
  uint64_t framesSent = 0;
  int64_t firstEndCycle = 0, lastEndCycle = 0;

  Transmitter(const DriverContext& context, const Pins& pins) : QueueDriver(virtio::TransmitQueue, context), pins(pins) {}

  void send(const uint8_t* bytes, size_t length) { waiting.emplace_back(bytes, bytes + length); }
  size_t waitingCount() const { return waiting.size(); }
  bool isOwed() const { return !posted.empty(); }

  // What the device has fetched may still go out.
  void close() override {
    QueueDriver::close();
    if (!posted.empty()) orphans.push_back(std::exchange(posted, {}));
  }

  void reset() {
    offer.reset();
    posted.clear();
    waiting.clear();
    orphans.clear();
    sent.clear();
  }

  void fill() override {
    if (isSpoilt || queue->freeCount() < MOST_PIECES) return;
    if (commits(Mistake::TransmitIdOutOfRange)) return queue->offer(idOutOfRange());
    if (commits(Mistake::TransmitChainLoops)) return queue->post(scatter(withHeader(random.upTo(100)), 4), closeLoop);
    if (commits(Mistake::TransmitNextOutOfRange))
      return queue->post(scatter(withHeader(60), 1),
                         [this](virtio::Descriptor& descriptor, uint16_t) { closeLoop(descriptor, idOutOfRange()); });
    if (commits(Mistake::ShortTransmitBuffer))
      return queue->post(scatter(Bytes(1 + random.upTo(virtio::HEADER_BYTES - 2)), 2));
    if (commits(Mistake::IndirectTransmitBuffer)) return postFlagged(virtio::Indirect);
    if (commits(Mistake::WritableTransmitBuffer)) return postFlagged(virtio::DeviceWrites);
    for (; !waiting.empty() && queue->freeCount() >= MOST_PIECES; waiting.pop_front()) {
      const Bytes& frame = waiting.front();
      Bytes message = withHeader(frame.size());
      std::copy(frame.begin(), frame.end(), message.begin() + virtio::HEADER_BYTES);
      queue->post(profile.transmitPieces ? cutEvenly(message) : scatter(message, MOST_PIECES));
      if (!frame.empty() && frame.size() <= profile.maxFrame) posted.push_back(frame);
    }
  }

  // Returns whether a beat was taken.
  bool sample() {
    require(*pins.m_axis_tvalid || sent.empty(), "a transmitted frame has a gap");
    if (!offer.sample(context.cycle)) return false;
    Lanes keep = 0;
    pins.m_axis_tkeep.get(&keep);
    const size_t count = countOf(keep);
    require(count > 0 && keep == lowLanes(*pins.m_axis_tlast ? count : pins.m_axis_tdata.size),
            "m_axis_tkeep is empty, not packed low, or partial without m_axis_tlast");
    const auto* beat = static_cast<const uint8_t*>(pins.m_axis_tdata.bytes);
    sent.insert(sent.end(), beat, beat + count);
    require(sent.size() <= profile.maxFrame, "a transmitted frame is longer than max-frame");
    if (*pins.m_axis_tlast) endFrame(std::exchange(sent, {}));
    return true;
  }

 private:
  using Bytes = std::vector<uint8_t>;
  // Linux's longest chain: the header, the linear part and 17 fragments.
  static constexpr size_t MOST_PIECES = 19;

  const Pins& pins;
  Offer offer{
      "m_axis_t", pins.m_axis_tvalid, pins.m_axis_tready, {pins.m_axis_tdata, pins.m_axis_tkeep, {pins.m_axis_tlast, 1}}};
  std::deque<Bytes> waiting, posted;
  // What each earlier driver left behind.
  std::deque<std::deque<Bytes>> orphans;
  Bytes sent;

  static Bytes withHeader(size_t frameBytes) { return Bytes(virtio::HEADER_BYTES + frameBytes); }

  std::vector<Buffer> cutEvenly(const Bytes& message) {
    std::vector<Buffer> buffers;
    const auto start = [&](size_t piece) { return message.size() * piece / profile.transmitPieces; };
    for (size_t piece = 0; piece < profile.transmitPieces; piece++)
      buffers.push_back(readable(message.data() + start(piece), start(piece + 1) - start(piece)));
    return buffers;
  }

  void endFrame(const Bytes& frame) {
    require(pins.m_axis_tuser.value() == 0, "a transmitted frame is marked bad");
    while (!orphans.empty() && (orphans.front().empty() || orphans.front().front() != frame)) orphans.pop_front();
    std::deque<Bytes>& source = orphans.empty() ? posted : orphans.front();
    require(!source.empty() && source.front() == frame, "a transmitted frame is not the next that the driver posted");
    source.pop_front();
    if (framesSent++ == 0) firstEndCycle = context.cycle;
    lastEndCycle = context.cycle;
  }

  void postFlagged(uint16_t flag) {
    queue->post(scatter(withHeader(68), 1), [=](virtio::Descriptor& descriptor, uint16_t) { descriptor.flags |= flag; });
  }

  // A read that is still under way must not find the frame.
  void checkShown(const std::vector<Virtqueue::Chain*>& chains) override {
    for (const Virtqueue::Chain* chain : chains) {
      require(chain->length == 0, "a transmit buffer is returned with a length above 0");
      for (const Buffer& buffer : chain->buffers) random.fill(buffer->bytes(), buffer->size);
    }
  }

  bool poll() override {
    while (queue->usedCount() > 0) queue->take();
    fillAndKick();
    return true;
  }

  // As Linux does, it lets three quarters of the frames go first.
  uint16_t usedBeforeInterrupt() override { return queue->outstanding() * 3 / 4; }
};
