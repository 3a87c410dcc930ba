// A stop waits until every block is quiet. Their spells of work overlap, so a gap in one seldom shows at the ports.
import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { RECEIPTS } from "../../../hdl/rsc/virtio/receive/shape.js";
import { blocksOf, cyclesWith, Script } from "./driver.js";

const receive = blocksOf({ dataWidth: 128, delivery: "virtio", queueSize: 256 }).block("receive");

const during = (first: number, last: number) => range(last - first + 1).map((step) => first + step);
const pulses = (cycle: number, inputs: object) => new Script().at(cycle, inputs);
const withRoom = (write: object) =>
  pulses(5, { write: { valid: 1, payload: write } }).from(0, { hasSpace: 1 });
const piece = (isEmpty: number) =>
  pulses(5, { piece: { valid: 1, payload: { isEmpty } } }).from(0, { advances: 1 });
const answered = (receipt: number) =>
  pulses(5, { burst: { valid: 1, payload: { receipt } } })
    .at(9, { beat: { valid: 1, payload: { last: 1 } } })
    .from(0, { bus: { awready: 1, wready: 1 } })
    .at(20, { bus: { bvalid: 1 } });
const closing = (used: number) =>
  pulses(5, { closed: { valid: 1, payload: { used, total: 2 } } })
    .at(8, { isWritten: 1 })
    .from(0, { canLookUp: 1 })
    .from(15, { takesElement: 1 })
    .from(25, { takesReturned: 1 });

test.each([
  ["pieces", "a stride", pulses(5, { stride: { valid: 1, to: 8 } }).at(15, { takesPiece: 1 }), during(6, 15)],
  ["pieces", "a stride with no bytes", pulses(5, { stride: { valid: 1, from: 8, to: 8 } }), during(6, 7)],
  ["addresser", "a piece", piece(0), during(6, 9)],
  ["addresser", "an empty piece", piece(1), []],
  ["burster", "a write of one beat", withRoom({}), during(6, 9)],
  [
    "burster",
    "a write that has to wait",
    withRoom({ lastByte: 47 }).from(8, { hasSpace: 0 }).from(20, { hasSpace: 1 }),
    during(6, 22),
  ],
  ["burster", "an empty write", withRoom({ isEmpty: 1 }), []],
  ["aligner", "a beat", pulses(5, { move: { steps: 1, writes: 1 } }), during(5, 10)],
  ["port", "a piece's burst", answered(RECEIPTS.none), during(6, 21)],
  ["port", "an element's burst", answered(RECEIPTS.element), during(6, 22)],
  ["port", "a small write", answered(RECEIPTS.smallWrite), during(6, 22)],
  [
    "port",
    "a beat whose burst was thrown away",
    pulses(5, { beat: { valid: 1 } }).from(10, { stopsWrites: 1 }),
    during(6, 10),
  ],
  ["retirer", "a chain", closing(2), during(5, 17)],
  ["retirer", "a chain with a spare buffer", closing(1), during(5, 25)],
])("%s is busy for just as long as it holds %s", async (block, _, script, cycles) => {
  const samples = await script.run(receive.children.get(block));
  expect(cyclesWith(samples, "is_busy")).toEqual(cycles);
});
