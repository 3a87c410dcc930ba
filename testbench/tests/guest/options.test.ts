import { expect, test } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import { packageFile, UsageError } from "../../../tools/index.js";
import { chooseChecks } from "../../guest/checks/index.js";
import { guest } from "../../guest/guest.js";

const CORE = resolveConfig({ delivery: "virtio", transport: "pci", udp: true });

test("the other drivers run only when they are named", () => {
  const core = { ...CORE, mac: "02:00:00:00:00:09" };
  expect(chooseChecks(core)).toEqual(expect.arrayContaining(["ipv4", "udp", "savings"]));
  expect(chooseChecks(core).filter((name) => /dpdk|firmware/.test(name))).toEqual([]);
  expect(chooseChecks(core, ["dpdk", "ipv4", "firmware"])).toEqual(["firmware", "ipv4", "dpdk"]);
});

test.each([
  [{ delivery: "stream" }, {}, /--delivery virtio/],
  [{ transport: "mmio" }, { only: ["dpdk"] }, /Add --transport pci/],
  [{}, { only: ["firmware"] }, /Add --mac/],
  [{}, { kernel: "linux-image-amd64/sid main" }, /is no kernel package/],
  [{}, { only: ["queues"] }, /Add --queue-pairs/],
  [{}, { only: ["reset"] }, /Add --reset-port/],
  [{ queueSize: 16384 }, { only: ["chains"] }, /Add --queue-size 2048/],
  [{ mtu: 1280 }, {}, /--mtu 1500 or more/],
  [{}, { megabytes: NaN }, /from 0.5 to 1000/],
  [{}, { megabytes: 1001 }, /from 0.5 to 1000/],
  [{}, { only: ["ipv5"] }, /no check "ipv5". Choose from .*ipv4, /],
  [{}, { only: [] }, /no check ""/],
  [{ udp: false }, { only: ["udp"] }, /Add --udp/],
  [{}, { kernel: "--purge" }, /is no kernel package/],
  [{}, { kernel: "linux-image-cloud-amd64", packages: "." }, /Leave one of them out/],
  [
    {},
    { packages: packageFile("docs") },
    /There is no .*modules.\nWithout apt, get Debian's linux-image-cloud-amd64, busybox/,
  ],
] as const)("%j with %j is refused", async (core, options, message) => {
  const error = await guest({ ...CORE, ...core }, options).catch((error) => error);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
});
