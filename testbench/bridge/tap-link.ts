import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import {
  cachedFolder,
  contentKey,
  findCompiler,
  packageFile,
  runChecked,
  UsageError,
} from "../../tools/index.js";
import { checkDeviceName, deviceError } from "./devices.js";
import { VIRTIO_HEADER_BYTES } from "./virtio.js";

const LENGTH_BYTES = 4;
/** Past this many, frames wait in the device's own queue, which drops what it cannot hold. */
const MOST_WAITING_FRAMES = 256;

async function buildProgram(): Promise<string> {
  const source = packageFile("testbench/bridge/tap-link.cpp");
  const folder = await cachedFolder(
    "tap-link",
    contentKey(await readFile(source), process.arch),
    async (cwd) => {
      await runChecked(await findCompiler(), ["-std=gnu++17", "-O1", "-pthread", source, "-o", "tap-link"], {
        cwd,
      });
    },
  );
  return join(folder, "tap-link");
}

/** Two TAP devices. Frames from the first come here; frames from the second go straight to the first. */
export class TapLink {
  /** Called when there are frames to take, or the link has ended. */
  onChange = (): void => undefined;
  /** Why the link ended by itself. */
  failure: Error | undefined;

  private readonly closed: Promise<void>;
  private frames: Buffer[] = [];
  private rest: Buffer = Buffer.alloc(0);
  private isReady = false;

  private constructor(
    private readonly child: ChildProcessWithoutNullStreams,
    names: readonly string[],
  ) {
    let complaint = "";
    child.on("error", (error) => (complaint = error.message));
    child.stdin.on("error", () => undefined);
    child.stderr.setEncoding("utf8").on("data", (text: string) => (complaint += text));
    child.stdout.on("data", (chunk: Buffer) => this.receive(chunk));
    // Output that is paused would never close.
    child.on("exit", () => child.stdout.destroy());
    this.closed = new Promise((done) => {
      child.on("close", (status) => {
        if (status !== 0) this.failure = deviceError(complaint.trim(), names);
        this.onChange();
        done();
      });
    });
  }

  /** Each name is DEVICE or NAMESPACE/DEVICE. The devices must exist. */
  static async open(from: string, to: string): Promise<TapLink> {
    if (process.platform !== "linux")
      throw new UsageError("The bridge needs Linux's TAP devices. Run it on Linux.");
    [from, to].forEach(checkDeviceName);
    if (from === to) throw new UsageError(`Both ends of the bridge are ${from}. Name two devices.`);
    const link = new TapLink(spawn(await buildProgram(), [from, to]), [from, to]);
    while (!link.isReady && !link.failure) await new Promise<void>((wake) => (link.onChange = wake));
    if (link.failure) throw link.failure;
    return link;
  }

  /** The frames that have come from the first device since the last call. */
  take(): Buffer[] {
    const { frames } = this;
    this.frames = [];
    this.child.stdout.resume();
    return frames;
  }

  /** Writes a frame to the second device. */
  send(virtioHeader: Uint8Array, frame: Uint8Array): void {
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32LE(virtioHeader.length + frame.length);
    this.child.stdin.write(Buffer.concat([length, virtioHeader, frame]));
  }

  /** Lets go of the devices, once all that was sent has been written. */
  close(): Promise<void> {
    this.child.stdin.end();
    return this.closed;
  }

  private receive(chunk: Buffer): void {
    let bytes = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk;
    while (bytes.length >= LENGTH_BYTES && bytes.length >= LENGTH_BYTES + bytes.readUInt32LE()) {
      const end = LENGTH_BYTES + bytes.readUInt32LE();
      if (this.isReady) this.frames.push(bytes.subarray(LENGTH_BYTES + VIRTIO_HEADER_BYTES, end));
      this.isReady = true;
      bytes = bytes.subarray(end);
    }
    this.rest = bytes;
    if (this.frames.length >= MOST_WAITING_FRAMES) this.child.stdout.pause();
    this.onChange();
  }
}
