import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { configWarnings, optionsOf, resolveConfig } from "../../../gen/config/index.js";
import { shellAdvice } from "../../../gen/config/shells.js";
import { registerMap } from "../../../hdl/rsc/registers.js";
import { shellPortsOf } from "../../../hdl/rsc/shells/ports.js";
import { NO_REGISTER } from "../../../hdl/rsc/shells/register-windows.js";
import { rscgen } from "../support/cli.js";
import { scratchFolder } from "../support/programs.js";

test.each([
  ["corundum", undefined, 1514, 0],
  ["corundum", 1280, 1294, 0],
  ["corundum", 9000, 9014, 0],
  ["corundum", 9200, 9214, 0],
  ["corundum", 9600, 9214, 1],
  ["opennic", undefined, 1514, 0],
  ["opennic", 3000, 3014, 1],
  ["opennic", 9000, 3520, 1],
])("%s at host-mtu %s merges up to %i bytes, with %i warnings", (shell, hostMtu, bytes, warnings) => {
  const config = resolveConfig({ shell, hostMtu });
  expect(config.resetSettings.maxUnitBytes).toBe(bytes);
  expect(configWarnings(config)).toHaveLength(warnings);
  expect(resolveConfig(optionsOf(config))).toEqual(config);
});

test.each([
  [1514, []],
  [1515, [expect.stringMatching(/1515 is more than the 1514 bytes.*loses data/)]],
])("an explicit max-unit-bytes of %i is obeyed", (maxUnitBytes, warnings) => {
  const config = resolveConfig({ shell: "corundum", maxUnitBytes });
  expect(config.resetSettings.maxUnitBytes).toBe(maxUnitBytes);
  expect(configWarnings(config)).toEqual(warnings);
});

test("the advice says what there is to gain, and how to get more", () => {
  const advice = (options) => shellAdvice(resolveConfig(options)).join(" ");
  expect(advice({ shell: "corundum" })).toMatch(/do not merge at all.*For 6 full segments.*--host-mtu 9200/);
  expect(advice({ shell: "corundum", hostMtu: 9000 })).toMatch(/up to 6 full segments(?!.*--host-mtu)/);
  expect(advice({ shell: "opennic" })).toMatch(/For 2 full segments.*--max-unit-bytes 3520/);
  expect(advice({})).toBe("");
});

test("a stored configuration with no host-mtu keeps its unit size, and is warned of it", async () => {
  const cwd = scratchFolder();
  writeFileSync(
    join(cwd, "old.yaml"),
    "shell: corundum\nid-width: 1\nuser-width: 97\nmax-unit-bytes: 9214\n",
  );
  const { status, stdout, stderr } = await rscgen(["generate", "--config", "old.yaml"], { cwd });
  expect(status).toBe(0);
  expect(stdout).toContain("With max-unit-bytes 9214");
  expect(stderr).toMatch(/^rscgen: warning: max-unit-bytes 9214 is more than the 1514 bytes.*\n$/);
});

test.each([
  [{}, { tdata: 64, tvalid: 1, tid: 1, tdest: 9, tuser: 97 }],
  [
    { interfaces: 4, destWidth: 6, idWidth: 2 },
    { tdata: 256, tvalid: 4, tid: 8, tdest: 24, tuser: 388 },
  ],
])("the Corundum wrapper of %o has the widths of mqnic_app_block", (options, widths) => {
  const ports = shellPortsOf(resolveConfig({ shell: "corundum", ...options }), "corundum");
  const widthOf = (wanted: string) => ports.find(({ name }) => name === wanted)?.width;
  for (const [signal, width] of Object.entries(widths))
    expect([widthOf(`s_axis_if_rx_${signal}`), widthOf(`m_axis_if_rx_${signal}`)]).toEqual([width, width]);
  expect(["clk", "s_axil_app_ctrl_awaddr", "s_axil_app_ctrl_awprot"].map(widthOf)).toEqual([1, 16, 3]);
});

test("no register lies where the windows without a core lead", () => {
  for (const { offset, kind } of registerMap(resolveConfig({ shell: "corundum" })))
    expect(offset + (kind === "counter" ? 8 : 4)).toBeLessThanOrEqual(NO_REGISTER);
});
