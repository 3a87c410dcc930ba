// Counts the frames inside the core from its ports and trace wires, and holds `idle` to that count.
#pragma once
#include <deque>

#include "channel.h"
#include "core.h"

class Occupancy {
 public:
  explicit Occupancy(const Pins& pins) : pins(pins) {}

  void reset() {
    unsorted.clear();
    undecided = inside = 0;
  }

  void frameStarted(int64_t cycle) { unsorted.push_back(cycle); }
  bool allDecided() const { return unsorted.empty() && undecided == 0; }

  void sample(int64_t cycle) {
    const auto& trace = pins.trace;
    if (*pins.idle) lastIdleCycle = cycle;
    if (*trace.dropped) sortNext();
    if (*trace.admitted) {
      // Only now is it known that the frame's bytes were kept.
      require(sortNext() >= lastIdleCycle, "idle was high while a frame was on its way in");
      undecided++;
      inside++;
    }
    if (*trace.decided) {
      require(undecided-- > 0, "trace_decided is high with no frame to decide");
      inside -= *trace.joined;
    }
    // What reaches the host's memory is checked there.
    if (pins.host.irq) inside = undecided;
    require(!*pins.idle || inside == 0, "idle is high while a frame is inside");
    if (pins.host.irq) return;
    require(!*pins.m_axis_tvalid || inside > 0, "m_axis_tvalid is high with no frame inside");
    inside -= *pins.m_axis_tvalid & *pins.m_axis_tready & *pins.m_axis_tlast;
  }

 private:
  const Pins& pins;
  // The cycles of the first beats of the frames that are neither admitted nor dropped yet.
  std::deque<int64_t> unsorted;
  int64_t undecided = 0, inside = 0, lastIdleCycle = INT64_MIN;

  int64_t sortNext() {
    require(!unsorted.empty(), "trace_admitted or trace_dropped is high with no frame coming in");
    const int64_t firstBeatCycle = unsorted.front();
    unsorted.pop_front();
    return firstBeatCycle;
  }
};
