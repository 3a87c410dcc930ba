import { describe, expect, test } from "vitest";
import type { Settings } from "../../../hdl/rsc/params.js";
import { KINDS, type Reason } from "../../../hdl/rsc/reasons.js";
import { checksumsOf, concatenated, dissect, frameOf, Sender, type Segment } from "../../packets/index.js";
import { outputsOf, type Engine } from "../support/outputs.js";
import { describeCores } from "../support/describe-cores.js";

interface Expected {
  /** Input frames, counted from 1. */
  inputs: number[];
  reason: Reason;
  segCount: number;
  segSize: number;
  dupAckCount: number;
  tsDelta: number;
  /** Where the unit's headers differ from its first segment's. */
  headers?: Partial<Segment>;
  tcpChecksum?: number;
  kind?: number;
  /** `m_meta_ip_checksum` and `m_meta_tcp_checksum`. */
  statuses?: [number, number];
}

interface Outcome {
  aborts: number;
  frames: Expected[];
}

export interface Situation {
  name: string;
  /** Both versions by default. */
  ipVersion?: 4 | 6;
  settings?: Partial<Settings>;
  send(sender: Sender): Segment[];
  ndis: Outcome;
  /** As `ndis` by default. */
  count?: Outcome;
  gro?: Outcome;
}

export const gives = (aborts: number, ...frames: Expected[]): Outcome => ({ aborts, frames });

export function alone(input: number, reason: Reason): Expected {
  return { inputs: [input], reason, segCount: 0, segSize: 0, dupAckCount: 0, tsDelta: 0 };
}

/** Input frames `first` to `last`: unless `rest` says otherwise, all of them 100 bytes of data. */
export function unit(first: number, last: number, reason: Reason, rest: Partial<Expected> = {}): Expected {
  const inputs = Array.from({ length: last - first + 1 }, (_, index) => first + index);
  return { ...alone(first, reason), inputs, segCount: inputs.length, segSize: 100, ...rest };
}

export function data(sender: Sender, count: number, each?: Partial<Segment>, length = 100): Segment[] {
  return Array.from({ length: count }, () => sender.segment(length, each));
}

/** Two segments, the second changed so that neither rule set merges them. */
export function restart(
  name: string,
  change: Partial<Segment>,
  reason: Reason,
  ipVersion?: 4 | 6,
): Situation {
  const send = (s: Sender) => [s.segment(100), s.segment(100, change)];
  return { name, ipVersion, send, ndis: gives(1, alone(1, reason), alone(2, "flush")) };
}

/** A segment that must leave alone, between two pairs that merge. */
export function exception(
  name: string,
  change: Partial<Segment>,
  reason: Reason,
  ipVersion?: 4 | 6,
): Situation {
  const send = (s: Sender) => [...data(s, 2), s.segment(100, change), ...data(s, 2)];
  return { name, ipVersion, send, ndis: gives(1, unit(1, 2, reason), alone(3, reason), unit(4, 5, "flush")) };
}

export const OVERLAY_ENGINES: Engine[] = ["overlayModel", "overlays", "wideOverlays"];

const MODES = {
  ndis: { rules: "ndis", dupAcks: "individual" },
  count: { rules: "ndis", dupAcks: "count" },
  gro: { rules: "gro" },
} as const;

/** D5: for Windows, both checksum fields of a UDP unit are zero. */
function mergedDatagram(whole: Segment, mode: keyof typeof MODES): Segment {
  if (mode === "gro") return whole;
  return { ...whole, udp: { hasChecksum: false }, faults: { ipChecksumXor: checksumsOf(whole).ip } };
}

async function check(engine: Engine, situation: Situation, mode: keyof typeof MODES, ipVersion: 4 | 6) {
  const segments = situation.send(new Sender({ ipVersion }));
  const { aborts, frames } = situation[mode] ?? situation.ndis;
  const { outputs, summary } = await outputsOf(engine, segments.map(frameOf), {
    settings: { ...MODES[mode], ...situation.settings },
  });

  expect(outputs.map(({ inputs, reason }) => ({ inputs, reason }))).toEqual(
    frames.map(({ inputs, reason }) => ({ inputs, reason })),
  );
  const totals = { tcp: [0, 0, 0], udp: [0, 0, 0] };
  frames.forEach(({ headers, tcpChecksum, statuses, ...meta }, index) => {
    const held = meta.inputs.map((number) => segments[number - 1]);
    const merged = { ...concatenated(held), ...headers };
    const whole = meta.segCount === 0 ? held[0] : merged.udp ? mergedDatagram(merged, mode) : merged;
    const { bytes, ...output } = outputs[index];
    expect(output).toMatchObject(meta);
    expect(Buffer.from(bytes).toString("hex")).toBe(Buffer.from(frameOf(whole)).toString("hex"));
    if (tcpChecksum !== undefined) expect(dissect(bytes)?.tcpChecksum).toBe(tcpChecksum);
    if (statuses) expect([output.ipChecksum, output.tcpChecksum]).toEqual(statuses);
    if (meta.segCount === 0) return;
    expect(output.kind).toBe(KINDS[whole.tunnel?.kind ?? (whole.udp ? "udp" : "tcp")]);
    [1, held.length, whole.payload.length].forEach(
      (count, at) => (totals[whole.udp ? "udp" : "tcp"][at] += count),
    );
  });
  const read = (...counts: (bigint | undefined)[]) => counts.map((count) => Number(count ?? 0));
  const { counters: c } = summary;
  expect({
    aborts: Number(c.aborts),
    tcp: read(c.coalesceEvents, c.coalescedPkts, c.coalescedOctets),
    udp: read(c.udpCoalesceEvents, c.udpCoalescedPkts, c.udpCoalescedOctets),
  }).toEqual({ aborts, ...totals });
}

/** Each situation in each mode and IP version, on the model and on the narrowest and the widest core. */
export function testSituations(situations: Situation[], engines: Engine[] = ["model", "10g", "100g"]): void {
  describeCores(engines)("%s", (engine) => {
    // No tunnel or UDP rule depends on how duplicate ACKs are treated.
    const modes = (["ndis", "count", "gro"] as const).filter(
      (mode) => mode !== "count" || engines !== OVERLAY_ENGINES,
    );
    describe.each(modes)("%s", (mode) => {
      for (const situation of situations) {
        test(situation.name, async () => {
          for (const ipVersion of situation.ipVersion ? [situation.ipVersion] : ([4, 6] as const)) {
            await check(engine, situation, mode, ipVersion);
          }
        });
      }
    });
  });
}
