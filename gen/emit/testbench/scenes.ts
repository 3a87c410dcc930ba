import { defaultSettings } from "../../../hdl/rsc/geometry.js";
import { enableBits, type Hardware, type Settings } from "../../../hdl/rsc/params.js";
import { Coalescer, type InputFrame, type ModelOutput } from "../../../testbench/model/index.js";
import {
  ECN,
  PROTOCOL,
  SACK_OPTION,
  Sender,
  TCP_FLAGS,
  tunnelOf,
  UDP,
} from "../../../testbench/packets/index.js";

interface Plot {
  readonly title: string;
  readonly frames: readonly (Uint8Array | { readonly bytes: Uint8Array; readonly flaggedBad: true })[];
  readonly settings?: Partial<Settings>;
}

/** Frames that are sent together, and what the golden model makes of them. */
export interface Scene {
  readonly title: string;
  readonly settings: Settings;
  readonly inputs: readonly InputFrame[];
  /** A flush closes what is still open, unless the idle timer is on. */
  readonly outputs: readonly ModelOutput[];
}

const { ack, psh, fin } = TCP_FLAGS;
const stamped = (value: number): { timestamp: { value: number; echo: number } } => ({
  timestamp: { value, echo: 7 },
});

/** No plot ends with two units open, because a flush closes those in no stated order. */
function plotsFor(hardware: Hardware): Plot[] {
  const a = new Sender();
  const b = new Sender({ sourcePort: 40001, vlans: [0x81000064] });
  const v6 = new Sender({ ipVersion: 6 });
  const plot = (title: string, frames: Plot["frames"], settings?: Partial<Settings>): Plot => ({
    title,
    frames,
    settings,
  });
  const twoConnections = plot("two connections interleave, and a FIN ends each", [
    ...[0, 1].flatMap(() => [a.data(31), b.data(40)]),
    a.ack({ flags: ack | fin }),
    b.ack({ flags: ack | fin }),
  ]);
  const vxlan = new Sender({ tunnel: tunnelOf("vxlan") });
  const geneve = new Sender({
    ipVersion: 6,
    tunnel: tunnelOf("geneve", { ipVersion: 6 }, { options: new Uint8Array(8) }),
  });
  const tunnels = [
    plot("segments merge inside VXLAN", vxlan.burst(3, 41)),
    plot("and inside Geneve", geneve.burst(2, 10)),
  ];
  const udp = new Sender(UDP);
  const datagrams = (["ndis", "gro"] as const).map((rules) =>
    plot(
      `datagrams merge under the ${rules} rules, up to a shorter one`,
      [...udp.burst(2, 33), udp.data(7)],
      { rules },
    ),
  );
  return [
    plot("while merging is off, frames leave alone", a.burst(2, 20), {
      enableIpv4: false,
      enableIpv6: false,
    }),
    plot("segments merge", [...a.burst(3, 100), a.data(100, { flags: ack | psh })]),
    plot(
      "padding is no payload",
      [1, 2, 3].map((length) => a.data(length, { padTo: 60 })),
    ),
    plot(
      "IPv6 with timestamps",
      [255, 256, 258].map((value) => v6.data(33, stamped(value))),
    ),
    plot("a SACK keeps its place", [...a.burst(2, 17), a.ack({ tcpOptions: SACK_OPTION }), ...a.burst(2, 9)]),
    plot("bad frames are not merged", [
      a.data(10),
      a.data(10, { faults: { tcpChecksumXor: 1 } }),
      a.data(10),
      { bytes: a.data(10), flaggedBad: true },
    ]),
    plot("UDP and a 1-byte frame pass an open unit", [
      a.data(12),
      b.data(18, { protocol: PROTOCOL.udp }),
      Uint8Array.of(0x5a),
      a.data(12),
    ]),
    plot("an ECN mark restarts the unit", [
      ...a.burst(2, 8, { ecn: ECN.ect0 }),
      ...a.burst(2, 8, { ecn: ECN.ce }),
    ]),
    ...(hardware.flows > 1 ? [twoConnections] : []),
    ...(hardware.tunnels ? tunnels : []),
    ...(hardware.udp ? datagrams : []),
    plot("a full unit closes", a.burst(3, 600), { maxUnitBytes: 1300 }),
    plot("duplicate ACKs are counted", [a.ack(), a.ack(), a.ack()], { dupAcks: "count" }),
    plot("under the gro rules a shorter segment ends the unit", [...a.burst(2, 64), a.data(5), a.data(64)], {
      rules: "gro",
    }),
    plot("the idle timer closes a unit", [a.data(6)], { idleTimeoutUs: 2 }),
  ];
}

/** Different for each frame, with bit 0 clear, and with bits set all along the port. */
const sidebandOf = (number: number, bits: number): bigint =>
  BigInt.asUintN(bits, BigInt(2 * number) * 0x9e3779b97f4a7c15f39cc0605cedc835n);

/** The scenes of the testbench, and the counters after the last. */
export function playScenes(hardware: Hardware): { scenes: Scene[]; counters: Record<string, number> } {
  const usual = {
    ...defaultSettings(hardware),
    ...enableBits(hardware, true),
    idleTimeoutUs: 0,
    maxAgeUs: 0,
  };
  const emitted: ModelOutput[] = [];
  const model = new Coalescer(hardware, usual, (output) => emitted.push(output));
  let number = 0;
  const scenes = plotsFor(hardware).map(({ title, frames, settings: changes }, index) => {
    const settings = { ...usual, ...changes };
    const inputs = frames.map((frame) => ({
      number: ++number,
      bytes: "bytes" in frame ? frame.bytes : frame,
      user: sidebandOf(number, hardware.userWidth) | BigInt("flaggedBad" in frame),
      id: sidebandOf(index + 1, hardware.idWidth + 1) >> 1n,
    }));
    model.changeSettings(settings);
    for (const input of inputs) model.accept(input);
    model.closeAll(settings.idleTimeoutUs > 0 ? "idleTimeout" : "flush");
    return { title, settings, inputs, outputs: emitted.splice(0) };
  });
  return {
    scenes,
    counters: { overflowDrops: 0, ...model.counters, ...model.udpCounters },
  };
}
