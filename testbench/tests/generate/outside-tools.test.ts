// @module-tag slow
import { readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import ts from "typescript";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import {
  findCompiler,
  findIcarus,
  findDebianTool,
  findVerilator,
  packageFile,
  pythonEnvironment,
} from "../../../tools/index.js";
import { portsOf } from "../../../hdl/rsc/ports.js";
import { outputOf, withPackage } from "./support.js";

const COCOTB = packageFile("testbench/examples/cocotb");
const NO_CACHE_FILES = { PYTHONDONTWRITEBYTECODE: "1" };

let python;
let fusesoc;
beforeEach(async () => {
  // cocotb and FuseSoC start these by name.
  for (const find of [findIcarus, () => findDebianTool({ command: "make", debian: ["make"], brew: "make" })])
    vi.stubEnv("PATH", `${dirname((await find()).command)}:${process.env.PATH}`);
  const cocotb = (await readFile(join(COCOTB, "requirements.txt"), "utf8")).trim().split("\n");
  const others = ["fusesoc==2.4.7", "pyslang==12.1.0", "systemrdl-compiler==1.33.0"];
  const environment = await pythonEnvironment([...cocotb, ...others]);
  python = environment.tool("python");
  fusesoc = environment.tool("fusesoc");
});
afterEach(() => vi.unstubAllEnvs());

const checkWith = (script, args, cwd) => outputOf(python, [join(import.meta.dirname, script), ...args], cwd);

test.each([
  ["the example", {}, [], 3],
  [
    "the Corundum wrapper",
    { shell: "corundum", hostMtu: 9200 },
    [join(import.meta.dirname, "test_corundum.py")],
    2,
  ],
  [
    "the Corundum wrapper of three interfaces",
    { shell: "corundum", interfaces: 3, destWidth: 6, flows: 2 },
    [join(import.meta.dirname, "test_interfaces.py")],
    2,
  ],
  [
    "the OpenNIC wrapper",
    { shell: "opennic", maxUnitBytes: 3520 },
    [join(import.meta.dirname, "test_opennic.py")],
    2,
  ],
])("cocotb: %s", (_, options, tests, count) =>
  withPackage(options, async ({ folder }) => {
    const output = await outputOf(python, [join(COCOTB, "run.py"), folder, ...tests], folder, NO_CACHE_FILES);
    expect(output).toContain(`TESTS=${count} PASS=${count} FAIL=0`);
  }),
);

test("FuseSoC runs the lint and sim targets, and sets up both synthesis targets", () =>
  withPackage({ name: "on", shell: "corundum" }, async ({ folder }) => {
    const { command, env } = await findVerilator();
    const home = { XDG_CACHE_HOME: folder, XDG_DATA_HOME: folder, XDG_CONFIG_HOME: folder };
    const path = { PATH: [env?.PATH, fusesoc.env.PATH].filter(Boolean).join(":"), VERILATOR: command };
    const target = (name, ...flags) =>
      outputOf(fusesoc, ["--cores-root", ".", "run", ...flags, "--target", name, "rscgen:ip:on"], folder, {
        ...env,
        ...path,
        ...home,
      });
    expect(await target("lint")).toMatch(/verilator/i);
    expect(await target("sim")).toContain("PASS");
    await target("synth", "--setup", "--work-root", "vivado_work");
    await target("synth_yosys", "--setup");
    expect(await readFile(join(folder, "vivado_work", "rscgen_ip_on_0.1.0.tcl"), "utf8")).toContain(
      "set_property top on_corundum",
    );
  }));

test("systemrdl-compiler reads the registers at their offsets, with their reset values", () =>
  withPackage({ name: "field", flows: 5, enableAtReset: true, rules: "gro" }, async ({ folder }) => {
    const registers = JSON.parse(await checkWith("read_systemrdl.py", ["field.rdl"], folder));
    expect(Object.keys(registers)).toHaveLength(16);
    expect(registers).toMatchObject({
      identity: { offset: 0x00, bytes: 4, reset: 0x52534347, writable: false },
      capabilities: { offset: 0x08, reset: 0x0b080005 },
      control: { offset: 0x20, reset: 0b111, writable: true },
      max_age_us: { offset: 0x2c, reset: 100, writable: true },
      aborts: { offset: 0x58, bytes: 8, reset: 0, writable: false },
    });
  }));

test.each([{}, { shell: "opennic" }])("slang accepts the Verilog and the testbench of %o", (options) =>
  withPackage(options, async ({ folder, under }) => {
    expect(await checkWith("read_with_slang.py", under("rtl", "shell", "tb"), folder)).toContain(
      "rsc_core_tb",
    );
  }),
);

test.each([
  ["c", "c89"],
  ["c", "c17"],
  ["c++", "c++17"],
])("the header compiles as %s (%s) with -Wall -Werror", (language, standard) =>
  withPackage({ name: "nic", flows: 5 }, async ({ folder }) => {
    const facts = [
      "NIC_REG_CONTROL == 0x20 && NIC_CONTROL_GRO_MASK == 4 && NIC_CONTROL_RESET == 0",
      "NIC_IDENTITY_VALUE == 0x52534347 && NIC_MAX_AGE_US_MAX == 10000",
      "(NIC_CAPABILITIES_VALUE & NIC_CAPABILITIES_BEAT_BYTES_MASK) >> NIC_CAPABILITIES_BEAT_BYTES_SHIFT == 8",
      "NIC_REG_ABORTS_LO == 0x58 && NIC_REG_ABORTS_HI == 0x5c",
      "NIC_REASON_FLUSH == 22 && NIC_CHECKSUM_BAD == 2",
    ];
    await writeFile(
      join(folder, "driver"),
      `#include "nic.h"\n#include "nic.h"\nint main(void) { return !(${facts.join(" && ")}); }\n`,
    );
    const flags = ["-x", language, `-std=${standard}`, "-Wall", "-Wextra", "-Werror", "-pedantic"];
    await outputOf(await findCompiler(), [...flags, "driver", "-o", "a.out"], folder);
    await outputOf(join(folder, "a.out"), [], folder);
  }),
);

test("the VendorModule class has the module's name and ports", () =>
  withPackage({ name: "delete", idWidth: 3 }, async ({ folder, config }) => {
    // gateware-ts is not on npm. This stands in for the two things that the class imports from it.
    class VendorModule {
      input = (width) => ({ direction: "input", width });
      output = (width) => ({ direction: "output", width });
    }
    const source = await readFile(join(folder, "gateware-ts", "delete.ts"), "utf8");
    const exported = {};
    new Function(
      "exports",
      "require",
      ts.transpile(source, { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2020 }),
    )(exported, () => ({ VendorModule, Signal: (width) => width }));
    const instance = new exported.DeleteIp("rx");
    expect(instance.constructor.name).toBe("delete");
    for (const { name, direction, width } of portsOf(config))
      expect(instance[name]).toEqual({ direction, width });
  }));
