import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { CheckFailure, type Tool } from "../../tools/index.js";
import { firmwareFolders, PROXY_DEVICE } from "./packages.js";
import { Conversation, FIRST_SOCKET, type Processes } from "./processes.js";

const [SHELL, MONITOR, FIRST_HANDED, SECOND_HANDED] = [0, 1, 2, 3].map((index) => FIRST_SOCKET + index);
const RAM = "512M";
const WAKE_MS = 100;

/** What a machine starts from. */
export interface Image {
  readonly qemu: Tool;
  readonly kernel: string;
  readonly initramfs: string;
}

const socket = (id: string, fd: number): string[] => ["-chardev", `socket,id=${id},fd=${fd}`];

/** Takes the card's two sockets. */
export const WITH_CARD = [
  // Half of the RAM lies above 4 GiB.
  ...["-machine", "q35,memory-backend=ram,max-ram-below-4g=256M"],
  ...["-object", `memory-backend-memfd,id=ram,size=${RAM},share=on`],
  ...["-device", `${PROXY_DEVICE},id=card,fd=${FIRST_HANDED}`],
  ...[...socket("qtest", SECOND_HANDED), "-object", "qtest,id=interrupts,chardev=qtest,log=none"],
  // Counts instructions, and gives each 4 ns of the guest's time.
  ...["-icount", "shift=2"],
];

/** Takes the cable. QEMU's own card offers no offloads on a socket, so frames are as on a wire. */
export const WITH_CABLE = [
  ...["-machine", "q35", "-netdev", `socket,id=cable,fd=${FIRST_HANDED}`],
  ...["-device", "virtio-net-pci,netdev=cable,romfile=,rx_queue_size=1024"],
];

/** Linux in QEMU. */
export class Machine {
  private readonly shell: Conversation;
  private readonly monitor: Conversation;

  constructor(
    private readonly name: string,
    private readonly processes: Processes,
    { qemu, kernel, initramfs }: Image,
    hardware: readonly string[],
    sockets: Duplex[],
  ) {
    const args = [
      ...["-accel", "tcg", "-m", RAM, "-nodefaults", "-no-user-config", "-display", "none", "-no-reboot"],
      ...firmwareFolders(qemu).flatMap((folder) => ["-L", folder]),
      ...["-kernel", kernel, "-initrd", initramfs],
      // The timer check fails at random on a busy host.
      ...["-append", "console=ttyS0 loglevel=5 panic=-1 no_timer_check cryptomgr.notests"],
      ...["-serial", "stdio", ...socket("shell", SHELL), "-serial", "chardev:shell"],
      ...[...socket("monitor", MONITOR), "-mon", "monitor,mode=control"],
      ...hardware,
    ];
    const [shell, monitor] = processes.start(name, qemu, args, 2, sockets);
    this.shell = new Conversation(shell, /#status \d+$/);
    this.monitor = new Conversation(monitor, /^\{"(return|error)"/);
    if (hardware.includes("-icount")) void this.keepTimeRunning();
  }

  async booted(): Promise<void> {
    await this.shell.ask();
    await this.monitor.ask(JSON.stringify({ execute: "qmp_capabilities" }));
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

  /**
   * Under -icount, a halted guest's clock moves only by a timer that QEMU's main loop arms as it wakes. On a busy host
   * the guest may run between the arming and the firing, and put its next deadline off. The timer then fires early and
   * is not armed again, so the clock stands still until something else wakes that loop. This ends with the machine.
   */
  private async keepTimeRunning(): Promise<never> {
    for (;;) {
      await sleep(WAKE_MS, undefined, { ref: false });
      await this.monitor.ask(JSON.stringify({ execute: "query-status" }));
    }
  }

  /** Since power-on. */
  async instructions(): Promise<number> {
    const lines = await this.monitor.ask(JSON.stringify({ execute: "query-replay" }));
    return (JSON.parse(lines[lines.length - 1]) as { return: { icount: number } }).return.icount;
  }
}
