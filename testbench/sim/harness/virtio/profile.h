// How the driver and the memory behave, from one start of the device to the next.
#pragma once
#include <cstdint>

// In the order of `MISTAKES` in virtio/mistakes.ts.
enum class Mistake : uint32_t {
  None,
  ReceiveIdOutOfRange,
  ReceiveIdRepeated,
  ReceiveIndexRunsAhead,
  ReadOnlyReceiveBuffer,
  ShortReceiveBuffer,
  ReceiveChainLoops,
  ReceiveTableInTable,
  ReceiveAddressTooHigh,
  TransmitIdOutOfRange,
  TransmitNextOutOfRange,
  TransmitChainLoops,
  TransmitTableInTable,
  TransmitTableLoops,
  TransmitTableRagged,
  TransmitTableNotNegotiated,
  TransmitNextOutOfTable,
  TransmitAddressTooHigh,
  TransmitTableTooHigh,
  WritableTransmitBuffer,
  ShortTransmitBuffer,
  ControlChainLoops,
  CommandWithoutAnswer,
  ReadError,
  WriteError
};

// Which chains go into an indirect table. In the order of `INDIRECT` in virtio/types.ts.
enum class Indirect : uint32_t { Never, Chains, AtRandom };

// As `encodeProfile` in virtio/profile.ts writes it.
struct Profile {
  // What the device must offer, and what the driver takes of it.
  uint64_t offered, features;
  double busStallChance, clockMhz;
  // Of a byte on the MAC's wire; with 0 it takes every beat at once.
  double wireCycles;

  struct {
    uint32_t pairs, queueSize, maxFrame, addressWidth, maxBurst, cache, prot, faultAddress;
    // Where the structures lie in the BAR.
    uint32_t common, notify, isr, device;
  } core;
  struct {
    uint32_t readLatency, writeLatency, jitter, mostInFlight;
  } bus;
  struct {
    // The driver sets up the first `enabledPairs`, and puts buffers into the first `usedPairs`.
    uint32_t enabledPairs, usedPairs, controlQueue;
    // A real driver does nothing odd: its rings are packed, and it notifies only when it is asked to.
    uint32_t isTidy, scattersIds;
    Indirect indirect, indirectCommands;
    uint32_t usesMsix, mapsVectorsLate, isPolling, pollDelay;
  } driver;
  struct {
    uint32_t queueSize, firstPosted, mostPosted, postsEarly;
    // It refills once more buffers than the first are missing, and notifies after the second, or with 0 only once.
    uint32_t refillAbove, notifyAfter;
    // A driver that is not tidy draws each buffer's length and its number of descriptors.
    uint32_t shortest, longest, mostPieces, isCramped;
    // A tidy one gives these descriptors, each `skew` bytes before a cache line; with none, Linux's mergeable buffers.
    uint32_t pieceCount, pieces[19], skew, sharesHeader, isFragmented;
  } receive;
  struct {
    // The descriptors of each frame; with 0, any number.
    uint32_t pieces, hasHeaderApart;
  } transmit;
  struct {
    // What ends the driver before this one, and the code that the device must then show.
    Mistake mistake;
    uint32_t faultCode, isFunctionReset;
    // The cycles for which the device stays in reset.
    uint32_t pause;
  } start;
  // The device's configuration structure, and the feature that each byte belongs to, or 255.
  uint8_t config[24], configFeature[24];

  bool has(uint64_t feature) const { return features & feature; }
};
