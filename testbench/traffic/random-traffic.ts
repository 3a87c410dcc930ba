import { geometryOf } from "../../hdl/rsc/geometry.js";
import { LONGEST_UNIT_BYTES, type Hardware, type Settings } from "../../hdl/rsc/params.js";
import type { CoreStep, Step } from "../sim/types.js";
import { collidingConnection } from "./collisions.js";
import { Connection, otherCarrier } from "./connection.js";
import type { Disturbance } from "./disturb.js";
import { ALL_DISTURBANCES, JOINING_DISTURBANCES } from "./disturbances.js";
import { anyLayout, readsUdp } from "./layouts.js";
import { TUNNEL_DISTURBANCES } from "./overlay-disturbances.js";
import type { Random } from "./random.js";
import { entriesInReach, makeRivals } from "./rivals.js";

/** The kinds of step, other than frames, that random traffic may hold. */
export type Upset = Exclude<CoreStep["kind"], "frame">;
export const ALL_UPSETS: readonly Upset[] = ["wait", "flush", "configure", "stallSink", "reset"];

/** A stretch of traffic leans hard on a few things: an even mix of all would never let a unit grow. */
interface Episode {
  readonly senders: readonly { readonly connection: Connection; readonly segmentSize: number }[];
  readonly switchChance: number;
  readonly isRoundRobin: boolean;
  readonly hasEvenSizes: boolean;
  readonly disturbances: readonly Disturbance[];
  readonly disturbanceChance: number;
  readonly upsets: readonly Upset[];
  readonly upsetChance: number;
}

function randomSettings(random: Random, { tunnels, udp }: Hardware): Settings {
  return {
    enableIpv4: random.chance(0.93),
    enableIpv6: random.chance(0.93),
    rules: random.pick(["ndis", "ndis", "gro"]),
    dupAcks: random.pick(["individual", "count"]),
    closeOnPsh: random.chance(0.3),
    maxUnitBytes: random.pick([65535, LONGEST_UNIT_BYTES, random.int(0, 65535), random.int(50, 2000)]),
    idleTimeoutUs: random.pick([0, 0, 1, 2, random.int(3, 30)]),
    maxAgeUs: random.pick([0, 0, 1, 3, random.int(4, 120)]),
    ...(tunnels && { enableTunnels: random.chance(0.9) }),
    ...(udp && { enableUdp: random.chance(0.9) }),
  };
}

/** Another connection that is hard to tell from this one: by one bit of its key, its IP version, its kind or its hash. */
function neighbourOf(original: Connection): Connection {
  const { random, hardware, key, next } = original;
  const changes = readsUdp(hardware) && random.chance(0.4) ? otherCarrier(original) : undefined;
  if (random.chance(0.1)) return collidingConnection(original, random.int(0, 8 * key.length - 1), changes);
  const neighbour = new Connection(random, hardware).set(next);
  if (changes) return neighbour.set(changes);
  if (random.chance(0.2)) neighbour.set({ ipVersion: next.ipVersion === 4 ? 6 : 4 });
  else key[random.int(0, key.length - 1)] ^= 1 << random.int(0, 7);
  neighbour.key = key;
  return neighbour;
}

