import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { CheckFailure } from "../../tools/index.js";
import type { Image } from "./image.js";
import { CARD_SLOT } from "./pci-config.js";
import { Conversation, FIRST_SOCKET, type Processes } from "./processes.js";
import { firmwareFolders, PROXY_DEVICE } from "./qemu.js";

const [SHELL, MONITOR, FIRST_HANDED, SECOND_HANDED] = [0, 1, 2, 3].map((index) => FIRST_SOCKET + index);
const GUEST_RAM = "1G";
export const PROCESSORS = 4;
const WAKE_MS = 100;

const socket = (id: string, fd: number): string[] => ["-chardev", `socket,id=${id},fd=${fd}`];

/** Takes the card's two sockets. */
export const withCard = (addressWidth: number): string[] => [
  // Half of the RAM lies above 4 GiB, if the card reaches there.
  ...[
    "-m",
    GUEST_RAM,
    "-machine",
    `q35,memory-backend=ram${addressWidth > 32 ? ",max-ram-below-4g=512M" : ""}`,
  ],
  ...["-object", `memory-backend-memfd,id=ram,size=${GUEST_RAM},share=on`],
  ...["-device", `${PROXY_DEVICE},id=card,addr=${CARD_SLOT},fd=${FIRST_HANDED}`],
  ...[...socket("qtest", SECOND_HANDED), "-object", "qtest,id=interrupts,chardev=qtest,log=none"],
  // DPDK needs SSE 4.2.
  ...["-smp", `${PROCESSORS}`, "-cpu", "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt"],
  // Counts instructions, and gives each 4 ns of the guest's time.
  ...["-icount", "shift=2"],
];

/** Takes the cable. QEMU's own card offers no offloads on a socket, so frames are as on a wire. */
export const WITH_CABLE = [
  ...["-m", "512M", "-machine", "q35", "-netdev", `socket,id=cable,fd=${FIRST_HANDED}`],
  ...["-device", "virtio-net-pci,netdev=cable,romfile=,rx_queue_size=1024"],
];

/** Linux in QEMU. */
export class Machine {
  private readonly shell: Conversation;
  private readonly monitor: Conversation;

  constructor(
    private readonly name: "guest" | "peer",
    private readonly processes: Processes,
    image: Image,
    hardware: readonly string[],
    sockets: Duplex[],
  ) {
    const args = [
      ...["-accel", "tcg", "-nodefaults", "-no-user-config", "-display", "none", "-no-reboot"],
      ...firmwareFolders(image.qemu).flatMap((folder) => ["-L", folder]),
      ...image[name],
      ...["-serial", "stdio", ...socket("shell", SHELL), "-serial", "chardev:shell"],
      ...[...socket("monitor", MONITOR), "-mon", "monitor,mode=control"],
      ...hardware,
    ];
    const [shell, monitor] = processes.start(name, { ...image.qemu, cwd: image.folder }, args, 2, sockets);
    this.shell = new Conversation(shell, /#status \d+$/);
    this.monitor = new Conversation(monitor, /^\{"(return|error)"/);
    void this.command("qmp_capabilities");
    if (hardware.includes("-icount")) void this.keepTimeRunning();
  }

  /** For a machine that was started stopped. */
  async resume(): Promise<void> {
    await this.command("cont");
  }

  async booted(): Promise<void> {
    await this.shell.ask();
  }

  /** Runs shell commands until one fails, and returns the lines that they printed. */
  async run(...commands: string[]): Promise<string[]> {
    const command = commands.join(" && ");
    this.processes.logs[this.name] += `$ ${command}\n`;
    const lines = await this.shell.ask(command);
    this.processes.logs[this.name] += `${lines.join("\n")}\n`;
    if (lines.pop() === "#status 0") return lines;
    throw new CheckFailure(`A command failed in the ${this.name}: ${lines.at(-1) ?? command}`);
  }

  async load(...modules: string[]): Promise<void> {
    await this.run(`load ${modules.join(" ")}`);
  }

  /** Since power-on. */
  async instructions(): Promise<number> {
    return ((await this.command("query-replay")) as { icount: number }).icount;
  }

  /**
   * Under -icount, a halted guest's clock moves only by a timer that QEMU's main loop arms as it wakes. On a busy host
   * the guest may run between the arming and the firing, and put its next deadline off. The timer then fires early and
   * is not armed again, so the clock stands still until something else wakes that loop. This ends with the machine.
   */
  private async keepTimeRunning(): Promise<never> {
    for (;;) {
      await sleep(WAKE_MS, undefined, { ref: false });
      await this.command("query-status");
    }
  }

  private async command(execute: string): Promise<unknown> {
    const lines = await this.monitor.ask(JSON.stringify({ execute }));
    return (JSON.parse(lines[lines.length - 1]) as { return: unknown }).return;
  }
}
