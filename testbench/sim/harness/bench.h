// The clock, the source and the sink.
#pragma once
#include <algorithm>

#include "occupancy.h"
#include "output-monitor.h"
#include "register-master.h"
#include "virtio/host.h"

struct Options {
  uint32_t seed;
  double gapChance, stallChance;
  int userWidth, idWidth;
  bool dropsWhenFull;
  // The longest that a core at work can show nothing at its ports.
  int64_t patience;
  // The cycles before 0 are for the reset and the first register writes.
  int64_t setupCycles;
  // Drives the core but checks and reports nothing, to measure what the checks cost.
  bool bare;
  const char* waveformPath;
  bool oneHash;
  uint16_t plantedFault;
  uint64_t waveformCycles;
};

class Bench {
 public:
  // As events.ts reads them.
  struct Totals {
    double beatsIn, stallCycles, evaluatedCycles, firstOffer, lastAccept, drained;
  } totals{};
  int64_t cycle;
  // The shorter of the timers that run, or 0.
  int64_t timerCycles = 0;

  Bench(const Options& options, Channel& channel) : cycle(-options.setupCycles), options(options), channel(channel) {
    *pins.flush = 0;
    reset();
  }

  void write(uint16_t address, uint32_t word, uint8_t strobes) {
    const auto started = [this] { channel.send(Event::WriteStarted, cycle); };
    registers.enqueueLoosely(
        {true, address, word, strobes, started, [this](uint32_t) { channel.send(Event::WriteDone, cycle); }});
  }

  void read(uint16_t address) {
    registers.enqueueLoosely(
        {false, address, 0, 0, nullptr, [this](uint32_t word) { channel.send(Event::ReadDone, cycle, word); }});
  }

  void stallSink(int64_t cycles) { sink->stalledUntil = std::max(sink->stalledUntil, cycle + cycles); }
  Sink::Totals sinkTotals() const { return sink->totals(); }

  void awaitSink() {
    while (sink->isBusy(quietCycles > options.patience)) tick("the driver's request is never finished");
  }

  void tellSink(const Header<Command>& command, const uint8_t* body) {
    while (!sink->take(command, body)) tick("the transmit queue does not move");
  }

  void awaitRegisters() {
    while (registers.busy()) tick("a register access gets no answer");
  }

  void awaitDecisions() {
    while (!options.bare && !occupancy.allDecided()) tick("a frame is never decided");
    if (*pins.flush) tick();
  }

  void raiseFlush() {
    if (*pins.flush) tick();
    *pins.flush = 1;
  }

  void reset() {
    registers.reset();
    sink->reset();
    occupancy.reset();
    rest();
    *pins.rst = 1;
    *pins.m_axis_tready = 0;
    clockEdge(0);
    clockEdge(1);
    *pins.rst = 0;
    quietCycles = stuckCycles = 0;
  }

  // Time in which nothing can happen is skipped.
  void waitUntil(int64_t end) {
    while (cycle < end) {
      // A unit whose frames were all thrown away leaves `idle` high, but its timer still runs.
      const int64_t idleRest = hasDiscarded && timerCycles > 0 ? timerCycles + options.patience : SETTLE_CYCLES;
      const bool settled = *pins.idle ? quietCycles > idleRest : timerCycles == 0 && quietCycles > options.patience;
      if (settled && !registers.busy() && !*pins.flush && sink->isAtRest()) {
        hasDiscarded = false;
        sink->settle(std::exchange(cycle, end), false);
      } else tick();
    }
  }

  void drain() {
    awaitRegisters();
    awaitSink();
    raiseFlush();
    do tick("the core is not idle after the last flush");
    while (!*pins.idle);
    totals.drained = cycle;
    for (int count = 0; count < SETTLE_CYCLES; count++) tick();
    while (!sink->isAtRest()) tick();
    sink->settle(cycle, false);
  }

  void sendFrame(const uint8_t* bytes, size_t length, const Sideband& sideband, uint8_t flags, size_t flushBeat) {
    const size_t beats = flags & EmptyLastBeat ? length / beatBytes + 1 : (std::max<size_t>(length, 1) - 1) / beatBytes + 1;
    for (size_t beat = 0; beat < beats; beat++) {
      while (gaps.chance(options.gapChance)) tick();
      if (flags & Flushes && beat == std::min(flushBeat, beats - 1)) raiseFlush();
      const bool last = beat == beats - 1 && !(flags & Cut);
      offer(bytes + beat * beatBytes, std::min(beatBytes, length - beat * beatBytes), last, last ? sideband : junkSideband());
      if (totals.beatsIn == 0) totals.firstOffer = cycle;
      startsFrame = beat == 0;
      while (!tick("the input is stalled")) totals.stallCycles++;
      *pins.s_axis_tvalid = 0;
      totals.lastAccept = cycle - 1;
      totals.beatsIn++;
    }
  }

