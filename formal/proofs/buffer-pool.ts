import { All, Constant, Gate, Module, OneHot, range, type Value } from "../../hdl/lang/index.js";
import { placer } from "../../hdl/rsc/block.js";
import { planOf } from "../../hdl/rsc/plan.js";
import { pool } from "../../hdl/rsc/virtio/receive/buffers/pool.js";
import { LENGTH_BITS, type Buffer } from "../../hdl/rsc/virtio/receive/shape.js";
import { Harness, Implies, Same, Sum } from "../harness.js";
import type { Proof } from "../proof.js";

const SIZE = 4;
const ID_BITS = Math.log2(SIZE);
const DEPTH = 14;
const LOOKUP_CYCLES = 2;

/** Each buffer has a length of its own, so that a mix-up shows. */
const bufferOf = (id: Value): Buffer => ({ id, length: OneHot(id, SIZE).extend(LENGTH_BITS) });

export const bufferPoolProof: Proof = {
  name: "buffer-pool",
  claim:
    "The list of the driver's free buffers offers only free ones, loses none, and counts them and their bytes, while units are linked in the same RAM.",
  assumes: [
    "A buffer is added only while the device does not hold it, and not in the cycle after it was taken (ownership).",
    "Only what is offered is taken, and only a buffer that is not free gets a link from the walker (buffer-chains).",
  ],
  fault: {
    description: "The list ends when two buffers are left.",
    plant: (h) =>
      h.rewire("pool.state_looks_up_reg", (looksUp, named) => looksUp.and(named("free_buffers_reg").gt(2))),
  },
  setUp(params) {
    const h = new Harness(new Module("buffers"));
    const { top } = h;
    const offer = { valid: 1, id: ID_BITS };
    const { posted, returned, request, retiredId } = h.free("client", {
      ...{ posted: offer, returned: offer, retiredId: ID_BITS },
      request: { takes: 1, extends: 1, follows: 1, id: ID_BITS },
    });
    const { free, freeBuffers, freeBytes } = placer(top, planOf({ ...params, queueSize: SIZE }))(
      "pool",
      pool,
      {
        ...{ request, retiredId, clears: Constant(0n, 1) },
        posted: { valid: posted.valid, payload: bufferOf(posted.id) },
        returned: { valid: returned.valid, payload: bufferOf(returned.id) },
      },
    );
    const only = (event: Value, id: Value): Value => Gate(event, OneHot(id, SIZE));
    const adding = only(posted.valid, posted.id).or(only(returned.valid.andNot(posted.valid), returned.id));
    const [added, taking] = [h.pastSinceReset(adding), only(request.takes, free.payload.id)];
    const isFree = top.register("ghost_is_free", SIZE, 0);
    top.update(isFree, isFree.or(added).andNot(taking));

    h.assume({
      addsWhatIsNotHeld: adding.and(isFree.or(added).or(h.pastSinceReset(taking))).eq(0),
      takesWhatIsOffered: Implies(request.takes, free.valid),
      linksWhatWasTaken: Implies(request.extends, request.takes, isFree.at(request.id).not()),
    });
    h.assert({
      offersAFreeBuffer: Implies(
        free.valid,
        isFree.at(free.payload.id),
        Same(free.payload, bufferOf(free.payload.id)),
      ),
      countsBuffers: freeBuffers.eq(Sum(freeBuffers.width, ...range(SIZE).map((id) => isFree.bit(id)))),
      countsBytes: freeBytes.eq(isFree.extend(freeBytes.width)),
      losesNothing: h.lastsAtMost(All(isFree.any(), free.valid.not(), added.eq(0)), LOOKUP_CYCLES),
    });
    h.cover({ extendsFromAFullList: request.extends.and(h.pastSinceReset(isFree.all(), 3)) });
    return {
      harness: h,
      method: { kind: "bounded", depth: DEPTH },
      reach: DEPTH,
      parameters: `${SIZE} buffers`,
    };
  },
};
