import type { Config } from "../config/index.js";
import { topOutline } from "./design.js";
import { BANNER, type GeneratedFile } from "./text.js";

/** The part on an Alveo U50, which both supported shells run on. */
export const DEFAULT_PART = "xcu50-fsvh2104-2-e";
export const NOT_RUN_IN_VIVADO = "This file has not been run in Vivado.";

export function clockConstraint(config: Config): GeneratedFile {
  const clock = topOutline(config).ports[0].name;
  const periodNs = (Math.floor(1e6 / config.clockMhz) / 1000).toFixed(3);
  const text = `# ${BANNER}
# ${NOT_RUN_IN_VIVADO}
# For the core alone, at ${config.clockMhz} MHz. Inside a design, the design's own clock constraint covers it.
create_clock -name ${clock} -period ${periodNs} [get_ports ${clock}]
`;
  return { path: `vivado/${config.name}.xdc`, text };
}

export function outOfContextScript(config: Config, sources: readonly string[]): GeneratedFile {
  const path = `vivado/${config.name}_ooc.tcl`;
  const top = topOutline(config).name;
  const text = `# ${BANNER}
# ${NOT_RUN_IN_VIVADO}
# Places and routes ${top} out of context. Reports and a checkpoint go to the working directory.
#   vivado -mode batch -source ${path} -tclargs PART
set part ${DEFAULT_PART}
if {$argc > 0} { set part [lindex $argv 0] }
set root [file dirname [file dirname [file normalize [info script]]]]

foreach source {
${sources.map((source) => `  ${source}`).join("\n")}
} {
  read_verilog [list [file join $root $source]]
}
read_xdc -mode out_of_context [list [file join $root ${clockConstraint(config).path}]]

synth_design -mode out_of_context -top ${top} -part $part
opt_design
place_design
phys_opt_design
route_design

report_utilization -hierarchical -file ${top}_utilization.rpt
report_timing_summary -file ${top}_timing.rpt
write_checkpoint -force ${top}.dcp

set slack [get_property SLACK [get_timing_paths -setup -max_paths 1]]
puts "Worst setup slack: $slack ns"
if {$slack < 0} { exit 1 }
`;
  return { path, text };
}
