import { randomBytes } from "node:crypto";
import { findTool, MissingTool, run, runChecked, type RunSettings } from "../../../tools/index.js";

const findIp = () => findTool({ command: "ip", debian: ["iproute2"] });
const uniqueName = (role: string) => `rscgen-${role}-${randomBytes(4).toString("hex")}`;

/** Skips the test unless network namespaces can be made. */
export async function needNamespaces() {
  if (process.platform !== "linux" || process.getuid?.() !== 0)
    throw new MissingTool("Making network namespaces needs root on Linux. Run this file with sudo.");
  const name = uniqueName("probe");
  const { ok, stderr } = await run(await findIp(), ["netns", "add", name]);
  if (!ok)
    throw new MissingTool(`${stderr.trim()}. A container must be privileged to make network namespaces.`);
  await runChecked(await findIp(), ["netns", "delete", name]);
}

/** A network namespace whose only link is the TAP device tap0. */
export class Host {
  readonly name: string;
  readonly address: Record<4 | 6, string>;
  readonly mac: string;

  constructor(role: string, number: number) {
    this.name = uniqueName(role);
    this.address = { 4: `192.0.2.${number}`, 6: `2001:db8::${number}` };
    this.mac = `02:00:00:00:00:0${number}`;
  }

  get tap() {
    return `${this.name}/tap0`;
  }

  async ip(command: string) {
    await runChecked(await findIp(), ["-n", this.name, ...command.split(" ")]);
  }

  async run(command: readonly string[], settings?: RunSettings) {
    return run(await findIp(), ["netns", "exec", this.name, ...command], { timeoutMs: 240_000, ...settings });
  }

  /** Sets this namespace's own net.ipv4 parameters, each given as NAME=VALUE. */
  async tune(...settings: string[]) {
    for (const [name, input] of settings.map((setting) => setting.split("="))) {
      const args = ["netns", "exec", this.name, "tee", `/proc/sys/net/ipv4/${name}`];
      await runChecked(await findIp(), args, { input });
    }
  }

  /** The kernel's counters, by names such as TcpInSegs. */
  async counters() {
    const { stdout } = await this.run(["nstat", "--ignore", "--noupdate", "--zeros"]);
    return Object.fromEntries(
      [...stdout.matchAll(/^(\w+) +(\d+)/gm)].map(([, name, count]) => [name, Number(count)]),
    );
  }

  async create() {
    await runChecked(await findIp(), ["netns", "add", this.name]);
    await this.ip("tuntap add dev tap0 mode tap");
    // The queue holds a whole TCP window, so that no frame is lost unless a test asks for it.
    await this.ip(`link set tap0 address ${this.mac} txqueuelen 20000 up`);
    await this.ip(`address add ${this.address[4]}/24 dev tap0`);
    await this.ip(`address add ${this.address[6]}/64 dev tap0 nodad`);
  }

  async remove() {
    await run(await findIp(), ["netns", "delete", this.name]);
  }
}

export async function withHosts<T>(work: (sender: Host, receiver: Host) => Promise<T>) {
  const hosts = [new Host("sender", 1), new Host("receiver", 2)] as const;
  try {
    for (const host of hosts) await host.create();
    return await work(...hosts);
  } finally {
    for (const host of hosts) await host.remove();
  }
}
