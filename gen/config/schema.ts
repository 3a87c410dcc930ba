import { closest, distance } from "fastest-levenshtein";
import { z } from "zod";
import { snakeCase } from "../../hdl/lang/identifiers.js";
import { LARGEST_CAM } from "../../hdl/rsc/geometry.js";
import {
  LONGEST_TIMEOUT_US,
  LONGEST_UNIT_BYTES,
  PRESETS,
  SLOWEST_CLOCK_MHZ,
  type PresetName,
} from "../../hdl/rsc/params.js";
import { MOST_INTERFACES, SHELL_NAMES } from "../../hdl/rsc/shells/ports.js";
import { UsageError } from "../../tools/errors.js";
import { LONGEST_NAME, NAME_PATTERN, nameProblem } from "./name.js";
import { decimalNumber, macAddress, oneOf, onOrOff, wholeNumber } from "./values.js";

export const LARGEST_BUFFER_KIB = 8192;

const SHORTEST_FRAME_BYTES = 60;
const LONGEST_QUOTE = 40;

const moduleName = z
  .string("a Verilog identifier")
  .trim()
  .superRefine((name, context) => {
    const problem = nameProblem(name);
    if (problem !== undefined) context.addIssue(problem);
  })
  .meta({ pattern: NAME_PATTERN.source, maxLength: LONGEST_NAME });

const LARGE_TABLES = [512, 1024, 2048, 4096];
const FLOW_COUNTS = `1 to ${LARGEST_CAM}, or one of ${LARGE_TABLES.join(", ")}`;
const flowCount = wholeNumber(1, Math.max(...LARGE_TABLES), `a whole number from ${FLOW_COUNTS}`)
  .refine(
    (flows) => flows <= LARGEST_CAM || LARGE_TABLES.includes(flows),
    `a whole number from ${FLOW_COUNTS}`,
  )
  .meta({ anyOf: [{ maximum: LARGEST_CAM }, { enum: LARGE_TABLES }] });

/** The one definition of the options, for flags, config files and the API alike. */
export const OPTIONS = {
  preset: oneOf(Object.keys(PRESETS) as PresetName[]).describe(
    "Sets data-width, clock-mhz, link-gbps, flows and buffer-kib; the nic presets give a whole virtio card (default 10g)",
  ),
  name: moduleName.describe("The top module, and the prefix of all others (default rsc_core)"),
  delivery: oneOf(["stream", "virtio"]).describe(
    "Units leave on m_axis, or go to host memory as from a virtio-net device (default stream)",
  ),
  dataWidth: oneOf([64, 128, 256, 512, 1024]).describe("Bits in a beat of the streams"),
  clockMhz: decimalNumber(SLOWEST_CLOCK_MHZ, 1000).describe("The clock that timers and constraints assume"),
  linkGbps: decimalNumber(0.001, 1600).describe(
    "The line rate at which simulations offer frames, and which a virtio device reports",
  ),
  flows: flowCount.describe(
    "Entries in the flow table; above 256 it is set-associative, and sure to take half as many connections",
  ),
  hashSeed: wholeNumber(0, 2 ** 32 - 1).describe(
    "Chooses the flow hash; a secret one keeps senders from computing collisions (default 0)",
  ),
  bufferKib: oneOf<number>([32, 64, 128, 256, 512, 1024, 2048, 4096, LARGEST_BUFFER_KIB]).describe(
    "The shared unit buffer",
  ),
  maxFrame: wholeNumber(1518, 16384).describe("Longer input frames are dropped and counted (default 9728)"),
  frameFifoKib: oneOf<number>([2, 4, 8, 16, 32, 64, 128, 256, 512]).describe(
    "The FIFO behind s_axis, which rides out a pause of the sink or the bus (default: what max-frame needs)",
  ),
  userWidth: wholeNumber(1, 128).describe("Bits of tuser; bit 0 marks a bad frame (default 1)"),
  idWidth: wholeNumber(0, 64).describe("Bits of tid (default 0: no such port)"),
  ipv6: onOrOff().describe("Merge IPv6; --no-ipv6 leaves that logic out"),
  timestamps: onOrOff().describe("Merge segments with timestamps; --no-timestamps leaves that logic out"),
  vlanTags: oneOf([0, 1, 2]).describe("The most VLAN tags on a segment that merges (default 2)"),
  tunnels: onOrOff().describe("Merge TCP inside VXLAN and Geneve; not with virtio"),
  udp: onOrOff().describe("Merge UDP datagrams, whose borders only seg_size keeps; not with a shell"),
  ingress: oneOf(["stall", "drop"]).describe(
    "When full: back-pressure, or drop whole frames (default stall)",
  ),
  transport: oneOf(["mmio", "pci"]).describe("With virtio: the layout of its registers (default mmio)"),
  queuePairs: wholeNumber(1, 32).describe(
    "With virtio: pairs of a receive and a transmit queue; more than one adds RSS (default 1)",
  ),
  queueSize: oneOf<number>([64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768]).describe(
    "With virtio: the largest receive queue (default 64 for each flow, shared among the pairs, and at least 1024)",
  ),
  transmitOffloads: oneOf(["none", "checksum", "segmentation"]).describe(
    "With virtio: what the card does for frames that it sends; segmentation includes the checksum (default none)",
  ),
  mac: macAddress().describe(
    "With virtio: the device's address, or port for the input mac_address (default none: the driver picks one)",
  ),
  mtu: wholeNumber(68, 16370).describe(
    "With virtio: the MTU that drivers start with and keep below (default: none is offered)",
  ),
  addressWidth: wholeNumber(32, 64).describe("With virtio: bits of an address on m_axi (default 64)"),
  maxBurst: oneOf<number>([16, 32, 64, 128, 256]).describe(
    "With virtio: the most beats in a burst; AXI3 allows 16 (default 256)",
  ),
  axiCache: wholeNumber(0, 15).describe(
    "With virtio: what AxCACHE carries (default 2: normal, not bufferable)",
  ),
  axiProt: wholeNumber(0, 7).describe("With virtio: what AxPROT carries (default 2: non-secure data)"),
  resetPort: onOrOff().describe(
    "With virtio: add function_reset and function_reset_done, for PCIe's function-level reset",
  ),
  capabilityOffset: wholeNumber(0, 255).describe(
    "With pci: where the list of virtio's capabilities begins in configuration space (default 176, or 0xB0)",
  ),
  shell: oneOf(SHELL_NAMES).describe("Add a wrapper for this NIC shell, and take defaults that fit it"),
  hostMtu: wholeNumber(68, 65535).describe(
    "With a shell: the host's MTU, which sets the default max-unit-bytes (default 1500)",
  ),
  interfaces: wholeNumber(1, MOST_INTERFACES).describe(
    "With corundum: IF_COUNT; the wrapper has a core for each (default 1)",
  ),
  destWidth: wholeNumber(1, 32).describe("With corundum: bits of tdest (default 9)"),
  enableAtReset: onOrOff().describe(
    "Merge from reset on, without waiting for a driver (with virtio: on, for what the driver accepts)",
  ),
  rules: oneOf(["ndis", "gro"]).describe("The rule set after reset (default ndis, or gro with virtio)"),
  dupAcks: oneOf(["individual", "count"]).describe(
    "Duplicate ACKs after reset; NDIS turns RSC off when it sees them counted (default individual)",
  ),
  maxUnitBytes: wholeNumber(SHORTEST_FRAME_BYTES, LONGEST_UNIT_BYTES).describe(
    "The longest merged frame after reset (default 65535, or what the buffer or the shell allows)",
  ),
  idleTimeoutUs: wholeNumber(0, LONGEST_TIMEOUT_US).describe(
    "Close a unit that nothing joined for this long; 0 is off (default 20)",
  ),
  maxAgeUs: wholeNumber(0, LONGEST_TIMEOUT_US).describe("Close a unit of this age; 0 is off (default 100)"),
  closeOnPsh: onOrOff().describe("A segment with PSH closes its unit"),
  vxlanPort: wholeNumber(0, 65535).describe("With tunnels: the UDP port of VXLAN; 0 is off (default 4789)"),
  genevePort: wholeNumber(0, 65535).describe("With tunnels: the UDP port of Geneve; 0 is off (default 6081)"),
};

