import { All, Any, Concat, If, type Value } from "../../hdl/lang/index.js";
import { pool } from "../../hdl/rsc/virtio/receive/buffers/pool.js";
import { retirer } from "../../hdl/rsc/virtio/receive/buffers/retirer.js";
import { patches } from "../../hdl/rsc/virtio/receive/frames/patches.js";
import { pieces } from "../../hdl/rsc/virtio/receive/frames/pieces.js";
import { units } from "../../hdl/rsc/virtio/receive/frames/units.js";
import type { Piece } from "../../hdl/rsc/virtio/receive/shape.js";
import { addresser } from "../../hdl/rsc/virtio/receive/write/addresser.js";
import { CoreHarness } from "../blocks.js";
import { checkFreeList, checkHolders, checkRetirer, checkWalker, type Holder } from "../buffers/holders.js";
import { BUFFERS, chainOf, DRIVERS, FREE, Ledger, RETIRING, type Moves } from "../buffers/ledger.js";
import { layOutQueue } from "../by-name.js";
import { Implies, NEVER, Sum } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";

const [FLOWS, QUEUE_WORDS] = [2, 2];

/** Any steps, orders, patches and buffers go in, and the bus takes any time. */
function anyWork(h: CoreHarness, ledger: Ledger): Moves {
  const { step, summary, orders, freeBytes, hasSpace } = h.block("receive.units", units).inputs;
  const { inputs, outputs } = h.block("receive.pool", pool);
  const retiring = h.block("receive.retirer", retirer);
  const { advances, small } = h.block("receive.addresser", addresser).inputs;
  const { posted } = h.cut("work", {
    ...{ step, summary, orders, freeBytes, hasSpace, advances, small, posted: inputs.posted },
    pieces: h.block("receive.pieces", pieces).outputs.hasSpace,
    literal: h.block("receive.patches", patches).outputs.literal,
    claims: h.signal("receive.prefetcher_claim_valid").value,
  });
  h.replace(
    [inputs.clears, retiring.inputs.clears, retiring.inputs.takesReturned],
    [NEVER, NEVER, posted.valid.not()],
  );
  h.assume({ postsWhatIsNotHeld: Implies(posted.valid, ledger.isIn(posted.payload.id, DRIVERS)) });
  const { request, free } = h.lift({ ...inputs, ...outputs });
  const own = (path: string): Value => h.peek(`receive.${path}`);
  return {
    posted: { valid: posted.valid, ...posted.payload },
    added: { valid: own("pool.adds_reg"), id: own("pool.added_id_reg") },
    taken: {
      valid: request.takes,
      chain: chainOf({ id: If(request.extends, own("walker.head_id_reg"), free.payload.id) }),
    },
    retiring: {
      valid: own("retirer.starts"),
      chain: chainOf({ id: own("retirer.chains_head_payload_head_id") }),
    },
    retired: { valid: own("retirer.steps"), isSpare: own("retirer.is_spare_reg") },
  };
}

