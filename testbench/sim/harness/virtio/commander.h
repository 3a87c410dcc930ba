// The control queue.
#pragma once
#include "mac.h"
#include "queue-driver.h"

// As `send` in virtio/script.ts writes it.
struct ControlCommand {
  // What it sets, for the queues whose numbers are these bits.
  struct {
    uint64_t queues;
    uint32_t frames, microseconds;
  } moderates{};
  // The device must write exactly `answer`: the ack, and any result.
  Bytes answer, message;

  static ControlCommand read(const uint8_t* body, size_t length, size_t answerBytes) {
    ControlCommand command;
    memcpy(&command.moderates, body, sizeof command.moderates);
    const uint8_t* answer = body + sizeof command.moderates;
    command.answer.assign(answer, answer + answerBytes);
    command.message.assign(answer + answerBytes, body + length);
    return command;
  }
};

class Commander : public QueueDriver {
 public:
  explicit Commander(const DriverContext& context) : QueueDriver(context.profile.driver.controlQueue, context) {}

  size_t sizeFor(size_t largest) override {
    require(largest >= SMALL_SIZE, "the control queue's largest size is too small");
    return profile.driver.isTidy || random.chance(0.5) ? largest : SMALL_SIZE;
  }

  bool isBusy() const { return bool(onAnswer); }

  void send(const ControlCommand& command, std::function<void()> then) {
    const bool isTidy = profile.driver.isTidy;
    // The specification lets a driver post several commands at once.
    if (!isTidy && random.chance(0.5)) {
      std::vector<Buffer> refused = scatter(PROMISCUOUS, {sizeof PROMISCUOUS});
      refused.push_back(roomForAnswer(1));
      post(std::move(refused), {virtio::COMMAND_ERROR});
    }
    const size_t length = command.message.size(), room = command.answer.size() + (isTidy ? 0 : random.upTo(2));
    const bool hasData = length > CLASS_AND_COMMAND;
    std::vector<Buffer> buffers = scatter(
        command.message.data(), isTidy && hasData ? std::vector{CLASS_AND_COMMAND, length - CLASS_AND_COMMAND} : cut(length, 20));
    for (const size_t size : cut(room, isTidy ? 1 : 4)) buffers.push_back(roomForAnswer(size));
    post(std::move(buffers), command.answer);
    onAnswer = std::move(then);
    kick();
  }

  void plan(Mistake mistake) override {
    QueueDriver::plan(mistake);
    const bool loops = commits(Mistake::ControlChainLoops);
    if (!loops && !commits(Mistake::CommandWithoutAnswer)) return;
    queue->post(chainOf(scatter(PROMISCUOUS, cut(sizeof PROMISCUOUS, 4)), profile.driver.indirectCommands),
                loops ? spoil::closeLoop : Spoiler{});
    kick();
  }

 private:
  static constexpr size_t SMALL_SIZE = 32, CLASS_AND_COMMAND = 2;
  // The device has no filter, so it refuses this command.
  static constexpr uint8_t PROMISCUOUS[] = {0, 0, 1};

  std::deque<Bytes> expectedAnswers;
  size_t untaken = 0;
  std::function<void()> onAnswer;

  Buffer roomForAnswer(size_t size) {
    return context.memory.place(context.memory.freeAddress(size, 1), size, "a command's answer", Region::Writable);
  }

  void post(std::vector<Buffer> buffers, const Bytes& answer) {
    queue->post(chainOf(std::move(buffers), profile.driver.indirectCommands));
    expectedAnswers.push_back(answer);
    untaken++;
  }

  void checkShown(const std::vector<Chain*>& chains) override {
    for (const Chain* chain : chains) {
      require(!expectedAnswers.empty(), "a command is returned although it is a driver's mistake");
      const Bytes expectedAnswer = std::move(expectedAnswers.front());
      expectedAnswers.pop_front();
      Bytes answer(chain->length);
      chain->copyTo(answer.data(), answer.size());
      if (!answer.empty() && answer[0] != expectedAnswer[0])
        throw Violation{"a command gets the answer " + hex(answer[0]) + ", not " + hex(expectedAnswer[0])};
      require(answer.size() == expectedAnswer.size(), "a command is returned with another length than its answer's");
      require(answer == expectedAnswer, "a command gets the wrong result");
    }
  }

  bool poll() override {
    queue->take();
    if (--untaken == 0) std::exchange(onAnswer, nullptr)();
    return true;
  }
};
