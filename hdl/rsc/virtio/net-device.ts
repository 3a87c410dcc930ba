// The virtio device as a network card: its features, queues and configuration (section 5.1 of the specification).
import { All, Concat, Constant, Gate, If, Join, type Module, type Value } from "../../lang/index.js";
import { virtioDevice } from "../../virtio/device.js";
import { LONGEST_CHAIN, RING_FEATURES } from "../../virtio/layout.js";
import type { ClassInputs, ClassOutputs, DeviceInputs, DeviceOutputs } from "../../virtio/ports.js";
import { log2, type Accepted, type DeviceShape, type Location, type QueueClass } from "../../virtio/shape.js";
import type { Hardware } from "../params.js";
import type { Plan } from "../plan.js";
import { CORE_IDENTITY } from "../registers.js";
import { cardOf, largestSizes, NET_HEADER_BYTES, receiveWindow } from "./card.js";
import { poolEntries } from "./receive/shape.js";

/** The bits of the features. */
export const FEATURES = {
  csum: 0,
  guestCsum: 1,
  ctrlGuestOffloads: 2,
  mtu: 3,
  mac: 5,
  guestTso4: 7,
  guestTso6: 8,
  hostTso4: 11,
  hostTso6: 12,
  mrgRxbuf: 15,
  status: 16,
  ctrlVq: 17,
  mq: 22,
  ...RING_FEATURES,
  vqNotfCoal: 52,
  notfCoal: 53,
  guestUso4: 54,
  guestUso6: 55,
  rss: 60,
  speedDuplex: 63,
} as const;
export type FeatureName = keyof typeof FEATURES;

/** What the driver accepted. One that is not offered is a constant 0. */
export type Features = Readonly<Record<FeatureName, Value>>;

type ByClass<T> = Readonly<Record<"receive" | "transmit" | "control", T>>;

/** `macAddress` counts only with `mac: "port"`. */
export type NetDeviceInputs = DeviceInputs &
  ByClass<ClassInputs> &
  Readonly<Record<"linkUp" | "macAddress", Value>>;
export type NetDeviceOutputs = DeviceOutputs & ByClass<ClassOutputs> & { readonly features: Features };

const NETWORK_DEVICE_ID = 1;
/** With a run beyond it, this stays within the transmitter's promise of room. */
const TRANSMIT_WINDOW = 224;
const FULL_DUPLEX = 1;
const RSS = { keyBytes: 40, tableEntries: 128, ipv4Types: 0b000111, ipv6Types: 0b111000 };

export function offeredFeatures(plan: Hardware): FeatureName[] {
  const { mac, mtu, queuePairs, transmitOffloads } = cardOf(plan);
  const [segments, hasQueues] = [transmitOffloads === "segmentation", queuePairs > 1];
  const optional: Partial<Record<FeatureName, boolean>> = {
    ...{ mac: mac !== undefined, mtu: mtu !== undefined, mq: hasQueues, rss: hasQueues },
    ...{ csum: transmitOffloads !== "none", hostTso4: segments, hostTso6: segments },
    ...{ guestUso4: !!plan.udp, guestUso6: !!plan.udp },
  };
  return (Object.keys(FEATURES) as FeatureName[]).filter((name) => optional[name] ?? true);
}

function classesOf(plan: Plan): QueueClass[] {
  const [queues, sizes] = [cardOf(plan).queuePairs, largestSizes(plan)];
  const frames = { queues, leastBytes: NET_HEADER_BYTES };
  const work = { isStock: false, mostHeld: 2 * LONGEST_CHAIN - 1 };
  return [
    {
      name: "receive",
      ...frames,
      largestSize: sizes.receive,
      access: "writable",
      window: receiveWindow(plan),
      usualChain: 1,
      isStock: true,
      mostHeld: poolEntries(plan) - 1,
    },
    {
      name: "transmit",
      ...frames,
      ...work,
      largestSize: sizes.transmit,
      access: "readable",
      window: TRANSMIT_WINDOW,
      usualChain: 2,
    },
    {
      name: "control",
      queues: 1,
      leastBytes: 1,
      ...work,
      largestSize: sizes.control,
      access: "command",
      window: 1,
      usualChain: LONGEST_CHAIN,
    },
  ];
}

/** Receive and transmit queues alternate. The control queue follows them all, or the first pair if the driver knows no more. */
function locate(pairs: number, number: Value, { mq, rss }: Accepted): Location {
  const low = number.truncate(log2(2 * pairs + 1));
  const isControl = pairs > 1 ? If(mq.or(rss), low.eq(2 * pairs), low.eq(2)) : low.eq(2);
  return {
    exists: All(number.slice(low.width).eq(0), low.lt(2 * pairs).or(isControl)),
    classNumber: Concat(isControl, low.bit(0)),
    queue: Gate(isControl.not(), low.slice(1, log2(pairs))),
  };
}

export function deviceShapeOf(plan: Plan): DeviceShape {
  const { transport, addressWidth, maxBurst, queuePairs } = cardOf(plan);
  return {
    ...{
      deviceId: NETWORK_DEVICE_ID,
      vendorId: CORE_IDENTITY,
      transport,
      addressBits: addressWidth,
      maxBurst,
    },
    ...{ beatBytes: plan.beatBytes, clockMhz: plan.clockMhz, classes: classesOf(plan) },
    features: Object.fromEntries(offeredFeatures(plan).map((name) => [name, FEATURES[name]])),
    locate: (number, features) => locate(queuePairs, number, features),
  };
}

/** `struct virtio_net_config`, as far as `supported_hash_types`. */
function configurationOf(plan: Plan, linkUp: Value, macAddress: Value): Value {
  const { mac = "00", mtu = 0, queuePairs, linkGbps } = cardOf(plan);
  const address = mac === "port" ? macAddress : Constant(BigInt(`0x${mac.replaceAll(":", "")}`), 48);
  const steering = [
    Constant(RSS.keyBytes, 8),
    Constant(RSS.tableEntries, 16),
    Constant(RSS.ipv4Types | (plan.ipv6 ? RSS.ipv6Types : 0), 32),
  ];
  return Join([
    ...address.split(8).toReversed(),
    linkUp.extend(16),
    Constant(queuePairs, 16),
    Constant(mtu, 16),
    Constant(Math.round(1000 * linkGbps), 32),
    Constant(FULL_DUPLEX, 8),
    Gate(Constant(queuePairs > 1, 1), Join(steering)),
  ]);
}

export function netDevice(m: Module, plan: Plan, inputs: NetDeviceInputs): NetDeviceOutputs {
  m.describe("The virtio-net device: registers, rings and interrupts. It knows buffers, and no frames.");
  const { receive, transmit, control, linkUp, macAddress, ...others } = inputs;
  const linkIsUp = m.pipeWithReset("link_is_up", linkUp);
  const linkStatus = m.pipeWithReset("link_status", linkIsUp);
  const isWatched = m.forward("link_is_watched", 1);
  const { classes, features, ...device } = virtioDevice(m, deviceShapeOf(plan), {
    ...others,
    classes: { receive, transmit, control },
    configuration: {
      bytes: configurationOf(plan, linkStatus, macAddress),
      changes: linkIsUp.xor(linkStatus),
      isWatched,
    },
  });
  m.drive(isWatched, features.status);
  return {
    ...device,
    ...{ receive: classes.receive, transmit: classes.transmit, control: classes.control },
    features: Object.fromEntries(
      Object.keys(FEATURES).map((name) => [name, features[name] ?? Constant(0n, 1)]),
    ) as Features,
  };
}
