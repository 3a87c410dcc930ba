// Chooses the lengths and the addresses of each receive buffer's descriptors.
#pragma once
#include "memory.h"
#include "profile.h"
#include "spec.h"

class ReceiveBuffers {
 public:
  ReceiveBuffers(Memory& memory, const Profile& profile, Random& random)
      : memory(memory), profile(profile), habits(profile.receive), random(random) {}

  // Linux sizes its buffers by a moving average of the frames.
  void received(size_t bytes) { averageFrame = averageFrame == 0 ? bytes : averageFrame + (bytes - averageFrame) / 64; }

  // A real driver's buffer.
  std::vector<Buffer> tidy() {
    if (habits.pieceCount == 0) return lay({fromPage()});
    std::vector<Buffer> chain;
    for (size_t index = 0; index < habits.pieceCount; index++) {
      const size_t size = habits.pieces[index];
      if (index == 0 && habits.sharesHeader) {
        if (!sharedHeader) (sharedHeader = aligned(size))->isShared = true;
        chain.push_back(sharedHeader);
        continue;
      }
      // When memory is fragmented, Windows halves what it asks for until it gets it.
      const size_t parts = habits.isFragmented && size >= 16 * PAGE && random.chance(0.05) ? 2 << random.upTo(3) : 1;
      for (size_t part = 0; part < parts; part++) chain.push_back(aligned(size / parts));
    }
    return chain;
  }

  // No device could take a frame that needs most of the ring, so each eighth of it has room for the longest.
  size_t anySize() {
    const size_t span = habits.longest - habits.shortest, longestFrame = virtio::HEADER_BYTES + profile.core.maxFrame;
    size_t size = habits.shortest + random.upTo(random.chance(0.25) ? std::min<size_t>(span, 150) : span);
    if (!habits.isCramped && ++runCount >= habits.mostPosted / 8 && runBytes + size < longestFrame)
      size = longestFrame - runBytes;
    if ((runBytes += size) >= longestFrame) runBytes = runCount = 0;
    return std::max<size_t>(size, habits.shortest);
  }

  // Descriptors of these sizes, each right behind the one before or, from a driver that is not tidy, anywhere.
  std::vector<Buffer> lay(const std::vector<size_t>& sizes) {
    std::vector<Buffer> chain;
    for (const size_t size : sizes) {
      if ((!profile.driver.isTidy && random.chance(0.5)) || !memory.isFree(nextAddress, size))
        nextAddress = memory.freeAddress(size, profile.driver.isTidy ? CACHE_LINE : 1);
      chain.push_back(at(std::exchange(nextAddress, nextAddress + size), size));
    }
    return chain;
  }

 private:
  static constexpr size_t PAGE = 4096, COMPOUND_PAGE = 32768, CACHE_LINE = 64, LEAST_FRAME_ROOM = 1518;

  Memory& memory;
  const Profile& profile;
  const decltype(Profile::receive)& habits;
  Random& random;
  Buffer sharedHeader;
  uint64_t nextAddress = 0;
  size_t pageLeft = 0, runBytes = 0, runCount = 0;
  double averageFrame = 0;

  Buffer at(uint64_t address, size_t size) { return memory.place(address, size, "a receive buffer", Region::Writable); }

  Buffer aligned(size_t size) {
    const size_t lead = -habits.skew % CACHE_LINE;
    return at(memory.freeAddress(lead + size, size % PAGE == 0 ? PAGE : CACHE_LINE) + lead, size);
  }

  // The last buffer of a page takes what would be left over.
  size_t fromPage() {
    size_t size = virtio::HEADER_BYTES + std::clamp<size_t>(averageFrame, LEAST_FRAME_ROOM, PAGE - virtio::HEADER_BYTES);
    size += -size % CACHE_LINE;
    if (pageLeft < size) nextAddress = memory.freeAddress(pageLeft = COMPOUND_PAGE, COMPOUND_PAGE);
    if (pageLeft < 2 * size) size = pageLeft;
    pageLeft -= size;
    return size;
  }
};
