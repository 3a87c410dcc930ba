import {
  All,
  Any,
  anyStage,
  bitsFor,
  Concat,
  Constant,
  Gate,
  heldFor,
  If,
  inStage,
  mapBundle,
  OneOf,
  type Flow,
  type Module,
  type Value,
} from "../../../../lang/index.js";
import { counter } from "../../../../lib/counters.js";
import { Adders } from "../../../../lib/ones-complement.js";
import { IPV4, IPV6, IPV6_HEADER_BYTES, PROTOCOL, TCP } from "../../../layouts.js";
import type { Plan } from "../../../plan.js";
import { NET_HEADER_BYTES } from "../../card.js";
import { GSO_TYPE, NEEDS_CSUM_BIT } from "../net-header.js";
import { WORD_BITS, wordOf, type Headers, type HeaderWord } from "./headers.js";

const TCP_FLAG = { fin: 0x01, psh: 0x08, cwr: 0x80 } as const;
/** The inputs stay as they are for longer than the patches take. */
const STEADY_CYCLES = 16;

export type PatcherInputs = {
  readonly headers: Headers;
  readonly bufferBytes: Value;
  readonly isPatching: Value;
  /** The segment's payload has been asked for, and the next one's turn begins. */
  readonly advances: Value;
};

export type NextSegment = Readonly<Record<"payloadBytes" | "isFinal" | "isTooLong", Value>>;

export type PatcherOutputs = {
  readonly patch: Flow<HeaderWord>;
  readonly isPatched: Value;
  readonly segment: NextSegment;
};

/** A word for `offset` words past the start of a header. */
type Patch = { readonly start: Value; readonly offset: number; readonly word: Value; readonly when?: Value };

const bytesIn = (words: Value, width: number): Value => Concat(words, Constant(0n, 1)).extend(width);

function nextSegment(
  m: Module,
  plan: Plan,
  inputs: PatcherInputs,
): { segment: NextSegment; patches: Patch[] } {
  const { width } = inputs.bufferBytes;
  const done = m.register("done", { bytes: width, segments: 16 }, 0);
  m.when(inputs.advances, () =>
    m.set(done, {
      bytes: done.bytes.add(inputs.headers.gsoSize.extend(width)),
      segments: done.segments.add(1),
    }),
  );
  const allPayload = m.pipe("all_payload", inputs.bufferBytes.sub(bytesIn(inputs.headers.end, width)));
  const { headers, before, all } = mapBundle(
    { headers: inputs.headers, before: done, all: allPayload },
    "",
    (value) => heldFor(inStage(value, 0), STEADY_CYCLES),
  );
  const { isIpv4, gsoSize, ip, tcp, end } = headers;

  const left = m.pipe("left", all.sub(before.bytes));
  const isFinal = m.pipe("is_final", left.le(gsoSize.extend(width)));
  const payloadBytes = m.pipe("payload_bytes", If(isFinal, left.truncate(16), gsoSize));
  const counted = m.pipe("counted_from", If(isIpv4, ip, ip.add(IPV6_HEADER_BYTES / 2)));
  const lengthFrom = (name: string, start: Value): Value =>
    m.pipe(`${name}_length`, payloadBytes.add(bytesIn(m.pipe(`${name}_words`, end.sub(start)), 16)));
  const [ipLength, tcpLength] = [lengthFrom("ip", counted), lengthFrom("tcp", tcp)];
  const mostPayload = m.pipe(
    "most_payload",
    Constant(plan.maxFrame + NET_HEADER_BYTES, 16).sub(bytesIn(end, 16)),
  );

  const id = m.pipe("id", headers.id.add(before.segments));
  const seqLow = m.pipe("seq_low", headers.seqLow.extend(18).add(before.bytes.extend(18)));
  const seqHigh = m.pipe("seq_high", headers.seqHigh.add(seqLow.slice(16).extend(16)));
  const cleared = If(isFinal, 0, Constant(TCP_FLAG.fin | TCP_FLAG.psh, 16)).or(
    If(before.segments.any(), Constant(TCP_FLAG.cwr, 16), 0),
  );
  const adders = new Adders(m);
  const sumOf = (name: string, ...values: readonly Value[]): ReturnType<Adders["sum"]> =>
    adders.sum(
      name,
      values.map((value, index) => adders.term(`${name}_term${index}`, value)),
    );
  const ipChecksum = adders.checksum("ip_checksum", sumOf("ip_sum", headers.ipSum, id, ipLength));
  const pseudoHeader = adders.fold(
    "pseudo_header",
    sumOf("pseudo_sum", headers.sourceSum, headers.destinationSum, Constant(PROTOCOL.tcp, 16), tcpLength),
  );
  return {
    segment: { payloadBytes, isFinal, isTooLong: m.pipe("is_too_long", payloadBytes.gt(mostPayload)) },
    patches: [
      // Each segment leaves as a plain frame that needs its checksum finished.
      {
        start: Constant(0n, WORD_BITS),
        offset: 0,
        word: Concat(Constant(1 << NEEDS_CSUM_BIT, 8), Constant(GSO_TYPE.none, 8)),
      },
      { start: ip, offset: wordOf(IPV4, "id"), word: id, when: isIpv4 },
      { start: tcp, offset: wordOf(TCP, "seq") + 1, word: seqLow.truncate(16) },
      { start: tcp, offset: wordOf(TCP, "seq"), word: seqHigh },
      { start: tcp, offset: wordOf(TCP, "fin"), word: headers.flags.andNot(cleared) },
      { start: ip, offset: wordOf(IPV4, "length"), word: ipLength, when: isIpv4 },
      { start: ip, offset: wordOf(IPV6, "length"), word: ipLength, when: isIpv4.not() },
      { start: ip, offset: wordOf(IPV4, "checksum"), word: ipChecksum, when: isIpv4 },
      { start: tcp, offset: wordOf(TCP, "checksum"), word: pseudoHeader },
    ],
  };
}

export function headerPatcher(m: Module, plan: Plan, inputs: PatcherInputs): PatcherOutputs {
  m.describe(
    "Makes the stored headers those of the next segment, a word in each cycle. A reset starts a frame.",
    {
      patch: "A word to store.",
      isPatched: "The last word has been given.",
      segment: "From then on: what the segment carries.",
    },
  );
  const { segment, patches } = nextSegment(m, plan, inputs);
  const { isPatching } = inputs;
  const step = counter(m, "step", bitsFor(patches.length), { up: isPatching, clear: isPatching.not() });
  // The step is in the stage of its number, so a word that is not ready by then fails at elaboration.
  const turns = patches.map(({ when = All(), word, ...place }, at) => {
    const isNow = step.eq(at);
    return { ...place, when, isNow, word: anyStage(Gate(inStage(isNow, at), word)) };
  });
  const chosen = (width: number, pick: (turn: (typeof turns)[number]) => Value | number): Value =>
    OneOf(
      width,
      turns.map((turn) => [turn.isNow, pick(turn)]),
    );
  return anyStage({
    patch: {
      valid: isPatching.and(Any(...turns.map(({ isNow, when }) => isNow.and(when)))),
      payload: {
        number: chosen(WORD_BITS, ({ start }) => start).add(chosen(WORD_BITS, ({ offset }) => offset)),
        word: chosen(16, ({ word }) => word),
      },
    },
    isPatched: step.eq(patches.length - 1),
    segment,
  });
}
