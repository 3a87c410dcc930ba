// Tells Node what the receive path does with each frame, of changed settings, and of rx_pause.
#pragma once
#include <utility>

#include "../channel.h"
#include "../core.h"

class ReceiveTrace {
 public:
  ReceiveTrace(const Pins& pins, Channel& channel) : pins(pins), channel(channel) {}

  void reset() { isPaused = false; }

  void observe(int64_t cycle) {
    const auto& job = pins.host.job;
    uint32_t wires = 0, bit = 0;
#define X(name) wires |= *job.name << bit++;
    JOB_WIRES(X)
#undef X
    if (*job.cut || *job.unit_cut || *job.delivered) channel.send(Event::Job, cycle, wires, *job.queue);
    const uint32_t limit = *job.unit_limit_low | *job.unit_limit_high << 8 | *job.unit_limit_top << 16;
    if (*job.changes) channel.send(Event::Change, cycle, limit, *job.change_is_asked);
    if (std::exchange(isPaused, *pins.host.rx_pause) != *pins.host.rx_pause) channel.send(Event::Pause, cycle, isPaused);
  }

 private:
  const Pins& pins;
  Channel& channel;
  bool isPaused = false;
};
