// A transmit queue.
#pragma once
#include "mac.h"
#include "queue-driver.h"

// As `transmit` in virtio/script.ts writes it.
struct TransmitRequest {
  size_t pair;
  // The frames below are right if the driver has just these of the features in `decidedBy`.
  uint64_t features, decidedBy;
  // The virtio header and the frame; and what must leave for it, which is nothing if it must be returned unsent.
  Bytes message;
  std::vector<Bytes> frames;

  TransmitRequest(size_t pair, const uint8_t* body, const uint8_t* end) : pair(pair) {
    const auto next = [&](auto& value) { memcpy(&value, std::exchange(body, body + sizeof value), sizeof value); };
    next(features), next(decidedBy);
    for (uint32_t length; body < end; body += length) {
      next(length);
      (message.empty() ? message : frames.emplace_back()).assign(body, body + length);
    }
  }
};

class Transmitter : public QueueDriver {
 public:
  Transmitter(uint16_t pair, const DriverContext& context, Mac& mac, std::function<void()> onRoom)
      : QueueDriver(2 * pair + 1, context), mac(mac), onRoom(std::move(onRoom)) {}

  size_t sizeFor(size_t largest) override {
    require(largest == LARGEST_SIZE, "a transmit queue's largest size is wrong");
    return profile.driver.isTidy || mostPieces() > USUAL_PIECES || random.chance(0.3) ? largest : 32 << random.upTo(2);
  }

  // Returns false while there is no room. As Linux does, it first takes back what has been sent.
  bool send(const TransmitRequest& request) {
    if (queue->freeCount() < mostPieces() && queue->usedCount() > 0) {
      reclaim();
      rearm();
    }
    if (isSpoilt || queue->freeCount() < mostPieces()) return false;
    const Bytes& message = request.message;
    queue->post(chainOf(scatter(message.data(), piecesOf(message.size())), profile.driver.indirect));
    mac.expect(index / 2, request.frames);
    mac.counts.refusedMost += request.frames.empty();
    refusals.push_back(request.frames.empty());
    kick();
    return true;
  }

  void plan(Mistake mistake) override {
    QueueDriver::plan(mistake);
    makeMistake();
  }

 private:
  // Linux's longest chain: the header, the linear part and 17 fragments.
  static constexpr size_t USUAL_PIECES = 19, LARGEST_SIZE = 1024;

  Mac& mac;
  const std::function<void()> onRoom;
  // For each request that is not yet returned, whether the device must refuse it.
  std::deque<bool> refusals;

  size_t mostPieces() const { return std::max<size_t>(profile.transmit.pieces, USUAL_PIECES); }

  std::vector<size_t> piecesOf(size_t bytes) {
    const auto [pieces, hasHeaderApart] = profile.transmit;
    const size_t apart = hasHeaderApart && pieces != 1, rest = bytes - apart * virtio::HEADER_BYTES;
    std::vector<size_t> sizes;
    if (pieces == 0) sizes = cut(rest, USUAL_PIECES - apart);
    else
      for (size_t piece = 0, count = pieces - apart; piece < count; piece++)
        sizes.push_back(rest * (piece + 1) / count - rest * piece / count);
    if (apart) sizes.insert(sizes.begin(), virtio::HEADER_BYTES);
    return sizes;
  }

  void makeMistake() {
    if (isSpoilt || queue->freeCount() < USUAL_PIECES) return;
    const auto post = [this](bool isInTable, const Spoiler& spoiler, size_t bytes = 72) {
      queue->post({scatter(Bytes(bytes).data(), cut(bytes, 4)), isInTable ? 0 : SIZE_MAX}, spoiler);
    };
    const auto tooHigh = [this](bool isOfTable) { return spoil::raiseAddress(random, profile.core.addressWidth, isOfTable); };
    const bool anywhere = planned != Mistake::None && hasTables() && random.chance(0.5);
    if (commits(Mistake::TransmitIdOutOfRange)) queue->offer(idOutOfRange());
    if (commits(Mistake::TransmitChainLoops)) post(false, spoil::closeLoop, virtio::HEADER_BYTES + random.upTo(100));
    if (commits(Mistake::TransmitNextOutOfRange)) post(false, spoil::leaveTable(random));
    if (commits(Mistake::TransmitTableInTable, hasTables())) post(true, spoil::nestTable);
    if (commits(Mistake::TransmitTableLoops, hasTables())) post(true, spoil::closeLoop);
    if (commits(Mistake::TransmitTableRagged, hasTables())) post(true, spoil::frayTable(random));
    if (commits(Mistake::TransmitTableNotNegotiated, !hasTables())) post(true, nullptr);
    if (commits(Mistake::TransmitNextOutOfTable, hasTables())) post(true, spoil::leaveTable(random));
    if (commits(Mistake::TransmitAddressTooHigh, hasNarrowBus())) post(anywhere, tooHigh(false));
    if (commits(Mistake::TransmitTableTooHigh, hasNarrowBus() && hasTables())) post(true, tooHigh(true));
    if (commits(Mistake::WritableTransmitBuffer)) post(anywhere, spoil::reverseDirection);
    if (commits(Mistake::ShortTransmitBuffer)) post(anywhere, nullptr, 1 + random.upTo(virtio::HEADER_BYTES - 2));
    if (isSpoilt) kick();
  }

  // A read that is still under way must not find the frame.
  void checkShown(const std::vector<Chain*>& chains) override {
    for (const Chain* chain : chains) {
      require(!refusals.empty(), "a transmit buffer is returned although it is a driver's mistake");
      mac.counts.refusedLeast += refusals.front();
      refusals.pop_front();
      for (const Buffer& buffer : chain->buffers) random.fill(buffer->bytes(), buffer->size);
    }
  }

  void reclaim() {
    while (queue->usedCount() > 0) queue->take();
  }

  bool poll() override {
    reclaim();
    makeMistake();
    onRoom();
    return true;
  }

  // As Linux does, it lets three quarters of the frames go first.
  uint16_t usedBeforeInterrupt() override { return queue->outstanding() * 3 / 4; }
};
