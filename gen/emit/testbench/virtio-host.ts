import { snakeCase } from "../../../hdl/lang/index.js";
import { portsOf } from "../../../hdl/rsc/ports.js";
import { cardOf, largestSizes, msixVectorsOf } from "../../../hdl/rsc/virtio/card.js";
import { OFFLOADS } from "../../../hdl/rsc/virtio/control/offloads.js";
import { FEATURES, offeredFeatures, type FeatureName } from "../../../hdl/rsc/virtio/net-device.js";
import { STRUCTURE_OFFSETS, VIRTIO_ADDRESS_BITS } from "../../../hdl/virtio/layout.js";
import { placesOf, type Place, type RegisterName } from "../../../hdl/virtio/transport/map.js";
import type { Config } from "../../config/index.js";
import type { Host } from "./host.js";
import type { Scene } from "./scenes.js";
import { registerTasks } from "./tasks.js";
import { literal, tableOf, vectorsOf } from "./vectors.js";
import { bufferTable, isFlaggedBad } from "./virtio-buffers.js";
import { DRIVER_TASKS } from "./virtio-driver.js";
import { highAddressOf, MEMORY, memoryModel, RING_SIZE } from "./virtio-memory.js";

/** The length of each frame that is sent, and of its first descriptor. */
const TRANSMITS = [
  [60, 72],
  [1514, 12],
  [129, 31],
  [256, 5],
] as const;

/** It drives the first pair only, so the control queue has number 2. */
const QUEUE_NAMES = ["receive", "transmit", "control"] as const;
const DECLINED: readonly FeatureName[] = ["mq", "rss"];
const MAC_AT_PORT = "02:00:5e:10:20:30";

/** The fields of the device's configuration that it reads. */
const CONFIGURATION = {
  macLow: [STRUCTURE_OFFSETS.device, 4, "r"],
  macHigh: [STRUCTURE_OFFSETS.device + 4, 2, "r"],
  linkStatus: [STRUCTURE_OFFSETS.device + 6, 2, "r"],
} as const satisfies Record<string, Place>;

const placesIn = (config: Config): Partial<Record<RegisterName | keyof typeof CONFIGURATION, Place>> => ({
  ...placesOf(cardOf(config).transport),
  ...CONFIGURATION,
});

const DEVICE_STATUS = { driver: 3, featuresOk: 11, driverOk: 15 } as const;
const COMMANDS = { setOffloads: 5, setPromiscuous: 0 } as const;
const INTERRUPT = { used: 1, config: 2 } as const;

const wordsOf = (names: readonly FeatureName[]): number[] =>
  [0, 1].map((word) =>
    names.reduce(
      (bits, name) => (FEATURES[name] >> 5 === word ? bits + 2 ** (FEATURES[name] % 32) : bits),
      0,
    ),
  );

/** A register access, as a statement; none if the transport has no such register, or not for that direction. */
type Access = (name: keyof ReturnType<typeof placesIn>, value: number | string) => string[];

const accessOf =
  (config: Config, task: "write" | "check"): Access =>
  (name, value) => {
    const place = placesIn(config)[name];
    if (!place?.[2].includes(task === "write" ? "w" : "r")) return [];
    const [offset, bytes] = place;
    const lanes = literal((2 ** bytes - 1) << (offset % 4), 4);
    const word = typeof value === "string" ? value : literal(value * 256 ** (offset % 4), 32);
    return [
      `${task}_virtio(${literal(offset, VIRTIO_ADDRESS_BITS)}, ${lanes}, ${word}); // ${snakeCase(name)}`,
    ];
  };

function bringUp(config: Config, write: Access, check: Access): string[] {
  const address = config.mac === "port" ? MAC_AT_PORT : (config.mac ?? "0".repeat(12));
  const mac = Buffer.from(address.replaceAll(":", ""), "hex");
  const offered = offeredFeatures(config);
  const taken = wordsOf(offered.filter((name) => !DECLINED.includes(name)));
  return [
    "",
    `$display("the driver starts");`,
    "link_up = 1;",
    ...(config.mac === "port" ? [`mac_address = 48'h${mac.toString("hex")};`] : []),
    ...write("status", DEVICE_STATUS.driver),
    ...wordsOf(offered).flatMap((features, word) => [
      ...write("deviceFeaturesSelect", word),
      ...check("deviceFeatures", features),
      ...write("driverFeaturesSelect", word),
      ...write("driverFeatures", taken[word]),
    ]),
    ...write("status", DEVICE_STATUS.featuresOk),
    ...check("status", DEVICE_STATUS.featuresOk),
    ...check("macLow", mac.readUInt32LE(0)),
    ...check("macHigh", mac.readUInt16LE(4)),
    ...check("linkStatus", 1),
    ...QUEUE_NAMES.flatMap((name, queue) => [
      ...write("queueSelect", queue),
      ...check(config.transport === "pci" ? "queueSize" : "queueSizeMax", largestSizes(config)[name]),
      ...write("queueSize", RING_SIZE),
      ...write("queueVector", queue),
      ...(["descriptors", "available", "used"] as const).flatMap((part) => [
        ...write(`${part}Low`, queue * MEMORY.queue + (part === "descriptors" ? 0 : MEMORY[part])),
        ...write(`${part}High`, highAddressOf(config)),
      ]),
      ...write("queueReady", 1),
    ]),
    "post_buffers;",
    ...write("status", DEVICE_STATUS.driverOk),
    "is_driven = 1;",
    "notify(RECEIVE);",
  ];
}

