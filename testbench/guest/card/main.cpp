// The simulated core as a network card. card.ts starts it as `card CONFIG_SPACE TIMER_CYCLES IRQ_PIN`, with these open:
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

class Card {
 public:
  // `timerCycles` is the longest that a timer keeps a unit open. 0 says that both are off.
  Card(const char* configSpace, uint64_t timerCycles, const char* irqPin)
      : timerCycles(timerCycles), interrupts(5, irqPin), function(pins.host, interrupts, configSpace) {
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
  const uint64_t timerCycles;
  Link commands{3};
  Mac mac{pins, 6};
  Memory memory{pins.host};
  Interrupts interrupts;
  PciFunction function;
  RegisterMaster coreRegisters{pins.registers, "s_axil_", 1}, virtioRegisters{pins.host.registers, "s_axil_virtio_", 2};
  Proxy proxy{4, function, memory, virtioRegisters};
  uint64_t cycle = 0, stillCycles = 0;

  void drive() {
    mac.drive();
    memory.drive();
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
    *pins.flush = timerCycles == 0 && stillCycles == STILL_CYCLES && !*pins.idle;
    drive();
    settle();
    coreRegisters.sample();
    const bool hasMoved = mac.sample() | memory.sample() | function.sample() | virtioRegisters.sample();
    stillCycles = hasMoved ? 0 : stillCycles + 1;
    rise();
  }

  bool isAtRest() const {
    if (coreRegisters.busy() || virtioRegisters.busy()) return false;
    return stillCycles > (*pins.idle && !mac.isReceiving() ? STILL_CYCLES : timerCycles + PATIENCE_CYCLES);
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
    sscanf(line.c_str(), "delay %u", &function.delayCycles);
    answer({mac.framesIn, mac.framesOut, mac.framesLost, cycle, isAtRest()});
  }

  void answer(std::initializer_list<uint64_t> numbers) {
    for (const uint64_t number : numbers) commands.output += std::to_string(number) + " ";
    commands.output.back() = '\n';
  }
};
}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  signal(SIGPIPE, SIG_IGN);
  try {
    Card(argv[1], strtoull(argv[2], nullptr, 10), argv[3]).run();
  } catch (const Violation& violation) {
    fprintf(stderr, "%s\n", violation.text.c_str());
    return 1;
  } catch (const HungUp&) {
    return 0;
  }
}