function randomEpisode(random: Random, hardware: Hardware, allowed: readonly Upset[]): Episode {
  const { dataWidth } = hardware;
  const flows = entriesInReach(hardware);
  const count = random.pick([
    1,
    1,
    2,
    3,
    random.int(1, flows),
    flows,
    flows + 1,
    random.int(flows, 5 * flows),
  ]);
  const largest = random.pick([6, 6, dataWidth / 4, dataWidth / 4, 100, 100, 300, 1460, 1460, 16384]);
  const senders: { connection: Connection; segmentSize: number }[] = [];
  while (senders.length < count) {
    const connection =
      senders.length > 0 && random.chance(0.3)
        ? neighbourOf(random.pick(senders).connection)
        : new Connection(random, hardware, random.chance(0.2) ? anyLayout(random, hardware) : undefined);
    const size = largest > 1460 && random.chance(0.7) ? 1460 : largest;
    const segmentSize = random.chance(0.1) ? 0 : random.pick([size, random.int(1, size)]);
    senders.push({ connection, segmentSize });
  }
  if (flows < hardware.flows && random.chance(0.5)) makeRivals(senders.map(({ connection }) => connection));
  const pool = random.pick([
    ALL_DISTURBANCES,
    ALL_DISTURBANCES,
    JOINING_DISTURBANCES,
    ...(readsUdp(hardware) ? [TUNNEL_DISTURBANCES, [...ALL_DISTURBANCES, ...TUNNEL_DISTURBANCES]] : []),
  ]);
  return {
    senders,
    switchChance: random.pick([1, 1, 0.5, 0.1]),
    isRoundRobin: random.chance(0.3),
    hasEvenSizes: random.chance(0.6),
    disturbances: random.shuffled(pool).slice(0, random.pick([2, 6, pool.length])),
    disturbanceChance: random.pick([0.01, 0.1, 0.3, 0.8]),
    upsets: allowed.filter((kind) => random.chance(kind === "reset" ? 0.15 : 0.6)),
    upsetChance: random.pick([0.002, 0.02, 0.02, 0.15]),
  };
}

function upset(kind: Upset, connection: Connection): Step {
  const { random, hardware } = connection;
  switch (kind) {
    case "flush":
      return { kind };
    case "wait": {
      const aroundATimer =
        Math.round(hardware.clockMhz * random.int(1, 2)) + random.int(-16, entriesInReach(hardware) + 16);
      return { kind, cycles: random.pick([1, random.int(1, 40), aroundATimer]) };
    }
    case "stallSink": {
      const { pages, pageBytes, beatBytes } = geometryOf(hardware);
      const bufferBeats = Math.min((pages * pageBytes) / beatBytes, 20000);
      return { kind, cycles: random.int(1, random.chance(0.03) ? 2 * bufferBeats : 200) };
    }
    case "configure": {
      const some = Object.entries(randomSettings(random, hardware)).filter(() => random.chance(0.25));
      return { kind, settings: Object.fromEntries(some), inFlight: random.chance(0.8) };
    }
    case "reset": {
      const frame = connection.data(random.int(0, 300));
      return { kind, cutFrame: random.chance(0.7) ? frame.slice(0, random.int(1, frame.length)) : undefined };
    }
  }
}

function* episodeSteps(random: Random, episode: Episode, frames: number): Generator<Step> {
  const { senders, upsets } = episode;
  let turn = 0;
  for (let sent = 0; sent < frames; sent++) {
    if (random.chance(episode.switchChance)) {
      turn = episode.isRoundRobin ? (turn + 1) % senders.length : random.int(0, senders.length - 1);
    }
    const { connection, segmentSize } = senders[turn];
    const length = episode.hasEvenSizes ? segmentSize : random.int(Math.min(1, segmentSize), segmentSize);
    const isDisturbed = random.chance(episode.disturbanceChance);
    const frame = isDisturbed
      ? random.pick(episode.disturbances)(connection, length)
      : connection.send(length);
    const flushes = upsets.includes("flush") && random.chance(episode.upsetChance / 8);
    yield flushes ? { ...frame, flushAtBeat: random.int(0, 24) } : frame;
    if (upsets.length > 0 && random.chance(episode.upsetChance)) yield upset(random.pick(upsets), connection);
  }
}

/** Constrained-random connections, made as they are asked for: `frames` may be as large as you like. */
export function* randomTraffic(
  random: Random,
  hardware: Hardware,
  frames: number,
  upsets: readonly Upset[] = ALL_UPSETS,
): Generator<Step> {
  for (let left = frames; left > 0;) {
    const episode = randomEpisode(random, hardware, upsets);
    const length = Math.min(left, random.int(20, 200) + 3 * episode.senders.length);
    // Without a change of settings, an episode meets the units that the last one left open.
    if (upsets.includes("configure") && random.chance(0.6)) {
      yield { kind: "configure", settings: randomSettings(random, hardware), inFlight: random.chance(0.5) };
    }
    yield* episodeSteps(random, episode, length);
    left -= length;
  }
}
