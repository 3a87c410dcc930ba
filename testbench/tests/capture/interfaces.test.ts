import { describe, expect, test } from "vitest";
import { resolveConfig, simulateCapture, sweep } from "../../../gen/index.js";
import { Sender, tcpFrame } from "../../packets/index.js";
import { captureText } from "../../report/terminal.js";
import { inPieces, pcap, read } from "./files.js";
import {
  cookedV1,
  cookedV2,
  inTurn,
  concat,
  modelRun,
  ng,
  on,
  onInterfaces,
  pktap,
  saved,
  timed,
  twenty,
} from "./shapes.js";
import { tsharkFields } from "./tshark.js";

const NAMES = ["eth0", "bond0", "eth1"];

describe.each([4, 6] as const)("IPv%i recorded on several interfaces", (ipVersion) => {
  const plain = twenty({ ipVersion });
  const tagged = twenty({ ipVersion, vlans: [0x81000005], trailer: Buffer.from("FCS!") });
  const layers = (rows: Parameters<typeof onInterfaces>[1]) => onInterfaces(NAMES, rows);

  test.each([
    [
      "Linux cooked v2",
      pcap(timed(plain.flatMap((frame) => [cookedV2(frame, 2), cookedV2(frame, 5)])), { link: 276 }),
    ],
    [
      "Linux cooked v1",
      pcap(timed(inTurn(tagged, plain, plain).map((frame) => cookedV1(frame))), { link: 113 }),
    ],
    [
      "PKTAP",
      pcap(timed(plain.flatMap((frame) => [pktap(frame), pktap(frame, { name: "bridge0" })])), { link: 258 }),
    ],
    ["a VLAN and its parent", layers(inTurn(on(0, tagged), on(1, plain)))],
    ["one interface after the other", layers([...on(1, plain), ...on(0, tagged)])],
    [
      "either interface ahead",
      layers(
        plain.flatMap(
          (frame, at) =>
            (at % 3
              ? [
                  [0, tagged[at]],
                  [1, frame],
                ]
              : [
                  [1, frame],
                  [0, tagged[at]],
                ]) as [number, Buffer][],
        ),
      ),
    ],
    [
      "a bond over two links in turn",
      layers(plain.flatMap((frame, at) => [[2 * (at % 2), frame] as const, [1, frame] as const])),
    ],
    ["interfaces that each missed some", layers([...on(0, plain.slice(0, 12)), ...on(1, plain.slice(5))])],
    [
      "other link types and snap lengths",
      concat(
        ng.section(),
        ng.interface(1),
        ng.interface(101),
        ...plain.flatMap((bytes) => [
          ng.packet(0, { bytes }),
          ng.packet(1, { bytes: bytes.subarray(14, 96), originalLength: bytes.length - 14 }),
        ]),
      ),
    ],
  ])("counts once: %s", async (_, file) => {
    for (const source of [file, inPieces(file, 1000)]) {
      expect(await modelRun(source)).toMatchObject({
        framesIn: 20,
        framesOut: 1,
        warnings: [expect.stringContaining("each counts once")],
      });
    }
  });

  test("a retransmission stays, although no bit of it differs", async () => {
    const resent = [...plain, plain[7]];
    expect((await modelRun(layers(inTurn(on(0, resent), on(1, resent))))).framesIn).toBe(21);
    expect(
      (await modelRun(layers([...on(0, plain), ...on(1, resent), ...on(0, twenty({ sourcePort: 1 }))])))
        .framesIn,
    ).toBe(41);
    const any = (frames: Buffer[]) => pcap(timed(frames.map((frame) => cookedV1(frame))), { link: 113 });
    expect((await modelRun(any(resent))).framesIn).toBe(21);
    expect((await modelRun(any(inTurn(resent, resent)))).framesIn).toBe(21);
  });

  test("different traffic stays, also when one connection moves between links", async () => {
    const other = twenty({ ipVersion, sourcePort: 1 });
    const summary = await modelRun(
      layers([...on(0, plain.slice(0, 9)), ...on(2, plain.slice(9)), ...on(1, other)]),
    );
    expect(summary).toMatchObject({ framesIn: 40, framesOut: 2, warnings: [] });
  });
});

test("copies are found 40,000 frames apart", { tags: "slow" }, async () => {
  const frames = new Sender().burst(40_000, 4);
  expect(await modelRun(onInterfaces(NAMES, on(0, frames).concat(on(1, frames))))).toMatchObject({
    framesIn: 40_000,
    framesOut: 3,
    capture: { copies: 40_000 },
  });
});

test("a broadcast that two links hear stays, unless they are layers", async () => {
  const broadcast = [tcpFrame({ protocol: 17, destinationMac: 2 ** 48 - 1 })];
  const rows = [...on(0, broadcast), ...on(1, broadcast), ...on(0, twenty())];
  expect((await modelRun(onInterfaces(NAMES, rows))).framesIn).toBe(22);
  expect((await modelRun(onInterfaces(NAMES, [...rows, ...on(1, twenty())]))).framesIn).toBe(21);
});

