import { Concat, Constant, Module, type Value } from "../../lang/index.js";
import { buildCore } from "../core.js";
import type { CoreParams } from "../params.js";
import { portsOf } from "../ports.js";
import {
  CORUNDUM_DEST_BITS,
  OPENNIC_FIELD_BITS,
  shellPortsOf,
  wrapperName,
  type ShellName,
} from "./ports.js";

type Ports = Readonly<Record<string, Value>>;

/** The wiring of the ports that are more than renamed. */
interface Sideband {
  readonly clocking?: Module["clocking"];
  /** The core's inputs, from the wrapper's. */
  toCore(shell: Ports): Ports;
  /** The wrapper's outputs, from the core's. */
  fromCore(core: Ports): Ports;
  /** Outputs of the core for which the shell has no port. */
  readonly unused?: readonly string[];
}

// Routing travels in the core's tid, which keeps frames that are routed differently from merging.
const SIDEBANDS: Record<ShellName, Sideband> = {
  corundum: {
    toCore: (shell) => ({ s_axis_tid: Concat(shell.s_axis_if_rx_tid, shell.s_axis_if_rx_tdest) }),
    fromCore: (core) => ({
      m_axis_if_rx_tid: core.m_axis_tid.slice(CORUNDUM_DEST_BITS),
      m_axis_if_rx_tdest: core.m_axis_tid.truncate(CORUNDUM_DEST_BITS),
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

/** The core behind the signal names of a NIC shell. The wrapper is wires only. */
export function buildWrapper(params: CoreParams, shell: ShellName): Module {
  const sideband = SIDEBANDS[shell];
  const m = new Module(wrapperName(params, shell), sideband.clocking);
  m.description = `${params.name} with the signal names of the ${shell} shell.`;
  const { clock, reset } = m.clocking;
  const ports = shellPortsOf(params, shell).filter(({ name }) => name !== clock && name !== reset);
  const inputs = ports.filter(({ direction }) => direction === "input");
  const outputs = ports.filter(({ direction }) => direction === "output");

  const outside = Object.fromEntries(inputs.map(({ name, width }) => [name, m.input(name, width)]));
  const renamed = portsOf(params).flatMap(({ name, width }) =>
    inputs.filter((port) => port.corePort === name).map((port) => [name, outside[port.name].truncate(width)]),
  );
  const core = m.instance("core", buildCore(params), {
    ...Object.fromEntries(renamed),
    ...sideband.toCore(outside),
  });
  const derived = sideband.fromCore(core);
  for (const { name, corePort } of outputs) m.output(name, corePort ? core[corePort] : derived[name]);
  for (const name of sideband.unused ?? []) m.expose(`unused_${name}`, core[name]);
  return m;
}
