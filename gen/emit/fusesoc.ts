import { stringify } from "yaml";
import type { Config } from "../config/index.js";
import { GENERATOR_VERSION } from "../../hdl/rsc/version.js";
import { topOutline } from "./design.js";
import { BANNER, type GeneratedFile } from "./text.js";
import { clockConstraint, DEFAULT_PART } from "./vivado.js";

export function fusesocCore(
  config: Config,
  sources: readonly string[],
  bench: readonly string[],
): GeneratedFile {
  const toplevel = topOutline(config).name;
  const core = {
    name: `rscgen:ip:${config.name}:${GENERATOR_VERSION}`,
    description: `TCP receive segment coalescing${config.delivery === "virtio" ? " in a virtio-net device" : ""}`,
    filesets: {
      rtl: { file_type: "verilogSource", files: sources },
      bench: { file_type: "verilogSource", files: bench },
      clock: { file_type: "xdc", files: [clockConstraint(config).path] },
    },
    targets: {
      default: { filesets: ["rtl"] },
      lint: {
        description: "Verilator's lint with every warning on",
        flow: "lint",
        flow_options: { tool: "verilator", verilator_options: ["-Wall"] },
        filesets: ["rtl"],
        toplevel,
      },
      sim: {
        description: "The self-checking testbench in Icarus Verilog",
        flow: "sim",
        flow_options: { tool: "icarus" },
        filesets: ["rtl", "bench"],
        toplevel: `${config.name}_tb`,
      },
      synth: {
        description: "Synthesis alone; it has not been run in Vivado",
        flow: "vivado",
        flow_options: { part: DEFAULT_PART, pnr: "none" },
        filesets: ["rtl", "clock"],
        toplevel,
      },
      synth_yosys: {
        description: "Synthesis for Xilinx 7-series in Yosys",
        flow: "generic",
        flow_options: { tool: "yosys", arch: "xilinx", output_format: "json" },
        filesets: ["rtl"],
        toplevel,
      },
    },
  };
  // FuseSoC reads YAML 1.1, in which a core named "on" would be a boolean.
  const body = stringify(core, { version: "1.1", aliasDuplicateObjects: false });
  return { path: `${config.name}.core`, text: `CAPI=2:\n# ${BANNER}\n${body}` };
}
