// How the driver and the memory behave, from one start of the device to the next.
#pragma once
#include <cstdint>

// In the order of `MISTAKES` in virtio/types.ts.
enum class Mistake : uint32_t {
  None,
  ReceiveIdOutOfRange,
  ReceiveIdRepeated,
  ReceiveIndexRunsAhead,
  ReadOnlyReceiveBuffer,
  ShortReceiveBuffer,
  ChainedReceiveBuffer,
  TransmitIdOutOfRange,
  TransmitNextOutOfRange,
  TransmitChainLoops,
  IndirectTransmitBuffer,
  WritableTransmitBuffer,
  ShortTransmitBuffer,
  ControlChainLoops,
  CommandWithoutAnswer,
  ReadError,
  WriteError
};

// As `encodeProfile` in virtio/profile.ts writes it.
struct Profile {
  // What the device must offer, and what the driver takes of it.
  uint64_t offered, features, mac;
  double busStallChance;
  uint32_t largestQueueSize, queueSize, mostPosted, maxFrame;
  // The descriptors of each frame to transmit; with 0, any number.
  uint32_t transmitPieces;
  // Receive buffers have lengths in this range. With 0 and 0 they, and all addresses, are as Linux chooses them.
  uint32_t shortestBuffer, longestBuffer;
  uint32_t latency, jitter, pollDelay;
  uint32_t usesMsix, isCramped;
  // The cycles for which the device stays in reset before this start.
  uint32_t pause;
  // What ends the driver before this one, and the code that the device must then show.
  Mistake mistake;
  uint32_t faultCode, faultAddress;
  // Where the structures lie in the BAR.
  struct {
    uint32_t common, notify, isr, device;
  } pci;

  bool isLikeLinux() const { return longestBuffer == 0; }
};
