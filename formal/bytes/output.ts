// Lemmas from the reader to the output: stored and direct beats follow each other with no gap, and are right.
import { All, Choose, range, type Value } from "../../hdl/lang/index.js";
import { egressProbe } from "../../hdl/rsc/stream/egress.js";
import type { CoreHarness } from "../blocks.js";
import { Implies, Same } from "../harness.js";
import { lineUp } from "../line.js";
import { layOutQueue } from "../queue.js";
import type { Outgoing, ReadBeat, Reading } from "./batches.js";
import { nextTurn, type Claim, type Turn } from "./claim.js";
import { SMALL } from "./small-core.js";

const READ_STAGES = 4;

/** Returns the beats from the reader to its slot's release, and the first ticket from there on. */
export function followOutput(
  h: CoreHarness,
  claim: Claim,
  { reading, read, direct }: { reading: Reading; read: Turn; direct: Outgoing },
): { readBeats: ReadBeat[]; unfreedTicket: Value; turns: Turn[] } {
  const { readRequest } = reading;
  const last = reading.index.eq(reading.list.lastByte.slice(h.plan.bits.lane));
  const stepped = { valid: reading.steps.andNot(reading.isDiscard), last, turn: read, readRequest };
  const readBeats = range(READ_STAGES).map((age) => h.pastSinceReset(stepped, age));
  const { valid, last: isLast, turn } = readBeats[READ_STAGES - 1];
  const chosen = h.pastSinceReset(Choose(direct.valid, direct, { valid, last: isLast, turn }));
  const { places, pushed } = layOutQueue(
    h,
    h.probe(egressProbe).queue,
    SMALL.queueWords,
    h.past(chosen.turn),
  );
  const queued = [...places, pushed].map(({ valid, word, ghost }) => ({
    valid,
    last: word.last,
    turn: ghost,
  }));
  const beats = [...queued, chosen, ...readBeats.slice(1).toReversed()];
  const turns = lineUp(
    h,
    "beat",
    beats.map(({ valid, last, turn }) => ({ valid, before: turn, after: nextTurn(turn, last) })),
    read,
    (before, after) => claim.ahead(before.ticket).le(claim.ahead(after.ticket)),
  );
  [...places, pushed].forEach(({ valid, word, ghost }, at) =>
    h.assert({ [`lemma_beat${at}_is_right`]: Implies(valid, ...Object.values(claim.isRight(ghost, word))) }),
  );
  h.assert({
    lemmaExitIsInLine: Same(turns[0], claim.exit),
    lemmaBeatsDoNotWrap: All(
      ...beats.map(({ valid, last, turn }) => Implies(valid.andNot(last), turn.beat.all().not())),
      ...beats.map(({ valid, turn }) =>
        Implies(valid, claim.ahead(turn.ticket).lt(claim.ahead(claim.nextTicket))),
      ),
    ),
  });
  return { turns, readBeats, unfreedTicket: turns[queued.length + 1].ticket };
}
