import { All, Concat, Constant, Gate, If, Switch, type Value } from "../../hdl/lang/index.js";
import { MOST_OPTION_WORDS } from "../../hdl/rsc/framing.js";
import { headerRewrite } from "../../hdl/rsc/stream/header-rewrite.js";
import { reader, readerProbe } from "../../hdl/rsc/stream/reader.js";
import type { ReadRequest } from "../../hdl/rsc/stream/scheduler.js";
import { followBeats } from "../beats.js";
import { CoreHarness } from "../blocks.js";
import { byteAt } from "../bytes/claim.js";
import { changedFields, headersOf, isChanged, newByte } from "../changed-fields.js";
import { ALWAYS, Implies, NEVER, Same } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord, forgetRams } from "../rams.js";

/** From the reader's step to the words of the buffer, and to the output queue. */
const [TO_WORDS, TO_QUEUE] = [3, 5];

/** U4 and V6. A merged unit ends with its datagram. */
function lengthsOf(readRequest: ReadRequest): Record<"ipLength" | "udpLength" | "outerIpLength", Value> {
  const { outerIp, udp, ip, transport } = headersOf(readRequest);
  const { isIpv6, outerIsIpv6 } = readRequest.framing;
  const from = (offset: Value): Value => readRequest.lastByte.truncate(16).add(1).sub(offset.extend(16));
  return {
    ipLength: from(If(isIpv6, transport, ip)),
    udpLength: from(udp),
    outerIpLength: from(If(outerIsIpv6, udp, outerIp)),
  };
}

function isWellFormed(
  { plan }: CoreHarness,
  { isSingleBeat, lastByte, isMerged, firstWord, framing }: ReadRequest,
): Value {
  return All(
    isSingleBeat.eq(lastByte.lt(plan.beatBytes)),
    Implies(isMerged, firstWord.eq(0), framing.tags.le(plan.vlanTags)),
    Implies(
      isMerged,
      framing.optionWords.le(Math.min(MOST_OPTION_WORDS, 2 ** framing.optionWords.width - 1)),
      framing.isUdp.and(framing.isTunnel).not(),
    ),
    Implies(
      isMerged.andNot(framing.isTunnel),
      plan.tunnels ? framing.outerIsIpv6.eq(framing.isIpv6) : ALWAYS,
    ),
  );
}

export const headerProof: Proof = {
  name: "header",
  claim:
    "In a merged unit, each byte of the fields of U1 to U5, V6 and D5 is that of its slot's summary, or of its length. Every other byte is the stored one (U6), and so is each byte of any other frame.",
  assumes: [
    "A read request's fields fit each other (bytes), and a merged unit's framing is one that the parser gives.",
    "No summary is written meanwhile; the one that is read may be any.",
    "No frame skips the buffer meanwhile (bypass).",
  ],
  fault: {
    description: "A unit without a timestamp gets one written over its payload.",
    plant: (h) => h.override(h.portsOf(headerRewrite).inputs.coming.readRequest.hasTimestamp, () => ALWAYS),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { top, plan } = h;
    const { lane } = plan.bits;
    const { readRequest: offered, hasRoom } = h.cut("reader", h.portsOf(reader).inputs);
    const { inputs, outputs } = h.portsOf(headerRewrite);
    const words = h.cut("words", inputs.words);
    h.replace([inputs.direct.valid, h.portsOf(reader).inputs.header.valid], [NEVER, NEVER]);
    h.assume({ readRequestsAreWellFormed: isWellFormed(h, offered.payload) });
    const next = { valid: offered.valid, lastIndex: offered.payload.lastByte.slice(lane) };
    const { beat, lastIndex, takesRun } = followBeats(h, h.portsOf(reader).module, next, hasRoom);
    const taken = top.pipe("ghost_read_request", offered.payload, takesRun);
    h.assert({
      lemmaReadRequest: Implies(
        beat.valid.or(beat.last.not()),
        All(
          Same(h.probe(readerProbe).current, taken),
          isWellFormed(h, taken),
          lastIndex.eq(taken.lastByte.slice(lane)),
        ),
        h
          .portsOf(reader)
          .outputs.read.word.eq(taken.firstWord.add(beat.index.truncate(taken.firstWord.width))),
      ),
    });

    const [slot, ownLane] = [h.chosen("slot", plan.bits.slot), h.chosen("lane", lane)];
    const summary = followWord(h, h.probe(readerProbe).summaries, slot);
    const valid = h.pastSinceReset(beat.valid.andNot(taken.isDiscard), TO_QUEUE);
    const { readRequest, index } = h.past({ readRequest: taken, index: beat.index }, TO_QUEUE);
    const position = h.shared(Concat(index, ownLane));
    const word = readRequest.firstWord.bit(0).xor(index.bit(0));
    const stored = Switch(
      word,
      h.past(
        words.map((data) => byteAt(data, ownLane)),
        TO_QUEUE - TO_WORDS,
      ),
    );
    const isNew = h.shared(readRequest.isMerged.and(isChanged(readRequest, position)));
    const wanted = If(
      isNew,
      newByte(readRequest, position, { ...summary, ...lengthsOf(readRequest) }),
      stored,
    );
    h.assert({
      beatsArePassedOn: outputs.valid.eq(valid),
      eachByteIsRight: Implies(
        All(valid, isNew.not().or(readRequest.slot.eq(slot))),
        byteAt(outputs.outgoing.data, ownLane).eq(Gate(position.le(readRequest.lastByte), wanted)),
      ),
    });
    const [{ offset }] = changedFields(readRequest).filter(({ name }) => name === "ipLength");
    h.cover({
      lengthIsRewritten: All(valid, isNew, position.eq(offset.extend(position.width)), wanted.ne(stored)),
      payloadIsKept: All(
        valid,
        readRequest.isMerged,
        isNew.not(),
        stored.any(),
        position.gt(Constant(64, position.width)),
      ),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: TO_QUEUE },
      reach: TO_QUEUE + 16,
      parameters: "this configuration",
    };
  },
};
