import { snakeCase } from "../../../hdl/lang/index.js";
import { vectorRange } from "../../../hdl/lang/print-expression.js";
import { FEEDBACK_CYCLES } from "../../../hdl/rsc/geometry.js";
import type { PortDescription } from "../../../hdl/rsc/ports.js";
import { registerAddressBits, registerMap, resetWord, settingRegisters } from "../../../hdl/rsc/registers.js";
import type { Config } from "../../config/index.js";
import { coreOutline, instanceOf, type ModuleOutline } from "../design.js";
import { BANNER, type GeneratedFile } from "../text.js";
import type { Host } from "./host.js";
import { playScenes, type Scene } from "./scenes.js";
import { benchTasks } from "./tasks.js";
import { literal, vectorModule, vectorsOf, type BeatTable } from "./vectors.js";
import { virtioHost } from "./virtio-host.js";

/** Covers the pipeline, the register accesses between two scenes, and a late timer. */
const PATIENCE_CYCLES = 1000;
/** An entry stays taken for a while after its unit closed, which a table this small would feel. */
const FEW_FLOWS = 8;

const indented = (lines: readonly string[], depth: number): string =>
  lines.map((line) => (line === "" ? line : "  ".repeat(depth) + line)).join("\n");

function declarations(ports: readonly PortDescription[], sent: BeatTable): string[] {
  const signals = ports.map((port) =>
    port.direction === "output" || sent.columns.some(({ name }) => name === port.name)
      ? `wire ${vectorRange(port.width)}${port.name};`
      : `reg ${vectorRange(port.width)}${port.name} = 0;`,
  );
  const offered = `assign {${sent.columns.map((port) => port.name).join(", ")}} = offered;`;
  return [...signals, `reg ${vectorRange(sent.width)}offered = 0;`, offered];
}

function comparisons({ columns, width }: BeatTable): string[] {
  let top = width;
  return columns.flatMap((port) => {
    const wanted = `wanted[${top - 1}:${(top -= port.width)}]`;
    return [
      `if (${port.name} !== ${wanted}) begin`,
      `  $display("FAIL: expected[%0d]: ${port.name} is %h, not %h", beats_received, ${port.name}, ${wanted});`,
      "  fail;",
      "end",
    ];
  });
}

function streamHost(core: ModuleOutline, scenes: readonly Scene[]): Host {
  const vectors = vectorsOf(core.ports, scenes);
  return {
    vectors,
    checks: "every output byte and all metadata",
    declarations: "",
    isActive: "m_axis_tvalid === 1'b1",
    startUpCycles: 0,
    counters: {},
    start: [],
    prepare: ({ settings }) => ({ settings, lines: [] }),
    expect: (index) => `expect_until(${vectors.expected.sceneEnds[index]});`,
    end: [],
  };
}

function script(
  config: Config,
  scenes: readonly Scene[],
  host: Host,
  counters: Record<string, number>,
): string[] {
  const access = (task: string, offset: number, value: number, name: string): string =>
    `${task}(${literal(offset, registerAddressBits(config))}, 4'hf, ${literal(value, 32)}); // ${snakeCase(name)}`;
  const registers = registerMap(config);
  const afterReset = registers.flatMap((register) =>
    register.kind === "counter"
      ? []
      : access("check_register", register.offset, resetWord(register), register.name),
  );
  const prepared = scenes.map((scene, index) => ({ ...scene, ...host.prepare(scene, scenes[index - 1]) }));
  const played = prepared.flatMap(({ title, settings, lines }, index) => {
    const before = settingRegisters(config, prepared[index - 1]?.settings ?? config.resetSettings).map(
      resetWord,
    );
    const changed = settingRegisters(config, settings).filter(
      (register, at) => resetWord(register) !== before[at],
    );
    return [
      "",
      `$display("scene ${index + 1}: ${title}");`,
      ...changed.map((register) =>
        access("write_register", register.offset, resetWord(register), register.name),
      ),
      ...lines,
      `send_until(${host.vectors.sent.sceneEnds[index]});`,
      ...(settings.idleTimeoutUs > 0 ? [] : ["flush_units;"]),
      host.expect(index),
    ];
  });
  const counted = registers
    .filter((register) => register.kind === "counter")
    .flatMap(({ offset, name }) => [
      access("check_register", offset, counters[name] ?? 0, name),
      access("check_register", offset + 4, 0, `${name}, high word`),
    ]);
  return [...afterReset, ...host.start, ...played, "", ...counted, ...host.end];
}

/** A testbench in plain Verilog-2005 for the core of `config`, and its vectors. */
export function testbenchFiles(config: Config): GeneratedFile[] {
  const core = coreOutline(config);
  const name = `${config.name}_tb`;
  const { scenes, counters } = playScenes(config);
  const host = config.delivery === "virtio" ? virtioHost(config, scenes) : streamHost(core, scenes);
  const { vectors } = host;
  const frames = (side: "inputs" | "outputs"): number => scenes.flatMap((scene) => [...scene[side]]).length;
  const longestTimerUs = Math.max(...scenes.map(({ settings }) => settings.idleTimeoutUs));
  const text = `// ${BANNER}
// Checks registers, ${host.checks} of ${config.name}, under gaps and stalls. Prints PASS or FAIL.
\`timescale 1ns / 1ps

module ${name};
  localparam CYCLES_BETWEEN_FRAMES = ${config.flows < FEW_FLOWS ? 2 * FEEDBACK_CYCLES : 0};
  localparam WATCHDOG_CYCLES = ${PATIENCE_CYCLES + host.startUpCycles + Math.ceil(longestTimerUs * config.clockMhz)};

${indented(declarations(core.ports, vectors.sent), 1)}

${indented(instanceOf(core, "dut", false).split("\n"), 1)}

  ${name}_vectors vectors ();

  always #5 clk = !clk;

  // A shift register of our own gives the same gaps and stalls in every simulator.
  reg [15:0] noise = 16'hace1;
  always @(posedge clk) noise <= {noise[14:0], noise[15] ^ noise[13] ^ noise[12] ^ noise[10]};
  always @(negedge clk) m_axis_tready <= noise[9:8] != 0;

  integer beats_sent = 0, beats_received = 0;
  reg was_reset = 0;

${benchTasks(registerAddressBits(config))}
${host.declarations}
  wire ${vectorRange(vectors.expected.width)}wanted = vectors.expected[beats_received];
  always @(posedge clk) begin
    if (was_reset && m_axis_tvalid !== 1'b0) begin
${indented(comparisons(vectors.expected), 3)}
      if (m_axis_tready) beats_received <= beats_received + 1;
    end
  end

  integer quiet_cycles = 0;
  always @(posedge clk) begin
    quiet_cycles <= beat_taken === 1'b1 || s_axil_rvalid === 1'b1 || ${host.isActive} ? 0 : quiet_cycles + 1;
    if (quiet_cycles == WATCHDOG_CYCLES) begin
      $display("FAIL: stuck after %0d beats in and %0d out", beats_sent, beats_received);
      fail;
    end
  end

  initial begin
    rst = 1;
    @(posedge clk);
    @(negedge clk);
    {rst, was_reset} = 2'b01;
${indented(script(config, scenes, host, { ...counters, ...host.counters }), 2)}
    $display("PASS: ${frames("inputs")} frames in, ${frames("outputs")} out");
    $finish;
  end
endmodule
`;
  return [
    { path: `tb/${name}.v`, text },
    { path: `tb/${name}_vectors.v`, text: vectorModule(`${name}_vectors`, vectors) },
  ];
}
