import type { FieldDescription, RegisterDescription, WordRegister } from "../lib/register-description.js";
import { geometryOf } from "./geometry.js";
import { LONGEST_TIMEOUT_US, TUNNEL_PORTS, type CoreParams, type Hardware, type Settings } from "./params.js";
import { VERSION } from "./version.js";
import { FAULTS } from "../virtio/layout.js";

/** Of every core but a card with several queue pairs: see `registerAddressBits`. */
export const REGISTER_ADDRESS_BITS = 8;
/** "RSCG" in ASCII. */
export const CORE_IDENTITY = 0x52534347;

export const COUNTERS = {
  coalesceEvents: { offset: 0x40, doc: "Units that left with seg_count above 0." },
  coalescedPkts: { offset: 0x48, doc: "Input frames in those units. A window update counts when it joins." },
  coalescedOctets: { offset: 0x50, doc: "TCP payload bytes in those units." },
  aborts: { offset: 0x58, doc: "Exceptions, failed joins (unless for length alone) and no-room events." },
  lengthDrops: { offset: 0x60, doc: "Frames dropped for being longer than max-frame, or empty." },
  overflowDrops: { offset: 0x68, doc: "Frames dropped for lack of room. Always 0 unless ingress is drop." },
} as const;

export type CounterName = keyof typeof COUNTERS;

export const UDP_COUNTERS = {
  udpCoalesceEvents: { offset: 0x70, doc: "UDP units that left with seg_count above 0." },
  udpCoalescedPkts: { offset: 0x78, doc: "Datagrams in those units." },
  udpCoalescedOctets: { offset: 0x80, doc: "UDP payload bytes in those units." },
} as const;

export type UdpCounterName = keyof typeof UDP_COUNTERS;

export const VIRTIO_COUNTERS = {
  badFrameDrops: { offset: 0xa8, doc: "Frames dropped because the MAC flagged them bad." },
  notReadyDrops: { offset: 0xb0, doc: "Frames dropped before DRIVER_OK, or after a fault or a reset." },
  transmitDrops: {
    offset: 0xb8,
    doc: "Frames not sent for being empty or too long, or for offload fields that do not fit them.",
  },
  receiveFrames: {
    offset: 0xc0,
    doc: "Input frames that were placed in the driver's buffers, merged or not.",
  },
  receiveBytes: { offset: 0xc8, doc: "Bytes of those frames, as they came in." },
  transmitFrames: { offset: 0xd0, doc: "Frames sent. Each segment counts." },
  transmitBytes: { offset: 0xd8, doc: "Bytes of those frames." },
  noBufferDrops: {
    offset: 0xe0,
    doc: "Frames dropped because their queue had no buffer. Always 0 with one queue pair.",
  },
} as const;

export type QueueCounterName = `queue${number}${"Frames" | "Drops"}`;

type Counters = Readonly<Record<string, { offset: number; doc: string }>>;

const QUEUE_COUNTERS = { offset: 0xf0, stride: 16 };

function queueCounters(queuePairs: number): Counters {
  const counters = Array.from({ length: queuePairs }, (_, queue) => {
    const offset = QUEUE_COUNTERS.offset + queue * QUEUE_COUNTERS.stride;
    return {
      [`queue${queue}Frames`]: { offset, doc: `Input frames that were placed in receive queue ${queue}.` },
      [`queue${queue}Drops`]: {
        offset: offset + 8,
        doc: `Frames for it that found no buffer, or too short a one.`,
      },
    };
  });
  return Object.assign({}, ...counters) as Counters;
}

/** The width of an address on `s_axil`. */
export const registerAddressBits = ({ queuePairs = 1 }: Hardware): number =>
  Math.ceil(Math.log2(QUEUE_COUNTERS.offset + queuePairs * QUEUE_COUNTERS.stride));

/** The counters that this core has. */
export const countersFor = ({ udp, delivery, queuePairs = 1 }: Hardware): Counters => ({
  ...COUNTERS,
  ...(udp && UDP_COUNTERS),
  ...(delivery === "virtio" && { ...VIRTIO_COUNTERS, ...queueCounters(queuePairs) }),
});

function field(
  name: string,
  lsb: number,
  width: number,
  reset: number | boolean,
  doc: string,
): FieldDescription {
  return { name, lsb, width, reset: Number(reset), doc };
}

