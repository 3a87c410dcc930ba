import { Concat, Join, Module, printVerilog } from "../../hdl/lang/index.js";
import type { Yosys } from "../../tools/index.js";
import { mapDesign } from "./map.js";
import type { JsonModule } from "./netlist.js";

export const CORE_INSTANCE = "core";
const HARNESS = "harness";

const socketOf = (port: string): string => (port === "clk" ? port : `socket_${port}`);

/**
 * A register behind every input of the core and in front of every output, reached through two pins: the inputs
 * are one shift register, and the outputs fold into another.
 */
function buildHarness(ports: JsonModule["ports"]): Module {
  const m = new Module(HARNESS);
  const facing = (direction: string): [string, number][] =>
    Object.entries(ports)
      .filter(([name, port]) => port.direction === direction && name !== "clk")
      .map(([name, { bits }]) => [name, bits.length]);

  let carry = m.input("serial_in", 1);
  for (const [name, width] of facing("input")) {
    const stimulus = m.register(`stimulus_${name}`, width);
    m.update(stimulus, Concat(stimulus.truncate(width - 1), carry));
    m.output(socketOf(name), stimulus);
    carry = stimulus.msb;
  }
  const responses = facing("output").map(([name, width]) => m.input(socketOf(name), width));
  const captured = m.pipe("captured", Join(responses));
  const signature = m.register("signature", captured.width);
  m.update(signature, Concat(signature.truncate(signature.width - 1), carry).xor(captured));
  m.output("serial_out", signature.msb);
  return m;
}

/**
 * nextpnr's input: the core's finished netlist, plugged into the harness's. The two are synthesized apart, so
 * the harness cannot make any of the core's logic redundant.
 */
export async function inHarness(core: JsonModule, yosys?: Yosys): Promise<string> {
  const files = printVerilog(buildHarness(core.ports));
  const harness = (await mapDesign({ top: HARNESS, files }, "ecp5", { yosys })).json;
  const pins = Object.entries(harness.ports).filter(([name]) => !name.startsWith(socketOf("")));
  const connections = Object.keys(core.ports).map((name) => [name, harness.ports[socketOf(name)].bits]);
  const plug = { type: CORE_INSTANCE, connections: Object.fromEntries(connections) as object };
  const top = {
    ...harness,
    ports: Object.fromEntries(pins),
    cells: { ...harness.cells, [CORE_INSTANCE]: plug },
  };
  return JSON.stringify({ modules: { [HARNESS]: top, [CORE_INSTANCE]: { ...core, attributes: {} } } });
}
