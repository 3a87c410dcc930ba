// Receive side scaling: chooses each frame's queue, beside deciding and as fast.
import {
  All,
  Any,
  Concat,
  First,
  Gate,
  If,
  inStage,
  stageOf,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import type { FlowIdentity } from "../../seam.js";
import { cardOf } from "../card.js";
import {
  HASH_TYPES,
  steeringSettings,
  TABLE_BITS,
  type SteeringCommands,
  type TableEntry,
} from "./settings.js";
import { toeplitzShare } from "./toeplitz.js";

export type RssInputs = { readonly flow: FlowIdentity; readonly commands: SteeringCommands };
export type RssOutputs = Readonly<Record<"queue" | "changed", Value>>;

const WORD_BITS = 32;
const PORTS_OFFSET = { ipv4: 2 * WORD_BITS, ipv6: 8 * WORD_BITS };

/** The shares of the addresses and of the ports, two stages after `key`. */
function hashShares(
  m: Module,
  flow: FlowIdentity,
  key: Value,
): Readonly<Record<"addresses" | "ports", Value>> {
  const { isIpv6, addresses, ports } = m.at(
    { isIpv6: flow.isIpv6, addresses: flow.addresses, ports: flow.ports },
    stageOf(key) - 1,
  );
  // IPv4's addresses arrive in the second and third word, among zeros.
  const words = m.pipe(
    "word",
    addresses.map((word, index) => (index < 3 ? If(isIpv6, word, addresses[index + 1]) : word)),
  );
  const portShare = (offset: number): Value =>
    toeplitzShare(key, offset, m.at(ports, stageOf(key)), TABLE_BITS);
  const shares = m.pipe("share", {
    words: words.map((word, index) => toeplitzShare(key, WORD_BITS * index, word, TABLE_BITS)),
    ports: If(m.at(flow.isIpv6, stageOf(key)), portShare(PORTS_OFFSET.ipv6), portShare(PORTS_OFFSET.ipv4)),
  });
  return m.pipe("hash_of", { addresses: shares.words.reduce((a, b) => a.xor(b)), ports: shares.ports });
}

export function rss(m: Module, plan: Plan, { flow, commands }: RssInputs): RssOutputs {
  m.describe("Hashes each frame's addresses and ports, and looks up its receive queue.", {
    flow: "What is hashed.",
    commands: "The driver's settings.",
    queue: "The frame's queue.",
    changed: "The first cycle of a new steering.",
  });
  // A frame meets the steering in the stage in which it meets the other settings, so T5 parts old units from new.
  const stage = stageOf(flow.layers);
  m.head(
    stage,
    "hash each word",
    "join the words",
    "choose the fields",
    "read the tables",
    "choose the queue",
  );
  const steering = steeringSettings(m, cardOf(plan).queuePairs, commands);
  const settings = inStage(steering.settings, stage);
  const shares = hashShares(m, flow, inStage(steering.key, stage));

  const { isIpv6, tags } = m.at({ isIpv6: flow.isIpv6, tags: flow.tags }, stage);
  const wants = (ipv4: number, ipv6: number): Value =>
    If(isIpv6, settings.hashTypes.bit(ipv6), settings.hashTypes.bit(ipv4));
  const isIp = All(flow.layers.isIp, tags.le(plan.vlanTags));
  const hashesPorts = Any(
    flow.layers.hasTcpPorts.and(wants(HASH_TYPES.tcpIpv4, HASH_TYPES.tcpIpv6)),
    flow.layers.hasUdpPorts.and(wants(HASH_TYPES.udpIpv4, HASH_TYPES.udpIpv6)),
  );
  const uses = m.wire("uses", {
    ports: hashesPorts,
    hash: isIp.and(hashesPorts.or(wants(HASH_TYPES.ipv4, HASH_TYPES.ipv6))),
  });
  const hash = m.pipe("hash", shares.addresses.xor(Gate(m.at(uses.ports, stageOf(shares)), shares.ports)));

  const { mask, tableBank, spreadBank } = m.at(settings, stageOf(hash));
  const table = (name: string, { valid, payload }: Flow<TableEntry>, bank: Value, address: Value): Value =>
    m.ram(name, {
      style: "distributed",
      write: { enable: valid, address: Concat(bank.not(), payload.index), data: payload.queue },
      read: { address },
    });
  const given = table(
    "given",
    commands.entry,
    steering.settings.tableBank,
    Concat(tableBank, hash.and(mask)),
  );
  const spread = table(
    "spread",
    steering.spreadEntry,
    steering.settings.spreadBank,
    Concat(spreadBank, hash),
  );

  const { pairs, hasTable, unclassified } = m.at(settings, stageOf(given));
  const isInUse = (queue: Value): Value => queue.extend(pairs.width).lt(pairs);
  const queue = First(
    [
      [m.at(uses.hash, stageOf(given)).not(), Gate(isInUse(unclassified), unclassified)],
      [hasTable.and(isInUse(given)), given],
    ],
    spread,
  );
  return { queue: m.pipe("chosen_queue", queue), changed: steering.changed };
}
