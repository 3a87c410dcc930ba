// The control queue's one command: section 5.1.6.5.6.1.
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { MARKS } from "../../../hdl/rsc/virtio/bus/accesses.js";
import { Random } from "../../traffic/random.js";
import { littleEndian } from "./bits.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Bench, onBench } from "./driver.js";

const BITS = { guestCsum: 1, guestTso4: 7, guestTso6: 8, guestUso4: 54, guestUso6: 55 };
type Offload = keyof typeof BITS;
const OFFLOADS = Object.keys(BITS) as Offload[];
const [OK, ERROR] = [0, 1];
const QUIET = { answer: { valid: 0 }, offloadsChange: 0, permitsChange: 0 };

const featuresOf = (offloads: Offload[]) => ({
  ctrlGuestOffloads: 1,
  ...Object.fromEntries(OFFLOADS.map((name) => [name, offloads.includes(name)])),
});

function commandOf(bits: number[], commandClass = 5, code = 0) {
  const bytes = [commandClass, code, ...range(8).fill(0)];
  for (const bit of bits) bytes[2 + (bit >> 3)] |= 1 << (bit % 8);
  return bytes;
}

function effectOf(offloads: Offload[], isReceiving = true) {
  const has = (...names: Offload[]) => names.every((name) => offloads.includes(name));
  return {
    hasGuestChecksum: has("guestCsum"),
    permits: {
      enableIpv4: isReceiving && has("guestCsum", "guestTso4"),
      enableIpv6: isReceiving && has("guestCsum", "guestTso6"),
      enableUdp: isReceiving && has("guestCsum", "guestUso4", "guestUso6"),
    },
  };
}
const differ = (one: object, other: object) => JSON.stringify(one) !== JSON.stringify(other);

describe.each([64, 128] as const)("at %i bits", (dataWidth) => {
  const command = blocksOf({ ...VIRTIO_CORE, dataWidth }).block("device.outgoing.command");
  const beatBytes = dataWidth / 8;

  const running = (test: (bench: Bench, random: Random) => Promise<void>) =>
    onBench(command, async (bench) => {
      const random = new Random(1);
      const coin = () => random.chance(0.5);
      bench.junk = () => ({
        beat: { isLast: coin(), mark: random.int(0, 2), data: random.bits(dataWidth) },
        isSettled: coin(),
        receiveIsShown: coin(),
        answerIsTaken: coin(),
      });
      bench.hold({ features: featuresOf(OFFLOADS), isReceiving: 1, isWhole: 1 });
      await bench.pause(2);
      await test(bench, random);
    });

  /** The chain may be longer than the command. */
  async function send(bench: Bench, random: Random, start: number[], mark: number = MARKS.command) {
    const bytes = [...start, ...random.bytes(random.pick([0, 0, 30]))];
    while (bytes.length > 0) {
      const data = littleEndian(bytes.splice(0, beatBytes));
      const isLast = bytes.length === 0;
      await bench.see(QUIET, {}, random.int(0, 1));
      await bench.see(QUIET, { beat: { valid: 1, data, isLast, ...(isLast && { mark }) } });
    }
  }

  async function takeAnswer(bench: Bench, payload: number, effect: object) {
    const answering = { ...QUIET, ...effect, answer: { valid: 1, payload } };
    await bench.see(answering, { answerIsTaken: 0 }, 2);
    await bench.see(answering, { answerIsTaken: 1 });
  }

  test("a command sets the offloads, and is answered once the driver has been shown every unit of the old ones", () =>
    running(async (bench, random) => {
      let before = OFFLOADS;
      const singles = OFFLOADS.flatMap((off) => [OFFLOADS.filter((name) => name !== off), OFFLOADS]);
      for (const asked of [
        OFFLOADS,
        ...singles,
        ...range(12).map(() => OFFLOADS.filter(() => random.chance(0.6))),
      ]) {
        const bytes = commandOf(asked.map((name) => BITS[name]));
        await send(bench, random, bytes, random.pick([MARKS.frame, MARKS.waste]));
        await send(bench, random, bytes);
        await bench.see({ ...QUIET, ...effectOf(before) }, {}, 3);
        const effect = effectOf(asked);
        const permitsChange = differ(effect.permits, effectOf(before).permits);
        await bench.see({ ...QUIET, ...effect, offloadsChange: differ(asked, before), permitsChange });

        await bench.see(QUIET, { isSettled: 0 }, random.int(0, 4));
        await bench.see(QUIET, { isSettled: 1 });
        // The publisher takes the used index in one cycle of rest, and has shown it by the next.
        for (let rests = 0; rests < 2; rests++) {
          await bench.see(QUIET, { receiveIsShown: 0 }, random.int(0, 2));
          await bench.see(QUIET, { receiveIsShown: 1 });
        }
        await takeAnswer(bench, OK, effect);
        before = asked;
      }
    }));

  test("one that is unknown, cut short or not negotiated is refused at once, and changes nothing", () =>
    running(async (bench, random) => {
      const refuse = async (bytes: number[], negotiated = OFFLOADS, inputs = {}) => {
        bench.hold({ features: featuresOf(negotiated), isWhole: 1 });
        bench.hold(inputs);
        await bench.pause(2);
        await send(bench, random, bytes);
        await bench.see(QUIET, {}, 2);
        await takeAnswer(bench, ERROR, effectOf(negotiated));
      };
      await refuse(commandOf([], 4));
      await refuse(commandOf([], 5, 1));
      await refuse(commandOf([]), OFFLOADS, { isWhole: 0 });
      await refuse(commandOf([]), OFFLOADS, { features: { ctrlGuestOffloads: 0 } });
      for (const bit of range(64))
        await refuse(
          commandOf([bit]),
          OFFLOADS.filter((name) => BITS[name] !== bit),
        );
    }));

  test("switching off what was never negotiated is no change, and only one command is under way at a time", () =>
    running(async (bench, random) => {
      bench.hold({ features: featuresOf([]), receiveIsShown: 1, answerIsTaken: 0 });
      await bench.pause(2);
      await send(bench, random, commandOf([]));
      await bench.see(QUIET, { isSettled: 1 }, 7);
      await bench.see(
        { answer: { valid: 1 } },
        { beat: { valid: 1, isLast: 1, mark: MARKS.command, data: 5 } },
      );
      await takeAnswer(bench, OK, effectOf([]));
      await bench.see(QUIET, { isSettled: 1 }, 12);
    }));

  test("what was negotiated permits merging only while the device receives", () =>
    running(async (bench, random) => {
      let [before, changes] = [effectOf(OFFLOADS), 0];
      for (let round = 0; round < 60; round++) {
        const [offloads, isReceiving] = [OFFLOADS.filter(() => random.chance(0.8)), random.chance(0.7)];
        const effect = effectOf(offloads, isReceiving);
        const permitsChange = differ(effect.permits, before.permits);
        bench.hold({ features: featuresOf(offloads), isReceiving });
        await bench.see({ ...QUIET, ...before });
        await bench.see({ ...QUIET, ...effect, permitsChange });
        [before, changes] = [effect, changes + Number(permitsChange)];
      }
      expect(changes).toBeGreaterThan(20);
    }));
});
