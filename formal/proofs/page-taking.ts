// The writer's half of the proof `page-chains`.
import { All, Concat, Constant, If, type Value } from "../../hdl/lang/index.js";
import type { WriteRequest } from "../../hdl/rsc/stream/dispatcher.js";
import type { Plan } from "../../hdl/rsc/plan.js";
import { directProbe } from "../../hdl/rsc/stream/direct.js";
import { writer, writerProbe } from "../../hdl/rsc/stream/writer.js";
import { followBeats, type Beat } from "../beats.js";
import type { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies, Same } from "../harness.js";

/** From a step to the writer's `placed`. */
const PLACING_CYCLES = 2;

/** `isInRun` is high from a request's first beat to its last, also while the writer waits. */
export type Placed = Beat &
  Readonly<Record<"needsPage" | "isInRun" | "isStoredAlone" | "loneWord", Value>> & {
    readonly request: WriteRequest;
  };

const payloadStart = ({ payloadWord, lastByte }: WriteRequest): Value =>
  Concat(payloadWord, Constant(0n, 1)).extend(lastByte.width);

function isWellFormed({ beatBytes }: Plan, request: WriteRequest): Value {
  const { joins, opens, hasFrame, lastByte, lastPayloadByte } = request;
  return All(
    request.isSingleBeat.eq(lastByte.lt(beatBytes).or(hasFrame.not())),
    Implies(joins.or(opens), hasFrame, joins.ne(opens), lastPayloadByte.le(lastByte)),
    Implies(joins.and(request.hasPayload), payloadStart(request).le(lastPayloadByte)),
    Implies(joins.not(), request.shift.eq(0), request.payloadWord.eq(0)),
  );
}

/** Any requests go in, with any waits. Asserts which of their beats take a page. */
export function checkTaking(h: CoreHarness): Placed {
  const { top, plan } = h;
  const { lane, word } = plan.bits;
  const { inputs, outputs } = h.portsOf(writer);
  const { request: queued, hasRoom } = h.cut("writer", inputs);
  h.assume({ requestsAreWellFormed: isWellFormed(plan, queued.payload) });
  const lastIndexOf = (request: WriteRequest): Value => If(request.hasFrame, request.lastByte.slice(lane), 0);
  const stepped = followBeats(
    h,
    h.portsOf(writer).module,
    { valid: queued.valid, lastIndex: lastIndexOf(queued.payload) },
    hasRoom,
  );
  const taken = top.pipe("ghost_request", queued.payload, stepped.takesRun);
  const valid = h.pastSinceReset(stepped.beat.valid, PLACING_CYCLES);
  const { index, last } = h.past(stepped.beat, PLACING_CYCLES);
  const isInRun = valid.or(h.pastSinceReset(ALWAYS, PLACING_CYCLES).andNot(last));
  const { placed, direct } = outputs;
  const { request, needsPage } = placed;
  const isInUnit = request.joins.or(request.opens);

  // Byte x of a frame goes to x - shift in its page list. Only this byte of the beat can go to the start of a word.
  const byte = Concat(index, request.shift.truncate(lane));
  const isStoredAlone = All(valid, request.hasFrame, isInUnit.not(), direct.valid.not());
  const loneWord = h.count("lone_word", word, [isStoredAlone], []);
  const startsPage = If(isInUnit, byte.truncate(lane + word).eq(request.shift), loneWord.eq(0));
  const isPayload = All(request.hasPayload, byte.ge(payloadStart(request)), byte.le(request.lastPayloadByte));
  const isStored = request.hasFrame.and(If(request.joins, isPayload, direct.valid.not()));
  const wasDirect = top.pipe("ghost_was_direct", direct.valid, valid);
  const isDirect = If(valid, direct.valid, wasDirect);
  h.assert({
    eachBeatIsPlacedOnce: All(
      placed.valid.eq(valid),
      Implies(valid, placed.first.eq(index.eq(0)), placed.last.eq(last)),
    ),
    takesPageForItsFirstByte: needsPage.eq(All(valid, isStored, startsPage)),
    unitsAreStored: Implies(direct.valid, valid, isInUnit.not()),
    loneBeatsLieEndToEnd: placed.isStoredAlone
      .eq(isStoredAlone)
      .and(Implies(isStoredAlone, placed.word.eq(loneWord))),
    storedFrameStaysStored: Implies(All(valid, index.any(), direct.valid), wasDirect),
    lemmaLoneWord: h.probe(writerProbe).loneWord.eq(loneWord.add(isStoredAlone.extend(word))),
    lemmaRequest: Implies(
      isInRun,
      isWellFormed(plan, request),
      Same([request, lastIndexOf(request)], h.past([taken, stepped.lastIndex], PLACING_CYCLES)),
    ),
    lemmaDirect: Implies(
      isInRun.andNot(last),
      isDirect.eq(h.past(h.probe(directProbe).isDirect)),
      isDirect.and(isInUnit).not(),
    ),
  });
  h.cover({ directFrameIsStoredAfterAll: All(isStoredAlone, index.any(), wasDirect, loneWord.any()) });
  return { valid, index, last, request, needsPage, isInRun, isStoredAlone, loneWord };
}
