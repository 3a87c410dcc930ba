import { Module, range } from "../../hdl/lang/index.js";
import { bypassProbe, stateTable, swapTable } from "../../hdl/lib/state-table.js";
import { Harness, Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord } from "../rams.js";

const [ADDRESS_BITS, WORD_BITS] = [12, 4];

export const stateTableProof: Proof = {
  name: "state-table",
  claim:
    "The tables in block RAM give the words that those in LUT RAM would, whatever a read gives that meets a write.",
  assumes: [],
  fault: {
    description: "A read that meets a write is believed.",
    plant(h) {
      const [{ isStale }] = h.lift(bypassProbe.allIn(h.top));
      h.override(isStale, (collides) => collides.and(0));
    },
  },
  setUp() {
    const h = new Harness(new Module("tables"));
    const ports = h.free("port", {
      write: { enable: 1, address: ADDRESS_BITS, data: WORD_BITS },
      readAddress: ADDRESS_BITS,
    });
    const words = h.top.child("tables", ports, (m, given) => {
      const shape = { ...given, style: "block", collides: true } as const;
      return { swapped: swapTable(m, "swap", shape), updated: stateTable(m, "state", shape) };
    });
    const address = h.chosen("address", ADDRESS_BITS);
    const [swap, state] = [words.swapped, words.updated].map((table) => followWord(h, table, address));
    const isAsked = h.pastSinceReset(ports.readAddress.eq(address), 2);
    h.assert({
      swapMissesOnlyTheLastWrite: Implies(isAsked, words.swapped.eq(h.past(swap))),
      stateMissesNoWrite: Implies(isAsked, words.updated.eq(state)),
    });
    const isWritten = ports.write.enable.and(ports.write.address.eq(address));
    h.cover(
      Object.fromEntries(
        range(2).map((age) => [`meetsWrite${age}`, isAsked.and(h.past(isWritten, age + 1))]),
      ),
    );
    return {
      harness: h,
      method: { kind: "induction", depth: 3 },
      reach: 6,
      parameters: `${2 ** ADDRESS_BITS} words of ${WORD_BITS} bits`,
    };
  },
};
