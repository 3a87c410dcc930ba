// The simulated core, as the harness sees it. Only verilated-core.cpp knows the core's sizes,
// so the rest of the harness is compiled once for all configurations.
#pragma once
#include <cstdint>
#include <cstring>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "ports are copied as little-endian bytes");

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
};

// clang-format off
#define BYTE_PORTS(X) \
  X(clk) X(rst) X(flush) X(idle) \
  X(s_axis_tvalid) X(s_axis_tready) X(s_axis_tlast) X(m_axis_tvalid) X(m_axis_tready) X(m_axis_tlast) \
  X(m_meta_ip_checksum) X(m_meta_tcp_checksum) X(m_meta_reason) \
  X(s_axil_awaddr) X(s_axil_awvalid) X(s_axil_awready) X(s_axil_wstrb) X(s_axil_wvalid) X(s_axil_wready) \
  X(s_axil_bresp) X(s_axil_bvalid) X(s_axil_bready) X(s_axil_araddr) X(s_axil_arvalid) X(s_axil_arready) \
  X(s_axil_rresp) X(s_axil_rvalid) X(s_axil_rready)
#define HALF_PORTS(X) X(m_meta_seg_count) X(m_meta_dup_ack_count) X(m_meta_seg_size)
#define WORD_PORTS(X) X(m_meta_frame_bytes) X(m_meta_ts_delta) X(s_axil_wdata) X(s_axil_rdata)
#define BUS_PORTS(X) X(s_axis_tdata) X(s_axis_tkeep) X(s_axis_tuser) X(m_axis_tdata) X(m_axis_tkeep) X(m_axis_tuser)
// In the order in which events.ts reads them.
#define TRACE_WIRES(X) \
  X(admitted) X(dropped) X(settings_changed) X(close_all) X(close_all_reason) \
  X(evicted) X(evicted_entry) X(evicted_reason) \
  X(decided) X(entry) X(collided) X(joined) X(opened) X(refused) X(refused_reason)

struct Pins {
#define X(name) uint8_t* name;
  BYTE_PORTS(X)
#undef X
#define X(name) uint16_t* name;
  HALF_PORTS(X)
#undef X
#define X(name) uint32_t* name;
  WORD_PORTS(X)
#undef X
#define X(name) Bus name;
  BUS_PORTS(X) X(s_axis_tid) X(m_axis_tid)
#undef X
#define X(name) const uint8_t* name;
  struct { TRACE_WIRES(X) } trace;
#undef X
};
// clang-format on

namespace core {
// Every register and RAM word starts with a random value. `waveformPath` may be empty.
Pins powerUp(uint32_t seed, const char* waveformPath);
void evaluate(uint64_t nanoseconds);
void powerDown();
}  // namespace core
