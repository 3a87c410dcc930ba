// Runs the commands on stdin against the core. simulate.ts starts it, and gives the arguments in this order.
#include <csignal>
#include <cstdlib>
#include <ctime>

#include "bench.h"

namespace {
void runFrame(Bench& bench, Channel& channel, const Header<Command>& command) {
  const Sideband sideband = command.flags & HasSideband ? channel.take<Sideband>() : Sideband{};
  bench.waitUntil(command.cycle);
  bench.sendFrame(channel.take(command.value), command.value, sideband, command.flags, command.address);
}

void runCommands(Bench& bench, Channel& channel) {
  for (;;) {
    const auto command = channel.take<Header<Command>>();
    switch (command.kind) {
      case Command::Frame: runFrame(bench, channel, command); break;
      case Command::Wait: bench.waitUntil(bench.cycle + command.cycle); break;
      case Command::Flush: bench.raiseFlush(); break;
      case Command::Write: bench.write(command.address, command.value, command.flags); break;
      case Command::Read: bench.read(command.address); break;
      case Command::AwaitRegisters: bench.awaitRegisters(); break;
      case Command::AwaitDecisions: bench.awaitDecisions(); break;
      case Command::StallSink: bench.stallSink(command.cycle); break;
      case Command::Timers: bench.timerCycles = command.value; break;
      case Command::Start: bench.waitUntil(0); break;
      case Command::Drain: bench.drain(); break;
      case Command::Reset:
        channel.send(Event::Reset, bench.cycle);
        bench.reset();
        break;
      case Command::Finish: return;
      case Command::AwaitSink: bench.awaitSink(); break;
      default: bench.tellSink(command, channel.take(command.value));
    }
  }
}

void run(const Options& options) {
  Channel channel;
  Bench bench(options, channel);
  if (options.oneHash) core::holdHashAtZero();
  try {
    const clock_t started = clock();
    runCommands(bench, channel);
    const double seconds = static_cast<double>(clock() - started) / CLOCKS_PER_SEC;
    channel.send(Event::Finished, bench.cycle);
    channel.put(&bench.totals, sizeof bench.totals);
    const Sink::Totals sinkTotals = bench.sinkTotals();
    channel.put(&sinkTotals, sizeof sinkTotals);
    channel.put(&seconds, sizeof seconds);
  } catch (const Violation& violation) {
    channel.send(violation.isHang ? Event::Hang : Event::Violation, bench.cycle, violation.text.size());
    channel.put(violation.text.data(), violation.text.size());
  }
  channel.flush();
}
}  // namespace

int main(int argc, char** argv) {
  if (argc != 14) return 2;
  // Node decides when a run ends, by closing the pipes. That way a waveform is always complete.
  for (const int number : {SIGINT, SIGTERM, SIGPIPE}) signal(number, SIG_IGN);
  try {
    run({static_cast<uint32_t>(atoll(argv[1])), atof(argv[2]), atof(argv[3]), atoi(argv[4]), atoi(argv[5]),
         atoi(argv[6]) != 0, atoll(argv[7]), atoll(argv[8]), atoi(argv[9]) != 0, argv[10], atoi(argv[11]) != 0,
         static_cast<uint16_t>(atoi(argv[12])), static_cast<uint64_t>(atoll(argv[13]))});
  } catch (const HungUp&) {
  }
  core::powerDown();
}
