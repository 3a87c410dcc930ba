import { expect, test } from "vitest";
import { optionsOf, resolveConfig } from "../../../gen/config/index.js";

const virtio = (options = {}) => resolveConfig({ delivery: "virtio", ...options });

test("naming the stream delivery changes nothing", () => {
  expect(resolveConfig({ delivery: "stream" })).toStrictEqual(resolveConfig());
  expect(Object.keys(optionsOf(resolveConfig()))).not.toContain("delivery");
});

test("a virtio core merges by the gro rules with no register written", () => {
  expect(virtio()).toMatchObject({
    transport: "mmio",
    resetSettings: { rules: "gro", enableIpv4: true, enableIpv6: true },
  });
  expect(virtio()).not.toHaveProperty("mac");
  expect(virtio({ rules: "ndis" }).resetSettings.rules).toBe("ndis");
});

test.each([
  [1, 1024],
  [16, 1024],
  [17, 2048],
  [64, 4096],
  [256, 16384],
])("%i flows get a queue of %i", (flows, queueSize) => {
  expect(virtio({ flows }).queueSize).toBe(queueSize);
});

test("a virtio core's options resolve to itself", () => {
  const config = virtio({ transport: "pci", queueSize: "64", mac: "02-AB-00-00-00-01" });
  expect(config).toMatchObject({ queueSize: 64, mac: "02:ab:00:00:00:01" });
  expect(resolveConfig(optionsOf(config))).toStrictEqual(config);
});

test.each([
  [{ bufferKib: 128 }, /buffer-kib does not go with delivery virtio/],
  [{ shell: "opennic" }, /shell does not go with delivery virtio/],
  [{ queueSize: 100 }, /queue-size must be one of 64, /],
  [{ mac: "02:00:00:00:00" }, /mac must be an address such as/],
  [{ mac: "01:00:5e:00:00:01" }, /unicast/],
  [{ mac: "00:00:00:00:00:00" }, /not all zeros/],
  [{ delivery: "stream", transport: "pci" }, /transport needs delivery virtio/],
  [{ delivery: undefined, queueSize: 64 }, /queue-size needs delivery virtio/],
  [{ delivery: undefined, mac: "02:00:00:00:00:01" }, /mac needs delivery virtio/],
])("%j is refused", (options, message) => {
  expect(() => virtio(options)).toThrow(message);
});
