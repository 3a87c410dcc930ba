import { geometryOf } from "../../hdl/rsc/geometry.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import { IPV4_FLAGS, outside, tunnelOf, UDP, type Segment, type Sender } from "../packets/index.js";
import type { Step } from "../sim/index.js";
import { bothTunnels, portOf } from "../traffic/connection.js";
import { Random } from "../traffic/random.js";
import {
  connection,
  data,
  FLUSH,
  FULL_FRAME,
  restart,
  SHORTEST_FRAME,
  times,
  TIMERS_OFF,
  type Workload,
} from "./workload.js";

const FRAMES = 3000;

/** The kinds of connection that this core merges, beside plain TCP. */
function kindsOf(core: CoreParams): Record<string, Partial<Segment>> {
  const outer = (kind: "vxlan" | "geneve"): Partial<Segment> => ({ destinationPort: portOf(kind, core) });
  const options = new Uint8Array(8);
  return {
    ...(core.udp && { UDP }),
    ...(core.tunnels && {
      VXLAN: { tunnel: tunnelOf("vxlan", outer("vxlan")) },
      "Geneve, longest headers": {
        ipVersion: 6,
        vlans: [0x88a80001, 0x81000002],
        timestamp: { value: 1, echo: 1 },
        tunnel: tunnelOf("geneve", { ...outer("geneve"), ipVersion: 6 }, { options }),
      },
    }),
  };
}

/** A frame as short as its kind allows: one that merges, one that does not, or one that ends inside its headers. */
function anyShortFrame(random: Random, sender: Sender): Step {
  if (random.chance(0.6)) return data(sender, SHORTEST_FRAME);
  if (random.chance(0.3)) return restart(sender, SHORTEST_FRAME);
  const once = random.pick([
    { faults: { cutTo: random.int(SHORTEST_FRAME, Math.max(SHORTEST_FRAME, sender.headerBytes)) } },
    outside(sender.next, { faults: { tcpChecksumXor: 1 } }),
    outside(sender.next, { ipFlags: IPV4_FLAGS.moreFragments }),
  ]);
  return data(sender, SHORTEST_FRAME, once);
}

/** Tunnelled and UDP frames, by themselves and among plain ones. Nothing for a core that merges neither. */
export function overlayMixes(core: CoreParams): Workload[] {
  const kinds = kindsOf(core);
  const all = [{}, ...Object.values(kinds)];
  if (all.length === 1) return [];
  const senders = (count: number, fields: readonly Partial<Segment>[]): Sender[] =>
    Array.from({ length: count }, (_, index) => connection(index, fields[index % fields.length]));
  const inTurn = (from: readonly Sender[], frames: number, bytes: number): Iterable<Step> =>
    times(frames, (index) => data(from[index % from.length], bytes));
  const mixed = Math.max(all.length, core.flows);
  const { openPageLimit, pageBytes } = geometryOf(core);

  const workloads: Workload[] = [
    ...Object.entries(kinds).flatMap(([kind, fields]) => [
      {
        name: `shortest ${kind}, 1 connection`,
        steps: () => inTurn(senders(1, [fields]), FRAMES, SHORTEST_FRAME),
      },
      {
        name: `${FULL_FRAME} B ${kind}, 4 connections`,
        steps: () => inTurn(senders(4, [fields]), 400, FULL_FRAME),
      },
    ]),
    ...(["ndis", "gro"] as const).flatMap((rules) => [
      {
        name: `shortest of every kind in turn, ${rules}`,
        settings: { rules },
        steps: () => inTurn(senders(mixed, all), FRAMES, SHORTEST_FRAME),
      },
      {
        name: `shortest of every kind, some bad, ${rules}`,
        settings: { rules },
        steps() {
          const [random, crowd] = [new Random(1), senders(mixed + 1, all)];
          return times(2 * FRAMES, () => anyShortFrame(random, random.pick(crowd)));
        },
      },
    ]),
    {
      name: "shortest of every kind while full units drain",
      settings: TIMERS_OFF,
      *steps() {
        yield* inTurn(
          senders(all.length, all),
          Math.floor((openPageLimit * pageBytes) / FULL_FRAME),
          FULL_FRAME,
        );
        yield FLUSH;
        yield* inTurn(senders(mixed, all), 2 * FRAMES, SHORTEST_FRAME);
      },
    },
  ];
  return workloads.map((workload) => ({
    ...workload,
    settings: { ...bothTunnels(core), ...workload.settings },
  }));
}
