import type { CoreParams } from "../../../hdl/rsc/params.js";
import { registerMap } from "../../../hdl/rsc/registers.js";
import { cardOf } from "../../../hdl/rsc/virtio/card.js";
import { FAULTS, STRUCTURE_OFFSETS } from "../../../hdl/virtio/layout.js";
import { UsageError } from "../../../tools/index.js";
import { FEATURE_BITS, featureMask, offeredBy, type Feature } from "./features.js";
import { ALL_MISTAKES, MISTAKES } from "./mistakes.js";
import { LONGEST_CHAIN, setupOf, within, type Setup } from "./setup.js";
import { hashTypesOf, KEY_BYTES, TABLE_ENTRIES } from "./steering.js";
import type { HostProfile, RestartStep } from "./types.js";
import { INDIRECT } from "./drivers.js";

/** About a microsecond: a PCIe round trip. */
export const DEFAULT_LATENCY = 250;
const DEFAULT_POLL_DELAY = 500;
const LONGEST_DELAY = 1_000_000;
const UNLIMITED = 2 ** 32 - 1;
const MOST_FIXED_PIECES = 19;
/** What the bench gives `mac_address`. */
const PORT_ADDRESS = "02:a1:b2:c3:d4:e5";
const CONFIG_BYTES = 24;
const NO_FEATURE = 0xff;
const FULL_DUPLEX = 1;

type Words = readonly (number | boolean | undefined)[];

const delay = (name: string, cycles: number): number => within(name, cycles, 0, LONGEST_DELAY);

function coreWords(params: CoreParams): Words {
  const { queuePairs, queueSize, addressWidth, maxBurst, axiCache, axiProt } = cardOf(params);
  const faultAddress = registerMap(params).find(({ name }) => name === "virtioFault")?.offset;
  const { common, notify, isr, device } = STRUCTURE_OFFSETS;
  return [
    ...[queuePairs, queueSize, params.maxFrame, addressWidth, maxBurst, axiCache, axiProt, faultAddress],
    ...[common, notify, isr, device],
  ];
}

function busWords({
  latency = DEFAULT_LATENCY,
  writeLatency = latency,
  jitter = 0,
  mostInFlight = UNLIMITED,
}: HostProfile): Words {
  return [
    ...[delay("latency", latency), delay("writeLatency", writeLatency), delay("jitter", jitter)],
    within("mostInFlight", mostInFlight, 1, UNLIMITED),
  ];
}

function driverWords(params: CoreParams, host: HostProfile, setup: Setup): Words {
  const { enabledPairs, usedPairs, controlQueue, indirect, habits } = setup;
  const isTidy = host.bufferBytes === undefined;
  return [
    ...[enabledPairs, usedPairs, controlQueue, isTidy, host.scattersIds ?? !isTidy],
    ...[INDIRECT.indexOf(indirect), INDIRECT.indexOf(habits.isWindows ? "never" : indirect)],
    ...[params.transport === "pci" && !host.usesIrqLine, habits.isWindows, habits.isPolling],
    delay("pollDelay", host.pollDelay ?? DEFAULT_POLL_DELAY),
  ];
}

function receiveWords(host: HostProfile, { habits, queueSize, mostPosted, mostPieces }: Setup): Words {
  const { firstPosted = mostPosted, refillAbove = 0, pieces } = habits;
  const notifyAfter = { eachRefill: 1, eachQuarter: UNLIMITED, once: 0 }[habits.notifies];
  return [
    ...[queueSize, Math.min(firstPosted, mostPosted), mostPosted, habits.firstPosted !== undefined],
    ...[Math.min(refillAbove, Math.floor(mostPosted / 2)), notifyAfter],
    ...[...(host.bufferBytes ?? [0, 0]), mostPieces, host.isCramped],
    ...[pieces.length, ...Array.from({ length: MOST_FIXED_PIECES }, (_, index) => pieces[index])],
    ...[habits.skew, habits.sharesHeader, habits.isFragmented],
  ];
}

function startWords(params: CoreParams, { mistake, isFunctionReset, pause = 0 }: RestartStep): Words {
  return [
    mistake && 1 + ALL_MISTAKES.indexOf(mistake),
    mistake && 2 ** Object.keys(FAULTS).indexOf(MISTAKES[mistake]),
    isFunctionReset && params.resetPort,
    delay("pause", pause),
  ];
}

/** `struct virtio_net_config` but for the link's status; then, for each byte, the feature that it belongs to. */
function configuration(params: CoreParams): Buffer[] {
  const { mac = PORT_ADDRESS, mtu = 0, queuePairs, linkGbps } = cardOf(params);
  const [bytes, owners] = [Buffer.alloc(CONFIG_BYTES), Buffer.alloc(CONFIG_BYTES, NO_FEATURE)];
  const put = (feature: Feature, offset: number, size: number, value: number): void => {
    bytes.writeUIntLE(value, offset, size);
    owners.fill(FEATURE_BITS[feature], offset, offset + size);
  };
  const octets = (mac === "port" ? PORT_ADDRESS : mac).split(":");
  octets.forEach((octet, index) => put("MAC", index, 1, parseInt(octet, 16)));
  put("MQ", 8, 2, queuePairs);
  put("MTU", 10, 2, mtu);
  put("SPEED_DUPLEX", 12, 4, Math.round(1000 * linkGbps));
  put("SPEED_DUPLEX", 16, 1, FULL_DUPLEX);
  put("RSS", 17, 1, KEY_BYTES);
  put("RSS", 18, 2, TABLE_ENTRIES);
  put("RSS", 20, 4, hashTypesOf(params));
  return [bytes, owners];
}

/** A `Profile` of harness/virtio/profile.h. */
export function encodeProfile(params: CoreParams, host: HostProfile, start: RestartStep): Uint8Array {
  const { busStallChance = 0 } = host;
  if (!(busStallChance >= 0 && busStallChance < 1))
    throw new UsageError(
      `The host's busStallChance is ${busStallChance}. Give a chance from 0 up to, but not including, 1.`,
    );
  const setup = setupOf(params, host);
  const { transmitPieces = setup.habits.transmitPieces ?? 0 } = host;
  const wireCycles = host.pacesMac ? (8 * params.clockMhz) / (1000 * cardOf(params).linkGbps) : 0;
  const words = [
    ...coreWords(params),
    ...busWords(host),
    ...driverWords(params, host, setup),
    ...receiveWords(host, setup),
    ...[within("transmitPieces", transmitPieces, 0, LONGEST_CHAIN), setup.habits.hasHeaderApart],
    ...startWords(params, start),
  ];
  const numbers = [
    BigUint64Array.of(featureMask(offeredBy(params)), featureMask(setup.negotiated)),
    Float64Array.of(busStallChance, params.clockMhz, wireCycles),
    Uint32Array.from(words, (word) => Number(word ?? 0)),
  ];
  return Buffer.concat([...numbers.map(({ buffer }) => new Uint8Array(buffer)), ...configuration(params)]);
}