function constantRegisters(params: CoreParams): WordRegister[] {
  const constant = (name: string, offset: number, doc: string, fields: FieldDescription[]): WordRegister => ({
    kind: "constant",
    name,
    offset,
    doc,
    fields,
  });
  return [
    constant("identity", 0x00, "Tells a driver that this is an rscgen core.", [
      field("magic", 0, 32, CORE_IDENTITY, "RSCG in ASCII."),
    ]),
    constant("version", 0x04, "The version of the generator.", [
      field("patch", 0, 8, VERSION.patch, "Patch number."),
      field("minor", 8, 8, VERSION.minor, "Minor number."),
      field("major", 16, 8, VERSION.major, "Major number."),
    ]),
    constant("capabilities", 0x08, "What was built in.", [
      field("flows", 0, 16, params.flows, "Entries in the flow table."),
      field("beatBytes", 16, 8, params.dataWidth / 8, "Width of the streams in bytes."),
      field("hasIpv6", 24, 1, params.ipv6, "IPv6 segments can merge."),
      field("hasTimestamps", 25, 1, params.timestamps, "Segments with timestamps can merge."),
      field("vlanTags", 26, 2, params.vlanTags, "The most VLAN tags on a segment that merges."),
      field("dropsWhenFull", 28, 1, params.ingress === "drop", "The input never stalls."),
      ...(params.tunnels ? [field("hasTunnels", 29, 1, true, "TCP inside VXLAN and Geneve can merge.")] : []),
      ...(params.udp ? [field("hasUdp", 30, 1, true, "UDP can merge.")] : []),
    ]),
    constant("sizes", 0x0c, "Sizes that were built in.", [
      field(
        "bufferKib",
        0,
        16,
        params.delivery === "virtio" ? 0 : params.bufferKib,
        "The unit buffer in KiB.",
      ),
      field("maxFrame", 16, 16, params.maxFrame, "The longest input frame in bytes."),
    ]),
    constant("unitLimit", 0x10, "What the buffer allows.", [
      field("unitBytesLimit", 0, 17, geometryOf(params).unitBytesLimit, "The highest max-unit-bytes."),
    ]),
    constant("clock", 0x14, "The clock that the timers assume.", [
      field("clockKhz", 0, 32, Math.round(params.clockMhz * 1000), "Frequency in kHz."),
    ]),
  ];
}

/** The writable registers, with `settings` as their fields' reset values. */
export function settingRegisters(params: CoreParams, settings: Settings): WordRegister[] {
  const limited = (
    name: string,
    offset: number,
    width: number,
    value: number,
    max: number,
    doc: string,
  ): WordRegister => ({
    kind: "setting",
    name,
    offset,
    doc,
    fields: [{ ...field(name, 0, width, value, `A write above ${max} stores ${max}.`), max }],
  });
  const port = (name: keyof typeof TUNNEL_PORTS, offset: number, doc: string): WordRegister => ({
    kind: "setting",
    name,
    offset,
    doc,
    fields: [field(name, 0, 16, settings[name] ?? TUNNEL_PORTS[name], "0 is off.")],
  });
  const { unitBytesLimit } = geometryOf(params);
  const { enableTunnels = false, enableUdp = false } = settings;
  return [
    {
      kind: "setting",
      name: "control",
      offset: 0x20,
      doc: "Switches. Changing any setting closes every unit.",
      fields: [
        field("enableIpv4", 0, 1, settings.enableIpv4, "Merge IPv4 segments."),
        field("enableIpv6", 1, 1, settings.enableIpv6, "Merge IPv6 segments."),
        field("gro", 2, 1, settings.rules === "gro", "Use the gro rules in place of the ndis rules."),
        field(
          "countDupAcks",
          3,
          1,
          settings.dupAcks === "count",
          "Merge duplicate ACKs. NDIS turns RSC off when it sees a count above 0.",
        ),
        field("closeOnPsh", 4, 1, settings.closeOnPsh, "A segment with PSH closes its unit."),
        ...(params.tunnels
          ? [
              field(
                "enableTunnels",
                5,
                1,
                enableTunnels,
                "Merge TCP inside tunnels, if its own IP version is on.",
              ),
            ]
          : []),
        ...(params.udp ? [field("enableUdp", 6, 1, enableUdp, "Merge UDP, over either IP version.")] : []),
      ],
    },
    limited(
      "maxUnitBytes",
      0x24,
      17,
      settings.maxUnitBytes,
      unitBytesLimit,
      "Data joins only up to this frame length, Ethernet header included.",
    ),
    limited(
      "idleTimeoutUs",
      0x28,
      14,
      settings.idleTimeoutUs,
      LONGEST_TIMEOUT_US,
      "Microseconds without a join after which a unit closes; 0 is off.",
    ),
    limited(
      "maxAgeUs",
      0x2c,
      14,
      settings.maxAgeUs,
      LONGEST_TIMEOUT_US,
      "Microseconds after which any unit closes; 0 is off.",
    ),
    ...(params.tunnels
      ? [
          port("vxlanPort", 0x30, "The UDP destination port of VXLAN."),
          port("genevePort", 0x34, "The UDP destination port of Geneve. If both are equal, it is VXLAN's."),
        ]
      : []),
  ];
}

const VIRTIO_FAULT: WordRegister = {
  kind: "status",
  name: "virtioFault",
  offset: 0xa0,
  doc: "Why the device set DEVICE_NEEDS_RESET. A reset of the device clears it.",
  fields: Object.entries(FAULTS).map(([name, doc], bit) => field(name, bit, 1, 0, doc)),
};

/** The one description from which the RTL, the C header, the SystemRDL and the datasheet are made. */
export function registerMap(params: CoreParams): RegisterDescription[] {
  return [
    ...constantRegisters(params),
    ...settingRegisters(params, params.resetSettings),
    ...Object.entries(countersFor(params)).map(([name, counter]) => ({
      kind: "counter" as const,
      name,
      ...counter,
    })),
    ...(params.delivery === "virtio" ? [VIRTIO_FAULT] : []),
  ].sort((a, b) => a.offset - b.offset);
}

/** The word that a register holds when its fields have their reset values. */
export function resetWord(register: WordRegister): number {
  return register.fields.reduce((word, { lsb, reset }) => word + reset * 2 ** lsb, 0);
}
