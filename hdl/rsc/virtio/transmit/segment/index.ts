// Turns a buffer that asks for segmentation into many that only ask for a checksum. Other buffers pass as they are.
import {
  Choose,
  Concat,
  Constant,
  If,
  type Channel,
  type Module,
  type Value,
} from "../../../../lang/index.js";
import type { PartialBeat } from "../../../../lib/byte-packer.js";
import { counter } from "../../../../lib/counters.js";
import { placer } from "../../../block.js";
import type { Plan } from "../../../plan.js";
import type { BufferSize } from "../buffer-queue.js";
import type { Origin } from "../header-splitter.js";
import { backlog } from "./backlog.js";
import { cutter } from "./cutter.js";
import { headerParser, type TransmitFeatures } from "./header-parser.js";
import { headerPatcher } from "./header-patcher.js";
import { WORD_BITS } from "./headers.js";

export type SegmenterInputs = {
  readonly read: Channel<PartialBeat<BufferSize>>;
  readonly features: TransmitFeatures;
  readonly hasRoom: Value;
};

export type SegmenterOutputs = { readonly partial: Channel<PartialBeat<Origin>>; readonly level: Value };

export function segmenter(
  m: Module,
  plan: Plan,
  { read, features, hasRoom }: SegmenterInputs,
): SegmenterOutputs {
  m.describe("TCP segmentation. It stores a frame's headers, and sends them again before each payload.");
  const { lane, frameBytes } = plan.bits;
  const place = placer(m, plan);
  const { beats, buffers, level } = place("backlog", backlog, { read });
  const { isGso, fitsInFrame, bufferBytes } = buffers.payload;
  const task = m.stateMachine("task", [
    "idle",
    "passing",
    "discarding",
    "parsing",
    "patching",
    "headers",
    "payload",
  ]);

  const byte = m.forward("inspected", { valid: 1, payload: 8 });
  const advances = m.forward("advances", 1);
  const { headers, isGood, parsedBytes, copy } = place("parser", headerParser, { byte, features });
  const { patch, isPatched, segment } = place("patcher", headerPatcher, {
    headers,
    bufferBytes,
    isPatching: task.is("patching"),
    advances,
  });
  for (const child of ["parser", "patcher"]) m.resetChild(child, task.is("idle"));

  const isCutting = m.forward("is_cutting", 1);
  const cut = m.forward("cut", {
    bytes: frameBytes,
    isHeader: 1,
    headerBeat: WORD_BITS + 1 - lane,
    isInspected: 1,
    isRest: 1,
    isDiscarded: 1,
    isSegment: 1,
  });
  const cuts = m.offer("cuts", isCutting, cut);
  const { partial, inspected } = place("cutter", cutter, {
    beats,
    cuts,
    headerWrite: {
      valid: m.pipeWithReset("writes_header", copy.valid.or(patch.valid)),
      payload: m.pipe("header_write", Choose(task.is("patching"), patch.payload, copy.payload)),
    },
    hasRoom,
  });
  m.drive(byte, inspected);
  m.drive(buffers.ready, cuts.fires.and(cut.isRest));
  m.drive(advances, task.is("payload").and(cuts.ready));

  const askedBytes = counter(m, "asked_bytes", parsedBytes.width, {
    up: cuts.fires.and(cut.isInspected),
    clear: task.is("idle"),
  });
  const needsBytes = m.wire(
    "needs_bytes",
    askedBytes.slice(1).lt(headers.end).and(askedBytes.extend(bufferBytes.width).ne(bufferBytes)),
  );
  const headerBeat = counter(m, "header_beat", cut.headerBeat.width, {
    up: cuts.ready,
    clear: task.is("headers").not(),
  });
  const lastByte = m.pipe("last_header_byte", Concat(headers.end.sub(1), Constant(1n, 1)));
  const endsHeaders = m.wire("ends_headers", headerBeat.eq(lastByte.slice(lane)));
  const offer = (fields: Partial<Record<keyof typeof cut, Value | number>>, then: () => void): void => {
    m.set(isCutting, 1);
    m.set(cut, fields);
    m.when(cuts.ready, then);
  };

  task.in("idle", () =>
    m
      .when(buffers.valid.and(isGso), () => task.goto("parsing"))
      .elseWhen(buffers.valid.and(fitsInFrame), () => task.goto("passing"))
      .elseWhen(buffers.valid, () => task.goto("discarding")),
  );
  task.in("passing", () => offer({ isRest: 1 }, () => task.goto("idle")));
  task.in("discarding", () => offer({ isRest: 1, isDiscarded: 1 }, () => task.goto("idle")));
  task.in("parsing", () => {
    m.set(isCutting, needsBytes);
    m.set(cut, { isInspected: 1, bytes: 1 });
    m.when(parsedBytes.eq(askedBytes).andNot(needsBytes), () =>
      m.when(isGood, () => task.goto("patching")).otherwise(() => task.goto("discarding")),
    );
  });
  // No segment is longer than the first, so a frame is discarded whole or not at all.
  task.in("patching", () =>
    m.when(isPatched, () =>
      m.when(segment.isTooLong, () => task.goto("discarding")).otherwise(() => task.goto("headers")),
    ),
  );
  task.in("headers", () => {
    const bytes = If(endsHeaders, lastByte.truncate(lane).addWithCarry(1), plan.beatBytes).extend(frameBytes);
    offer({ isHeader: 1, headerBeat, bytes }, () => m.when(endsHeaders, () => task.goto("payload")));
  });
  // Once the cutter takes this, it has read the headers. The next ones are patched while the payload passes.
  task.in("payload", () =>
    offer({ isSegment: 1, isRest: segment.isFinal, bytes: segment.payloadBytes.truncate(frameBytes) }, () =>
      m.when(segment.isFinal, () => task.goto("idle")).otherwise(() => task.goto("patching")),
    ),
  );
  return { partial, level };
}
