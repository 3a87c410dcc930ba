import { createHash } from "node:crypto";
import { z } from "zod";
import { geometryOf } from "../../hdl/rsc/geometry.js";
import { REASONS } from "../../hdl/rsc/reasons.js";
import { registerMap } from "../../hdl/rsc/registers.js";
import { WINDOW_BYTES } from "../../hdl/rsc/shells/ports.js";
import { largestSizes } from "../../hdl/rsc/virtio/card.js";
import { FEATURES, offeredFeatures } from "../../hdl/rsc/virtio/net-device.js";
import { pciLayoutOf } from "../../hdl/rsc/virtio/pci.js";
import { optionsOf, type Config } from "../config/index.js";
import { flagOf, OPTION_NAMES } from "../config/schema.js";
import { UsageError } from "../../tools/errors.js";
import { GENERATOR_VERSION } from "../../hdl/rsc/version.js";
import { topOutline } from "./design.js";
import type { GeneratedFile } from "./text.js";

export const MANIFEST_PATH = "manifest.json";
const FORMAT_VERSION = 1;

/** Line ends do not count, because version control may change them. */
export const fingerprint = (text: string): string =>
  createHash("sha256").update(text.replaceAll("\r\n", "\n")).digest("hex");

/** Every option as a config file would give it. */
export function configurationOf(config: Config): Record<string, unknown> {
  const options = optionsOf(config);
  const given = OPTION_NAMES.filter((name) => options[name] !== undefined);
  return Object.fromEntries(given.map((name) => [flagOf(name), options[name]]));
}

const virtioFacts = (config: Config): object => ({
  features: Object.fromEntries(offeredFeatures(config).map((name) => [name, FEATURES[name]])),
  queueSizes: largestSizes(config),
  pci: config.transport === "pci" ? pciLayoutOf(config) : undefined,
});

export function manifest(config: Config, files: readonly GeneratedFile[]): GeneratedFile {
  const { name, ports } = topOutline(config);
  const { unitBytesLimit, timerLatenessCycles } = geometryOf(config);
  const content = {
    formatVersion: FORMAT_VERSION,
    generator: { name: "rscgen", version: GENERATOR_VERSION },
    configuration: configurationOf(config),
    limits: { unitBytesLimit, timerLatenessCycles },
    top: name,
    ports,
    registers: registerMap(config),
    registerWindowBytes: (config.interfaces ?? 1) > 1 ? WINDOW_BYTES : undefined,
    reasons: REASONS,
    virtio: config.delivery === "virtio" ? virtioFacts(config) : undefined,
    files: Object.fromEntries(files.map(({ path, text }) => [path, fingerprint(text)])),
  };
  return { path: MANIFEST_PATH, text: `${JSON.stringify(content, undefined, 2)}\n` };
}

const OUR_MANIFEST = z.looseObject({
  formatVersion: z.number(),
  generator: z.object({ name: z.literal("rscgen") }),
});

/** The fingerprint of each file that a manifest lists; undefined if `text` is no manifest of ours. */
export function filesListedIn(text: string, path: string): Map<string, string> | undefined {
  let content: z.output<typeof OUR_MANIFEST>;
  try {
    content = OUR_MANIFEST.parse(JSON.parse(text.trim()));
  } catch {
    return undefined;
  }
  if (content.formatVersion > FORMAT_VERSION) {
    throw new UsageError(`${path} comes from a newer rscgen. Upgrade, or choose another --out.`);
  }
  return new Map(Object.entries(z.record(z.string(), z.string()).catch({}).parse(content.files)));
}
