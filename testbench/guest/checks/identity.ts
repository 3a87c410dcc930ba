import { CARD_DEVICE } from "../pci-config.js";
import type { Network } from "../network.js";
import { check } from "../transfers.js";

/** Linux must have found the card that was generated. */
export async function checkIdentity({ guest, options, macAddress }: Network): Promise<void> {
  const { linkGbps, mtu = 1500, queuePairs, transmitOffloads, transport } = options;
  const feature = (name: string): string => `ethtool -k eth0 | awk '$1 == "${name}:" { print $2 }'`;
  const onIf = (isOn: boolean): string => (isOn ? "on" : "off");
  const facts = [
    ["address", "cat /sys/class/net/eth0/address", macAddress],
    ["MTU", "cat /sys/class/net/eth0/mtu", mtu],
    ["speed", "cat /sys/class/net/eth0/speed", 1000 * linkGbps],
    ["queue pairs", "ethtool -l eth0 | awk '/^Combined/ { print $2; exit }'", queuePairs],
    ["rx-gro-hw", feature("rx-gro-hw"), "on"],
    ["tx-checksumming", feature("tx-checksumming"), onIf(transmitOffloads !== "none")],
    ["tx-tcp-segmentation", feature("tx-tcp-segmentation"), onIf(transmitOffloads === "segmentation")],
    ["tx-tcp6-segmentation", feature("tx-tcp6-segmentation"), onIf(transmitOffloads === "segmentation")],
    // One for each receive and transmit queue, and one for the rest.
    ...(transport === "pci"
      ? [["MSI-X vectors", `ls ${CARD_DEVICE}/msi_irqs | wc -l`, 2 * queuePairs + 1] as const]
      : []),
  ] as const;
  for (const [name, command, due] of facts) {
    const [found] = await guest.run(command);
    check(found === String(due), `Linux shows the card's ${name} as ${found}, not ${due}.`);
  }
}
