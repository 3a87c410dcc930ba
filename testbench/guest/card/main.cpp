// The simulated core as a network card. card.ts starts it with the fields of `Options` as arguments, and these files open:
//   3  commands, a line each, and a line in answer     4  QEMU's proxy device
//   5  QEMU's test interface                           6  the cable
// It ends when one of them closes. A broken rule is one line on stderr.
#include <csignal>
#include <cstdlib>

#include "mac.h"
#include "proxy.h"

namespace {
constexpr int CYCLES_BETWEEN_POLLS = 64;
// With nothing to do, the clock slows down to one run of those cycles in this time.
constexpr int REST_MS = 20;
// An idle core has nothing to do once its ports have been still for this long.
constexpr uint64_t STILL_CYCLES = 128;
// Bounds what the core waits for besides its timers.
constexpr uint64_t PATIENCE_CYCLES = 8192;

struct Options {
  const char *configSpace, *irqPin;
  // The longest that a timer keeps a unit open. 0 says that both are off.
  uint64_t timerCycles;
  double wireBytesPerCycle;
  uint64_t macAddress;
};

class Card {
 public:
  explicit Card(const Options& options) : options(options) {
    pins.host.mac_address.set(&options.macAddress);
    *pins.flush = 0;
    *pins.host.link_up = *pins.rst = 1;
    drive();
    settle();
    rise();
    *pins.rst = 0;
  }

  void run() {
    for (;;) {
      exchange();
      for (int count = 0; count < CYCLES_BETWEEN_POLLS; count++) tick();
    }
  }

 private:
  const Pins pins = core::powerUp(1, "");
  const Options options;
  Link commands{3};
  Mac mac{pins, 6, options.wireBytesPerCycle};
  Memory memory{pins.host};
  Interrupts interrupts{5, options.irqPin};
  RegisterMaster coreRegisters{pins.registers, "s_axil_", 1}, virtioRegisters{pins.host.registers, "s_axil_virtio_", 2};
  PciFunction function{pins.host, virtioRegisters, interrupts, options.configSpace};
  Proxy proxy{4, function, memory};
  // Reads are counted apart, because a queue without buffers reads its index again and again.
  uint64_t cycle = 0, stillCycles = 0, cyclesSinceRead = 0;
  // The clock keeps its pace for this much longer, so that the core's moderation runs out.
  uint32_t lingerCycles = 0;

  void drive() {
    mac.drive();
    memory.drive();
    function.drive();
    coreRegisters.drive();
    virtioRegisters.drive();
  }

  void settle() {
    *pins.clk = 0;
    core::evaluate(0);
  }

  void rise() {
    *pins.clk = 1;
    core::evaluate(0);
    cycle++;
  }

  void tick() {
    // With no timer, only a flush lets the last units go.
    *pins.flush = options.timerCycles == 0 && stillCycles == STILL_CYCLES && !*pins.idle;
    drive();
    settle();
    coreRegisters.sample();
    const auto [isReading, isWriting] = memory.sample();
    const bool hasMoved = mac.sample() | isWriting | function.sample() | virtioRegisters.sample();
    stillCycles = hasMoved ? 0 : stillCycles + 1;
    cyclesSinceRead = isReading ? 0 : cyclesSinceRead + 1;
    rise();
  }

  bool isAtRest() const {
    if (coreRegisters.busy() || virtioRegisters.busy() || cyclesSinceRead <= STILL_CYCLES) return false;
    const bool isEmpty = *pins.idle && !mac.isReceiving();
    return stillCycles > lingerCycles + (isEmpty ? STILL_CYCLES : options.timerCycles + PATIENCE_CYCLES);
  }

  void exchange() {
    pollfd files[] = {commands.interest(), mac.cable.interest(mac.hasRoom()), interrupts.qtest.interest(), {proxy.fd, POLLIN}};
    if (poll(files, std::size(files), isAtRest() ? REST_MS : 0) <= 0) return;
    commands.exchange(files[0]);
    mac.cable.exchange(files[1]);
    interrupts.qtest.exchange(files[2]);
    interrupts.qtest.input.clear();
    if (files[3].revents) proxy.serveMessage();
    for (size_t end; (end = commands.input.find('\n')) != std::string::npos; commands.input.erase(0, end + 1))
      obey(commands.input.substr(0, end));
  }

  void obey(const std::string& line) {
    double share;
    uint16_t offset;
    if (sscanf(line.c_str(), "read %hu", &offset) == 1)
      return coreRegisters.enqueue({false, offset, 0, 0, {}, [this](uint32_t word) { answer({word}); }});
    if (sscanf(line.c_str(), "lose %lf", &share) == 1) mac.lose(share);
    sscanf(line.c_str(), "linger %u", &lingerCycles);
    sscanf(line.c_str(), "hide %u %u", &function.hiddenOffset, &function.hiddenBits);
    answer({mac.framesIn, mac.framesOut, mac.framesLost, cycle, isAtRest()});
  }

  void answer(std::initializer_list<uint64_t> numbers) {
    for (const uint64_t number : numbers) commands.output += std::to_string(number) + " ";
    commands.output.back() = '\n';
  }
};
}  // namespace

int main(int argc, char** argv) {
  if (argc != 6) return 2;
  signal(SIGPIPE, SIG_IGN);
  try {
    Card({argv[1], argv[2], strtoull(argv[3], nullptr, 10), atof(argv[4]), strtoull(argv[5], nullptr, 16)}).run();
  } catch (const Violation& violation) {
    fprintf(stderr, "%s\n", violation.text.c_str());
    return 1;
  } catch (const HungUp&) {
    return 0;
  }
}
