// What takes the core's output: the reader of a stream, or a virtio driver with its memory.
#pragma once
#include "channel.h"
#include "core.h"
#include "random.h"

class Sink {
 public:
  struct Activity {
    bool moved;
    // The next move is the sink's, so the core's rest is no hang.
    bool isAwaited;
  };
  // As events.ts reads them. A stream has none of these.
  struct Totals {
    double interrupts, notifications, readBursts, writeBursts, writeBeats, pcieBytesToHost, pcieBytesFromHost;
    double framesTransmitted, transmitCycles, mistakeBits, indexWraps;
    double countedFrames, countedBytes, refusedLeast, refusedMost;
  };

  // It takes no frame before this cycle.
  int64_t stalledUntil = INT64_MIN;

  virtual ~Sink() = default;
  virtual void reset() = 0;
  // `refuses` holds m_axis_tready low.
  virtual void drive(int64_t cycle, bool refuses) = 0;
  // The checks and reports that a bare run leaves out.
  virtual void observe(int64_t cycle) = 0;
  virtual Activity sample(int64_t cycle) = 0;
  // Nothing more will come until the bench does something.
  virtual void settle(int64_t cycle, bool isPatienceOver) = 0;

  // Returns false while it has no room for the command.
  virtual bool take(const Header<Command>&, const uint8_t*) { return true; }
  // Whether a command that it took is still under way.
  virtual bool isBusy(bool isCoreQuiet) { return false; }
  // Whether time may be skipped.
  virtual bool isAtRest() const { return true; }
  virtual Totals totals() const { return {}; }
};
