import { isIdentifier } from "../../hdl/lang/identifiers.js";
import type { Hardware } from "../../hdl/rsc/params.js";
import { portsOf } from "../../hdl/rsc/ports.js";
import { UsageError } from "../../tools/errors.js";

export const NAME_PATTERN = /^[A-Za-z_][A-Za-z0-9_]*$/;
/** Leaves room for the suffixes within the lengths that tools keep unabridged. */
export const LONGEST_NAME = 64;

/** No keywords, but Icarus Verilog or Verilator takes each for one of its own. */
const SIMULATOR_WORDS = new Set(["bool", "mailbox", "process", "semaphore", "std", "wone", "wreal"]);
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)$/i;

/** Why `name` cannot name the top module, its files and its C macros; undefined if it can. */
export function nameProblem(name: string): string | undefined {
  if (!NAME_PATTERN.test(name)) return "a Verilog identifier: letters, digits and _, with no digit first";
  if (name.length > LONGEST_NAME) return `at most ${LONGEST_NAME} characters long`;
  if (!isIdentifier(name) || SIMULATOR_WORDS.has(name))
    return "something other than a Verilog or SystemVerilog keyword";
  if (WINDOWS_DEVICE.test(name)) return "something that Windows allows as a file name";
  return undefined;
}

/** Verilator cannot build a top module that has a port of its own name. */
export function checkNameIsNoPort(hardware: Hardware): void {
  if (portsOf(hardware).some((port) => port.name === hardware.name))
    throw new UsageError(
      `name must be something other than one of the core's ports, not "${hardware.name}".`,
    );
}
