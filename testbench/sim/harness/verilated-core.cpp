// Compiled with each Verilated model.
#include <cstdio>
#include <cstdlib>

#include "Vcore.h"
#include "core.h"
#include "verilated_syms.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {
VerilatedContext* context;
Vcore* model;
#if VM_TRACE
VerilatedVcdC* waveform;
#endif

// Looked up by name, because the C++ names depend on the name of the core and on the Verilator version.
const uint8_t* traceWire(const char* name) {
  // The scopes are sorted by name, so the top module comes before its children.
  for (const auto& scope : *context->scopeNameMap())
    if (const VerilatedVar* wire = scope.second->varFind(name)) return static_cast<const uint8_t*>(wire->datap());
  fprintf(stderr, "the top module has no wire %s\n", name);
  exit(1);
}
}  // namespace

Pins core::powerUp(uint32_t seed, const char* waveformPath) {
  context = new VerilatedContext;
  context->threads(1);
  context->randReset(2);
  context->randSeed(1 + seed % 0x7ffffffe);  // 0 would ask for a seed from the system
  context->traceEverOn(VM_TRACE);
  model = new Vcore(context);
#if VM_TRACE
  waveform = new VerilatedVcdC;
  model->trace(waveform, 99);
  waveform->open(waveformPath);
#endif

  Pins pins;
#define X(name) pins.name = &model->name;
  BYTE_PORTS(X) HALF_PORTS(X) WORD_PORTS(X)
#undef X
#define X(name) pins.name = Bus{&model->name, sizeof model->name};
  BUS_PORTS(X)
#if HAS_TID
  X(s_axis_tid) X(m_axis_tid)
#endif
#undef X
#define X(name) pins.trace.name = traceWire("trace_" #name);
  TRACE_WIRES(X)
#undef X
  return pins;
}

void core::evaluate(uint64_t nanoseconds) {
  model->eval();
#if VM_TRACE
  waveform->dump(nanoseconds);
#endif
}

void core::powerDown() {
  model->final();
#if VM_TRACE
  waveform->close();
#endif
}
