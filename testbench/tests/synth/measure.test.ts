// @module-tag slow
import { describe, expect, test } from "vitest";
import { areaOf } from "../../../gen/synth/area.js";
import { measureDesign } from "../../../gen/synth/measure.js";
import { describeMeasurement } from "../../../gen/synth/print.js";
import { Join, Module, printVerilog } from "../../../hdl/lang/index.js";

/** A design whose area can be worked out by hand, with one path far longer than the rest. */
function knownDesign() {
  const m = new Module("known");
  const inputs = m.input("", { x: 32, y: 32, address: 10, write: 1 });
  const mixer = m.child("mixer", inputs, (c, { x, y }) => ({ mixed: c.pipe("mixed", x.xor(y)) }));
  const store = m.child("store", { ...inputs, ...mixer }, (c, ports) =>
    c.child("lookup", ports, (t, { address, write, mixed }) => ({
      word: t.ram("words", {
        style: "block",
        write: { enable: write, address, data: mixed },
        read: { address },
      }),
    })),
  );
  const adder = m.child("adder", store, (c, { word }) => {
    const total = c.register("total", 64);
    c.update(total, total.add(Join([word, word])));
    return { total };
  });
  m.output("", adder);
  return { top: m.name, files: printVerilog(m) };
}

const sum = (figures: number[]) => figures.reduce((a, b) => a + b);

describe.each([
  { family: "xc7", route: undefined },
  { family: "xcup", route: undefined },
  { family: "ecp5", route: { clockMhz: 500, seed: 3 } },
] as const)("a known design on $family", (flow) => {
  const logs: Record<string, string> = {};
  const keep = async (name: string, text: string) => void (logs[name] = text);
  let once: ReturnType<typeof measureDesign> | undefined;
  const measured = () => (once ??= measureDesign(knownDesign(), { ...flow, keep }));

  test("has each cell in the block that it came from", async () => {
    const { blocks, luts, flipFlops, blockRamKib } = await measured();
    const block = (wanted: string) => blocks.find(({ name }) => name === wanted);
    expect(block("mixer")).toMatchObject({ luts: 32, flipFlops: 32, blockRamKib: 0 });
    expect(block("adder")).toMatchObject({ luts: 64, flipFlops: 64, blockRamKib: 0 });
    expect(block("store")).toMatchObject({ blockRamKib: 4.5, parts: [{ name: "lookup", blockRamKib: 4.5 }] });
    expect({ luts, flipFlops, blockRamKib }).toEqual({
      luts: sum(blocks.map((each) => each.luts)),
      flipFlops: 96,
      blockRamKib: 4.5,
    });
  });

  test("reports the timing that its flow can give, and no other", async () => {
    const result = await measured();
    const { criticalPath, logicDelayNs, fmaxMhz } = result;
    const text = describeMeasurement(result, 500);
    if (flow.family === "xcup") {
      expect({ criticalPath, logicDelayNs, fmaxMhz }).toEqual({
        criticalPath: [],
        logicDelayNs: null,
        fmaxMhz: null,
      });
      return;
    }
    expect(criticalPath[0].signal).toBe("store.lookup.words_ram");
    expect(criticalPath.at(-1)?.signal).toMatch(/^adder\.total_reg\[6\d\]$/);
    expect(result.latestArrivals[0].signal).toBe("adder.total_reg");
    if (flow.family === "xc7") {
      expect(logs["sta.log"]).toContain(
        `Latest arrival time in 'known' is ${Math.round(Number(logicDelayNs) * 1000)}:`,
      );
      expect(criticalPath.at(-1)?.ns).toBe(logicDelayNs);
      expect(fmaxMhz).toBeNull();
      expect(text).toContain("it is not an Fmax");
    } else {
      const printed = [...logs["nextpnr.log"].matchAll(/Max frequency for clock .*: ([\d.]+) MHz/g)].at(-1);
      expect(fmaxMhz).toBeCloseTo(Number(printed?.[1]), 1);
      expect(criticalPath.at(-1)?.ns).toBeCloseTo(1000 / Number(fmaxMhz), 1);
      expect(logicDelayNs).toBeNull();
      expect(text).toContain("MISSES 500 MHz");
      // The harness adds a register for each of the 76 input bits and two for each of the 64 output bits.
      const { utilization } = JSON.parse(logs["nextpnr-report.json"]);
      expect(utilization.TRELLIS_FF.used).toBe(96 + 76 + 2 * 64);
      expect(utilization.DP16KD.used).toBe(2);
    }
  });
});

test("LUT RAM and shift registers count as the LUTs that they occupy", () => {
  const cells = [
    "LUT6",
    "INV",
    "SRLC32E",
    "RAM64X1D",
    "RAM32M",
    "RAM64M8",
    "CARRY4",
    "MUXF7",
    "RAMB18E1",
    "RAMB36E2",
  ];
  expect(areaOf(cells)).toEqual({ luts: 1 + 1 + 1 + 2 + 4 + 8, flipFlops: 0, blockRamKib: 6.75 });
  expect(areaOf(["LUT4", "CCU2C", "TRELLIS_DPR16X4", "PFUMX"]).luts).toBe(1 + 2 + 6);
});

test("a path through LUT RAMs is timed", async () => {
  const text = `module a(input clk, we, input [5:0] x, y, d, output reg q);
    reg [5:0] first [0:31], second [0:63];
    reg third [0:63];
    wire [5:0] at = second[first[y[4:0]]];
    always @(posedge clk) begin
      if (we) begin first[x[4:0]] <= d; second[x] <= d; third[at] <= d[0]; end
      q <= third[at] ^ d[1];
    end
  endmodule`;
  const result = await measureDesign({ top: "a", files: [{ name: "a.v", text }] }, { family: "xc7" });
  expect(result.untimedCells).toEqual([]);
  const rams = result.criticalPath.map(({ cell }) => cell).filter((cell) => cell.startsWith("RAM"));
  expect(rams).toEqual(["RAM32M", "RAM64M", "RAM64X1S"]);
});

test("a cell of unknown area is an error, not a free one", () => {
  expect(() => areaOf(["URAM288"])).toThrow(/URAM288/);
});

test("Yosys's log is kept when it fails", async () => {
  const kept: string[] = [];
  const broken = { top: "a", files: [{ name: "a.v", text: "module a(;" }] };
  const keep = async (name: string) => void kept.push(name);
  await expect(measureDesign(broken, { family: "xc7", keep })).rejects.toThrow(
    /^Yosys failed: .*syntax error/,
  );
  expect(kept).toEqual(["yosys.log"]);
});
