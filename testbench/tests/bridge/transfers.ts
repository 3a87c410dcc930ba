import { expect } from "vitest";
import { packageFile, type RunResult } from "../../../tools/index.js";
import { bridge, type BridgeOptions } from "../../bridge/bridge.js";
import { CORES } from "../support/cores.js";
import type { Host } from "./namespaces.js";

/** Runs both ends of a script in this folder, and checks that they print the same. Returns that. */
export async function exchange(
  sender: Host,
  receiver: Host,
  script: string,
  args: string[],
  timeoutMs = 240_000,
) {
  const peer = [process.execPath, packageFile(`testbench/tests/bridge/${script}`)];
  let sending: Promise<RunResult> | undefined;
  const onOutput = () => (sending ??= sender.run([...peer, "send", ...args], { timeoutMs }));
  const received = await receiver.run([...peer, "receive", ...args], { onOutput, timeoutMs });
  const sent = await sending;
  expect([received, sent]).toMatchObject([{ ok: true }, { ok: true }]);
  expect(received.stdout).toBe(`listening\n${sent?.stdout}`);
  return received.stdout;
}

/** Sends over kernel TCP, and checks that the same bytes arrive. */
export async function transfer(
  sender: Host,
  receiver: Host,
  address: string,
  connections: number,
  bytes: number,
) {
  const printed = await exchange(sender, receiver, "peer.mjs", [
    address,
    `${connections}`,
    `${bytes / connections}`,
  ]);
  expect(printed.match(new RegExp(`^data ${bytes / connections} `, "gm"))).toHaveLength(connections);
}

export async function whileBridged(
  sender: Host,
  receiver: Host,
  options: Partial<BridgeOptions>,
  work: () => Promise<unknown>,
  core = CORES["10g"],
) {
  const stop = new AbortController();
  let working: Promise<unknown> | undefined;
  const onReady = () => void (working = work()).catch(() => {}).finally(() => stop.abort());
  const result = await bridge(core, {
    from: sender.tap,
    to: receiver.tap,
    signal: stop.signal,
    onReady,
    ...options,
  });
  await working;
  return result;
}
