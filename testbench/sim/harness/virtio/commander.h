// The control queue, with one command at a time.
#pragma once
#include "queue-driver.h"

class Commander : public QueueDriver {
 public:
  explicit Commander(const DriverContext& context) : QueueDriver(virtio::ControlQueue, context) {}

  bool isBusy() const { return bool(onAnswer); }

  void close() override {
    QueueDriver::close();
    onAnswer = nullptr;
  }

  void send(const uint8_t* bytes, size_t length, uint8_t answer, std::function<void()> then) {
    std::vector<Buffer> chain = scatter({bytes, bytes + length}, MOST_PIECES);
    const size_t room = profile.isLikeLinux() ? 1 : 1 + random.upTo(2);
    chain.push_back(
        context.memory.place(context.memory.freeAddress(room, 1), room, "a command's answer", Region::Writable));
    queue->post(std::move(chain));
    expectedAnswer = answer;
    onAnswer = std::move(then);
    fillAndKick();
  }

  void fill() override {
    if (isSpoilt) return;
    if (commits(Mistake::ControlChainLoops)) queue->post(scatter({0, 0, 1}, MOST_PIECES), closeLoop);
    if (commits(Mistake::CommandWithoutAnswer)) queue->post(scatter({0, 0, 1}, MOST_PIECES));
  }

 private:
  static constexpr size_t MOST_PIECES = 4;

  uint8_t expectedAnswer = 0;
  std::function<void()> onAnswer;

  void checkShown(const std::vector<Virtqueue::Chain*>& chains) override {
    for (const Virtqueue::Chain* chain : chains) {
      require(chain->length == 1, "a command is returned with a length other than 1");
      require(chain->buffers.back()->get<uint8_t>() == expectedAnswer, "a command gets the wrong answer");
    }
  }

  bool poll() override {
    queue->take();
    std::exchange(onAnswer, nullptr)();
    return true;
  }
};
