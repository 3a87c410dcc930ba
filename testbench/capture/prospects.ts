import type { CoreParams, Settings } from "../../hdl/rsc/params.js";
import { KINDS } from "../../hdl/rsc/reasons.js";
import { classify, memberOf, type Classified, type Features, type InputFrame } from "../model/index.js";
import { BestCase } from "./best.js";
import { hasWrongChecksum, repairIpChecksum, repairTcpChecksum } from "./repair.js";

/** Linux's own default for VXLAN, which Flannel and Cilium keep. */
const LINUX_VXLAN_PORT = 8472;

/** Traffic that another option would merge, with unlimited room and no timers. */
export interface Prospect {
  readonly traffic: "tunnels" | "udp";
  /** What to add to the command. */
  readonly flags: string;
  readonly framesIn: number;
  readonly framesOut: number;
  /** How many fewer frames would leave than do without the option. */
  readonly saved: number;
}

type Row = { -readonly [Field in keyof Prospect]: Prospect[Field] } & { repaired: number };

/** Follows the tunnels and the UDP that a core leaves unmerged, as a core with both options would. */
export class Prospects {
  private readonly features: Features;
  private readonly policy: Settings;
  private readonly best: BestCase;
  private readonly rows = new Map<string, Row>();

  constructor(
    private readonly core: CoreParams,
    settings: Settings,
    private readonly repairsChecksums: boolean,
  ) {
    this.features = { ...core, tunnels: true, udp: true };
    this.policy = { ...settings, enableTunnels: true, enableUdp: true };
    this.best = new BestCase(this.features, this.policy);
  }

  /** Those that would save at least `least` frames, the largest first. */
  worth(least: number): Prospect[] {
    const rows = [...this.rows.values()]
      .filter(({ saved }) => saved >= least)
      .sort((a, b) => b.saved - a.saved);
    return rows.map(({ repaired, ...row }) => {
      const needsRepair = !this.repairsChecksums && repaired > 0;
      return { ...row, flags: needsRepair ? `${row.flags} --repair-checksums` : row.flags };
    });
  }

  /** `asItIs` and `joinsAsItIs` tell what the core makes of the frame. */
  add(frame: InputFrame, asItIs: Classified, joinsAsItIs: boolean): void {
    if (asItIs.class === "C2") this.best.add(frame, asItIs);
    if (asItIs.class === "C2" || (asItIs.class !== "C1" && !asItIs.isUdp)) return;
    let { policy } = this;
    let found = classify(frame, this.features, policy);
    if (found.isUdp && memberOf(found)?.destinationPort === LINUX_VXLAN_PORT) {
      policy = { ...policy, vxlanPort: LINUX_VXLAN_PORT };
      found = classify(frame, this.features, policy);
    }
    const isRepaired = hasWrongChecksum(found) && memberOf(found) !== undefined;
    if (isRepaired) {
      const copy = { ...frame, bytes: Uint8Array.from(frame.bytes) };
      const wrong = classify(copy, this.features, policy);
      repairIpChecksum(wrong);
      repairTcpChecksum(wrong);
      found = classify(copy, this.features, policy);
    }
    const joins = this.best.add(frame, found);
    const row = this.rowFor(found, policy !== this.policy);
    if (!row) return;
    row.framesIn++;
    row.framesOut += Number(!joins);
    row.saved += Number(joins) - Number(joinsAsItIs);
    row.repaired += Number(isRepaired && joins);
  }

  private rowFor(found: Classified, isOnLinuxPort: boolean): Row | undefined {
    const kind = memberOf(found)?.kind;
    if (kind === undefined || kind === KINDS.tcp) return undefined;
    const traffic = kind === KINDS.udp ? "udp" : "tunnels";
    const flags = [!this.core[traffic] && `--${traffic}`, isOnLinuxPort && `--vxlan-port ${LINUX_VXLAN_PORT}`]
      .filter(Boolean)
      .join(" ");
    if (flags && !this.rows.has(flags))
      this.rows.set(flags, { traffic, flags, framesIn: 0, framesOut: 0, saved: 0, repaired: 0 });
    return this.rows.get(flags);
  }
}
