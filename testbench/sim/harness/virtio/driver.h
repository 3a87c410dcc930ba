// The life of the driver: it starts the device, makes a mistake if it is told to, and resets the device.
#pragma once
#include "axi-reads.h"
#include "axi-writes.h"
#include "probe.h"

class Driver {
 protected:
  // In the order of `PHASES` in virtio/listener.ts.
  enum Phase : uint32_t { Stopped, Starting, Running, Stopping };

  const Pins& pins;
  Channel& channel;
  RegisterMaster& coreRegisters;
  const int64_t& cycle;
  const int64_t patience;
  Profile profile{}, next{};
  Random random;
  Memory memory{random.next()};
  Transport transport{pins.host, random.next()};
  const DriverContext context{channel, memory, profile, random, cycle, [this](auto queue, auto then) { notify(queue, then); }};
  AxiReads reads{pins.host, memory, profile, random.next()};
  AxiWrites writes{pins.host, memory, profile, random.next()};
  Mac mac{pins, profile};
  Queues queues;
  Interrupts interrupts{pins.host, transport, queues, context};
  Probe probe{transport, queues, interrupts, context};
  // These wait for a running driver, and for room.
  std::deque<TransmitRequest> requests;
  std::deque<ControlCommand> commands;

  Phase phase = Stopped;
  // `isErring` from a mistake until the reset; `isFailed` once the device has owned to it.
  bool isRestarting = false, isErring = false, isFailed = false, isLinkOwed = false, areBuffersOwed = false;
  void (Driver::*delayed)() = nullptr;
  int64_t delayedCycle = 0, lastBusCycle = 0;
  uint64_t notifications = 0;
  // A bit for each mistake that the device has reported.
  uint32_t mistakeBits = 0;

  Driver(const Pins& pins, Channel& channel, RegisterMaster& coreRegisters, const int64_t& cycle, uint64_t seed,
         int64_t patience)
      : pins(pins),
        channel(channel),
        coreRegisters(coreRegisters),
        cycle(cycle),
        patience(patience),
        random(seed + (4ull << 32)) {
    interrupts.onConfig = [this] { transport.read(transport.status, [this](uint32_t status) { configChanged(status); }); };
  }

  bool isWorking() const { return phase == Running || isErring; }
  bool isBusQuiet() const { return !reads.isInFlight() && !writes.isInFlight(); }
  bool isCommanding() const { return !commands.empty() || (queues.commander && queues.commander->isBusy()); }
  void enter(Phase entered) { channel.send(Event::Phase, cycle, phase = entered); }

  // Node hears of the stop, and of the start, as of two writes that may change the settings.
  void restart(const Profile& wanted) {
    next = wanted;
    isRestarting = true;
    transport.locate(next);
    channel.send(Event::WriteStarted, cycle);
    if (phase != Running) return resetDevice();
    if (next.start.mistake != Mistake::None) return makeMistake(next.start.mistake);
    if (queues.commander && !profile.driver.isTidy && random.chance(0.6)) resetUnderCommand();
    else resetDevice();
  }

  void resetDevice() {
    if (phase == Running) enter(Stopping);
    isErring = false;
    interrupts.stop();
    lastBusCycle = cycle;
    // Accesses that are on their way end first.
    if (next.start.isFunctionReset) transport.read(transport.status, [this](uint32_t) { *pins.host.function_reset = 1; });
    else transport.write(transport.status, 0, [this](uint32_t) { resetWritten(); });
  }

  void sampleFunctionReset() {
    if (!pins.host.function_reset || !*pins.host.function_reset) return;
    if (cycle - lastBusCycle > 2 * patience) throw Violation{"function_reset_done does not rise", true};
    if (!*pins.host.function_reset_done) return;
    require(isBusQuiet(), "function_reset_done is high while a bus transaction is in flight");
    after(0, &Driver::endFunctionReset);
  }

  void forgetDevice() {
    queues.clear();
    mac.driverEnds();
    reads.answers.untilError = writes.answers.untilError = -1;
    reads.hasFailed = writes.hasFailed = isFailed = isErring = isLinkOwed = areBuffersOwed = false;
    delayed = nullptr;
  }

  // A driver sends its first commands before it gives out buffers.
  void work() {
    if (phase != Running || isRestarting || (queues.commander && queues.commander->isBusy())) return;
    if (!commands.empty()) return sendCommand();
    if (std::exchange(areBuffersOwed, false))
      for (Receiver& receiver : queues.receivers) receiver.start();
  }

  // A request that was made for another driver's offloads is left out.
  void sendRequests() {
    for (; isWorking() && !requests.empty(); requests.pop_front()) {
      const TransmitRequest& request = requests.front();
      if ((request.features ^ profile.features) & request.decidedBy) continue;
      if (!queues.transmitters[request.pair % profile.driver.usedPairs].send(request)) return;
    }
  }

  bool mustReportFault() const {
    return isErring && (reads.hasFailed || writes.hasFailed || queues.any([](auto& queue) { return queue.mustHaveMetMistake(); }));
  }

 private:
  void after(int64_t cycles, void (Driver::*action)()) {
    delayedCycle = cycle + cycles;
    delayed = action;
  }

