import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, LARGE, NARROW, VIRTIO } from "./cores.js";
import { Script } from "./driver.js";
import { withoutAbsent } from "./ports.js";
import { Scoreboard } from "./scoreboard.js";

const HEADER_BYTES = 54;
/** D4. */
const MOST_DATAGRAMS = 64;

/** Data that nothing keeps from joining or opening. `spare` is by how much the result is within the length limit. */
const PLAIN = {
  ...{ entry: 0, hasEntry: true, wellFormed: true, allAreGood: true, mayOpen: true, canOpen: true },
  ...{ joinsAs: "data", idRepeats: true, idCounts: true, isShorter: false },
  ...{ payloadBytes: 100, spare: 0, endsUnit: false, isLinuxUdp: false },
};
type Segment = typeof PLAIN;
type Unit = { bytes: number; count: number; hasData: boolean; idsRepeat: boolean; idsCount: boolean };

/** J1 to J3, and G5. */
function joined(unit: Unit, { joinsAs, payloadBytes, spare, idRepeats, idCounts }: Segment) {
  const ids = { idsRepeat: unit.idsRepeat && idRepeats, idsCount: unit.idsCount && idCounts };
  const grown = { ...unit, ...ids, bytes: unit.bytes + payloadBytes, count: unit.count + 1 };
  if (joinsAs === "data" && unit.hasData && spare >= 0 && (ids.idsRepeat || ids.idsCount)) return grown;
  if (joinsAs === "duplicateAck" && !unit.hasData) return grown;
  return joinsAs === "windowUpdate" ? { ...grown, count: unit.count } : undefined;
}

function openedBy({ payloadBytes }: Segment): Unit {
  const hasData = payloadBytes > 0;
  const bytes = HEADER_BYTES + payloadBytes;
  return { bytes, count: Number(hasData), hasData, idsRepeat: true, idsCount: true };
}

const sizesOf = ({ bytes, count, hasData }: Unit) => ({ bytes, count, hasData });

function inputsFor(segment: Segment, unit?: Unit) {
  const { entry, hasEntry, wellFormed, mayOpen, allAreGood, joinsAs, payloadBytes, endsUnit } = segment;
  const { idRepeats, idCounts, isShorter, isLinuxUdp, spare } = segment;
  const lengths = { payloadBytes, hasPayload: payloadBytes > 0, datagramEnd: HEADER_BYTES + payloadBytes };
  return {
    found: { valid: hasEntry, entry },
    isOpen: unit !== undefined,
    checksums: { allAreGood },
    joinable: {
      asData: joinsAs === "data",
      asWindowUpdate: joinsAs === "windowUpdate",
      asDuplicateAck: joinsAs === "duplicateAck",
      ...{ idRepeats, idCounts, isShorter },
    },
    frame: {
      hasHeader: 1,
      is: { wellFormed, mayOpen },
      traits: { ...lengths, endsUnit, isLinuxUdp, room: (unit?.bytes ?? 9999) + spare },
    },
  };
}

describe.each([NARROW, VIRTIO, LARGE])("the joiner of %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const joiner = block("joiner");

  function traffic() {
    const [script, board] = [new Script(), new Scoreboard(joiner)];
    const units = new Map<number, Unit>();
    let item = 0;

    function send(changes: Partial<Segment>, gap = 0) {
      const segment = { ...PLAIN, ...changes };
      const { entry, hasEntry, allAreGood } = segment;
      const unit = hasEntry ? units.get(entry) : undefined;
      script.item(item, withoutAbsent(joiner, inputsFor(segment, unit)));
      script.item(item + plan.stages.decide - 1, { canOpen: segment.canOpen });

      const [isEligible, wantedToOpen] = [segment.wellFormed && allAreGood, segment.mayOpen && allAreGood];
      const grown = unit && isEligible ? joined(unit, segment) : undefined;
      const opens = !grown && wantedToOpen && hasEntry && segment.canOpen;
      const after = grown ?? openedBy(segment);
      const isFull = segment.isLinuxUdp && after.count === MOST_DATAGRAMS;
      const staysOpen = grown ? !(segment.endsUnit || segment.isShorter || isFull) : opens;
      const decision = { hasEntry, isEligible, wantedToOpen, staysOpen, wasOpen: !!unit, joined: !!grown };
      board.owe(item, { coming: { valid: hasEntry }, opens, staysOpen, decision, decisionOpened: opens });
      if (hasEntry) board.owe(item, { coming: { entry }, decision: { entry } });
      if (grown || opens) board.owe(item, { decision: { after: sizesOf(after) } });
      if (unit) {
        const idFits = (unit.idsRepeat && segment.idRepeats) || (unit.idsCount && segment.idCounts);
        const [{ isShorter }, isWindowUpdate] = [segment, segment.joinsAs === "windowUpdate"];
        board.owe(item, { decision: { before: sizesOf(unit), idFits, isShorter, isWindowUpdate } });
      }
      if (staysOpen) units.set(entry, after);
      else if (hasEntry) units.delete(entry);

      item++;
      for (const end = item + plan.lookupSpacing + gap - 1; item < end; item++)
        board.owe(item, { coming: { valid: 0 }, opens: 0, staysOpen: 0, decision: { joined: 0 } });
    }
    return { script, board, units, send };
  }

  test("lets a segment join if its unit's state allows, or else open one if it may and there is room", async () => {
    const { script, board, units, send } = traffic();
    const random = new Random(1);
    const mostly = () => random.chance(0.9);
    for (const entry of range(400).map(() => random.pick([0, 0, 0, 1, plan.flows - 1]))) {
      if (!mostly()) units.delete(entry);
      const [wellFormed, hasPayload] = [mostly(), random.chance(0.65)];
      const joinsAs = hasPayload ? "data" : random.pick(["windowUpdate", "duplicateAck"]);
      const segment = {
        ...{ entry, wellFormed, hasEntry: mostly(), allAreGood: mostly(), canOpen: mostly() },
        ...{ mayOpen: wellFormed && mostly(), joinsAs: mostly() ? joinsAs : "nothing" },
        ...{ idRepeats: random.chance(0.7), idCounts: random.chance(0.7) },
        ...{ isShorter: !mostly(), endsUnit: !mostly(), isLinuxUdp: Boolean(plan.udp) && !mostly() },
        ...{ payloadBytes: hasPayload ? random.int(1, 9000) : 0, spare: random.pick([-1, 0, 0, 1, 5000]) },
      };
      send(segment, random.pick([0, 0, 1]));
    }
    script.junk(
      joiner,
      random,
      /^joinable_|_entry$|^can_open$|_all_are_good$|_traits_(room|payload_bytes|ends_unit)$/,
    );
    board.check(await script.run(joiner));
    for (const hasData of [0, 1])
      expect(board.countOf({ decision_joined: 1, decision_before_has_data: hasData })).toBeGreaterThan(10);
    expect(board.countOf({ decision_was_open: 1, decision_opened: 1 })).toBeGreaterThan(10);
  });

  test("ends a unit at its 64th segment only if that is UDP for Linux", async () => {
    const { script, board, send } = traffic();
    for (const isLinuxUdp of plan.udp ? [true, false] : [false]) {
      range(MOST_DATAGRAMS + 2).forEach(() => send({ isLinuxUdp, entry: Number(isLinuxUdp) }));
    }
    board.check(await script.run(joiner));
    expect(board.countOf({ decision_after_count: MOST_DATAGRAMS + 1 })).toBe(1);
    expect(board.countOf({ decision_joined: 1, stays_open: 0 })).toBe(plan.udp ? 1 : 0);
  });
});
