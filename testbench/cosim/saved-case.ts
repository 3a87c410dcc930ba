import { readFile, stat } from "node:fs/promises";
import { z } from "zod";
import type { Step } from "../sim/index.js";
import { bytes, chance, DRIVER_STEPS, fromFirstVersion, host, inFlight, whole } from "./saved-driver.js";
import type { Trial } from "./trial.js";
import { optionsOf, type Config } from "../../hdl/rsc/config.js";
import { UsageError } from "../../tools/index.js";

/** A failing trial with the core that it ran on: all that a replay needs. */
export interface SavedCase extends Trial<readonly Step[]> {
  readonly config: Config;
}

const FORMAT = "rscgen-cosim-case";
const VERSION = 2;
const LARGEST_FILE_MIB = 500;

const bits = z
  .string()
  .regex(/^0x[0-9a-f]{1,32}$/i)
  .transform(BigInt)
  .optional();
const settings = z
  .strictObject({
    enableIpv4: z.boolean(),
    enableIpv6: z.boolean(),
    rules: z.enum(["ndis", "gro"]),
    dupAcks: z.enum(["individual", "count"]),
    closeOnPsh: z.boolean(),
    maxUnitBytes: whole,
    idleTimeoutUs: whole,
    maxAgeUs: whole,
    enableTunnels: z.boolean(),
    enableUdp: z.boolean(),
    vxlanPort: whole,
    genevePort: whole,
  })
  .partial();

const CASE = z.object({
  config: z.record(z.string(), z.unknown()),
  conditions: z.strictObject({
    settings: settings.optional(),
    seed: whole.optional(),
    gapChance: chance,
    stallChance: chance,
    oneHash: z.boolean().optional(),
    host,
  }),
  steps: z.array(
    z.discriminatedUnion("kind", [
      z.strictObject({
        kind: z.literal("frame"),
        bytes,
        user: bits,
        id: bits,
        emptyLastBeat: z.boolean().optional(),
        flushAtBeat: whole.optional(),
      }),
      z.strictObject({ kind: z.literal("wait"), cycles: whole }),
      z.strictObject({ kind: z.literal("stallSink"), cycles: whole }),
      z.strictObject({ kind: z.literal("flush") }),
      z.strictObject({ kind: z.literal("configure"), settings, inFlight }),
      z.strictObject({
        kind: z.literal("reset"),
        cutFrame: bytes.optional(),
        unconfigured: z.boolean().optional(),
      }),
      ...DRIVER_STEPS,
    ]),
  ),
});

function asText(_: string, value: unknown): unknown {
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  return typeof value === "bigint" ? `0x${value.toString(16)}` : value;
}

/** JSON with a line for each step, so that a person can read it and edit it. */
export function encodeCase({ config, conditions, steps }: SavedCase, failure: string): string {
  const head = JSON.stringify(
    { format: FORMAT, version: VERSION, failure, config: optionsOf(config), conditions },
    null,
    2,
  );
  const lines = steps.map((step) => `    ${JSON.stringify(step, asText)}`);
  return `${head.slice(0, -2)},\n  "steps": [\n${lines.join(",\n")}\n  ]\n}\n`;
}

export async function readCase(path: string, resolveConfig: (options: object) => Config): Promise<SavedCase> {
  const refuse = (why: string): UsageError =>
    new UsageError(`Cannot replay ${path}: ${why}. Name a case.json that rscgen cosim saved.`);
  const { size } = await stat(path).catch((error: NodeJS.ErrnoException) => {
    throw refuse(error.code === "ENOENT" ? "there is no such file" : `it cannot be read (${error.code})`);
  });
  if (size > LARGEST_FILE_MIB * 2 ** 20) throw refuse(`it is larger than ${LARGEST_FILE_MIB} MiB`);
  const json = await readFile(path, "utf8")
    .then((text) => JSON.parse(text.replace(/^\uFEFF/, "")))
    .catch(() => undefined);
  if (json?.format !== FORMAT) throw refuse("it is not a saved case");
  if (json.version !== 1 && json.version !== VERSION)
    throw refuse(`its format version is not 1 or ${VERSION}`);
  if (json.version === 1 && Array.isArray(json.steps)) json.steps = json.steps.map(fromFirstVersion);

  const parsed = CASE.safeParse(json);
  if (!parsed.success)
    throw refuse(`${parsed.error.issues[0].path.join(".")}: ${parsed.error.issues[0].message}`);
  return { ...parsed.data, config: resolveConfig(parsed.data.config) };
}
