import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { geometryOf } from "../../hdl/rsc/geometry.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import { registerMap } from "../../hdl/rsc/registers.js";
import { cardOf } from "../../hdl/rsc/virtio/card.js";
import { FAULTS } from "../../hdl/virtio/layout.js";
import { cachedFolder, contentKey, packageFile } from "../../tools/index.js";
import { buildSimulator } from "../sim/index.js";
import { Toolchain } from "../sim/toolchain.js";
import { PORT_MAC } from "./addresses.js";
import { configSpace } from "./config-space.js";
import { MMIO_INTERRUPT } from "./mmio.js";
import { Conversation, type Processes } from "./processes.js";

const SOURCES = packageFile("testbench/guest/card");

export interface CardStatus {
  readonly framesIn: number;
  readonly framesOut: number;
  /** On purpose, before the core. */
  readonly framesLost: number;
  readonly cycles: number;
  readonly isAtRest: boolean;
}

/** The path of a program that is this core on a network card. */
export async function buildCard(params: CoreParams): Promise<string> {
  const tools = await Toolchain.find();
  const names = (await readdir(SOURCES)).sort();
  const sources = await Promise.all(names.map((name) => readFile(join(SOURCES, name))));
  const compile = async (empty: string): Promise<void> =>
    void (await tools.compile(empty, join(SOURCES, "main.cpp"), ["-O2"]));
  const folder = await cachedFolder("objects", contentKey(tools.key, tools.harnessKey, ...sources), compile);
  return buildSimulator(params, { mainObject: join(folder, "main.o") });
}

function timerCycles(params: CoreParams): number {
  const longestUs = Math.max(params.resetSettings.idleTimeoutUs, params.resetSettings.maxAgeUs);
  return longestUs && Math.ceil(longestUs * params.clockMhz) + geometryOf(params).timerLatenessCycles;
}

/** The running program of card/main.cpp. */
export class Card {
  /** The sockets for the guest's QEMU. */
  readonly slot: [proxy: Duplex, qtest: Duplex];
  /** The socket for the peer's. */
  readonly cable: Duplex;
  private readonly commands: Conversation;
  private readonly offsets: ReadonlyMap<string, number>;

  constructor(
    processes: Processes,
    program: string,
    private readonly params: CoreParams,
  ) {
    const wireBytesPerCycle = (1000 * cardOf(params).linkGbps) / 8 / params.clockMhz;
    const args = [
      ...[configSpace(params).toString("hex"), MMIO_INTERRUPT, timerCycles(params), wireBytesPerCycle],
      PORT_MAC.replaceAll(":", ""),
    ].map(String);
    const [commands, proxy, qtest, cable] = processes.start("card", { command: program }, args, 4);
    this.commands = new Conversation(commands, /^/);
    this.slot = [proxy, qtest];
    this.cable = cable;
    this.offsets = new Map(registerMap(params).map(({ name, offset }) => [name, offset]));
  }

  async status(): Promise<CardStatus> {
    const [framesIn, framesOut, framesLost, cycles, isAtRest] = await this.ask("status");
    return { framesIn, framesOut, framesLost, cycles, isAtRest: isAtRest === 1 };
  }

  /** Loses this share of the frames that come from now on. */
  async lose(share: number): Promise<void> {
    await this.ask(`lose ${share}`);
  }

  /** The clock slows down when the core has nothing to do. This puts that off, for a timer that shows on no port. */
  async linger(microseconds: number): Promise<void> {
    await this.ask(`linger ${Math.ceil(microseconds * this.params.clockMhz)}`);
  }

  /** From now on these bits of one virtio register read as 0. */
  async hide(offset: number, bits: number): Promise<void> {
    await this.ask(`hide ${offset} ${bits}`);
  }

  /** The sum of these registers' low words. One that the core lacks counts as 0. */
  async read(...names: string[]): Promise<number> {
    let sum = 0;
    for (const offset of names.flatMap((name) => this.offsets.get(name) ?? []))
      sum += (await this.ask(`read ${offset}`))[0];
    return sum;
  }

  /** Why the device has stopped, if it has. */
  async faults(): Promise<string[]> {
    const bits = await this.read("virtioFault");
    return Object.values(FAULTS).filter((_, bit) => (bits >> bit) & 1);
  }

  private async ask(command: string): Promise<number[]> {
    const [line] = await this.commands.ask(command);
    return line.split(" ").map(Number);
  }
}