export type OptionName = keyof typeof OPTIONS;
/** What a user chose. `resolveConfig` fills in the rest. */
export type Options = { readonly [Name in OptionName]?: z.output<(typeof OPTIONS)[Name]> };

export const OPTION_NAMES = Object.keys(OPTIONS) as readonly OptionName[];

/** The spelling on the command line and in config files: `dataWidth` is `data-width`. */
export const flagOf = (name: string): string => snakeCase(name).replaceAll("_", "-");

/** The JSON Schema of one option's value. */
export const jsonSchemaOf = (name: OptionName): z.core.JSONSchema.BaseSchema => z.toJSONSchema(OPTIONS[name]);

export const isSwitch = (name: OptionName): boolean => jsonSchemaOf(name).type === "boolean";

/** A user's value, on one short line. */
export function quoted(value: unknown): string {
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "a mapping";
  const text = typeof value === "string" ? JSON.stringify(value) : String(value);
  return text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
}

/** The one of `known` that `word` probably misspells or abbreviates. */
export function likelyMeant(word: string, known: readonly string[]): string | undefined {
  const nearest = closest(word, known);
  if (distance(word, nearest) <= Math.max(2, word.length / 3)) return nearest;
  return word.length < 3 ? undefined : known.find((candidate) => candidate.includes(word));
}

export function unknownOption(key: string, known: readonly string[], where = ""): UsageError {
  const meant = likelyMeant(key.toLowerCase(), known);
  const remedy =
    meant === undefined ? "rscgen generate --help lists the options." : `Did you mean "${meant}"?`;
  return new UsageError(`${where}Unknown option ${quoted(key)}. ${remedy}`);
}

/** Checks one value, which may be text. `where` starts the error message. */
export function parseOption<Name extends OptionName>(name: Name, value: unknown, where = ""): Options[Name] {
  const result = OPTIONS[name].safeParse(value);
  if (result.success) return result.data as Options[Name];
  throw new UsageError(
    `${where}${flagOf(name)} must be ${result.error.issues[0].message}; got ${quoted(value)}.`,
  );
}

/** Checks options by their API names, and leaves out those that are undefined. */
export function parseOptions(values: object): Options {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    given.map(([key, value]) => {
      const name = OPTION_NAMES.find((candidate) => candidate === key);
      if (name === undefined) throw unknownOption(key, OPTION_NAMES);
      return [name, parseOption(name, value)];
    }),
  );
}
