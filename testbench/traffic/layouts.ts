import type { Hardware } from "../../hdl/rsc/params.js";
import type { Tunnel } from "../packets/index.js";
import type { Random } from "./random.js";

/** What decides where a segment's headers lie. */
export interface Layout {
  readonly ipVersion: 4 | 6;
  readonly tags: number;
  readonly stamped: boolean;
  readonly isUdp?: boolean;
  /** `tags` are then the outer frame's. */
  readonly tunnel?: {
    readonly kind: Tunnel["kind"];
    readonly ipVersion: 4 | 6;
    readonly optionBytes: number;
  };
}

/** Of plain TCP. */
export const ALL_LAYOUTS: readonly Layout[] = ([4, 6] as const).flatMap((ipVersion) =>
  [0, 1, 2].flatMap((tags) => [false, true].map((stamped) => ({ ipVersion, tags, stamped }))),
);

const TUNNELS = ([4, 6] as const).flatMap((ipVersion) => [
  { kind: "vxlan" as const, ipVersion, optionBytes: 0 },
  ...[0, 4, 8].map((optionBytes) => ({ kind: "geneve" as const, ipVersion, optionBytes })),
]);

export const TUNNEL_LAYOUTS: readonly Layout[] = TUNNELS.flatMap((tunnel) =>
  ALL_LAYOUTS.map((layout) => ({ ...layout, tunnel })),
);
export const UDP_LAYOUTS: readonly Layout[] = ALL_LAYOUTS.flatMap((layout) =>
  layout.stamped ? [] : { ...layout, isUdp: true },
);

/** Those among `layouts` that this core can merge, the plainest first. */
export function mergingLayouts(hardware: Hardware, layouts = ALL_LAYOUTS): Layout[] {
  return layouts.filter(
    ({ ipVersion, tags, stamped, isUdp, tunnel }) =>
      (hardware.ipv6 || (ipVersion === 4 && tunnel?.ipVersion !== 6)) &&
      tags <= hardware.vlanTags &&
      (hardware.timestamps || !stamped) &&
      (hardware.udp || !isUdp) &&
      (hardware.tunnels || !tunnel),
  );
}

export const readsUdp = ({ tunnels, udp }: Hardware): boolean => Boolean(tunnels || udp);

/** The tunnels and the datagrams that this core can merge: a list for each, if it has any. */
export const overlayLayouts = (hardware: Hardware): Layout[][] =>
  [TUNNEL_LAYOUTS, UDP_LAYOUTS]
    .map((all) => mergingLayouts(hardware, all))
    .filter(({ length }) => length > 0);

/** A layout that this core can merge. Plain TCP, tunnels and UDP are equally likely, where it has them. */
export function randomLayout(random: Random, hardware: Hardware): Layout {
  const plain = mergingLayouts(hardware);
  return random.pick(readsUdp(hardware) ? random.pick([plain, ...overlayLayouts(hardware)]) : plain);
}

/** Any layout that this core's parser meets, merging or not. */
export const anyLayout = (random: Random, hardware: Hardware): Layout =>
  random.pick(readsUdp(hardware) ? random.pick([ALL_LAYOUTS, TUNNEL_LAYOUTS, UDP_LAYOUTS]) : ALL_LAYOUTS);