describe("--interface", () => {
  const file = onInterfaces(NAMES, [
    ...inTurn(on(0, twenty()), on(1, twenty())),
    ...on(2, twenty({ sourcePort: 1 })),
  ]);

  test.each([
    [undefined, "40 frames of 60 on interfaces eth0 and eth1"],
    ["bond0", "20 frames of 60 on interface bond0"],
    [2, "20 frames of 60 on interface eth1"],
    ["eth0, 1", "20 frames of 60 on interface eth0"],
  ])("%s uses %s", async (choice, text) => {
    expect(captureText(await modelRun(file, { interface: choice }))).toContain(`${text},`);
  });

  test("says what there is to choose from", async () => {
    await expect(modelRun(file, { interface: "eth9" })).rejects.toThrow(/"eth9".* 0 \(eth0\), 1 \(bond0\)/);
    await expect(modelRun(pcap(timed(twenty())), { interface: 0 })).rejects.toThrow(/names none/);
  });

  test("gets round a link type that is not read", async () => {
    const withUsb = concat(file, ng.interface(220), ng.packet(3, { bytes: Buffer.alloc(64) }));
    await expect(modelRun(withUsb)).rejects.toThrow(/Linux USB.*\nChoose another --interface/);
    expect((await modelRun(withUsb, { interface: "eth1" })).framesIn).toBe(20);
  });

  test("is explained, and obeyed by sweep", async () => {
    const { explanation } = await simulateCapture(resolveConfig(), file, { engine: "model", explain: 2 });
    expect(explanation?.[0]).toMatch(/Frame 2 .* a copy/);
    expect((await sweep({}, inPieces(file, 999), {})).summary.choice).toMatchObject({
      framesIn: 40,
      framesOut: 2,
    });
    expect((await sweep({}, file, { interface: "bond0" })).summary.choice.framesIn).toBe(20);
  });
});

describe("recorded direction", () => {
  const [received, sent] = [twenty(), twenty({ sourcePort: 1 }).slice(0, 5)];
  const both = <T>(make: (frame: Buffer, isSent: boolean) => T) => [
    ...received.map((frame) => make(frame, false)),
    ...sent.map((frame) => make(frame, true)),
  ];

  test.each([
    [
      "pcapng",
      onInterfaces(
        ["eth0"],
        both((frame, isSent) => [0, frame, isSent ? 2 : 1] as const),
      ),
    ],
    ["Linux cooked v1", pcap(timed(both((frame, isSent) => cookedV1(frame, isSent ? 4 : 3))), { link: 113 })],
    [
      "Linux cooked v2",
      pcap(timed(both((frame, isSent) => cookedV2(frame, 2, isSent ? 4 : 0))), { link: 276 }),
    ],
    ["PKTAP", pcap(timed(both((frame, isSent) => pktap(frame, { flags: isSent ? 2 : 1 }))), { link: 149 })],
  ])("in %s is followed, or hinted at", async (_, file) => {
    expect(await modelRun(file)).toMatchObject({
      framesIn: 25,
      warnings: [expect.stringMatching(/sent 5 of 25 frames.*--direction in/)],
    });
    expect(await modelRun(file, { direction: "in" })).toMatchObject({ framesIn: 20, warnings: [] });
    expect(await modelRun(file, { direction: "out" })).toMatchObject({ framesIn: 5, warnings: [] });
  });

  test("is not made up", async () => {
    expect(await modelRun(pcap(timed(received)), { direction: "in" })).toMatchObject({
      framesIn: 20,
      warnings: [expect.stringContaining("records no direction")],
    });
  });
});

test("each link error becomes tuser[0] in the Verilog, and no other flag does", async () => {
  const file = onInterfaces(
    ["eth0"],
    twenty().map((frame, at) => [0, frame, at < 8 ? 2 ** (24 + at) : 0xe05] as const),
  );
  const { summary } = await simulateCapture(resolveConfig(), file);
  expect(summary.reasons).toEqual([
    { reason: "badFrame", framesIn: 8, framesOut: 8 },
    { reason: "flush", framesIn: 12, framesOut: 1 },
  ]);
});

test.each([258, 149])("PKTAP is read as link type %i", async (link) => {
  const [first, second, third] = twenty();
  const records = [
    pktap(first),
    pktap(Buffer.alloc(0), { type: 0 }),
    pktap(second, { length: 156, name: "en1" }),
    pktap(concat(Buffer.of(2, 0, 0, 0), third.subarray(14)), { link: 0, name: "utun0" }),
  ];
  const { frames } = await read(pcap(timed(records), { link }));
  expect(frames.map(({ bytes }) => bytes.subarray(12))).toEqual(
    [first, second, third].map((bytes) => bytes.subarray(12)),
  );
  const seen = await tsharkFields(saved(pcap(timed(records), { link: 258 })), [
    "frame.number",
    "pktap.ifname",
    "tcp.len",
  ]);
  expect(frames.map((frame) => [`${frame.number}`, frame.interface?.name, "1000"])).toEqual(
    seen.filter((row) => row[2]),
  );
});
