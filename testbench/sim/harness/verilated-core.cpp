// Compiled with each Verilated model.
#include <cstdio>
#include <cstdlib>
#include <string>

#include "Vcore.h"
#include "core.h"
#include "verilated_syms.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {
VerilatedContext* context;
Vcore* model;
uint32_t* heldHash;
#if VM_TRACE
VerilatedVcdC* waveform;
std::string waveformFile;
uint64_t edgesPerFile, edgesInFile;

void turnWaveformOver() {
  waveform->close();
  rename(waveformFile.c_str(), (waveformFile + ".before").c_str());
  waveform->open(waveformFile.c_str());
  edgesInFile = 0;
}
#endif

// Looked up by name, because the C++ names depend on the name of the core and on the Verilator version.
const VerilatedVar& find(const char* name) {
  // The scopes are sorted by name, so the top module comes before its children.
  for (const auto& scope : *context->scopeNameMap())
    if (const VerilatedVar* wire = scope.second->varFind(name)) return *wire;
  fprintf(stderr, "the core has no signal %s\n", name);
  exit(1);
}

Wire traceWire(const char* name) { return {find(name).datap(), find(name).vltype() != VLVT_UINT8}; }

// clang-format off
#define BUS(name) Bus{&model->name, sizeof model->name}
#define LITE_PINS(p) { \
  BUS(p##awaddr), BUS(p##araddr), &model->p##wdata, &model->p##rdata, &model->p##awvalid, &model->p##awready, \
  &model->p##wstrb, &model->p##wvalid, &model->p##wready, &model->p##bresp, &model->p##bvalid, &model->p##bready, \
  &model->p##arvalid, &model->p##arready, &model->p##rresp, &model->p##rvalid, &model->p##rready}
#define ADDRESS_PINS(p) { \
  BUS(p##id), BUS(p##addr), BUS(p##len), BUS(p##size), BUS(p##burst), BUS(p##cache), BUS(p##prot), \
  &model->p##valid, &model->p##ready}
// clang-format on

#if IS_VIRTIO
HostPins hostPins() {
  HostPins pins{LITE_PINS(s_axil_virtio_), ADDRESS_PINS(m_axi_aw), ADDRESS_PINS(m_axi_ar)};
#define X(name) pins.name = &model->name;
  HOST_BYTE_PORTS(X)
#if HAS_MSIX
  MSIX_PORTS(X)
#endif
#if HAS_RESET
  RESET_PORTS(X)
  model->function_reset = 0;
#endif
#undef X
#define X(name) pins.name = BUS(name);
  HOST_BUS_PORTS(X)
#if HAS_MAC
  X(mac_address)
#endif
#undef X
#define X(name) pins.job.name = traceWire("trace_" #name);
  JOB_WIRES(X) JOB_NUMBERS(X)
#undef X
  return pins;
}
#endif
}  // namespace

Pins core::powerUp(uint32_t seed, const char* waveformPath, uint64_t waveformCycles, uint16_t plantedFault) {
  context = new VerilatedContext;
  context->threads(1);
  context->randReset(2);
  context->randSeed(1 + seed % 0x7ffffffe);  // 0 would ask for a seed from the system
  context->traceEverOn(VM_TRACE);
  model = new Vcore(context);
  for (const auto& scope : *context->scopeNameMap())
    if (const VerilatedVar* chosen = scope.second->varFind("planted_fault_reg"))
      *static_cast<uint16_t*>(chosen->datap()) = plantedFault;
#if VM_TRACE
  waveform = new VerilatedVcdC;
  model->trace(waveform, 99);
  waveform->open(waveformPath);
  waveformFile = waveformPath;
  edgesPerFile = 2 * waveformCycles;
#endif

  Pins pins{};
  pins.registers = LITE_PINS(s_axil_);
#define X(name) pins.name = &model->name;
  BYTE_PORTS(X)
#undef X
#define X(name) pins.name = BUS(name);
  BUS_PORTS(X)
#if !IS_VIRTIO
  META_PORTS(X)
#endif
#if HAS_KIND
  X(m_meta_kind)
#endif
#if HAS_TID
  X(s_axis_tid)
#endif
#if HAS_TID && !IS_VIRTIO
  X(m_axis_tid)
#endif
#undef X
#if IS_VIRTIO
  pins.host = hostPins();
#endif
#define X(name) pins.trace.name = traceWire("trace_" #name);
  TRACE_WIRES(X)
#undef X
  return pins;
}

void core::holdHashAtZero() { heldHash = static_cast<uint32_t*>(find("hash_reg").datap()); }

void core::evaluate(uint64_t nanoseconds) {
  if (heldHash) *heldHash = 0;
  model->eval();
#if VM_TRACE
  if (edgesPerFile > 0 && edgesInFile == edgesPerFile) turnWaveformOver();
  waveform->dump(nanoseconds);
  edgesInFile++;
#endif
}

void core::powerDown() {
  model->final();
#if VM_TRACE
  waveform->close();
#endif
}
