// The virtio device as a network card: its features, queues and configuration (section 5.1 of the specification).
import type { Value } from "../../lang/index.js";
import { RING_FEATURES } from "../../virtio/layout.js";
import type { ClassInputs, ClassOutputs, DeviceInputs, DeviceOutputs } from "../../virtio/ports.js";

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
