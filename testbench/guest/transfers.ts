// Drives inside/traffic.cpp, and checks what arrives.
import { createHash } from "node:crypto";
import { CheckFailure } from "../../tools/index.js";
import { ADDRESSES, type HostName, type IpVersion } from "./addresses.js";
import type { Network } from "./network.js";

export const HASH_PORT = 5001;
const COUNT_PORT = 5002;
const CHUNK_BYTES = 1 << 16;

export interface Transfer {
  readonly from: HostName;
  readonly to: HostName;
  readonly ipVersion: IpVersion;
  readonly connections: number;
  /** On all connections together. */
  readonly bytes: number;
}

export function check(holds: boolean, otherwise: string): void {
  if (!holds) throw new CheckFailure(otherwise);
}

/** The SHA-256 of what the connection with this number carries: xorshift32, from the number plus one. */
export function streamHash(connection: number, bytes: number): string {
  const hash = createHash("sha256");
  const words = new Int32Array(CHUNK_BYTES / 4);
  let state = connection + 1;
  for (let left = bytes; left > 0; left -= CHUNK_BYTES) {
    for (let at = 0; at < words.length; at++) {
      state ^= state << 13;
      state ^= state >>> 17;
      words[at] = state ^= state << 5;
    }
    hash.update(new Uint8Array(words.buffer, 0, Math.min(left, CHUNK_BYTES)));
  }
  return hash.digest("hex");
}

const addressOf = (host: HostName, ipVersion: IpVersion): string =>
  `${ipVersion === 4 ? "::ffff:" : ""}${ADDRESSES[host][ipVersion]}`;

const bytesEach = ({ bytes, connections }: Transfer): number => Math.ceil(bytes / connections);

function send(network: Network, transfer: Transfer, port: number): Promise<string[]> {
  const { from, to, ipVersion, connections } = transfer;
  return network[from].run(
    `traffic send ${addressOf(to, ipVersion)} ${port} ${connections} ${bytesEach(transfer)}`,
  );
}

/** The receiver hashes each connection's bytes, and sends the hash back. */
export async function sendHashed(network: Network, transfer: Transfer): Promise<void> {
  const answers = await send(network, transfer, HASH_PORT);
  for (let connection = 0; connection < transfer.connections; connection++) {
    const [sent, arrived] = [streamHash(connection, bytesEach(transfer)), answers[connection]?.split(" ")[0]];
    check(
      arrived === sent,
      `Connection ${connection} sent SHA-256 ${sent}, but ${arrived ?? "none"} arrived.`,
    );
  }
}

/** The receiver only counts the bytes, since hashing them would be most of its work. */
export async function sendCounted(network: Network, transfer: Transfer): Promise<void> {
  const answers = await send(network, transfer, COUNT_PORT);
  const arrived = answers.reduce((sum, answer) => sum + Number(answer), 0);
  const sent = transfer.connections * bytesEach(transfer);
  check(arrived === sent, `${sent} bytes were sent, but ${arrived} arrived.`);
}

export interface Datagrams extends Pick<Transfer, "from" | "to" | "ipVersion"> {
  readonly count: number;
  /** The receiving socket takes several in one read. */
  readonly withGro: boolean;
}

/** The receiving socket must get the same datagrams in the same order. */
export async function sendDatagrams(
  network: Network,
  { from, to, ipVersion, count, withGro }: Datagrams,
): Promise<void> {
  await network[to].run(`traffic await-datagrams ${withGro ? "gro" : "plain"} >/datagrams`);
  const [sent] = await network[from].run(
    // Datagrams that wait for the neighbour's address may be dropped.
    `ping -c 1 -W 600 ${ADDRESSES[to][ipVersion]} >/dev/null`,
    `traffic send-datagrams ${addressOf(to, ipVersion)} ${count}`,
  );
  const [answer] = await network[to].run("until grep -e - /datagrams; do sleep 0.1; done");
  const [datagrams, reads, hash] = answer.split(" ");
  check(Number(datagrams) === count, `${count} datagrams were sent, but ${datagrams} arrived.`);
  check(hash === sent.split(" ")[0], "The datagrams that arrived are not those that were sent.");
  check(Number(reads) < count === withGro, `The socket got ${count} datagrams in ${reads} reads.`);
}
