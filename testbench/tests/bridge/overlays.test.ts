import { beforeEach, describe, expect, test } from "vitest";
import { bridge, checkTakesUdpUnits } from "../../bridge/bridge.js";
import { CORES } from "../support/cores.js";
import { needNamespaces, withHosts } from "./namespaces.js";
import { exchange, transfer, whileBridged } from "./transfers.js";

const BYTES = 4_000_000;

test("UDP is refused where the kernel would lose the datagrams", async () => {
  const devices = { from: "tap0", to: "tap1", signal: AbortSignal.abort() };
  await expect(bridge(CORES.overlays, devices)).rejects.toThrow(/Add --rules gro/);
  expect(() => checkTakesUdpUnits("gro", "6.1.0-18-amd64")).toThrow(/6\.2 or later/);
  expect(() => checkTakesUdpUnits("gro", "6.12.9")).not.toThrow();
});

describe("between two network namespaces", { tags: "slow" }, () => {
  beforeEach(needNamespaces);

  test.each([
    { outer: 4, inner: 6, rules: "ndis", checksum: "udpcsum" },
    { outer: 6, inner: 4, rules: "gro", checksum: "udpcsum" },
    { outer: 4, inner: 4, rules: "gro", checksum: "noudpcsum" },
  ] as const)(
    "a VXLAN device takes IPv$inner over IPv$outer, $rules, $checksum",
    ({ outer, inner, rules, checksum }) =>
      withHosts(async (sender, receiver) => {
        const address = (number: number) => (inner === 4 ? `198.51.100.${number}` : `2001:db8:1::${number}`);
        for (const [number, host, peer] of [
          [1, sender, receiver],
          [2, receiver, sender],
        ] as const) {
          await host.ip(
            `link add vx0 up type vxlan id 5 dev tap0 dstport 4789 remote ${peer.address[outer]} ${checksum}`,
          );
          await host.ip(`address add ${address(number)}/${inner === 4 ? "24" : "64 nodad"} dev vx0`);
        }
        await sender.tune("tcp_congestion_control=reno", "tcp_min_tso_segs=44");
        const work = () => transfer(sender, receiver, address(2), 1, BYTES);
        const result = await whileBridged(
          sender,
          receiver,
          { settings: { rules, enableUdp: false } },
          work,
          CORES.overlays,
        );
        expect(result.failure).toBeUndefined();
        expect(result.counters.coalescedOctets).toBeGreaterThan(BYTES / 2);
        expect(5 * result.framesOut).toBeLessThan(result.framesIn);
        expect(await receiver.counters()).toMatchObject({
          TcpInErrs: 0,
          UdpInErrors: 0,
          Udp6InErrors: 0,
          IpInHdrErrors: 0,
        });
        // Had the kernel dropped the units, the transfer would have got through on retransmissions.
        expect(10 * (await sender.counters()).TcpRetransSegs).toBeLessThan(result.framesIn);
      }),
  );

  test.each([4, 6] as const)("a socket gets the datagrams that were sent over IPv%i", (ipVersion) =>
    withHosts(async (sender, receiver) => {
      const address = receiver.address[ipVersion];
      await sender.ip(`neighbour add ${address} lladdr ${receiver.mac} dev tap0`);
      // Few enough for the socket's buffer, since UDP would not send a lost one again.
      const work = () => exchange(sender, receiver, "datagrams.mjs", [address, "100"], 60_000);
      const result = await whileBridged(
        sender,
        receiver,
        { settings: { rules: "gro" } },
        work,
        CORES.overlays,
      );
      expect(result.failure).toBeUndefined();
      expect(result.counters.udpCoalescedPkts).toBeGreaterThan(10);
    }),
  );
});
