import type { Command } from "./command.js";

type Entry = readonly [usage: string, summary: string, load: () => Promise<{ command: Command }>];

/** A command's code loads only when it is called, so that none pays for the libraries of another. */
export const COMMANDS: readonly Entry[] = [
  ["generate", "Write the Verilog, and what an integrator needs beside it", () => import("./generate.js")],
  ["sim <capture>", "Run a capture through the Verilog, checked against the model", () => import("./sim.js")],
  ["sweep <capture>", "Run a capture through several sizes of core", () => import("./sweep.js")],
  ["cosim", "Run the regression of the Verilog against the model", () => import("./cosim.js")],
  ["soak", "Run random traffic through many random cores", () => import("./soak.js")],
  ["faults", "Plant faults, to see how many the regression catches", () => import("./faults.js")],
  ["formal", "Prove properties of the Verilog", () => import("./formal.js")],
  ["synth", "Measure area and timing", () => import("./synth.js")],
  ["bench", "Measure throughput and latency in cycles", () => import("./bench.js")],
  ["bridge", "Pass live traffic between two TAP devices through the core", () => import("./bridge.js")],
  ["guest", "Boot Linux in QEMU with the core as its network card", () => import("./guest.js")],
];
