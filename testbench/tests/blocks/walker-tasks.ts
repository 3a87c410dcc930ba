// Random tasks for the walker, each with what it must make of it.
import { range } from "../../../hdl/lang/index.js";
import { NET_HEADER_BYTES } from "../../../hdl/rsc/virtio/receive/shape.js";
import type { Random } from "../../traffic/random.js";
import type { Stimulus } from "./ports.js";
import { LONGEST_BUFFER, QUEUE_SIZE, type ReceiveBuffer } from "./virtio-rings.js";

export type Span = { readonly from: number; readonly to: number };
type Part = Span & { readonly id: number };

/** `stored` bytes lie in the chain. They are more than `end` while a first frame's trailer is there. */
type Unit = { chain: ReceiveBuffer[]; stored: number; end: number; isMerged: boolean };

export type Task = {
  readonly kind: "opens" | "joins" | "closes" | "is_alone" | "nothing";
  readonly task: Stimulus;
  readonly unit: Stimulus;
  /** The task's chain as it ends up, and those of its buffers that were free. */
  readonly chain: ReceiveBuffer[];
  readonly taken: ReceiveBuffer[];
  readonly patches: Span[];
  /** Where the bytes of the frame go, if there are any, and then those of each patch. */
  readonly spans: { isPatch: boolean; parts: Part[] }[];
  readonly saved?: Stimulus;
  readonly closed?: Stimulus;
};

function partsOf(chain: ReceiveBuffer[], { from, to }: Span): Part[] {
  let start = 0;
  return chain.flatMap(({ id, length }) => {
    const part = { id, from: Math.max(from - start, 0), to: Math.min(to - start, length) };
    start += length;
    return part.from < part.to ? part : [];
  });
}

function chainOf({ chain, stored }: Unit) {
  const parts = partsOf(chain, { from: 0, to: stored });
  return { head: chain[0], used: parts.length, total: chain.length, filled: parts[parts.length - 1].to };
}

function entryOf(unit: Unit) {
  const { chain, stored, end, isMerged } = unit;
  const last = chain[chainOf(unit).used - 1];
  return { ...chainOf(unit), last, end, isOpen: 1, isMerged, hasTrailer: stored > end };
}

/** All are for one entry. Sizes are multiples of `grain`, so a span often ends just where a buffer does. */
export function tasksOf(random: Random, count: number, grain: number): Task[] {
  const size = (least: number, most: number) => grain * random.int(least, most);
  let open: Unit | undefined;
  let nextId = 0;

  return range(count).map((): Task => {
    const asks = random.pick(
      open ? ["join", "join", "join", "close", "store"] : ["open", "open", "store", "join", "close"],
    );
    const [closes, discards] = [asks === "close", random.chance(0.1)];
    const resumed = closes || asks === "join" ? open : undefined;
    const payloadBytes = size(0, 12);
    const datagramEnd = NET_HEADER_BYTES + size(1, 4) + payloadBytes;
    const frameEnd = datagramEnd + random.pick([0, size(1, 16)]);
    const unitEnd = resumed ? resumed.end + payloadBytes : datagramEnd;
    // A cut's close has the other fields of whichever step is next.
    const task = closes
      ? { closes, discards }
      : {
          ...{ closes, discards, joins: asks === "join", mayOpen: asks === "open" },
          ...{ payloadBytes, frameEnd, unitEnd, hasTrailer: frameEnd > datagramEnd },
        };
    const inputs = { task, unit: open ? entryOf(open) : { isOpen: 0 } };
    const emptied = closes ? { isOpen: 0 } : undefined;
    if (closes) open = undefined;
    if (discards || (closes && !resumed))
      return { ...inputs, kind: "nothing", chain: [], taken: [], patches: [], spans: [], saved: emptied };

    const kind = resumed ? (closes ? "closes" : "joins") : asks === "open" ? "opens" : "is_alone";
    const unit = resumed ?? { chain: [], stored: frameEnd, end: unitEnd, isMerged: false };
    const from = resumed ? (closes ? unit.stored : unit.end) : NET_HEADER_BYTES;
    if (kind === "joins") Object.assign(unit, { stored: unitEnd, end: unitEnd, isMerged: true });
    const taken: ReceiveBuffer[] = [];
    while (unit.chain.reduce((sum, { length }) => sum + length, 0) < unit.stored) {
      const length = random.chance(0.03) ? LONGEST_BUFFER : NET_HEADER_BYTES + size(0, 8);
      taken.push({ id: (nextId = (nextId + 37) % QUEUE_SIZE), length });
      unit.chain = [...unit.chain, ...taken.slice(-1)];
    }

    const isKept = kind === "opens" || kind === "joins";
    if (isKept) open = unit;
    const fields = range(closes ? random.int(0, 2) : 0).map(() => random.int(1, unit.end - 1));
    const patches = isKept
      ? []
      : [0, ...fields].map((at) => ({ from: at, to: Math.min(at + NET_HEADER_BYTES, unit.end) }));
    const spans = [{ from, to: unit.stored }, ...patches]
      .map((span, at) => ({ isPatch: at > 0, parts: partsOf(unit.chain, span) }))
      .filter(({ parts }) => parts.length > 0);
    return {
      ...{ ...inputs, kind, chain: unit.chain, taken, patches, spans },
      ...(isKept ? { saved: entryOf(unit) } : { saved: emptied, closed: chainOf(unit) }),
    };
  });
}
