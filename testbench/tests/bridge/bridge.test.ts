import { spawn } from "node:child_process";
import { once } from "node:events";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { packageFile, UsageError, type RunResult } from "../../../tools/index.js";
import { bridge } from "../../bridge/bridge.js";
import { TapLink } from "../../bridge/tap-link.js";
import { forTap } from "../../bridge/virtio.js";
import { Sender, TCP_FLAGS, type Segment } from "../../packets/index.js";
import { CORES } from "../support/cores.js";
import { outputsOf } from "../support/outputs.js";
import { needNamespaces, withHosts } from "./namespaces.js";
import { transfer, whileBridged } from "./transfers.js";

const CLI = ["--import", "tsx", packageFile("gen/cli.ts"), "bridge"];
const MB = 1_000_000;
const SOON = { timeout: 30_000 };

const merged = async (fields: Partial<Segment>, count = 3) =>
  (await outputsOf("model", new Sender(fields).burst(count, 1000))).outputs[0];

test.each([
  [{}, 3, "00013600e80300000000"],
  [{ ipVersion: 6, vlans: [0x81000001], timestamp: { value: 1, echo: 1 } }, 2, "00045a00e80300000000"],
  [{ flags: TCP_FLAGS.ack | TCP_FLAGS.cwr }, 2, "00813600e80300000000"],
  [{}, 1, "00000000000000000000"],
] as const)("the virtio-net header of %j, %i segments", async (fields, count, header) => {
  expect(forTap(await merged(fields, count))[0].toString("hex")).toBe(header);
});

test.each(["", "tap%d", "a/b/c", "../tap0", "two words", "sixteen-letters0"])(
  "%j is no device name",
  async (name) => {
    await expect(TapLink.open(name, name)).rejects.toThrow(/is not a device name/);
  },
);