function transportTasks(config: Config, write: Access, check: Access): string {
  const { transport } = config;
  const messages = `\
  reg [${2 ** Math.ceil(Math.log2(msixVectorsOf(config))) - 1}:0] messages = 0;
  always @(negedge clk) msix_ready <= noise[7];
  always @(posedge clk) if (was_reset && msix_valid && msix_ready) messages[msix_vector] = 1;

`;
  const takesMessage = ["while (!messages[queue]) @(negedge clk);", "messages[queue] = 0;"];
  const lines = (...statements: string[]): string => statements.map((line) => `      ${line}`).join("\n");
  return `${transport === "pci" ? messages : ""}\
  reg is_driven = 0;

  task notify(input integer queue);
    ${write("queueNotify", "queue").join()}
  endtask

  task take_interrupt(input integer queue);
    begin
${lines(...(transport === "pci" ? takesMessage : []), ...check("interruptStatus", INTERRUPT.used), ...write("interruptAck", INTERRUPT.used), ...check("interruptStatus", 0))}
    end
  endtask`;
}

/** A driver and its memory. The offloads switch merging, and the enable bits stay set. */
export function virtioHost(config: Config, scenes: readonly Scene[]): Host {
  const [write, check] = [accessOf(config, "write"), accessOf(config, "check")];
  const transmitted = TRANSMITS.map(([length], index) => ({
    number: index + 1,
    bytes: Uint8Array.from({ length }, (_, at) => 7 * at + length),
    user: 0n,
    id: 0n,
  }));
  const expected = tableOf("expected", /^m_axis_/, portsOf(config), [transmitted]);
  const buffers = bufferTable(scenes);
  const placed = scenes
    .flatMap(({ outputs }) => outputs.flatMap(({ frames }) => frames))
    .filter((frame) => !isFlaggedBad(frame));
  const poll = `check_virtio(${literal(placesIn(config).status?.[0] ?? 0, VIRTIO_ADDRESS_BITS)}, 4'h0, 0); // status`;
  const offloadsOf = ({ settings }: Scene): string => {
    const offered = OFFLOADS.filter((name) => offeredFeatures(config).includes(name));
    return wordsOf(settings.enableIpv4 ? offered : ["guestCsum"]).join(", ");
  };
  return {
    vectors: {
      sent: vectorsOf(
        portsOf(config),
        scenes.map((scene) => ({ ...scene, outputs: [] })),
      ).sent,
      expected,
      buffers,
    },
    checks: "the three queues, the interrupts and every byte",
    declarations: `\n${[
      registerTasks("virtio", "s_axil_virtio", VIRTIO_ADDRESS_BITS),
      memoryModel(config),
      transportTasks(config, write, check),
      DRIVER_TASKS,
    ].join("\n\n")}\n`,
    isActive: "s_axil_virtio_bvalid === 1'b1 || m_axi_bvalid",
    startUpCycles: largestSizes(config).receive + config.flows,
    counters: {
      badFrameDrops: scenes.flatMap(({ inputs }) => inputs.filter(isFlaggedBad)).length,
      receiveFrames: placed.length,
      receiveBytes: placed.reduce((sum, { bytes }) => sum + bytes.length, 0),
      queue0Frames: placed.length,
    },
    start: bringUp(config, write, check),
    prepare: (scene, before) => ({
      settings: { ...scene.settings, enableIpv4: true, enableIpv6: true },
      lines:
        before && offloadsOf(before) === offloadsOf(scene)
          ? []
          : [`command(${COMMANDS.setOffloads}, ${offloadsOf(scene)}, 0); // the guest offloads`],
    }),
    expect: (index) => `expect_buffers_until(${buffers.sceneEnds[index]});`,
    end: [
      "",
      `$display("the driver transmits, sends an unknown command, hears of the link, and resets");`,
      ...TRANSMITS.map(([bytes, first]) => `transmit(${bytes}, ${first});`),
      `while (beats_received < ${expected.sceneEnds[0]}) @(negedge clk);`,
      `command(${COMMANDS.setPromiscuous}, 1, 0, 1);`,
      "link_up = 0;",
      "while (irq !== 1'b1) @(negedge clk);",
      ...check("interruptStatus", INTERRUPT.config),
      ...check("linkStatus", 0),
      ...write("status", 0),
      poll,
      `while (s_axil_virtio_word[7:0] !== 0) ${poll}`,
    ],
  };
}
