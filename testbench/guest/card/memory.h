// The guest's RAM, as an AXI4 slave that answers in order and at once. It knows nothing of rings.
#pragma once
#include <sys/mman.h>

#include <atomic>
#include <deque>

#include "channel.h"
#include "core.h"

class Memory {
 public:
  explicit Memory(const HostPins& pins) : pins(pins) {
    *pins.aw.ready = *pins.ar.ready = 1;
    *pins.m_axi_bresp = *pins.m_axi_rresp = 0;
  }

  void unmap() {
    for (const Region& region : regions) munmap(region.bytes, region.size);
    regions.clear();
  }

  void map(uint64_t address, uint64_t size, int fd, off_t offset) {
    void* bytes = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);
    require(bytes != MAP_FAILED, "the guest's RAM cannot be mapped");
    regions.push_back({address, size, static_cast<uint8_t*>(bytes)});
  }

  void drive() {
    *pins.m_axi_wready = !writes.empty();
    if ((*pins.m_axi_bvalid = !answers.empty())) pins.m_axi_bid.set(&answers.front());
    if (!isReadOffered && !reads.empty()) offerRead(reads.front());
    *pins.m_axi_rvalid = isReadOffered;
  }

  struct Movement {
    bool isReading, isWriting;
  };

  Movement sample() {
    const bool isAnswered = *pins.m_axi_bvalid && *pins.m_axi_bready;
    const bool isWritten = *pins.m_axi_wvalid && *pins.m_axi_wready;
    const bool isRead = *pins.m_axi_rvalid && *pins.m_axi_rready;
    if (isAnswered) answers.pop_front();
    if (isWritten) write(writes.front());
    if (isRead && advance(reads.front())) reads.pop_front();
    if (isRead) isReadOffered = false;
    if (*pins.aw.valid) writes.push_back(burstAt(pins.aw));
    if (*pins.ar.valid) reads.push_back(burstAt(pins.ar));
    return {isRead || *pins.ar.valid, isAnswered || isWritten || *pins.aw.valid};
  }

 private:
  struct Region {
    uint64_t address, size;
    uint8_t* bytes;
  };
  struct Burst {
    uint64_t id, address, beats;
  };

  const HostPins& pins;
  const size_t beatBytes = pins.m_axi_wdata.size;
  std::vector<Region> regions;
  std::deque<Burst> reads, writes;
  std::deque<uint64_t> answers;
  bool isReadOffered = false;

  Burst burstAt(const AddressPins& channel) const {
    return {channel.id.value(), channel.addr.value() / beatBytes * beatBytes, channel.len.value() + 1};
  }

  // Returns whether the burst is over.
  bool advance(Burst& burst) const {
    burst.address += beatBytes;
    return --burst.beats == 0;
  }

  // The guest runs meanwhile and must never see half an index, nor show one: so memory moves in 16-bit words.
  volatile uint16_t* wordsAt(uint64_t address) const {
    for (const Region& region : regions)
      if (address - region.address < region.size)
        return reinterpret_cast<uint16_t*>(region.bytes + (address - region.address));
    throw Violation{"the core reached for " + hex(address) + ", where the guest has no RAM"};
  }

  void offerRead(const Burst& burst) {
    uint16_t beat[WIDEST_BEAT / 2];
    std::copy_n(wordsAt(burst.address), beatBytes / 2, beat);
    pins.m_axi_rdata.set(beat);
    pins.m_axi_rid.set(&burst.id);
    *pins.m_axi_rlast = burst.beats == 1;
    isReadOffered = true;
  }

  void write(Burst& burst) {
    uint16_t beat[WIDEST_BEAT / 2];
    Lanes strobes = 0;
    pins.m_axi_wdata.get(beat);
    pins.m_axi_wstrb.get(&strobes);
    volatile uint16_t* word = wordsAt(burst.address);
    for (const uint16_t* data = beat; strobes != 0; strobes >>= 2, word++, data++) {
      auto* bytes = reinterpret_cast<volatile uint8_t*>(word);
      if ((strobes & 3) == 3) *word = *data;
      else if (strobes & 1) bytes[0] = *data;
      else if (strobes & 2) bytes[1] = *data >> 8;
    }
    const bool isOver = advance(burst);
    require(isOver == *pins.m_axi_wlast, "m_axi_wlast does not mark the end of its burst");
    if (!isOver) return;
    std::atomic_thread_fence(std::memory_order_seq_cst);
    answers.push_back(burst.id);
    writes.pop_front();
  }
};
