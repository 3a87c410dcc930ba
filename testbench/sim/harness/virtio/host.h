// The sink of the virtio delivery: a driver and its memory, which reach the device through its ports alone.
#pragma once
#include "../sink.h"
#include "driver.h"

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
    transmitter.reset();
    phase = Stopped;
    isRestarting = isMacHeld = false;
    restCycles = 0;
  }

  bool take(const Header<Command>& command, const uint8_t* body) override {
    restCycles = 0;
    if (command.kind == Command::Transmit) return transmit(body, command.value);
    if (command.kind == Command::HoldMac) isMacHeld = command.flags;
    else if (command.kind == Command::Control) control(body, command.value, command.flags);
    else if (command.kind == Command::Link) setLink(command.flags);
    else {
      Profile wanted;
      memcpy(&wanted, body, sizeof wanted);
      isMacHeld = false;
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
    return isRestarting || isLinkOwed || commander.isBusy() || (phase == Running && transport.master.busy());
  }

  bool isAtRest() const override { return restCycles > SETTLE_CYCLES && !debt(); }

  void settle(int64_t, bool) override {
    if (phase == Running) channel.send(Event::Settled, cycle);
  }

  void drive(int64_t, bool refuses) override {
    *pins.m_axis_tready = !refuses && !isMacHeld;
    receiver.pausedUntil = stalledUntil;
    if (delayed && cycle >= delayedCycle) (this->*std::exchange(delayed, nullptr))();
    for (QueueDriver* driver : queues)
      if (isWorking() && driver->queue) driver->step();
    transport.master.drive();
    reads.drive(cycle);
    writes.drive(cycle);
    interrupts.drive();
  }

  void observe(int64_t) override {
    uint32_t wires = 0, bit = 0;
#define X(name) wires |= *pins.host.job.name << bit++;
    JOB_WIRES(X)
#undef X
    if (*pins.host.job.cut || *pins.host.job.delivered) channel.send(Event::Job, cycle, wires);
    const uint32_t spare = receiver.queue ? receiver.spareCount() : 0;
    if (spare != reportedSpare) channel.send(Event::Spare, cycle, reportedSpare = spare);
  }

  Activity sample(int64_t) override {
    const uint16_t shownBefore = receiver.queue ? receiver.queue->shownIndex : 0;
    const bool busMoved = reads.sample(cycle) | writes.sample(cycle);
    indexWraps += receiver.queue && receiver.queue->shownIndex < shownBefore;
    const bool moved = busMoved | transmitter.sample() | transport.master.sample();
    interrupts.sample();
    const bool busOwes = reads.isOwing() || writes.isOwing();
    if (busMoved || busOwes) lastBusCycle = cycle;
    checkBusUse();

    const auto isAwake = [](const QueueDriver* driver) { return driver->queue && driver->isAwake(); };
    const bool isAwaited = busOwes || (*pins.m_axis_tvalid && !isMacHeld) || delayed ||
                           (isWorking() && std::any_of(queues.begin(), queues.end(), isAwake));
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
            double(transmitter.framesSent),
            double(transmitter.lastEndCycle - transmitter.firstEndCycle),
            double(mistakeBits),
            double(indexWraps)};
  }

 private:
  static constexpr int SETTLE_CYCLES = 64, MOST_WAITING_FRAMES = 64;
  // More than it takes to fetch the largest ring.
  static constexpr uint64_t MOST_FRUITLESS_MOVES = 200000;

  int64_t restCycles = 0, debtCycles = 0, writeRestCycles = 0;
  uint64_t indexWraps = 0, fruitlessFrom = 0, lastFruit = 0;
  uint32_t reportedSpare = 0;
  bool isMacHeld = false;

  bool transmit(const uint8_t* bytes, size_t length) {
    if (transmitter.waitingCount() >= MOST_WAITING_FRAMES) {
      isMacHeld = false;
      return false;
    }
    transmitter.send(bytes, length);
    if (isWorking()) transmitter.fillAndKick();
    return true;
  }

  void control(const uint8_t* bytes, size_t length, uint8_t answer) {
    channel.send(Event::WriteStarted, cycle);
    commander.send(bytes, length, answer, [this] { channel.send(Event::WriteDone, cycle); });
  }

  void setLink(bool isUp) {
    if (std::exchange(*pins.host.link_up, isUp) == isUp || phase != Running) return;
    interrupts.allowsConfig = true;
    isLinkOwed = profile.features & virtio::STATUS;
  }

  void checkBusUse() {
    require(phase != Stopped || (!reads.isInFlight() && !writes.isInFlight()), "the device uses the bus before DRIVER_OK");
    require(!isFailed || !writes.isInFlight() || writeRestCycles < SETTLE_CYCLES / 4,
            "the device writes after it has set DEVICE_NEEDS_RESET");
    writeRestCycles = isFailed && !writes.isInFlight() ? writeRestCycles + 1 : 0;

    const uint64_t moves = reads.bursts + writes.bursts + interrupts.count;
    const uint64_t fruit = transmitter.framesSent + notifications + (receiver.queue ? receiver.queue->shownIndex : 0);
    if (std::exchange(lastFruit, fruit) != fruit || (*pins.s_axis_tvalid && *pins.s_axis_tready)) fruitlessFrom = moves;
    if (moves - fruitlessFrom > MOST_FRUITLESS_MOVES) throw Violation{"it keeps the bus busy, and gets nothing done", true};
  }

  // What the device has left undone, if it rests now.
  const char* debt() const {
    if (transport.master.busy()) return "an access to a virtio register gets no answer";
    if (reads.isInFlight() || writes.isInFlight()) return "an AXI burst is left unfinished";
    if (mustReportFault()) return "it does not raise the configuration interrupt for a fault";
    if (!isWorking()) return nullptr;
    if (isLinkOwed) return "it does not raise the configuration interrupt for a change of the link";
    for (const QueueDriver* driver : queues)
      if (driver->queue && driver->queue->usedCount() > 0 && !(isMacHeld && driver == &transmitter))
        return "an interrupt is lost: the driver sleeps on used buffers";
    if (!isMacHeld && (transmitter.isOwed() || transmitter.queue->outstanding() > 0))
      return "a frame in the transmit queue is not sent and returned";
    return commander.isBusy() ? "a command gets no answer" : nullptr;
  }
};
