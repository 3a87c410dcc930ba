// Requests for the writer and the page linker, and where their bytes belong.
import { range } from "../../../hdl/lang/index.js";
import type { Plan } from "../../../hdl/rsc/plan.js";
import type { Random } from "../../traffic/random.js";
import { turnsOf } from "./stream-turns.js";

/** What the requests are drawn from. A "sweep" is a request with no frame. */
export type Mix = { kinds: readonly ("sweep" | "alone" | "open" | "join")[]; entries: readonly number[] };

export const ALL_SORTS: Mix = {
  kinds: ["sweep", "alone", "alone", "alone", "open", "join", "join", "join"],
  entries: [0, 1, 1, 15],
};

function requestsOf({ flows, slots, pageBytes, beatBytes }: Plan, random: Random, mix: Mix, count: number) {
  const unitBytes = new Map<number, number>();
  return range(count).map(() => {
    const entry = random.pick(mix.entries);
    const kind = random.pick(mix.kinds);
    const joins = kind === "join" && unitBytes.has(entry);
    const opens = kind === "open" || (kind === "join" && !joins);
    const hasFrame = kind !== "sweep";
    const closesUnit = hasFrame && random.chance(0.15);
    const header = 2 * random.int(17, 47);
    const payload = random.pick([0, 1, random.int(1, beatBytes), random.int(1, 3 * pageBytes)]);
    const trailer = random.pick([0, 0, random.int(1, 3 * pageBytes)]);
    const lastByte =
      kind === "alone" ? random.int(0, random.pick([1, 3]) * pageBytes) : header + payload + trailer - 1;
    // Byte x of the frame goes to position x + `shift` in its unit.
    const shift = joins ? Number(unitBytes.get(entry)) - header : 0;
    if (joins || opens) unitBytes.set(entry, header + payload + shift);
    if (closesUnit && !opens) unitBytes.delete(entry);
    const request = {
      ...{ hasFrame, joins, opens, closesUnit, entry, lastByte },
      sweeps: hasFrame && random.chance(0.85) ? 0 : random.pick([1, 2, flows]),
      slot: random.int(0, slots - 1),
      isSingleBeat: !hasFrame || lastByte < beatBytes,
      lastPayloadByte: header + payload - 1,
      payloadWord: joins ? header / 2 : 0,
      shift: -shift & (pageBytes - 1),
      hasPayload: payload > 0,
      reason: random.int(0, 63),
      sideband: { user: random.int(0, 1), tcpChecksum: random.int(0, 3) },
    };
    return { request, shift };
  });
}

type Work = ReturnType<typeof requestsOf>[number];

export const writerTurns = (plan: Plan, random: Random, mix: Mix, requests: number) =>
  turnsOf(
    requestsOf(plan, random, mix, requests),
    ({ request }) => (request.isSingleBeat ? 1 : (request.lastByte >> plan.bits.lane) + 1),
    random,
  );

/** Places one beat after another. Positions count from the start of the unit, or of all stored lone frames. */
export function beatPlacer({ beatBytes, pageBytes }: Plan) {
  let loneBytes = 0;
  return ({ request, shift }: Work, index: number, isDirect: boolean) => {
    const start = index * beatBytes;
    const isAlone = !request.joins && !request.opens;
    const isStoredAlone = request.hasFrame && isAlone && !isDirect;
    const isKept = (at: number) =>
      request.joins
        ? at >= 2 * request.payloadWord && at <= request.lastPayloadByte
        : request.opens || isStoredAlone;
    const base = isAlone ? loneBytes : start + shift;
    const bytes = range(beatBytes).flatMap((lane) =>
      isKept(start + lane) ? { lane, position: base + lane } : [],
    );
    if (isStoredAlone) loneBytes += beatBytes;
    /** The word that the beat's highest lane goes to. Lower lanes may go to the word before. */
    const word = Math.ceil(base / beatBytes);
    const bytesIn = (wanted: number) =>
      bytes.filter(({ position }) => Math.floor(position / beatBytes) === wanted);
    return {
      word,
      inWord: bytesIn(word),
      inWordBefore: bytesIn(word - 1),
      placed: {
        valid: true,
        first: index === 0,
        last: request.isSingleBeat || start + beatBytes > request.lastByte,
        needsPage: bytes.some(({ position }) => position % pageBytes === 0),
        isStoredAlone,
        ...(bytes.length > 0 && { word: word % (pageBytes / beatBytes) }),
        ...(request.opens && { isTrailer: start > request.lastPayloadByte }),
        ...(request.hasFrame && { bytesLeft: request.lastByte - start }),
        request,
      },
    };
  };
}
