import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import { generate, generateFiles } from "../../../gen/emit/index.js";
import { findVerilator, withTempFolder } from "../../../tools/index.js";
import { coreVerilog } from "../../../hdl/rsc/core.js";
import { outputOf, runInIcarus, withPackage } from "./support.js";

const LEAN = { ipv6: false, timestamps: false, vlanTags: 0 };
const CONFIGURATIONS = {
  "10g": { preset: "10g" },
  "25g": { preset: "25g" },
  "100g": { preset: "100g" },
  smallest: { ...LEAN, name: "_x", flows: 1, bufferKib: 32, maxFrame: 1518, clockMhz: 20 },
  largest: {
    preset: "100g",
    clockMhz: 1000,
    flows: 256,
    bufferKib: 8192,
    maxFrame: 16384,
    userWidth: 128,
    idWidth: 64,
  },
  "odd sizes": {
    name: "Nic0_",
    dataWidth: 256,
    flows: 3,
    maxFrame: 4099,
    userWidth: 7,
    idWidth: 1,
    vlanTags: 1,
  },
  "no driver": {
    bufferKib: 32,
    maxFrame: 16384,
    ingress: "drop",
    enableAtReset: true,
    rules: "gro",
    closeOnPsh: true,
  },
  "virtio over mmio": { delivery: "virtio", flows: 2, queueSize: 64, mac: "02:11:22:33:44:55" },
  "virtio over pci": { preset: "nic-10g", transport: "pci", dataWidth: 256, flows: 2, addressWidth: 32 },
  "nic-100g": { preset: "nic-100g" },
  "tunnels and UDP": { tunnels: true, udp: true, vxlanPort: 8472 },
  "tunnels alone, lean": { ...LEAN, tunnels: true, dataWidth: 256, flows: 2 },
  "UDP with virtio": { udp: true, delivery: "virtio", flows: 2 },
  corundum: { shell: "corundum" },
  "corundum, two interfaces": { shell: "corundum", interfaces: 2, destWidth: 6 },
  opennic: { shell: "opennic" },
};

const QUICK = ["10g", "virtio over mmio", "corundum"];

describe.each(Object.keys(CONFIGURATIONS))("%s", (name) => {
  test(
    "passes verilator --lint-only -Wall with no waiver, and its own testbench under iverilog -g2005",
    { tags: QUICK.includes(name) ? [] : "slow" },
    () =>
      withPackage(CONFIGURATIONS[name], async ({ folder, config, under }) => {
        for (const path of under("rtl", "shell")) {
          expect(await readFile(join(folder, path), "utf8")).not.toMatch(/lint_off|verilator/i);
        }
        const lint = await outputOf(
          await findVerilator(),
          ["--lint-only", "-Wall", "-f", `${config.name}.f`],
          folder,
        );
        expect(lint).not.toContain("%Warning");
        const { ok, stdout } = await runInIcarus(folder, under("rtl", "shell", "tb"));
        expect(stdout).toMatch(/^PASS: \d\d frames in, \d\d out$/m);
        expect(ok).toBe(true);
      }),
  );
});

test("the testbench runs in Verilator too", { tags: "slow" }, () =>
  withTempFolder(async (folder) => {
    const { files } = await generate(resolveConfig(), folder);
    const sources = files.filter((path) => path.endsWith(".v"));
    const build = ["--binary", "--top-module", "rsc_core_tb", "-o", "tb", "-MAKEFLAGS", "OPT_FAST=-O0"];
    await outputOf(await findVerilator(), [...build, ...sources], folder);
    expect(await outputOf(join(folder, "obj_dir", "tb"), [], folder)).toContain("PASS");
  }),
);

test.each([
  ["m_axis_tdata", /^FAIL: expected\[0\]: m_axis_tdata is/m],
  ["m_meta_seg_count", /^FAIL: expected\[\d+\]: m_meta_seg_count is/m],
  ["m_axis_tvalid", /^FAIL: the core is idle after 0 output beats/m],
  ["s_axil_rdata", /^FAIL: register 00 reads 00000000/m],
  ["idle", /^FAIL: stuck after/m],
])("the testbench fails when %s is stuck at 0", (port, complaint) =>
  withPackage({}, async ({ folder, under }) => {
    await writeFile(
      join(folder, "fault.v"),
      `\`timescale 1ns / 1ps\nmodule fault; initial force rsc_core_tb.${port} = 0; endmodule`,
    );
    const { ok, stdout } = await runInIcarus(folder, [...under("rtl", "tb"), "fault.v"]);
    expect(stdout).toMatch(complaint);
    expect(stdout).not.toContain("PASS");
    expect(ok).toBe(false);
  }),
);

test("two cores, instantiated from their datasheets, compile into one design", () =>
  withTempFolder(async (folder) => {
    const sources = ["both.v"];
    const holders = [];
    for (const options of [{ name: "port0" }, { name: "port1", preset: "25g", shell: "corundum" }]) {
      const { files } = await generate(resolveConfig(options), join(folder, options.name));
      sources.push(
        ...files.filter((path) => /^(rtl|shell)\//.test(path)).map((path) => join(options.name, path)),
      );
      const datasheet = await readFile(join(folder, options.name, "datasheet.md"), "utf8");
      const template = /```verilog\n(.*?)```/s.exec(datasheet)[1];
      const ports = [...template.matchAll(/\((\w+)\),? +\/\/ (.*)/g)].map(
        ([, name, kind]) => `${kind} ${name}`,
      );
      holders.push(`module holds_${options.name} (${ports.join(", ")});\n${template}endmodule`);
    }
    const top = "module both; holds_port0 first (); holds_port1 second (); endmodule";
    await writeFile(join(folder, "both.v"), ["`timescale 1ns / 1ps", ...holders, top, ""].join("\n"));
    const lint = ["--lint-only", "-Wno-PINMISSING", "--top-module", "both", ...sources];
    expect(await outputOf(await findVerilator(), lint, folder)).not.toContain("%Warning");
  }));

test("a configuration gives the same files whatever was generated before", () => {
  const first = generateFiles(resolveConfig());
  expect(generateFiles(resolveConfig({ flows: 3 }))).not.toEqual(first);
  expect(generateFiles(resolveConfig())).toEqual(first);
});

test.each([undefined, "corundum", "opennic"])(
  "with shell %s, rtl/ is the core that is simulated, and no more",
  (shell) => {
    const config = resolveConfig({ shell });
    const rtl = generateFiles(config).filter(({ path }) => path.startsWith("rtl/"));
    expect(rtl).toEqual(coreVerilog(config).map(({ name, text }) => ({ path: `rtl/${name}`, text })));
  },
);

test("a name that a signal of the top module has is refused", () => {
  expect(() => generateFiles(resolveConfig({ name: "trace_entry" }))).toThrow("Choose another --name");
});
