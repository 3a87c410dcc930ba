// Notification coalescing of one queue: an interrupt may be so late, and they may come only so often.
#pragma once
#include <algorithm>

#include "../channel.h"

class Moderation {
 public:
  // From the command that changes it to its answer, the old setting may hold or the new.
  void willChange(uint32_t microseconds, double clockMhz) {
    longestDelay = std::max<int64_t>(longestDelay, (microseconds + 1) * clockMhz);
    frames = 0;
  }

  // The device may count whole microseconds, so a wait may be one short.
  void changed(uint32_t mostFrames, uint32_t microseconds, double clockMhz, int64_t cycle) {
    frames = microseconds > 1 ? mostFrames : 0;
    shortestDelay = (microseconds - 1.0) * clockMhz;
    sinceCycle = cycle;
    credit = INTERRUPTS_ON_THEIR_WAY;
  }

  void shown(size_t buffers, int64_t cycle) {
    lastShownCycle = cycle;
    if (frames > 0) credit += double(buffers) / frames;
  }

  bool mayHoldBack(int64_t cycle) const { return longestDelay > 0 && cycle < lastShownCycle + longestDelay; }

  void interrupted(int64_t cycle) {
    if (frames == 0) return;
    require(--credit + (cycle - sinceCycle) / shortestDelay >= 0, "interrupts come more often than moderation allows");
  }

 private:
  static constexpr int INTERRUPTS_ON_THEIR_WAY = 3;

  uint32_t frames = 0;
  int64_t longestDelay = 0, lastShownCycle = 0, sinceCycle = 0;
  double shortestDelay = 0, credit = 0;
};
