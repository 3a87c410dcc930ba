// What a driver cannot see of the device: whose access goes first, and when each queue calls itself full.
import { describe, expect, test } from "vitest";
import { range, snakeCase } from "../../../hdl/lang/index.js";
import { ACCESS_NAMES, ACCESSES, MARKS } from "../../../hdl/rsc/virtio/bus/accesses.js";
import { blocksOf, cyclesWith, Script, whenValid } from "./driver.js";

const { block, plan } = blocksOf({ dataWidth: 128, delivery: "virtio", queueSize: 256, udp: true });
const { children } = block("device");
const outgoing = children.get("outgoing").children;

describe("the requester", () => {
  const asking = (names: readonly string[]) => ({
    requests: Object.fromEntries(names.map((name) => [name, { valid: 1 }])),
  });
  const run = (script: Script) => script.from(0, { isLive: 1 }).run(children.get("requester"));
  const granted = (samples: object[]) =>
    samples.flatMap((sample) => ACCESS_NAMES.filter((name) => sample[`grants_${snakeCase(name)}`] !== 0));

  test("grants each access ahead of all that are listed after it, once", async () => {
    const script = new Script().from(0, { arready: 1, takesWrite: 1 });
    ACCESS_NAMES.forEach((_, rank) =>
      [0, 1].forEach((cycle) => script.at(10 * rank + cycle, asking(ACCESS_NAMES.slice(rank)))),
    );
    expect(granted(await run(script))).toEqual(ACCESS_NAMES);
  });

  test.each(["ring", "buffer", "write"])(
    "grants nothing that needs a note while the %s channel is full, or the device is not live",
    async (full) => {
      const script = new Script().from(0, { arready: 1, takesWrite: 1, isFull: { [full]: 1 } });
      ACCESS_NAMES.forEach((name, rank) =>
        [0, 1].forEach((cycle) => script.at(10 * rank + cycle, asking([name]))),
      );
      script.from(10 * ACCESS_NAMES.length, { isLive: 0, ...asking(ACCESS_NAMES) });
      expect(granted(await run(script))).toEqual(
        ACCESS_NAMES.filter((name) => ACCESSES[name][0].replace("mark", "buffer") !== full),
      );
    },
  );

  test.each(ACCESS_NAMES)("is busy with %s until it has gone out and is noted", async (name) => {
    const script = new Script()
      .at(0, asking([name]))
      .at(1, asking([name]))
      .from(10, { arready: 1, takesWrite: 1 });
    const last = ACCESSES[name][0] === "mark" ? 3 : 10;
    expect(cyclesWith(await run(script), "is_busy")).toEqual(range(last - 1).map((step) => 2 + step));
  });

  test("carries from the low half of an address into the high one", async () => {
    const request = { requests: { readReceiveDescriptors: { valid: 1, offset: 32, lastByte: 15 } } };
    const script = new Script()
      .from(0, { bases: { receive: { descriptors: 0x7_ffff_fff8n } } })
      .at(0, request)
      .at(1, request);
    expect((await run(script)).at(-1)).toMatchObject({ ar_valid: 1, ar_addr: 0x8_0000_0018n, ar_len: 1 });
  });
});

describe("the responder", () => {
  const run = (script: Script) => script.run(children.get("responder"));

  test.each([
    ["ring", 128],
    ["write", 32],
  ])("says that the %s channel is full with room for 3 more of %i notes", async (channel, depth) => {
    const script = new Script();
    for (const note of range(depth)) script.at(4 * note, { issued: { [channel]: 1 } });
    // One note waits outside the RAM.
    expect(Math.floor(cyclesWith(await run(script), `is_full_${channel}`)[0] / 4)).toBe(depth - 3 - 2);
  });

  test.each([
    ["ring", 0, 12],
    ["buffer", 1, 11],
  ])("awaits a %s read until its answer is handed on", async (channel, id, last) => {
    const script = new Script().at(0, { issued: { [channel]: 1 } }).at(10, { r: { valid: 1, id, last: 1 } });
    expect(cyclesWith(await run(script), "awaits_reads")).toEqual(range(last).map((step) => 1 + step));
  });

  test("takes no notice of a beat that nobody asked for, and hands on no bytes after an error", async () => {
    const beat = (id: number, resp: number) => ({ r: { valid: 1, id, last: 1, resp } });
    const script = new Script().from(0, { isLive: 1 }).at(0, beat(0, 2)).at(1, beat(1, 2));
    [0, 2, 0].forEach((resp, at) =>
      script.at(10 + 10 * at, { issued: { buffer: 1 } }).at(15 + 10 * at, beat(1, resp)),
    );
    const samples = await run(script);
    expect([cyclesWith(samples, "buffer_valid"), cyclesWith(samples, "read_error")[0]]).toEqual([[16], 27]);
  });
});

