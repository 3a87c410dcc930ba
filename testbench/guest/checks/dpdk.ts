// DPDK's testpmd takes the card over, and forwards between it and a TAP device. So the guest's own TCP judges the bytes.
import { PROCESSORS } from "../machine.js";
import { change, readCard, sum } from "../meter.js";
import type { Network } from "../network.js";
import { DPDK_PLUGINS } from "../other-drivers.js";
import { MODULES } from "../packages.js";
import { CARD_DEVICE } from "../pci-config.js";
import { check, sendHashed, type Transfer } from "../transfers.js";
import { inbound, merging, titleOf, type Check, type GuestStep } from "./steps.js";

const LOG = "/testpmd.log";
const IS_RUNNING = "test -e /proc/$(cat /testpmd.pid)";
const HUGE_PAGES = 64;
const RING_ENTRIES = 512;
/** Both ports' rings may be full of them, since a transmit ring frees its own only when it sends again. */
const mbufsFor = (queues: number): number => 4 * queues * RING_ENTRIES + 4096;

/** Port 0 is the card. A unit's TCP checksum is unfinished, so testpmd makes it for the TAP device. */
const SET_UP = [
  ...["tcp_cksum", "tcp_lro", "scatter"].map((offload) => `port config 0 rx_offload ${offload} on`),
  ...["set fwd csum", "csum mac-swap off 0", "csum mac-swap off 1", "port start all"],
  // By default only the addresses are hashed, and all connections have the same.
  "port config all rss tcp",
];

function testpmd(queues: number): string {
  return [
    // Only the last processor may poll without starving the others, which QEMU runs in turn.
    `testpmd --lcores 0@0,1@${PROCESSORS - 1} --no-telemetry --iova-mode pa`,
    ...DPDK_PLUGINS.map((plugin) => `-d /lib/${plugin}`),
    `--vdev virtio_user0,path=/dev/vhost-net,iface=eth0,queues=${queues},queue_size=${RING_ENTRIES} --`,
    `--rxq ${queues} --txq ${queues} --rxd ${RING_ENTRIES} --txd ${RING_ENTRIES} --total-num-mbufs ${mbufsFor(queues)}`,
    "--disable-device-start --no-lsc-interrupt --cmdline-file /testpmd.commands --stats-period 1",
  ].join(" ");
}

async function giveCardTo({ guest }: Network, driver: string): Promise<void> {
  await guest.run(
    `echo ${driver} >${CARD_DEVICE}/driver_override`,
    `basename ${CARD_DEVICE} >${CARD_DEVICE}/driver/unbind`,
    `basename ${CARD_DEVICE} >/sys/bus/pci/drivers_probe`,
  );
}

async function start(network: Network, queues: number): Promise<void> {
  await network.guest.run(
    `printf '%s\\n' ${SET_UP.map((line) => `'${line}'`).join(" ")} >/testpmd.commands`,
    // In a shell of its own, since the end of a child would interrupt the one that reads commands.
    `(${testpmd(queues)} >${LOG} 2>&1 & echo $! >/testpmd.pid)`,
    `until grep -qs 'Port statistics' ${LOG} || ! ${IS_RUNNING}; do sleep 0.1; done`,
    `{ ${IS_RUNNING} || ! cat ${LOG}; }`,
  );
  await network.bringUpGuest(true);
}

/** Returns the packets that testpmd received on each of the card's queues that had any. */
async function stop({ guest }: Network): Promise<number[]> {
  const lines = await guest.run(
    "kill -INT $(cat /testpmd.pid)",
    `while ${IS_RUNNING}; do sleep 0.1; done`,
    `sed -n '1,/Port statistics/p; /Stopping port\\|Telling cores/,$p' ${LOG}`,
  );
  const counts = (heading: string): number[] =>
    [...lines.join("\n").matchAll(new RegExp(`${heading}.*\\n *RX-packets: (\\d+)`, "g"))].map(([, count]) =>
      Number(count),
    );
  const ofQueues = counts("Forward Stats for RX Port= 0/");
  return ofQueues.length > 0 ? ofQueues : counts("Forward statistics for port 0");
}

async function* forwarding(network: Network, transfer: Transfer, queues: number): AsyncGenerator<GuestStep> {
  const { card, guest } = network;
  await start(network, queues);
  const [before, firstInstruction] = [await readCard(card), await guest.instructions()];
  await sendHashed(network, transfer);
  await sendHashed(network, { ...transfer, from: "guest", to: "peer" });
  const instructions = (await guest.instructions()) - firstInstruction;
  const { delivered, ...usage } = change(before, await readCard(card));
  const counts = await stop(network);
  const packets = sum(counts);
  check(counts.length === queues, `testpmd received on ${counts.length} of its ${queues} queues.`);
  check(packets >= delivered, `The core delivered ${delivered} packets, but testpmd received ${packets}.`);
  const title = titleOf(transfer, `each way, ${queues} queue${queues > 1 ? "s" : ""}`);
  yield merging(true, {
    title,
    bytes: 2 * transfer.bytes,
    ...usage,
    packets,
    packetsTransmitted: usage.framesTransmitted,
    tcpPackets: 0,
    interrupts: 0,
    instructions,
  });
}

export const dpdk: Check = async function* (network, bytes) {
  await network.unloadDriver();
  await network.guest.load(...MODULES.dpdk);
  await network.guest.run(
    `sysctl -qw vm.nr_hugepages=${HUGE_PAGES}`,
    // DPDK loads no plug-in from below a folder that anybody can write to.
    "chmod 755 /",
    "mkdir -p /huge /var/run",
    "mount -t hugetlbfs huge /huge",
  );
  await giveCardTo(network, "uio_pci_generic");
  yield* forwarding(network, inbound(bytes, { connections: 64 }), network.usualQueues);
  await giveCardTo(network, "virtio-pci");
  await network.loadDriver();
};
