// Chooses the length and the address of each receive buffer.
#pragma once
#include "memory.h"
#include "profile.h"
#include "spec.h"

class ReceiveBuffers {
 public:
  ReceiveBuffers(Memory& memory, const Profile& profile, Random& random)
      : memory(memory), profile(profile), random(random) {}

  void reset() { nextAddress = pageLeft = averageFrame = runBytes = runCount = 0; }

  // Linux sizes its buffers by a moving average of the frames.
  void received(size_t bytes) { averageFrame = averageFrame == 0 ? bytes : averageFrame + (bytes - averageFrame) / 64; }

  Buffer next() {
    const size_t size = profile.isLikeLinux() ? fromPage() : anySize();
    if (!memory.isFree(nextAddress, size)) nextAddress = memory.freeAddress(size, 1);
    return memory.place(std::exchange(nextAddress, nextAddress + size), size, "a receive buffer", Region::Writable);
  }

 private:
  static constexpr size_t PAGE = 4096, COMPOUND_PAGE = 32768, CACHE_LINE = 64, LEAST_FRAME_ROOM = 1518;

  Memory& memory;
  const Profile& profile;
  Random& random;
  uint64_t nextAddress = 0;
  size_t pageLeft = 0, runBytes = 0, runCount = 0;
  double averageFrame = 0;

  // The last buffer of a page takes what would be left over.
  size_t fromPage() {
    size_t size = virtio::HEADER_BYTES + std::clamp<size_t>(averageFrame, LEAST_FRAME_ROOM, PAGE - virtio::HEADER_BYTES);
    size += -size % CACHE_LINE;
    if (pageLeft < size) nextAddress = memory.freeAddress(pageLeft = COMPOUND_PAGE, COMPOUND_PAGE);
    if (pageLeft < 2 * size) size = pageLeft;
    pageLeft -= size;
    return size;
  }

  // No device could take a frame that needs most of the ring, so each eighth of it has room for the longest.
  size_t anySize() {
    const size_t span = profile.longestBuffer - profile.shortestBuffer,
                 longestFrame = virtio::HEADER_BYTES + profile.maxFrame;
    size_t size = profile.shortestBuffer + random.upTo(random.chance(0.25) ? std::min<size_t>(span, 150) : span);
    if (!profile.isCramped && ++runCount >= profile.mostPosted / 8 && runBytes + size < longestFrame)
      size = longestFrame - runBytes;
    if ((runBytes += size) >= longestFrame) runBytes = runCount = 0;
    size = std::max(size, virtio::HEADER_BYTES);
    if (random.chance(0.5)) nextAddress = memory.freeAddress(size, 1);
    return size;
  }
};