/** Each piece lies in a buffer of a chain that the retirer cannot begin until the piece has gone to the bus. */
function checkPieces(h: CoreHarness, ledger: Ledger, waiting: readonly (Holder & { ahead: Value })[]): void {
  const own = (register: string): Value => h.peek(`receive.pieces.${register}_reg`);
  const { places, pushed, head } = layOutQueue<Piece, readonly Value[]>(
    h,
    "receive.pieces.queue",
    QUEUE_WORDS,
    [],
  );
  const line = [
    ...[...places, pushed].map(({ valid, word }) => ({
      ...{ writes: valid.andNot(word.isEmpty), id: word.id, endsChain: valid.and(word.endsChain) },
      end: word.offset.addWithCarry(word.bytes.extend(word.offset.width)),
    })),
    {
      writes: own("has_stride"),
      id: own("last_id"),
      endsChain: own("has_stride").and(own("last_ends_chain")),
      end: Concat(NEVER, own("last_to")),
    },
  ];
  const written = h.peek("receive.retirer.written_reg");
  const endedBefore = (place: number): Value =>
    Sum(written.width + 1, written, ...line.slice(0, place).map(({ endsChain }) => endsChain));
  const isInside = ({ id, end }: (typeof line)[number]): Value =>
    All(id.lt(BUFFERS), ledger.at(id).chain.lt(FREE), end.le(ledger.at(id).length.extend(end.width)));
  line.forEach((piece, at) =>
    h.assert({
      [`lemma_piece${at}`]: Implies(
        piece.writes,
        isInside(piece),
        ...waiting.map(({ valid, head, ahead }) =>
          Implies(
            valid.and(ledger.isIn(piece.id, chainOf(head))),
            endedBefore(at).le(ahead.extend(written.width + 1)),
          ),
        ),
      ),
    }),
  );
  const isRetiring = (piece: (typeof line)[number]): Value =>
    piece.writes.and(ledger.isIn(piece.id, RETIRING));
  h.assert({
    pieceLiesInAHeldBuffer: Implies(head.valid.and(line[0].writes), isInside(line[0])),
    piecesComeBeforeTheirElements: Any(...line.map(isRetiring)).not(),
    lemmaChainsEndOnce: All(
      endedBefore(line.length).le(Sum(written.width + 1, ...waiting.map(({ valid }) => valid))),
      own("has_stride").and(own("has_release")).not(),
      own("had_stride").and(own("had_release")).not(),
    ),
  });
}

export const bufferChainsProof: Proof = {
  name: "buffer-chains",
  claim:
    "Each buffer that the device holds is free or in one chain. Every write lies inside such a buffer, at its posted length. A buffer goes to the used ring once for each posting, after all writes to its chain.",
  assumes: [
    "A buffer is posted only while the device does not hold it (ownership).",
    "A header patch ends inside the buffers that its frame fills.",
    "No unit is joined or closed in the cycle in which reset finishes clearing the table.",
    "A FIFO hands its words on unchanged (fifo), and is not pushed when full.",
    "The device is not reset: that forgets all buffers, once nothing is under way.",
  ],
  fault: {
    description: "The retirer does not wait for a chain's last piece.",
    plant: (h) =>
      h.rewire("receive.retirer.starts", (_, named) =>
        named("chains_head_valid").andNot(named("is_in_chain_reg")),
      ),
  },
  setUp(params) {
    const h = new CoreHarness({ ...params, flows: FLOWS, queueSize: 64 });
    const ledger = new Ledger(h);
    const moves = anyWork(h, ledger);
    checkFreeList(h, ledger, ledger.keep(moves));
    const { walked, open } = checkWalker(h, ledger);
    const waiting = checkRetirer(h, ledger, QUEUE_WORDS);
    checkHolders(h, ledger, [walked, ...open, ...waiting]);
    checkPieces(h, ledger, waiting);

    const { release, element } = h.lift(h.block("receive.retirer", retirer).outputs);
    const takesElement = h.lift(h.block("receive.retirer", retirer).inputs.takesElement);
    const owed = h.count("elements_owed", 2, [release.valid], [element.valid.and(takesElement)]);
    const released = h.top.pipe("ghost_released", release.payload, release.valid);
    h.assert({
      onlyHeldBuffersAreReturned: Implies(
        release.valid,
        ledger.isIn(release.payload, RETIRING),
        ledger.at(release.payload).number.eq(0),
      ),
      eachReturnHasOneElement: owed
        .eq(element.valid.extend(2))
        .and(Implies(element.valid, element.payload.data.truncate(32).eq(released.extend(32)))),
    });
    h.cover({
      secondBufferIsReturned: release.valid.and(h.peek("receive.retirer.count_reg").eq(2)),
      unitIsJoined: h.peek("receive.walker.start_joins"),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 1 },
      reach: 26,
      parameters: `this configuration, with ${FLOWS} flows, ${BUFFERS} buffers of any lengths, and queues of ${QUEUE_WORDS} words`,
    };
  },
};
