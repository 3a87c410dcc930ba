// The guest has the card. At the other end of its cable is the peer, a second machine. The third party is a network
// namespace in the peer, with its own address on that cable, which the peer reaches only through the guest.
import type { CoreParams } from "../../hdl/rsc/params.js";
import { cardOf, type Card as CardOptions } from "../../hdl/rsc/virtio/card.js";
import { ADDRESSES, PORT_MAC, ROUTER, SPARE_MAC, type Addresses } from "./addresses.js";
import { Card } from "./card.js";
import type { Host } from "./host.js";
import { WEB_ROOT, type Image } from "./image.js";
import { Machine, PROCESSORS, WITH_CABLE, withCard } from "./machine.js";
import { placeRegisters, WITH_MMIO } from "./mmio.js";
import { MODULES } from "./packages.js";
import type { Processes } from "./processes.js";

const sysctl = (...settings: string[]): string =>
  `sysctl -qw ${settings.map((text) => `net.${text}`).join(" ")}`;

/** The addresses work at once, and no host learns a way around the guest. */
const bringUp = (device: string, ...addresses: Addresses[]): string[] => [
  sysctl(...["accept_dad", "router_solicitations"].map((name) => `ipv6.conf.${device}.${name}=0`)),
  sysctl(`ipv4.conf.${device}.accept_redirects=0`, "ipv4.conf.all.accept_redirects=0"),
  sysctl(`ipv6.conf.${device}.accept_redirects=0`),
  `ip link set ${device} up`,
  ...addresses.flatMap((both) => [
    `ip address add ${both[4]}/24 dev ${device}`,
    `ip address add ${both[6]}/64 dev ${device}`,
  ]),
];

const routeThrough = (router: Addresses): string[] =>
  Object.entries(router).map(([version, address]) => `ip -${version} route add default via ${address}`);

export class Network {
  readonly options: CardOptions;
  readonly macAddress: string;
  /** The queue pairs that Linux starts with. */
  readonly usualQueues: number;
  readonly card: Card;
  readonly guest: Machine;
  readonly peer: Machine;
  readonly thirdParty: Host = {
    run: (...commands) => this.peer.run(`nsenter -t $third_party -n sh -c '${commands.join(" && ")}'`),
  };

  constructor(
    readonly params: CoreParams,
    processes: Processes,
    cardProgram: string,
    private readonly image: Image,
  ) {
    this.options = cardOf(params);
    const { addressWidth, mac = SPARE_MAC, queuePairs, transport } = this.options;
    this.macAddress = mac === "port" ? PORT_MAC : mac.toLowerCase();
    this.usualQueues = Math.min(queuePairs, PROCESSORS);
    this.card = new Card(processes, cardProgram, params);
    const hardware = [...withCard(addressWidth), ...(transport === "mmio" ? WITH_MMIO : [])];
    this.guest = new Machine("guest", processes, image, hardware, this.card.slot);
    this.peer = new Machine("peer", processes, image, WITH_CABLE, [this.card.cable]);
  }

  /** A guest that boots over the network fetches `payloadBytes` of noise with its system. */
  async setUp(payloadBytes: number): Promise<void> {
    await this.setUpPeer();
    if (this.image.bootsOverNetwork) {
      await this.peer.run(
        `head -c ${payloadBytes} /dev/urandom >${WEB_ROOT}/payload`,
        `httpd -h ${WEB_ROOT}`,
      );
      await this.guest.resume();
    }
    await this.setUpGuest();
  }

  async unloadDriver(): Promise<void> {
    await this.guest.run("rmmod virtio_net", "test ! -e /sys/class/net/eth0");
  }

  async loadDriver(): Promise<void> {
    await this.guest.load(...MODULES.driver);
    await this.bringUpGuest(this.options.mac === undefined);
  }

  /** Gives the guest's addresses to whatever device is eth0. */
  async bringUpGuest(needsMac: boolean): Promise<void> {
    if (needsMac) await this.guest.run(`ip link set eth0 address ${this.macAddress}`);
    await this.guest.run(...bringUp("eth0", ADDRESSES.guest, ROUTER));
  }

  private async serve(host: Host): Promise<void> {
    const tcp = sysctl(
      `ipv4.tcp_timestamps=${Number(this.params.timestamps)}`,
      // No transfer learns from the one before.
      "ipv4.tcp_no_metrics_save=1",
      // Bursts of 64 KiB, as on a fast link. At the simulator's speed Linux would set PSH on every other segment.
      "ipv4.tcp_min_tso_segs=44",
    );
    await host.run(tcp, "traffic serve");
  }

  private async setUpGuest(): Promise<void> {
    await this.guest.booted();
    await this.guest.run(sysctl("ipv4.ip_forward=1", "ipv6.conf.all.forwarding=1"));
    const { transport } = this.options;
    if (transport === "mmio") await placeRegisters(this.guest);
    await this.guest.load(...MODULES.virtio, ...MODULES[transport]);
    await this.loadDriver();
    await this.serve(this.guest);
  }

  private async setUpPeer(): Promise<void> {
    const { peer, thirdParty } = this;
    await peer.booted();
    await peer.load(...MODULES.virtio, ...MODULES.pci, ...MODULES.driver, ...MODULES.thirdParty);
    await peer.run(...bringUp("eth0", ADDRESSES.peer), ...routeThrough(ADDRESSES.guest));
    await peer.run(
      "third_party=$(unshare -n sh -c 'sleep 999d >/dev/null & echo $!')",
      "ip link add link eth0 name eth1 type macvlan",
      "ip link set eth1 netns $third_party",
    );
    await thirdParty.run(...bringUp("eth1", ADDRESSES.thirdParty), ...routeThrough(ROUTER));
    for (const host of [peer, thirdParty]) await this.serve(host);
  }
}
