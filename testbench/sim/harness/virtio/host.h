// The sink of the virtio delivery: a driver and its memory, which reach the device through its ports alone.
#pragma once
#include "../sink.h"
#include "driver.h"
#include "receive-trace.h"

class Host : public Sink, Driver {
 public:
  Host(const Pins& pins, Channel& channel, RegisterMaster& coreRegisters, const int64_t& cycle, uint64_t seed,
       int64_t patience)
      : Driver(pins, channel, coreRegisters, cycle, seed, patience) {
    *pins.host.link_up = 1;
  }

  void reset() override {
    transport.master.reset();
    reads.reset();
    writes.reset();
    interrupts.reset();
    forgetDevice();
    mac.reset();
    trace.reset();
    requests.clear();
    commands.clear();
    if (pins.host.function_reset) *pins.host.function_reset = 0;
    phase = Stopped;
    isRestarting = false;
    restCycles = 0;
  }

  bool take(const Header<Command>& command, const uint8_t* body) override {
    restCycles = 0;
    if (command.kind == Command::Transmit) return transmit(command.flags, body, command.value);
    if (command.kind == Command::HoldMac) mac.isHeld = command.flags;
    else if (command.kind == Command::Control) commands.push_back(ControlCommand::read(body, command.value, command.flags));
    else if (command.kind == Command::Link) setLink(command.flags);
    else if (command.kind == Command::Starve) queues.receivers[command.address].starve(command.flags);
    else {
      Profile wanted;
      if (command.value != sizeof wanted) throw Violation{"the harness and virtio/profile.ts disagree on a profile's size"};
      memcpy(&wanted, body, sizeof wanted);
      mac.isHeld = false;
      restart(wanted);
    }
    return true;
  }

  // Someone who waits will send no frame, so a mistake that the device has not met by now is given up.
  bool isBusy(bool isCoreQuiet) override {
    if (isErring && isCoreQuiet) {
      resetDevice();
      restCycles = 0;
    }
    return isRestarting || isLinkOwed || isCommanding() || areBuffersOwed || (phase == Running && transport.master.busy());
  }

  bool isAtRest() const override { return restCycles > SETTLE_CYCLES && !debt(); }

  void settle(int64_t, bool) override {
    if (phase == Running) channel.send(Event::Settled, cycle);
  }

  void drive(int64_t, bool refuses) override {
    mac.drive(cycle, refuses);
    if (delayed && cycle >= delayedCycle) (this->*std::exchange(delayed, nullptr))();
    work();
    for (Receiver& receiver : queues.receivers) receiver.pausedUntil = stalledUntil;
    if (isWorking())
      for (QueueDriver* driver : queues.all) driver->step();
    transport.master.drive();
    reads.drive(cycle);
    writes.drive(cycle);
    interrupts.drive();
  }

  void observe(int64_t) override { trace.observe(cycle); }

  Activity sample(int64_t) override {
    const bool busMoved = reads.sample(cycle) | writes.sample(cycle), macMoved = mac.sample(cycle);
    const bool moved = busMoved | macMoved | transport.master.sample();
    interrupts.sample();
    sampleFunctionReset();
    const bool busOwes = reads.isOwing() || writes.isOwing();
    if (busMoved || busOwes) lastBusCycle = cycle;
    checkBusUse();

    const auto waits = [this](const QueueDriver& driver) {
      return driver.isAwake() || (driver.moderation.mayHoldBack(cycle) && driver.queue->usedCount() > 0);
    };
    const bool isAwaited = busOwes || (*pins.m_axis_tvalid && !mac.isHeld) || delayed || isInFunctionReset() ||
                           (isWorking() && queues.any(waits));
    restCycles = moved || isAwaited || (interrupts.isPending() && !transport.master.busy()) ? 0 : restCycles + 1;
    // A debt may begin late in a rest: a timer ends, and the memory waits for the data before it takes the address.
    debtCycles = restCycles > 0 && debt() ? debtCycles + 1 : 0;
    if (debtCycles >= patience) throw Violation{debt(), true};
    return {moved, isAwaited};
  }

