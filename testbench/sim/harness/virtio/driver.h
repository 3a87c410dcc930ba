// The life of the driver: it starts the device, makes a mistake if it is told to, and resets the device.
#pragma once
#include "axi-reads.h"
#include "axi-writes.h"
#include "commander.h"
#include "probe.h"
#include "receiver.h"
#include "transmitter.h"

class Driver {
 protected:
  // In the order of `PHASES` in virtio/types.ts.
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
  const DriverContext context{channel, memory, profile, random, cycle, [this](uint16_t queue) { notify(queue); }};
  AxiReads reads{pins.host, memory, profile, random.next()};
  AxiWrites writes{pins.host, memory, profile, random.next()};
  Receiver receiver{context, pins.idle};
  Transmitter transmitter{context, pins};
  Commander commander{context};
  const Queues queues{&receiver, &transmitter, &commander};
  Interrupts interrupts{pins.host, transport, queues, context};
  Probe probe{transport, queues, interrupts, context};

  Phase phase = Stopped;
  // `isErring` from a mistake until the reset; `isFailed` once the device has owned to it.
  bool isRestarting = false, isErring = false, isFailed = false, isLinkOwed = false;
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
  void enter(Phase entered) { channel.send(Event::Phase, cycle, phase = entered); }

  // Node hears of the stop, and of the start, as of two writes that may change the settings.
  void restart(const Profile& wanted) {
    next = wanted;
    isRestarting = true;
    transport.locate(next);
    channel.send(Event::WriteStarted, cycle);
    if (phase != Running) return resetDevice();
    if (next.mistake != Mistake::None) return makeMistake();
    if (commander.queue && !profile.isLikeLinux() && random.chance(0.3)) resetUnderCommand();
    else resetDevice();
  }

  void makeMistake() {
    enter(Stopping);
    isErring = interrupts.allowsConfig = true;
    if (next.mistake == Mistake::ReadError) reads.answers.untilError = random.upTo(20);
    if (next.mistake == Mistake::WriteError) writes.answers.untilError = random.upTo(60);
    for (QueueDriver* driver : queues) driver->plan(next.mistake);
    transmitter.fillAndKick();
    if (commander.queue) commander.fillAndKick();
  }

  void resetDevice() {
    if (phase == Running) enter(Stopping);
    isErring = false;
    interrupts.stop();
    lastBusCycle = cycle;
    transport.write(transport.status, 0);
    awaitReset();
  }

  void forgetDevice() {
    for (QueueDriver* driver : queues) driver->close();
    reads.answers.untilError = writes.answers.untilError = -1;
    reads.hasFailed = writes.hasFailed = isFailed = isErring = isLinkOwed = false;
    delayed = nullptr;
  }

  void startDevice() {
    channel.send(Event::WriteStarted, cycle);
    probe.beforeDriverOk = [this] {
      enter(Starting);
      interrupts.start();
      if (!profile.isLikeLinux() && random.chance(0.5)) receiver.fill();
    };
    probe.afterDriverOk = [this](uint32_t) {
      enter(Running);
      channel.send(Event::WriteDone, cycle);
      receiver.fillAndKick();
      transmitter.fillAndKick();
      expectLink();
      isRestarting = false;
    };
    probe.run();
  }

  bool mustReportFault() const {
    const auto hasMet = [](const QueueDriver* driver) { return driver->queue && driver->mustHaveMetMistake(); };
    return isErring && (reads.hasFailed || writes.hasFailed || std::any_of(queues.begin(), queues.end(), hasMet));
  }

 private:
  void after(int64_t cycles, void (Driver::*action)()) {
    delayedCycle = cycle + cycles;
    delayed = action;
  }

  void resetUnderCommand() {
    const uint8_t promiscuous[] = {0, 0, 1};
    commander.send(promiscuous, sizeof promiscuous, virtio::COMMAND_ERROR, [] {});
    after(random.upTo(6 * profile.latency + 60), &Driver::resetDevice);
  }

  void notify(uint16_t queue) {
    transport.write(transport.notify, queue);
    notifications++;
  }

  void expectLink() {
    if (profile.features & virtio::STATUS)
      transport.expect({uint16_t(transport.deviceConfig + 6), 2}, *pins.host.link_up, "the link's status");
  }

  void awaitReset() {
    transport.read(transport.status, [this](uint32_t status) {
      if (cycle - lastBusCycle > 2 * patience) throw Violation{"the status does not read 0 after a reset", true};
      if (status != 0) return awaitReset();
      require(!reads.isInFlight() && !writes.isInFlight(), "the status reads 0 while a bus transaction is in flight");
      require(!*pins.host.irq, "irq is high after a reset");
      enter(Stopped);
      channel.send(Event::WriteDone, cycle);
      forgetDevice();
      profile = next;
      after(profile.pause, &Driver::startDevice);
    });
  }

  void configChanged(uint32_t status) {
    if (!isWorking() || isFailed) return;
    if (!(status & virtio::NeedsReset)) {
      if (!(profile.features & virtio::STATUS)) return;
      require(std::exchange(isLinkOwed, false), "a configuration interrupt comes with nothing changed");
      interrupts.allowsConfig = isErring;
      return expectLink();
    }
    isFailed = true;
    coreRegisters.enqueue({false, uint16_t(next.faultAddress), 0, 0, nullptr, [this](uint32_t fault) {
                             const std::string report = "the device needs a reset for fault " + hex(fault);
                             if (!isErring) throw Violation{report + ", but nothing went wrong"};
                             if (!(fault & next.faultCode)) throw Violation{report + ", not for " + hex(next.faultCode)};
                             mistakeBits |= 1 << uint32_t(next.mistake);
                             // Writes that do not stop have time to show.
                             after(random.upTo(400), &Driver::resetDevice);
                           }});
  }
};