test("the frame store has room while a longest frame and one more beat fit beside what was promised", async () => {
  const beats = Math.ceil(plan.maxFrame / plan.beatBytes);
  const spare = 2 ** Math.ceil(Math.log2(beats + 256)) - beats - 2;
  const script = new Script()
    .at(0, { promise: { valid: 1, payload: spare - 1 } })
    .at(10, { promise: { valid: 1 } })
    .at(20, { clears: 1 });
  const samples = await script.run(outgoing.get("store"));
  expect([5, 11, 12, 21, 22].map((cycle) => samples[cycle].has_room)).toEqual([1, 1, 0, 0, 1]);
});

test("the control queue gets a turn at the start and after each notification, when nothing is under way", async () => {
  const script = new Script()
    .from(5, { controlIsRunning: 1 })
    .from(10, { isStill: 1 })
    .from(0, { usedIndex: 7 })
    .from(15, { usedIndex: 1 });
  script.at(20, { isFinished: 1 }).at(30, { isFinished: 1 }).at(40, { controlIsNotified: 1 });
  script.at(50, { isFinished: 1 }).at(52, { controlIsNotified: 1 });
  const samples = await script.run(outgoing.get("turns"));
  expect(cyclesWith(samples, "resume_valid")).toEqual([11, 22, 43, 52, 55]);
  expect(
    whenValid(samples, "resume_valid")
      .map((sample) => [sample.is_control, sample.resume_payload])
      .slice(0, 2),
  ).toEqual([
    [0, 0],
    [1, 7],
  ]);
});

describe("a command", () => {
  const features = { ctrlGuestOffloads: 1, guestCsum: 1, guestTso4: 1 };
  /** Leaves GUEST_CSUM on, and switches TSO4 off. Junk follows it on the idle inputs. */
  const sent = (data: bigint) =>
    new Script()
      .from(0, { features, isWhole: 1, isReceiving: 1, beat: { data: (1n << 128n) - 1n } })
      .at(5, { beat: { valid: 1, isLast: 1, mark: MARKS.command, data } });
  const CHECKSUM_ONLY = 0x020005n;

  test("is answered once the old units are settled and the driver has been shown them", async () => {
    const script = sent(CHECKSUM_ONLY)
      .from(20, { isSettled: 1 })
      .at(15, { receiveIsShown: 1 })
      .at(25, { receiveIsShown: 1 })
      .at(30, { receiveIsShown: 1 });
    const samples = await script.at(33, { answerIsTaken: 1 }).run(outgoing.get("command"));
    expect(
      ["offloads_change", "permits_change", "answer_valid"].map((output) => cyclesWith(samples, output)),
    ).toEqual([[9], [1, 9], [31, 32, 33]]);
    expect(samples[31]).toMatchObject({ answer_payload: 0, has_guest_checksum: 1, permits_enable_ipv4: 0 });
  });

  test("is refused for each offload that was not negotiated", async () => {
    const script = new Script().from(0, {
      features,
      isWhole: 1,
      isSettled: 1,
      receiveIsShown: 1,
      answerIsTaken: 1,
    });
    for (const bit of range(64))
      script.at(12 * bit, {
        beat: { valid: 1, isLast: 1, mark: MARKS.command, data: (1n << BigInt(16 + bit)) | 5n },
      });
    const answers = whenValid(await script.run(outgoing.get("command")), "answer_valid");
    expect(answers.map((answer) => answer.answer_payload)).toEqual(
      range(64).map((bit) => Number(bit !== 1 && bit !== 7)),
    );
  });

  test("that is refused changes nothing, and is answered at once", async () => {
    const samples = await sent(CHECKSUM_ONLY + 1n).run(outgoing.get("command"));
    expect([cyclesWith(samples, "answer_valid")[0], cyclesWith(samples, "offloads_change")]).toEqual([8, []]);
    expect(samples.at(-1)).toMatchObject({ answer_payload: 1, permits_enable_ipv4: 1 });
  });
});