 private:
  // Longer than any pipeline in the core.
  static constexpr int SETTLE_CYCLES = 64;
  static constexpr int TICK_INTERVAL = 1 << 14;

  const Options options;
  Channel& channel;
  const Pins pins = core::powerUp(options.seed, options.waveformPath, options.waveformCycles, options.plantedFault);
  const size_t beatBytes = pins.s_axis_tdata.size;
  // A stream of its own for each purpose, so that a shorter run keeps the same stalls.
  Random junk{options.seed + (1ull << 32)}, gaps{options.seed + (2ull << 32)}, stalls{options.seed + (3ull << 32)};
  RegisterMaster registers{pins.registers, "s_axil_", options.seed};
  const std::unique_ptr<Sink> sink = makeSink();
  Occupancy occupancy{pins};
  int64_t quietCycles = 0, stuckCycles = 0, frameStartCycle = 0;
  int untilTick = TICK_INTERVAL;
  bool startsFrame = false, resting = false, hasDiscarded = false;

  std::unique_ptr<Sink> makeSink() {
    if (!pins.host.irq) return std::make_unique<OutputMonitor>(pins, channel);
    return std::make_unique<Host>(pins, channel, registers, cycle, options.seed, options.patience);
  }

  Sideband junkSideband() {
    return {{junk.next() & lowBits(options.userWidth), junk.next() & lowBits(options.userWidth - 64)},
            junk.next() & lowBits(options.idWidth)};
  }

  void offer(const uint8_t* bytes, size_t count, bool last, const Sideband& sideband) {
    uint64_t beat[WIDEST_BEAT / 8];
    for (size_t word = count / 8; word < beatBytes / 8; word++) beat[word] = junk.next();
    if (count) memcpy(beat, bytes, count);
    const Lanes keep = lowLanes(last ? count : beatBytes);
    pins.s_axis_tdata.set(beat);
    pins.s_axis_tkeep.set(&keep);
    pins.s_axis_tuser.set(sideband.user);
    pins.s_axis_tid.set(&sideband.id);
    *pins.s_axis_tlast = last;
    *pins.s_axis_tvalid = 1;
    resting = false;
  }

  // Junk on the input, with tvalid low.
  void rest() {
    offer(nullptr, 0, junk.next() & 1, junkSideband());
    const uint64_t dice = junk.next();
    const Lanes keep = (Lanes{dice} << 64 | dice) & lowLanes(beatBytes);
    pins.s_axis_tkeep.set(&keep);
    *pins.s_axis_tvalid = 0;
    resting = true;
  }

  void clockEdge(int level) {
    *pins.clk = level;
    core::evaluate(10 * (cycle + options.setupCycles) + 5 + 5 * level);
    if (!level) return;
    *pins.flush = 0;
    cycle++;
    totals.evaluatedCycles++;
  }

  // One cycle. Returns whether an input beat was taken. If the bench waits for the core, `stuck` says for what.
  bool tick(const char* stuck = nullptr) {
    if (!*pins.s_axis_tvalid && !resting) rest();
    sink->drive(cycle, stalls.chance(options.stallChance));
    registers.drive();
    clockEdge(0);

    const bool taken = *pins.s_axis_tvalid && *pins.s_axis_tready;
    const bool accessed = registers.sample();
    const bool traced = !options.bare && observe(taken);
    const auto [delivered, isAwaited] = sink->sample(cycle);
    const bool moved = accessed || taken || delivered;
    quietCycles = moved || traced || *pins.flush || isAwaited ? 0 : quietCycles + 1;
    stuckCycles = moved || !stuck ? 0 : stuckCycles + !isAwaited;
    if (stuckCycles > 2 * options.patience) throw Violation{stuck, true};
    if (quietCycles == options.patience + 1) sink->settle(cycle, true);
    clockEdge(1);
    return taken;
  }

  // Returns whether the trace wires told of something.
  bool observe(bool taken) {
    require(*pins.s_axis_tready || !options.dropsWhenFull, "s_axis_tready is low although ingress is drop");
    if (*pins.flush) channel.send(Event::Flush, cycle);
    if (taken && startsFrame) occupancy.frameStarted(frameStartCycle = cycle);
    if (taken && *pins.s_axis_tlast) channel.send(Event::Accepted, cycle, cycle - frameStartCycle);

    const auto& trace = pins.trace;
    const bool traced =
        *trace.admitted | *trace.dropped | *trace.settings_changed | *trace.close_all | *trace.evicted | *trace.decided;
    if (traced) {
#define X(name) *trace.name,
      const uint16_t wires[16] = {TRACE_WIRES(X)};
#undef X
      channel.send(Event::Trace, cycle);
      channel.put(wires, sizeof wires);
    }
    hasDiscarded |= pins.host.irq && *pins.host.job.discarded;
    occupancy.sample(cycle);
    sink->observe(cycle);
    if (--untilTick == 0) {
      untilTick = TICK_INTERVAL;
      channel.send(Event::Tick, cycle);
      channel.flush();
    }
    return traced;
  }
};
