import {
  All,
  Any,
  Choose,
  First,
  Gate,
  If,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import type { Plan } from "../../../plan.js";
import {
  bufferLayout,
  LENGTH_BITS,
  NET_HEADER_BYTES,
  widthsOf,
  type Buffer,
  type BufferRequest,
  type Chain,
} from "../shape.js";
import type { Task, Unit } from "./units.js";

/** Bytes `from` up to `to`. A patch's count from the start of the virtio header. */
export type Span = Readonly<Record<"from" | "to", Value>>;

/** The part of a span that lies in buffer `id`, if `from` is below `to`. `finishes` comes after a kept unit's last. */
export type Stride = Span &
  Readonly<Record<"valid" | "id" | "beginsSpan" | "isPatch" | "endsChain" | "finishes", Value>>;

export type WalkerInputs = {
  readonly task: Stream<Task>;
  readonly unit: Unit;
  readonly free: Stream<Buffer>;
  /** The buffer after the one that the walker asked about. */
  readonly link: Stream<Buffer>;
  readonly patch: Stream<Span>;
  readonly hasSpace: Value;
};

/** What a task turns out to be, in the cycle in which the walker loads it. */
export type Start = Readonly<Record<"loads" | "joins" | "opens" | "closes" | "isAlone", Value>>;

export type WalkerOutputs = {
  readonly start: Start;
  readonly isDone: Value;
  readonly saved: Stream<Unit>;
  readonly stride: Stride;
  readonly takesPatch: Value;
  readonly request: BufferRequest;
  readonly closed: Stream<Chain>;
};

/**
 * A span runs from `from` to `to`, counted from the start of the buffer in hand. The walker goes down the chain until
 * the span ends, and takes free buffers where the chain does. A task is the span of its frame's bytes, which is empty
 * for a close; then, if the chain is to leave, a span from the chain's head for each patch.
 */
export function walker(m: Module, plan: Plan, inputs: WalkerInputs): WalkerOutputs {
  m.describe("Lays frames, payloads and new headers over chains of buffers.", {
    start: "What the task turns out to be, as it is loaded.",
    isDone: "The task's last cycle.",
    saved: "The entry after the task.",
    stride: "The part of a span that lies in one buffer.",
    takesPatch: "A span ends, and the next patch begins.",
    request: "Takes a free buffer, links it, or asks for a link.",
    closed: "A chain whose last piece is on its way.",
  });
  const { unit, free, patch } = inputs;
  // Links are followed only for tiny buffers and long trailers, so the block RAM's slow output gets a cycle of its own.
  const link = {
    valid: m.pipeWithReset("has_link", inputs.link.valid),
    payload: m.pipe("link", inputs.link.payload),
  };
  const { payload: task } = inputs.task;
  const { chain: countBits } = widthsOf(plan);
  const is = m.register("is", { walking: 1, advancing: 1, finishing: 1 }, 0);
  const buffer = m.register("buffer", bufferLayout(plan));
  const { from, to } = m.register("span", { from: LENGTH_BITS, to: LENGTH_BITS });
  const { used, total } = m.register("buffers", { used: countBits, total: countBits });

  // A segment whose unit was closed here, for want of buffers, leaves alone.
  const resumes = m.wire("resumes", All(unit.isOpen.and(task.closes.or(task.joins)), task.discards.not()));
  const isFresh = m.wire("is_fresh", Any(task.closes, task.discards, resumes).not());
  const loads = m.wire("loads", inputs.task.valid.and(free.valid.or(isFresh.not())));
  const start = m.wire("start", {
    loads,
    joins: All(loads, resumes, task.closes.not()),
    opens: All(loads, isFresh, task.mayOpen),
    closes: All(loads, resumes, task.closes),
    isAlone: All(loads, isFresh, task.mayOpen.not()),
  });
  const mode = m.pipe("mode", { joins: start.joins, keeps: start.joins.or(start.opens) }, loads);
  const head = m.pipe("head", Choose(resumes, unit.head, free.payload), inputs.task.valid);

  // The first join goes where the first frame's trailer began, which may be in an earlier buffer.
  const seeks = m.register("seeks", 1);
  const isPatching = m.register("is_patching", 1);
  const beginsSpan = m.register("begins_span", 1);
  const fits = m.wire("fits", to.le(buffer.length));
  const steps = m.wire("steps", is.walking.and(inputs.hasSpace));
  const endsSpan = m.wire("ends_span", steps.and(fits));
  const rewinds = m.wire("rewinds", endsSpan.and(seeks.or(patch.valid)));
  const completes = m.wire("completes", endsSpan.andNot(seeks.or(patch.valid)));
  m.update(seeks, loads.and(start.joins.and(unit.hasTrailer)), loads.or(endsSpan));
  m.update(isPatching, patch.valid.andNot(loads), loads.or(endsSpan));
  m.update(beginsSpan, loads.or(fits), loads.or(steps));

  const follows = m.pipe("follows", isPatching.or(used.ne(total)));
  const extendsChain = m.wire("extends_chain", All(is.advancing, follows.not(), free.valid));
  const advances = m.wire("advances", extendsChain.or(link.valid));
  const walks = m.wire("walks", loads.and(resumes.or(isFresh)));
  m.update(is, {
    walking: Any(walks, advances, rewinds, is.walking.andNot(steps)),
    advancing: steps.andNot(fits).or(is.advancing.andNot(advances)),
    finishing: loads.andNot(walks).or(completes.and(mode.keeps)),
  });

  const loading = inputs.task.valid;
  const takesFree = m.wire("takes_free", If(loading, isFresh, follows.not()));
  m.update(
    buffer,
    Choose(is.walking, head, Choose(takesFree, free.payload, Choose(loading, unit.last, link.payload))),
    Any(loading, advances, rewinds),
  );
  const appended = Gate(task.closes.or(unit.hasTrailer).not(), task.payloadBytes.extend(LENGTH_BITS));
  const beyond = m.wire("beyond", from.extend(LENGTH_BITS + 1).sub(buffer.length.extend(LENGTH_BITS + 1)));
  const loaded = {
    from: If(resumes, unit.filled, NET_HEADER_BYTES),
    to: If(resumes, unit.filled.add(appended), task.frameEnd),
  };
  const rewound = Choose(seeks, { from: unit.end, to: task.unitEnd }, patch.payload);
  const rest = { from: If(beyond.msb, 0, beyond.truncate(LENGTH_BITS)), to: to.sub(buffer.length) };
  m.update(
    { from, to },
    Choose(loading, loaded, Choose(fits, rewound, rest)),
    loading.or(steps.andNot(completes)),
  );
  const restarts = If(loading, isFresh, rewinds.and(seeks));
  m.update(
    used,
    First(
      [
        [restarts, 1],
        [loading, unit.used],
      ],
      used.add(advances.andNot(isPatching).extend(countBits)),
    ),
  );
  m.update(total, If(loading, If(resumes, unit.total, 1), total.add(extendsChain.extend(countBits))));

  const leaves = m.wire("leaves", completes.andNot(mode.keeps));
  const keeps = m.wire("keeps", is.finishing.and(mode.keeps));
  const filled = m.pipe("filled", to, isPatching.not());
  return {
    start,
    isDone: leaves.or(is.finishing),
    saved: {
      valid: keeps.or(loading.and(task.closes)),
      payload: {
        ...{ head, used, total, filled: to, last: buffer, end: task.unitEnd },
        isOpen: keeps,
        isMerged: mode.joins,
        hasTrailer: task.hasTrailer.andNot(mode.joins),
      },
    },
    stride: {
      ...{ valid: steps, id: buffer.id, from, to: If(fits, to, buffer.length) },
      ...{ beginsSpan, isPatch: isPatching, endsChain: leaves, finishes: is.finishing },
    },
    takesPatch: endsSpan,
    request: {
      takes: extendsChain.or(loads.and(isFresh)),
      extends: extendsChain,
      follows: All(is.advancing, follows, link.valid.or(inputs.link.valid).not()),
      id: buffer.id,
    },
    closed: { valid: m.pipeWithReset("has_closed", leaves), payload: { head, used, total, filled } },
  };
}