  void startDevice() {
    channel.send(Event::WriteStarted, cycle);
    memory.addressWidth = profile.core.addressWidth;
    uint8_t address[8] = {};
    std::reverse_copy(profile.config, profile.config + 6, address);
    pins.host.mac_address.set(address);
    queues.make(context, pins.idle, mac, [this] { sendRequests(); });
    probe.beforeDriverOk = [this] {
      enter(Starting);
      interrupts.start();
      if (profile.driver.isTidy ? profile.receive.postsEarly : random.chance(0.5))
        for (Receiver& receiver : queues.receivers) receiver.fill();
    };
    probe.afterDriverOk = [this](uint32_t) {
      enter(Running);
      channel.send(Event::WriteDone, cycle);
      sendRequests();
      expectLink();
      isRestarting = false;
      areBuffersOwed = true;
    };
    probe.run();
  }

  void sendCommand() {
    const auto forModerated = [this, queueBits = commands.front().moderates.queues](auto deed) {
      for (QueueDriver* driver : queues.all)
        if (driver->index < 64 && queueBits >> driver->index & 1) deed(driver->moderation);
    };
    const auto set = commands.front().moderates;
    forModerated([&](Moderation& moderation) { moderation.willChange(set.microseconds, profile.clockMhz); });
    channel.send(Event::WriteStarted, cycle);
    queues.commander->send(commands.front(), [=] {
      forModerated([&](Moderation& moderation) { moderation.changed(set.frames, set.microseconds, profile.clockMhz, cycle); });
      channel.send(Event::WriteDone, cycle);
    });
    commands.pop_front();
  }

  // Any receive queue makes it that comes to post a buffer, or else one transmit queue.
  void makeMistake(Mistake mistake) {
    enter(Stopping);
    isErring = interrupts.allowsConfig = true;
    if (mistake == Mistake::ReadError) reads.answers.untilError = random.upTo(20);
    if (mistake == Mistake::WriteError) writes.answers.untilError = random.upTo(60);
    for (Receiver& receiver : queues.receivers) receiver.plan(mistake);
    queues.transmitters[random.upTo(profile.driver.usedPairs - 1)].plan(mistake);
    if (queues.commander) queues.commander->plan(mistake);
  }

  // The command switches the offloads off, as the reset will, so its answer waits for the frames before it.
  void resetUnderCommand() {
    const uint8_t answer = profile.has(virtio::CTRL_GUEST_OFFLOADS) ? virtio::COMMAND_OK : virtio::COMMAND_ERROR;
    queues.commander->send({{}, {answer}, {5, 0, 0, 0, 0, 0, 0, 0, 0, 0}}, [] {});
    after(random.upTo(6 * profile.bus.readLatency + 60), &Driver::resetDevice);
  }

  void notify(uint16_t queue, const std::function<void()>& then) {
    transport.write(transport.notify, queue, [then](uint32_t) { then(); });
    notifications++;
  }

  void expectLink() {
    if (profile.has(virtio::STATUS))
      transport.expect({uint16_t(transport.deviceConfig + 6), 2}, *pins.host.link_up, "the link's status");
  }

  void endFunctionReset() {
    *pins.host.function_reset = 0;
    awaitReset();
  }

  // Linux's mmio driver takes the answer to its write for the end of the reset.
  void resetWritten() {
    if (transport.isPci) return awaitReset();
    require(isBusQuiet(), "the write that resets the device is answered while a bus transaction is in flight");
    if (transport.master.busy() || random.chance(0.5)) awaitReset();
    else resetEnded();
  }

  void awaitReset() {
    transport.read(transport.status, [this](uint32_t status) {
      if (cycle - lastBusCycle > 2 * patience) throw Violation{"the status does not read 0 after a reset", true};
      if (status != 0) return awaitReset();
      require(isBusQuiet(), "the status reads 0 while a bus transaction is in flight");
      if (transport.master.busy()) awaitReset();
      else resetEnded();
    });
  }

  void resetEnded() {
    require(!*pins.host.irq, "irq is high after a reset");
    enter(Stopped);
    channel.send(Event::WriteDone, cycle);
    forgetDevice();
    profile = next;
    after(profile.start.pause, &Driver::startDevice);
  }

  void configChanged(uint32_t status) {
    if (!isWorking() || isFailed) return;
    if (!(status & virtio::NeedsReset)) {
      if (!profile.has(virtio::STATUS)) return;
      require(std::exchange(isLinkOwed, false), "a configuration interrupt comes with nothing changed");
      interrupts.allowsConfig = isErring;
      return expectLink();
    }
    isFailed = true;
    coreRegisters.enqueue({false, uint16_t(next.core.faultAddress), 0, 0, nullptr, [this](uint32_t fault) {
                             const std::string report = "the device needs a reset for fault " + hex(fault);
                             const uint32_t wanted = next.start.faultCode;
                             if (!isErring) throw Violation{report + ", but nothing went wrong"};
                             if (!(fault & wanted)) throw Violation{report + ", not for " + hex(wanted)};
                             mistakeBits |= 1 << uint32_t(next.start.mistake);
                             // Writes that do not stop have time to show.
                             after(random.upTo(400), &Driver::resetDevice);
                           }});
  }
};
