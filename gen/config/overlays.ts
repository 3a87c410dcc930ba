import { TUNNEL_PORTS } from "../../hdl/rsc/params.js";
import { UsageError } from "../../tools/errors.js";
import { flagOf, type Options } from "./schema.js";

/** Throws unless the options for tunnels and UDP go with each other and with the rest. */
export function checkOverlays(given: Options): void {
  if (given.udp && given.shell) {
    throw new UsageError(
      `udp does not go with shell ${given.shell}, which drops seg_size, so the host would take a unit for one long datagram. ` +
        "Leave one of them out.",
    );
  }
  if (given.tunnels && given.delivery === "virtio") {
    throw new UsageError(
      "tunnels does not go with delivery virtio, whose header cannot describe a tunnelled unit. Leave one of them out.",
    );
  }
  const stray = (["vxlanPort", "genevePort"] as const).find((name) => given[name] !== undefined);
  if (stray && !given.tunnels)
    throw new UsageError(`${flagOf(stray)} needs tunnels. Set that, or leave ${flagOf(stray)} out.`);
  const { vxlanPort, genevePort } = { ...TUNNEL_PORTS, ...given };
  if (vxlanPort !== 0 && vxlanPort === genevePort) {
    throw new UsageError(
      `vxlan-port and geneve-port are both ${vxlanPort}. Change one, or make it 0 to switch it off.`,
    );
  }
}
