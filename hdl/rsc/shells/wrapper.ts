import { Concat, Constant, Join, Module, range, type Value } from "../../lang/index.js";
import type { AxiLiteRequests, AxiLiteResponses } from "../../lib/axi-lite.js";
import { buildCore } from "../core.js";
import type { CoreParams } from "../params.js";
import { portsOf } from "../ports.js";
import {
  carriedBits,
  isShared,
  OPENNIC_FIELD_BITS,
  shellPortsOf,
  wrapperName,
  type ShellFit,
  type ShellName,
} from "./ports.js";
import { registerWindows } from "./register-windows.js";

type Ports = Readonly<Record<string, Value>>;

/** The wiring of the ports that are more than renamed. */
interface Sideband {
  readonly clocking?: Module["clocking"];
  /** The core's inputs, from the wrapper's. */
  toCore(shell: Ports): Ports;
  /** The wrapper's outputs, from the core's. */
  fromCore(core: Ports, carried: number): Ports;
  /** Outputs of the core for which the shell has no port. */
  readonly unused?: readonly string[];
}

// Routing travels in the core's tid, which keeps frames that are routed differently from merging.
const SIDEBANDS: Record<ShellName, Sideband> = {
  corundum: {
    toCore: (shell) => ({ s_axis_tid: Concat(shell.s_axis_if_rx_tid, shell.s_axis_if_rx_tdest) }),
    fromCore: (core, destBits) => ({
      m_axis_if_rx_tid: core.m_axis_tid.slice(destBits),
      m_axis_if_rx_tdest: core.m_axis_tid.truncate(destBits),
    }),
  },
  opennic: {
    clocking: { clock: "axis_aclk", reset: "axil_aresetn", resetIsLow: true },
    toCore: (shell) => ({
      s_axis_tid: Concat(shell.s_axis_adap_rx_250mhz_tuser_src, shell.s_axis_adap_rx_250mhz_tuser_dst),
      // The shell has dropped the bad frames already, and writes whole words only.
      s_axis_tuser: Constant(0n, 1),
      s_axil_wstrb: Constant(0xfn, 4),
    }),
    fromCore: (core) => ({
      m_axis_qdma_c2h_tuser_size: core.m_meta_frame_bytes.truncate(OPENNIC_FIELD_BITS),
      m_axis_qdma_c2h_tuser_src: core.m_axis_tid.slice(OPENNIC_FIELD_BITS),
      m_axis_qdma_c2h_tuser_dst: core.m_axis_tid.truncate(OPENNIC_FIELD_BITS),
    }),
    unused: ["m_axis_tuser"],
  },
};

const AXIL = "s_axil_";

const renameAll = (ports: Ports, rename: (name: string) => string): Ports =>
  Object.fromEntries(Object.entries(ports).map(([name, value]) => [rename(name), value]));

function axiLiteIn(ports: Ports): Ports {
  const own = Object.entries(ports).filter(([name]) => name.startsWith(AXIL));
  return renameAll(Object.fromEntries(own), (name) => name.slice(AXIL.length));
}

const asCorePorts = (axiLite: Ports): Ports => renameAll(axiLite, (name) => AXIL + name);

/** Places a core for each set of inputs, and returns their outputs. Those of the register port are the same in all. */
function placeCores(m: Module, params: CoreParams, inputs: readonly Ports[]): Ports[] {
  const place = (name: string, ports: Ports): Ports => {
    const fitted = portsOf(params).filter((port) => port.name in ports);
    const drivers = fitted.map((port) => [port.name, ports[port.name].truncate(port.width)] as const);
    return m.instance(name, buildCore(params), Object.fromEntries(drivers));
  };
  if (inputs.length === 1) return [place("core", inputs[0])];

  const cores: Ports[] = [];
  const host = axiLiteIn(inputs[0]) as AxiLiteRequests;
  const responses = registerWindows(m, host, inputs.length, (index, requests) => {
    cores.push(place(`core${index}`, { ...inputs[index], ...asCorePorts(requests) }));
    return axiLiteIn(cores[index]) as AxiLiteResponses;
  });
  return cores.map((core) => ({ ...core, ...asCorePorts(responses) }));
}

/** A core for each interface, behind the signal names of a NIC shell. The streams pass through wires only. */
export function buildWrapper(params: CoreParams & ShellFit, shell: ShellName): Module {
  const { interfaces = 1 } = params;
  const sideband = SIDEBANDS[shell];
  const m = new Module(wrapperName(params, shell), sideband.clocking);
  const content = interfaces === 1 ? params.name : `${interfaces} of ${params.name}, one for each interface,`;
  m.description = `${content} with the signal names of the ${shell} shell.`;
  const { clock, reset } = m.clocking;
  const ports = shellPortsOf(params, shell).filter(({ name }) => name !== clock && name !== reset);
  const inputs = ports.filter(({ direction }) => direction === "input");
  const outside = inputs.map(({ name, width }) => m.input(name, width));

  const inputsOf = (index: number): Ports => {
    const own = inputs.map((port, at) => {
      const width = port.width / interfaces;
      return { ...port, value: isShared(port) ? outside[at] : outside[at].slice(index * width, width) };
    });
    return {
      ...Object.fromEntries(own.flatMap(({ corePort, value }) => (corePort ? [[corePort, value]] : []))),
      ...sideband.toCore(Object.fromEntries(own.map(({ name, value }) => [name, value]))),
    };
  };
  const cores = placeCores(m, params, range(interfaces).map(inputsOf));
  const derived = cores.map((core) => sideband.fromCore(core, carriedBits({ ...params, shell })));
  for (const port of ports.filter(({ direction }) => direction === "output")) {
    const { name, corePort } = port;
    const values = cores.map((core, index) => (corePort ? core[corePort] : derived[index][name]));
    m.output(name, isShared(port) ? values[0] : Join(values));
  }
  for (const name of sideband.unused ?? []) m.expose(`unused_${name}`, Join(cores.map((core) => core[name])));
  return m;
}
