import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { configWarnings, optionsOf, parseOption, resolveConfig } from "../../../gen/config/index.js";
import { UsageError } from "../../../tools/errors.js";
import { portsOf } from "../../../hdl/rsc/ports.js";

describe("presets and defaults", () => {
  test.each([
    ["10g", 64, 156.25, 10, 16, 128],
    ["25g", 128, 250, 25, 32, 256],
    ["100g", 512, 250, 100, 64, 512],
  ])("%s", (preset, dataWidth, clockMhz, linkGbps, flows, bufferKib) => {
    const config = resolveConfig({ preset });
    expect(config).toMatchObject({ dataWidth, clockMhz, linkGbps, flows, bufferKib });
    expect(configWarnings(config)).toEqual([]);
  });

  test("no options give the 10g core, switched off", () => {
    expect(resolveConfig()).toMatchObject({
      preset: "10g",
      name: "rsc_core",
      maxFrame: 9728,
      userWidth: 1,
      idWidth: 0,
      ipv6: true,
      timestamps: true,
      vlanTags: 2,
      ingress: "stall",
      resetSettings: {
        enableIpv4: false,
        enableIpv6: false,
        rules: "ndis",
        dupAcks: "individual",
        closeOnPsh: false,
        maxUnitBytes: 65535,
        idleTimeoutUs: 20,
        maxAgeUs: 100,
      },
    });
  });

  test("zero and false are values, and undefined is none", () => {
    const config = resolveConfig({ vlanTags: 0, ipv6: false, idleTimeoutUs: 0, flows: undefined });
    expect(config).toMatchObject({
      vlanTags: 0,
      ipv6: false,
      flows: 16,
      resetSettings: { idleTimeoutUs: 0 },
    });
  });

  test("a small buffer lowers the default unit, and refuses a larger one", () => {
    const limit = resolveConfig({ bufferKib: 32 }).resetSettings.maxUnitBytes;
    expect(limit).toBeLessThan(32 * 1024);
    expect(resolveConfig({ bufferKib: 32, maxUnitBytes: limit }).resetSettings.maxUnitBytes).toBe(limit);
    expect(() => resolveConfig({ bufferKib: 32, maxUnitBytes: limit + 1 })).toThrow(
      /max-unit-bytes.*buffer-kib/,
    );
  });

  test("optionsOf spells out a configuration that resolves to itself", () => {
    const options = fc.record(
      {
        preset: fc.constant("100g"),
        shell: fc.constantFrom("corundum", "opennic"),
        flows: fc.integer({ min: 1, max: 256 }),
        bufferKib: fc.constantFrom(32, 64, 8192),
        maxFrame: fc.integer({ min: 1518, max: 16384 }),
        enableAtReset: fc.boolean(),
        tunnels: fc.boolean(),
        rules: fc.constantFrom("ndis", "gro"),
      },
      { requiredKeys: [] },
    );
    const property = fc.property(options, (given) => {
      const config = resolveConfig(given);
      expect(resolveConfig(optionsOf(config))).toEqual(config);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe("shells", () => {
  test("lower their default unit size to what a small buffer allows", () => {
    const config = resolveConfig({
      preset: "100g",
      shell: "corundum",
      hostMtu: 9200,
      bufferKib: 32,
      maxFrame: 14849,
    });
    expect(config.resetSettings.maxUnitBytes).toBe(9088);
  });

  test("bring defaults that the stock shell can carry", () => {
    expect(resolveConfig({ shell: "corundum" })).toMatchObject({
      clockMhz: 250,
      userWidth: 97,
      idWidth: 10,
      resetSettings: { maxUnitBytes: 1514 },
    });
    expect(resolveConfig({ shell: "opennic" })).toMatchObject({
      dataWidth: 512,
      resetSettings: { maxUnitBytes: 1514 },
    });
  });

  test("give way to options", () => {
    const config = resolveConfig({ shell: "corundum", userWidth: 1, idWidth: 2, maxUnitBytes: 1514 });
    expect(config).toMatchObject({ userWidth: 1, idWidth: 11, resetSettings: { maxUnitBytes: 1514 } });
  });
});

test.each([
  [{ flows: 0 }, "flows must be a whole number from 1 to 256, or one of 512, 1024, 2048, 4096; got 0."],
  [{ flows: 257 }, "from 1 to 256"],
  [{ flows: 1000 }, "or one of 512"],
  [{ flows: 8192 }, "or one of 512"],
  [{ flows: 1.5 }, "whole number"],
  [{ flows: NaN }, "got NaN"],
  [{ flows: "" }, 'got ""'],
  [{ flows: true }, "got true"],
  [{ clockMhz: "156,25" }, "clock-mhz must be a number"],
  [{ clockMhz: 10 }, "from 20"],
  [{ dataWidth: 100 }, "one of 64, 128, 256, 512"],
  [{ bufferKib: 96 }, "buffer-kib must be one of 32, 64"],
  [{ maxFrame: 1517 }, "from 1518 to 16384"],
  [{ maxUnitBytes: 65558 }, "to 65557"],
  [{ maxAgeUs: 10001 }, "to 10000"],
  [{ preset: "40g" }, "one of 10g, 25g, 100g"],
  [{ ipv6: "maybe" }, "true or false"],
  [{ flow: 4 }, 'Unknown option "flow". Did you mean "flows"?'],
  [{ constructor: 4 }, "Unknown option"],
  [{ shell: "opennic", preset: "10g" }, "data-width 64 does not fit shell opennic. Make it 512."],
  [{ shell: "corundum", idWidth: 56 }, "at most 55"],
  [{ shell: "corundum", destWidth: 6, idWidth: 59 }, "at most 58"],
  [{ udp: true, shell: "corundum" }, "udp does not go with shell corundum, which drops seg_size"],
  [{ udp: true, shell: "opennic" }, "drops seg_size"],
  [{ tunnels: true, delivery: "virtio" }, "tunnels does not go with delivery virtio"],
  [{ vxlanPort: 8472 }, "vxlan-port needs tunnels"],
  [{ tunnels: true, vxlanPort: 6081 }, "both 6081"],
  [{ tunnels: true, genevePort: 65536 }, "from 0 to 65535"],
  [{ hostMtu: 9000 }, "host-mtu needs a --shell"],
  [{ shell: "opennic", interfaces: 2 }, "interfaces needs --shell corundum"],
  [{ destWidth: 6 }, "dest-width needs --shell corundum"],
  [{ shell: "corundum", maxUnitBytes: 65536 }, "at most 65535"],
])("%o is refused", (options, message) => {
  expect(() => resolveConfig(options)).toThrow(UsageError);
  expect(() => resolveConfig(options)).toThrow(message);
});

test.each([
  "",
  "1core",
  "my-core",
  "a b",
  "../x",
  "a$b",
  "cœur",
  "a\nb",
  "module",
  "logic",
  "AUX",
  "x".repeat(65),
])("the name %j is refused in one short line", (name) =>
  expect(() => parseOption("name", name)).toThrow(/^name must be .{10,130}$/),
);

test.each([
  { idWidth: 1, udp: true },
  { delivery: "virtio" },
  { delivery: "virtio", transport: "pci" },
] as const)("no port of %o can be the core's name", (options) => {
  for (const { name } of portsOf(resolveConfig(options)))
    expect(() => resolveConfig({ ...options, name })).toThrow("one of the core's ports");
});

test("late timers and a slow datapath get a warning", () => {
  expect(configWarnings(resolveConfig({ flows: 256 }))).toEqual([]);
  expect(configWarnings(resolveConfig({ flows: 256, clockMhz: 50, linkGbps: 1 }))).toEqual([
    expect.stringMatching(/timer may fire \d\.\d\d µs late/),
  ]);
  expect(configWarnings(resolveConfig({ linkGbps: 25 }))).toEqual([expect.stringContaining("carry 10 Gb/s")]);
});
