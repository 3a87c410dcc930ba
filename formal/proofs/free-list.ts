import { bitsFor, Gate, Module, OneHot, type Value } from "../../hdl/lang/index.js";
import { freeList, freeListProbe } from "../../hdl/lib/free-list.js";
import { Harness, Implies } from "../harness.js";
import type { Proof } from "../proof.js";

const SIZE = 4;
const BITS = bitsFor(SIZE - 1);
const REFILL_CYCLES = 5;

export const freeListProof: Proof = {
  name: "free-list",
  claim: "A list of free pages or slots never offers one that is lent out, and loses none.",
  assumes: ["Nothing is taken from an empty list (reserves).", "Only what was lent is given back (bytes)."],
  fault: {
    description: "Whichever number is given back, the list takes in its own count.",
    plant(h) {
      const { pushed, unissued } = h.probe(freeListProbe);
      h.override(pushed, () => unissued.truncate(BITS));
    },
  },
  setUp() {
    const h = new Harness(new Module("lender"));
    const { take, give } = h.free("client", { take: 1, give: { valid: 1, payload: BITS } });
    const { next } = h.top.child("list", { take, give }, (m, ports) => freeList(m, SIZE, "block", ports));
    const offers = h.probe(freeListProbe).queue.head.valid;
    const lent = h.top.register("ghost_lent", SIZE, 0);
    const only = (event: Value, number: Value): Value => Gate(event, OneHot(number, SIZE));
    h.top.update(lent, lent.andNot(only(give.valid, give.payload)).or(only(take, next)));

    h.assume({
      takesWhatIsOffered: Implies(take, offers),
      returnsWhatWasLent: Implies(give.valid, lent.at(give.payload)),
    });
    h.assert({
      neverLendsTwice: Implies(offers, lent.at(next).not()),
      // If a number were lost, the list would have nothing to offer while all the others are out.
      losesNothing: h.lastsAtMost(offers.or(lent.all()).not(), REFILL_CYCLES),
    });
    h.cover({ lendsAgain: take.and(h.pastSinceReset(lent.all(), REFILL_CYCLES)) });
    return { harness: h, method: { kind: "pdr" }, reach: 20, parameters: `${SIZE} numbers` };
  },
};
