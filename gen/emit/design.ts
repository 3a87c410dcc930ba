import { printVerilog } from "../../hdl/lang/index.js";
import { vectorRange } from "../../hdl/lang/print-expression.js";
import { buildCore } from "../../hdl/rsc/core.js";
import { portsOf, type PortDescription } from "../../hdl/rsc/ports.js";
import { shellPortsOf, wrapperName } from "../../hdl/rsc/shells/ports.js";
import { buildWrapper } from "../../hdl/rsc/shells/wrapper.js";
import type { Config } from "../config/index.js";
import { UsageError } from "../../tools/errors.js";
import type { GeneratedFile } from "./text.js";

/** A module as the design around it sees it. */
export interface ModuleOutline {
  readonly name: string;
  /** The clock comes first. */
  readonly ports: readonly PortDescription[];
}

export const coreOutline = (config: Config): ModuleOutline => ({ name: config.name, ports: portsOf(config) });

/** The module that the integrator instantiates: the shell's wrapper, or else the core. */
export function topOutline(config: Config): ModuleOutline {
  if (config.shell === undefined) return coreOutline(config);
  return { name: wrapperName(config, config.shell), ports: shellPortsOf(config, config.shell) };
}

/** Verilator warns of a signal that has the name of its top module. */
function checkNameIsFree(name: string, files: readonly GeneratedFile[]): void {
  const declaration = new RegExp(`^(wire|reg|localparam) +(\\[.*\\] )?${name}\\b`, "m");
  if (files.some(({ path, text }) => path === `rtl/${name}.v` && declaration.test(text))) {
    throw new UsageError(
      `The core has a signal named ${name}, so it cannot have that name too. Choose another --name.`,
    );
  }
}

/** All that is synthesised: the core in rtl/, and its wrapper in shell/. */
export function designFiles(config: Config): GeneratedFile[] {
  const top = config.shell === undefined ? buildCore(config) : buildWrapper(config, config.shell);
  const files = printVerilog(top).map(({ name, text }) => ({ path: `rtl/${name}`, text }));
  checkNameIsFree(config.name, files);
  if (config.shell === undefined) return files;
  // The cores of several interfaces are the same modules.
  const [wrapper, ...core] = new Map(files.map((file) => [file.path, file])).values();
  return [...core, { path: `shell/${top.name}.v`, text: wrapper.text }];
}

/** An instance with each port on a signal of the same name. */
export function instanceOf({ name, ports }: ModuleOutline, instance: string, showWidths: boolean): string {
  const column = Math.max(...ports.map((port) => port.name.length));
  const lines = ports.map((port, index) => {
    const connection = `.${port.name.padEnd(column)} (${port.name})${index < ports.length - 1 ? "," : ""}`;
    const remark = `// ${port.direction} ${vectorRange(port.width)}`.trimEnd();
    return `  ${showWidths ? connection.padEnd(2 * column + 7) + remark : connection}`;
  });
  return [`${name} ${instance} (`, ...lines, ");"].join("\n");
}