describe("between two network namespaces", { tags: "slow" }, () => {
  beforeEach(needNamespaces);

  test.each([
    { ipVersion: 4, rules: "ndis", connections: 1, megabytes: 20, lossPercent: 0 },
    { ipVersion: 6, rules: "gro", connections: 1, megabytes: 20, lossPercent: 0 },
    { ipVersion: 4, rules: "gro", connections: 8, megabytes: 20, lossPercent: 0 },
    { ipVersion: 6, rules: "ndis", connections: 4, megabytes: 20, lossPercent: 1 },
  ] as const)("$megabytes MB, IPv$ipVersion, $rules, $connections connections, $lossPercent% loss", (run) =>
    withHosts(async (sender, receiver) => {
      const { ipVersion, rules, connections, megabytes, lossPercent } = run;
      // Linux sizes its bursts by the link's speed and ends each with PSH (G4). These are the bursts of a fast link.
      await sender.tune("tcp_congestion_control=reno", "tcp_min_tso_segs=44");
      const result = await whileBridged(sender, receiver, { settings: { rules }, lossPercent }, () =>
        transfer(sender, receiver, receiver.address[ipVersion], connections, megabytes * MB),
      );
      const [sent, received] = await Promise.all([sender.counters(), receiver.counters()]);
      expect(received).toMatchObject({
        TcpInCsumErrors: 0,
        TcpInErrs: 0,
        IpExtInCsumErrors: 0,
        IpInHdrErrors: 0,
      });
      expect(result.counters.coalescedOctets).toBeGreaterThan(0.5 * megabytes * MB);
      expect(result.failure).toBeUndefined();
      if (connections === 1) expect(5 * received.TcpInSegs).toBeLessThanOrEqual(sent.TcpOutSegs);
      if (lossPercent > 0) expect(Math.min(result.framesLost, sent.TcpRetransSegs)).toBeGreaterThan(50);
    }),
  );

  test.each([{}, { idleTimeoutUs: 0, maxAgeUs: 0 }])(
    "a last segment is not held for ever, with settings %j",
    (settings) =>
      withHosts(async (sender, receiver) => {
        // The receiver answers the one segment, before which there is neither a FIN nor a retransmission to push it out.
        const echo = `net.createServer((s) => s.once("data", () => s.end())).listen(5001, () => console.log("up")).on("connection", function () { this.close(); })`;
        const ask = `net.connect(5001, "${receiver.address[4]}").resume().write("?")`;
        await sender.ip(`route replace 192.0.2.0/24 dev tap0 rto_min 100s`);
        await sender.tune("tcp_early_retrans=0");
        await whileBridged(sender, receiver, { settings }, async () => {
          let asking: Promise<RunResult> | undefined;
          const onOutput = () =>
            (asking ??= sender.run([process.execPath, "-e", ask], { timeoutMs: 60_000 }));
          await receiver.run([process.execPath, "-e", echo], { onOutput });
          expect(await asking).toMatchObject({ ok: true });
        });
      }),
  );

  test("the receiver does check a merged frame's checksum", () =>
    withHosts(async (sender, receiver) => {
      const link = await TapLink.open(sender.tap, receiver.tap);
      const [good, bad] = await Promise.all([merged({}), merged({})]);
      bad.bytes[2000] ^= 1;
      // The kernel takes a tagged unit too, and VLAN 0 is for the device itself.
      for (const frame of [good, bad, await merged({ vlans: [0x81000000] })]) link.send(...forTap(frame));
      await link.close();
      expect(link.failure).toBeUndefined();
      await vi.waitFor(
        async () => expect(await receiver.counters()).toMatchObject({ TcpInSegs: 3, TcpInCsumErrors: 1 }),
        SOON,
      );
    }));

  test("the command prints the core's counters when it is stopped", () =>
    withHosts(async (sender, receiver) => {
      const child = spawn(process.execPath, [...CLI, "--from", sender.tap, "--to", receiver.tap]);
      const closed = once(child, "close");
      let text = "";
      for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (text += chunk));
      try {
        await Promise.race([once(child.stdout, "data"), closed]);
        expect(text).toMatch(/^Bridging /);
        await transfer(sender, receiver, receiver.address[4], 1, MB);
      } finally {
        child.kill("SIGINT");
      }
      expect(await closed).toEqual([0, null]);
      expect(text).toMatch(/\n\d+ frames in, \d+ out .*\n +coalesceEvents +[1-9]\d*\n[^]*aborts +\d/);
    }));

  test("a device that goes away stops the bridge, which still has its counters", () =>
    withHosts(async (sender, receiver) => {
      const onReady = () => void receiver.ip("link delete tap0");
      const signal = AbortSignal.timeout(600_000);
      const result = await bridge(CORES["10g"], { from: sender.tap, to: receiver.tap, signal, onReady });
      expect(result.failure?.message).toContain(`${receiver.tap} went away`);
      expect(result.counters.lengthDrops).toBe(0n);
    }));

  test("a device that will not do is refused by name, and none is made", () =>
    withHosts(async (sender, receiver) => {
      const refusal = (to: string) =>
        TapLink.open(sender.tap, to).then(
          (link) => link.close(),
          (error) => error,
        );
      for (const [to, message] of [
        [`${receiver.name}/tap9`, "There is no device"],
        [`${receiver.name}/lo`, "is not a TAP device"],
        [`${receiver.name}-gone/tap0`, "There is no network namespace"],
        [sender.tap, "Name two devices"],
      ]) {
        const error = await refusal(to);
        expect(error).toBeInstanceOf(UsageError);
        expect(error.message).toContain(message);
      }
      await expect(receiver.ip("link show tap9")).rejects.toThrow();
      const link = await TapLink.open(sender.tap, receiver.tap);
      expect((await refusal(receiver.tap).finally(() => link.close())).message).toContain("is in use");
    }));

  test("without the rights it says so", () =>
    withHosts(async (sender) => {
      await sender.ip("tuntap add dev tap1 mode tap user 65534");
      const unprivileged = [
        "setpriv",
        "--bounding-set=-net_admin",
        "--inh-caps=-net_admin",
        process.execPath,
      ];
      // It comes first, because kernels differ on who may use a device that has no owner.
      const devices = ["--from", "tap1", "--to", "tap0"];
      const { status, stderr } = await sender.run([...unprivileged, ...CLI, ...devices]);
      expect(stderr).toMatch(
        /^rscgen: No right to use tap1 \(EPERM\).\nRun the bridge as root or with CAP_NET_ADMIN.*\n$/,
      );
      expect(status).toBe(2);
    }));
});
