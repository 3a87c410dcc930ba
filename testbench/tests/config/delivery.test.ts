import { expect, test } from "vitest";
import { boardWarnings } from "../../../gen/config/delivery.js";
import { geometryOf } from "../../../hdl/rsc/geometry.js";
import { portsOf } from "../../../hdl/rsc/ports.js";
import { configWarnings, optionsOf, resolveConfig } from "../../../gen/config/index.js";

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

test("the pairs share the default queue size", () => {
  expect(virtio({ flows: 256, queuePairs: 3 }).queueSize).toBe(8192);
  expect(resolveConfig({ preset: "nic-100g" })).toMatchObject({ queuePairs: 8, queueSize: 1024 });
});

test.each([
  { preset: "nic-10g" },
  { preset: "nic-100g" },
  { preset: "nic-100g", mac: "none", resetPort: false, queuePairs: 1, axiCache: 0, mtu: 9000 },
])("%j resolves to itself", (options) => {
  const config = resolveConfig(options);
  expect(config).toMatchObject({ delivery: "virtio", ingress: "drop", resetSettings: { rules: "gro" } });
  expect(resolveConfig(optionsOf(config))).toStrictEqual(config);
});

test("a new input comes only with its option, and widths follow the options", () => {
  const widths = (options) =>
    Object.fromEntries(portsOf(virtio(options)).map(({ name, width }) => [name, width]));
  expect(widths({})).toMatchObject({ s_axil_araddr: 8, m_axi_awaddr: 64, rx_pause: 1 });
  expect(Object.keys(widths({}))).not.toContain("mac_address");
  expect(Object.keys(widths({}))).not.toContain("function_reset");
  expect(widths({ preset: "nic-100g", addressWidth: 40 })).toMatchObject({
    s_axil_araddr: 9,
    m_axi_araddr: 40,
    msix_vector: 5,
    mac_address: 48,
    function_reset: 1,
  });
  expect(widths({ queuePairs: 32 }).s_axil_awaddr).toBe(10);
});

test("frame-fifo-kib sizes the FIFO of either delivery", () => {
  expect(geometryOf(resolveConfig()).frameFifoBeats).toBe(2048);
  expect(geometryOf(resolveConfig({ frameFifoKib: 64 })).frameFifoBeats).toBe(8192);
  expect(
    geometryOf(resolveConfig({ preset: "100g", delivery: "virtio", frameFifoKib: 64 })).frameFifoBeats,
  ).toBe(1024);
});

test("what suits no driver or no MAC gets a warning", () => {
  expect(configWarnings(virtio())).toEqual([]);
  expect(configWarnings(virtio({ rules: "ndis", dupAcks: "count" }))).toEqual([
    expect.stringContaining("Use rules gro"),
    expect.stringContaining("Use dup-acks individual"),
  ]);
  expect(boardWarnings(virtio())).toEqual([expect.stringContaining("holds the MAC")]);
  for (const options of [{ ingress: "drop" }, { queuePairs: 2 }, { delivery: "stream" }])
    expect(boardWarnings(virtio(options))).toEqual([]);
});

test.each([
  [{ mtu: 9715 }, /mtu 9715 does not fit max-frame 9728, which allows 9714/],
  [{ frameFifoKib: 8 }, /frame-fifo-kib 8 is too small for max-frame 9728, which needs 16/],
  [{ queuePairs: 33 }, /queue-pairs must be a whole number from 1 to 32/],
  [{ maxBurst: 8 }, /max-burst must be one of 16, /],
  [{ delivery: undefined, axiCache: 0 }, /axi-cache needs delivery virtio/],
  [{ delivery: undefined, preset: "nic-10g", tunnels: true }, /tunnels does not go with delivery virtio/],
  [{ delivery: "stream", preset: "nic-10g" }, /Use preset 10g/],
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
