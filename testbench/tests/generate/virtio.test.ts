import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import { generateFiles } from "../../../gen/emit/index.js";
import { transportFiles } from "../../../gen/emit/transport.js";
import { findDebianTool } from "../../../tools/index.js";
import { outputOf, runInIcarus, withPackage } from "./support.js";

const SMALL = { delivery: "virtio", flows: 1, queueSize: 64 };

test("dtc compiles the device-tree node into a board's tree", () =>
  withPackage(SMALL, async ({ folder }) => {
    const dtc = await findDebianTool({ command: "dtc", debian: ["device-tree-compiler"], brew: "dtc" });
    const gic = "gic: gic { interrupt-controller; #interrupt-cells = <3>; #address-cells = <0>; };";
    await writeFile(
      join(folder, "board.dts"),
      `/dts-v1/;\n/ { #address-cells = <2>; #size-cells = <2>; interrupt-parent = <&gic>; ${gic} };\n/include/ "rsc_core.dtsi"\n`,
    );
    const tree = await outputOf(dtc, ["-O", "dts", "board.dts"], folder);
    expect(tree).not.toContain("Warning");
    expect(tree).toMatch(/compatible = "virtio,mmio";\s+reg = <0x00 0xa0000000 0x00 0x1000>/);
  }));

test.each([
  [{}, false],
  [{ axiCache: 15 }, true],
  [{ axiCache: 15, axiProt: 0 }, false],
  [{ axiCache: 3 }, false],
])("with %o the node's claim to be coherent is %s", (options, isCoherent) => {
  const [{ text }] = transportFiles(resolveConfig({ ...SMALL, ...options }));
  expect(/^\s+dma-coherent;$/m.test(text)).toBe(isCoherent);
});

test.each([0x3c, 0x42, 0xac, 0xb0])("capabilities from %i on are refused", (capabilityOffset) =>
  expect(() => resolveConfig({ ...SMALL, transport: "pci", capabilityOffset })).toThrow(
    /88 bytes.*0x40 to 0xA8/,
  ),
);

test("the PCI capabilities load with $readmemh, and form the list that a driver walks", () =>
  withPackage({ ...SMALL, transport: "pci" }, async ({ folder }) => {
    await writeFile(
      join(folder, "rom.v"),
      `module rom; reg [31:0] space [0:63]; integer at;
       initial begin
         $readmemh("rsc_core_capabilities.mem", space);
         for (at = 'hb0 / 4; at != 0; at = space[at][15:10])
           $display("%h %0d %0d bar %0d %0h+%0d", space[at][7:0], space[at][31:24], space[at][23:16], space[at + 1], space[at + 2], space[at + 3]);
       end endmodule`,
    );
    const { stdout } = await runInIcarus(folder, ["rom.v"]);
    expect(stdout.trim().split("\n")).toEqual([
      "09 1 16 bar 0 0+56",
      "09 2 20 bar 0 300+4",
      "09 3 16 bar 0 200+1",
      "09 4 16 bar 0 100+24",
      "09 5 20 bar 0 0+0",
    ]);
    const { virtio } = JSON.parse(await readFile(join(folder, "manifest.json"), "utf8"));
    expect(virtio.pci).toMatchObject({ vendorId: 0x1af4, deviceId: 0x1041, msixVectors: 4 });
  }));

test("the files tell of the virtio device, and not of the stream's buffer and metadata", () => {
  const files = generateFiles(resolveConfig({ ...SMALL, mac: "02:00:00:00:00:01" }));
  const textOf = (name) => files.find(({ path }) => path === name).text;
  expect(textOf("datasheet.md")).toMatch(/Up to 64 buffers.*MAC \(5\)/s);
  expect(textOf("datasheet.md")).not.toMatch(/m_meta|buffer-kib|GUEST_USO/);
  expect(textOf("rsc_core.h")).toMatch(/RSC_CORE_REG_VIRTIO_FAULT +0xa0u/);
  expect(textOf("rsc_core.h")).not.toContain("m_meta");
  expect(textOf("rsc_core.rdl")).toContain("} bad_frame_drops @ 0xa8;");
});

test.each([
  ["m_axi_wdata", /^FAIL: queue 2 has used 0 buffers/m],
  ["m_axi_awaddr", /^FAIL: a burst of 1 beats at 0+$/m],
  ["irq", /^FAIL: stuck after/m],
  ["s_axis_tdata", /^FAIL: buffers\[0\]/m],
])("the testbench fails when %s is stuck at 0", { tags: "slow" }, (port, complaint) =>
  withPackage(SMALL, async ({ folder, under }) => {
    await writeFile(
      join(folder, "fault.v"),
      `\`timescale 1ns / 1ps\nmodule fault; initial force rsc_core_tb.${port} = 0; endmodule`,
    );
    const { ok, stdout } = await runInIcarus(folder, [...under("rtl", "tb"), "fault.v"]);
    expect(stdout).toMatch(complaint);
    expect(ok).toBe(false);
  }),
);