  Totals totals() const override {
    return {double(interrupts.count),
            double(notifications),
            double(reads.bursts),
            double(writes.bursts),
            double(writes.beatsTaken),
            double(reads.link.toHost + writes.link.toHost),
            double(reads.link.fromHost),
            double(mac.framesSent),
            double(mac.lastEndCycle - mac.firstEndCycle),
            double(mistakeBits),
            double(indexWraps),
            double(mac.counts.frames),
            double(mac.counts.bytes),
            double(mac.counts.refusedLeast),
            double(mac.counts.refusedMost)};
  }

 private:
  static constexpr int SETTLE_CYCLES = 64, MOST_WAITING_REQUESTS = 64;
  // More than it takes to fetch the largest ring.
  static constexpr uint64_t MOST_FRUITLESS_MOVES = 200000;

  ReceiveTrace trace{pins, channel};
  int64_t restCycles = 0, debtCycles = 0, writeRestCycles = 0;
  uint64_t indexWraps = 0, fruitlessFrom = 0, lastFruit = 0;
  uint16_t firstQueueIndex = 0;

  bool isInFunctionReset() const { return pins.host.function_reset && *pins.host.function_reset; }

  bool transmit(size_t pair, const uint8_t* body, size_t length) {
    sendRequests();
    if (requests.size() >= MOST_WAITING_REQUESTS) return mac.isHeld = false;
    requests.emplace_back(pair, body, body + length);
    sendRequests();
    return true;
  }

  void setLink(bool isUp) {
    if (std::exchange(*pins.host.link_up, isUp) == isUp || phase != Running) return;
    interrupts.allowsConfig = true;
    isLinkOwed = profile.has(virtio::STATUS);
  }

  void checkBusUse() {
    require(phase != Stopped || isBusQuiet(), "the device uses the bus before DRIVER_OK");
    require(!isFailed || !writes.isInFlight() || writeRestCycles < SETTLE_CYCLES / 4,
            "the device writes after it has set DEVICE_NEEDS_RESET");
    writeRestCycles = isFailed && !writes.isInFlight() ? writeRestCycles + 1 : 0;

    const uint16_t shown = isWorking() ? queues.receivers[0].queue->shownIndex : 0;
    indexWraps += isWorking() && shown < firstQueueIndex;
    firstQueueIndex = shown;
    const uint64_t moves = reads.bursts + writes.bursts + interrupts.count, fruit = mac.framesSent + notifications + shown;
    if (std::exchange(lastFruit, fruit) != fruit || (*pins.s_axis_tvalid && *pins.s_axis_tready)) fruitlessFrom = moves;
    if (moves - fruitlessFrom > MOST_FRUITLESS_MOVES) throw Violation{"it keeps the bus busy, and gets nothing done", true};
  }

  // What the device has left undone, if it rests now.
  const char* debt() const {
    if (transport.master.busy()) return "an access to a virtio register gets no answer";
    if (reads.isAtWork() || writes.isInFlight()) return "an AXI burst is left unfinished";
    if (mustReportFault()) return "it does not raise the configuration interrupt for a fault";
    if (!isWorking()) return nullptr;
    if (isLinkOwed) return "it does not raise the configuration interrupt for a change of the link";
    const auto sleeps = [this](const QueueDriver& driver) { return driver.queue->usedCount() > 0 && !(mac.isHeld && driver.index % 2); };
    if (queues.any(sleeps)) return "an interrupt is lost: the driver sleeps on used buffers";
    const auto isUnsent = [](const QueueDriver& driver) { return driver.index % 2 && driver.queue->outstanding() > 0; };
    if (!mac.isHeld && (mac.isOwed() || queues.any(isUnsent))) return "a frame in a transmit queue is not sent and returned";
    return queues.commander && queues.commander->isBusy() ? "a command gets no answer" : nullptr;
  }
};
