// The simulated core, as the harness sees it. Only verilated-core.cpp knows the core's sizes,
// so the rest of the harness is compiled once for all configurations.
#pragma once
#include <cstdint>
#include <cstring>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "ports are copied as little-endian bytes");

constexpr size_t WIDEST_BEAT = 128;
// A bit for each byte of a beat.
using Lanes = unsigned __int128;
inline size_t countOf(Lanes lanes) { return __builtin_popcountll(lanes) + __builtin_popcountll(lanes >> 64); }
inline Lanes lowLanes(size_t count) { return count >= WIDEST_BEAT ? ~Lanes{} : (Lanes{1} << count) - 1; }

// A port whose width depends on the configuration. One that was left out has no bytes.
struct Bus {
  void* bytes = nullptr;
  size_t size = 0;
  void set(const void* from) const {
    if (size) memcpy(bytes, from, size);
  }
  void get(void* to) const {
    if (size) memcpy(to, bytes, size);
  }
  // Of a port of up to 64 bits.
  uint64_t value() const {
    if (size == 1) return *static_cast<const uint8_t*>(bytes);
    if (size == 2) return *static_cast<const uint16_t*>(bytes);
    if (size == 4) return *static_cast<const uint32_t*>(bytes);
    return size ? *static_cast<const uint64_t*>(bytes) : 0;
  }
};

// A trace wire of up to 16 bits.
struct Wire {
  const void* value;
  bool isWide;
  uint16_t operator*() const { return isWide ? *static_cast<const uint16_t*>(value) : *static_cast<const uint8_t*>(value); }
};

// clang-format off
#define BYTE_PORTS(X) \
  X(clk) X(rst) X(flush) X(idle) \
  X(s_axis_tvalid) X(s_axis_tready) X(s_axis_tlast) X(m_axis_tvalid) X(m_axis_tready) X(m_axis_tlast)
#define BUS_PORTS(X) X(s_axis_tdata) X(s_axis_tkeep) X(s_axis_tuser) X(m_axis_tdata) X(m_axis_tkeep) X(m_axis_tuser)
// Only the stream delivery has these.
#define META_PORTS(X) \
  X(m_meta_ip_checksum) X(m_meta_tcp_checksum) X(m_meta_reason) X(m_meta_seg_count) X(m_meta_dup_ack_count) \
  X(m_meta_seg_size) X(m_meta_frame_bytes) X(m_meta_ts_delta)
// Only the virtio delivery has these.
#define HOST_BYTE_PORTS(X) \
  X(irq) X(link_up) X(rx_pause) X(m_axi_wlast) X(m_axi_wvalid) X(m_axi_wready) X(m_axi_bresp) X(m_axi_bvalid) X(m_axi_bready) \
  X(m_axi_rresp) X(m_axi_rlast) X(m_axi_rvalid) X(m_axi_rready)
#define HOST_BUS_PORTS(X) X(m_axi_wdata) X(m_axi_wstrb) X(m_axi_bid) X(m_axi_rid) X(m_axi_rdata)
#define MSIX_PORTS(X) X(msix_valid) X(msix_ready) X(msix_vector)
#define RESET_PORTS(X) X(function_reset) X(function_reset_done)
// A bit each, in the order in which events.ts reads them.
#define JOB_WIRES(X) X(cut) X(delivered) X(unmerged) X(discarded) X(unit_cut)
#define JOB_NUMBERS(X) X(queue) X(changes) X(change_is_asked) X(unit_limit_low) X(unit_limit_high) X(unit_limit_top)
// In the order in which events.ts reads them.
#define TRACE_WIRES(X) \
  X(admitted) X(dropped) X(settings_changed) X(close_all) X(close_all_reason) \
  X(evicted) X(evicted_entry) X(evicted_reason) \
  X(decided) X(entry) X(collided) X(joined) X(opened) X(refused) X(refused_reason)

struct LitePins {
  Bus awaddr, araddr;
  uint32_t *wdata, *rdata;
  uint8_t *awvalid, *awready, *wstrb, *wvalid, *wready, *bresp, *bvalid, *bready, *arvalid, *arready, *rresp, *rvalid, *rready;
};

struct AddressPins {
  Bus id, addr, len, size, burst, cache, prot;
  uint8_t *valid, *ready;
};

// A port that the core lacks is null.
struct HostPins {
  LitePins registers;
  AddressPins aw, ar;
#define X(name) uint8_t* name;
  HOST_BYTE_PORTS(X) MSIX_PORTS(X) RESET_PORTS(X)
#undef X
#define X(name) Bus name;
  HOST_BUS_PORTS(X) X(mac_address)
#undef X
#define X(name) Wire name;
  struct { JOB_WIRES(X) JOB_NUMBERS(X) } job;
#undef X
};

struct Pins {
  LitePins registers;
  HostPins host;
#define X(name) uint8_t* name;
  BYTE_PORTS(X)
#undef X
#define X(name) Bus name;
  BUS_PORTS(X) META_PORTS(X) X(s_axis_tid) X(m_axis_tid) X(m_meta_kind)
#undef X
#define X(name) Wire name;
  struct { TRACE_WIRES(X) } trace;
#undef X
};
// clang-format on

namespace core {
// Every register and RAM word starts with a random value. `waveformPath` may be empty.
// Unless `waveformCycles` is 0, the waveform starts anew after that many.
// In a core that holds many planted faults, only the one with the number `plantedFault` is active.
Pins powerUp(uint32_t seed, const char* waveformPath, uint64_t waveformCycles = 0, uint16_t plantedFault = 0);
// From now on every connection has the same hash.
void holdHashAtZero();
void evaluate(uint64_t nanoseconds);
void powerDown();
}  // namespace core
