// Several receive queues. The guest's kernel says on which of them each connection's packets arrived.
import { ADDRESSES, type IpVersion } from "../addresses.js";
import type { Network } from "../network.js";
import { check, HASH_PORT } from "../transfers.js";
import { canMerge, inbound, SHORT_BYTES, step, type Check, type GuestStep } from "./steps.js";

const CONNECTIONS = 64;
const KEY = Buffer.from(Array.from({ length: 40 }, (_, at) => (73 * at * at + 41) % 256));

/** For each connection's source port, its queue. */
type Steering = ReadonlyMap<number, number>;

/** From lines of "PORT QUEUE". */
export function steeringOf(lines: readonly string[]): Steering {
  const pairs = lines.map((line) => line.split(" ").map(Number) as [port: number, queue: number]);
  const steering = new Map(pairs);
  for (const [port, queue] of pairs)
    check(steering.get(port) === queue, `The connection from port ${port} arrived on more than one queue.`);
  return steering;
}

/** Chance leaves some queues empty, but never half of them. */
export function checkSpread(steering: Steering, queues: number): void {
  const used = [...new Set(steering.values())].sort((a, b) => a - b);
  const isSpread = used.length > queues / 2 && used.every((queue) => queue < queues);
  check(isSpread, `With ${queues} queues in use, the connections arrived on ${used.join(", ")}.`);
}

function toeplitz(key: Buffer, input: Buffer): number {
  const [keyBits, inputBits] = [key, input].map((bytes) =>
    [...bytes].map((byte) => byte.toString(2).padStart(8, "0")).join(""),
  );
  const keyAt = (bit: number): number => parseInt(keyBits.slice(bit, bit + 32), 2);
  return [...inputBits].reduce((hash, bit, at) => (bit === "1" ? hash ^ keyAt(at) : hash), 0) >>> 0;
}

function addressBytes(text: string): Buffer {
  if (text.includes(".")) return Buffer.from(text.split(".").map(Number));
  const [head, tail] = text.split("::").map((part) =>
    part
      .split(":")
      .map((group) => group.padStart(4, "0"))
      .join(""),
  );
  return Buffer.from(head.padEnd(32 - tail.length, "0") + tail, "hex");
}

export function checkHashed(steering: Steering, ipVersion: IpVersion, table: readonly number[]): void {
  const addresses = [ADDRESSES.peer, ADDRESSES.guest].map((host) => addressBytes(host[ipVersion]));
  for (const [port, queue] of steering) {
    const ports = Buffer.from(new Uint16Array([port, HASH_PORT]).buffer).swap16();
    const due = table[toeplitz(KEY, Buffer.concat([...addresses, ports])) % table.length];
    check(
      queue === due,
      `The connection from port ${port} arrived on queue ${queue}, but its hash names ${due}.`,
    );
  }
}

async function watched(
  network: Network,
  bytes: number,
  ipVersion: IpVersion,
  remark: string,
): Promise<[GuestStep, Steering]> {
  const { guest, options } = network;
  await guest.run(`traffic watch-queues ${ipVersion} ${options.queuePairs} >/queues`);
  const taken = await step(
    network,
    inbound(Math.min(bytes, SHORT_BYTES), { ipVersion, connections: CONNECTIONS }),
    remark,
  );
  const lines = await guest.run(
    "kill -USR1 $(head -n 1 /queues)",
    "until grep -q end /queues; do sleep 0.1; done",
    "grep ' ' /queues",
  );
  const steering = steeringOf(lines);
  check(
    steering.size === CONNECTIONS,
    `${steering.size} of ${CONNECTIONS} connections were seen on a queue.`,
  );
  return [taken, steering];
}

async function readTable({ guest }: Network): Promise<number[]> {
  const rows = (await guest.run("ethtool -x eth0")).flatMap(
    (line) => /^ +\d+:((?: +\d+)+)$/.exec(line)?.[1] ?? [],
  );
  return rows.flatMap((row) => row.trim().split(/ +/).map(Number));
}

export const queues: Check = async function* (network, bytes) {
  const { guest, options, usualQueues } = network;
  for (const [index, inUse] of [usualQueues, 1, options.queuePairs].entries()) {
    const command = `ethtool -L eth0 combined ${inUse}`;
    if (index > 0) await guest.run(command);
    const [taken, steering] = await watched(network, bytes, 4, index > 0 ? command : `${inUse} queues`);
    checkSpread(steering, inUse);
    yield taken;
  }

  const weights = Array.from({ length: options.queuePairs }, (_, queue) => (queue + 1) % 3);
  await guest.run(
    `ethtool -X eth0 hkey ${KEY.toString("hex").match(/../g)?.join(":")} weight ${weights.join(" ")}`,
  );
  const table = await readTable(network);
  for (const ipVersion of ([4, 6] as const).filter((version) => canMerge(network, version))) {
    const [taken, steering] = await watched(network, bytes, ipVersion, "ethtool -X");
    checkHashed(steering, ipVersion, table);
    yield taken;
  }
  await guest.run("ethtool -X eth0 default", `ethtool -L eth0 combined ${usualQueues}`);
};
