import { constants } from "node:os";
import { getSystemErrorName } from "node:util";
import { CheckFailure, UsageError } from "../../tools/index.js";

const { EACCES, EBUSY, EINVAL, EPERM } = constants.errno;
const LONGEST_DEVICE_NAME = 15;

/** Refuses what is not DEVICE or NAMESPACE/DEVICE. */
export function checkDeviceName(name: string): void {
  const device = /^(?:(?!\.\.?\/)[^/\0]+\/)?([^/:%\s\0]+)$/.exec(name)?.[1];
  if (device !== undefined && Buffer.byteLength(device) <= LONGEST_DEVICE_NAME) return;
  throw new UsageError(
    `${JSON.stringify(name)} is not a device name. Give DEVICE or NAMESPACE/DEVICE, with up to ${LONGEST_DEVICE_NAME} characters in DEVICE.`,
  );
}

/** Puts the line with which tap-link.cpp failed into words. */
export function deviceError(line: string, names: readonly string[]): Error {
  const [, side, step, number] = /^([01]) (\w+) (\d+)/.exec(line) ?? [];
  if (step === undefined)
    return new CheckFailure(`The link to the TAP devices ended: ${line || "it was killed"}.`);
  const name = names[Number(side)];
  const errno = Number(number);
  const code = getSystemErrorName(-errno);
  const [device, namespace] = name.split("/").reverse();
  const isDenied = errno === EPERM || errno === EACCES;
  const make = (owner = ""): string =>
    `"ip ${namespace ? `-n ${namespace} ` : ""}tuntap add dev ${device} mode tap${owner}"`;

  if (step === "read")
    return new UsageError(`${name} went away (${code}). Make it again, and restart the bridge.`);
  if (step === "write") return new CheckFailure(`The kernel refused a frame for ${name} (${code}).`);
  if (step === "namespace" && !isDenied)
    return new UsageError(
      `There is no network namespace ${namespace}. "ip netns list" shows those that exist.`,
    );
  if (step === "namespace" || step === "enter")
    return new UsageError(
      `No right to enter the network namespace ${namespace} (${code}). Run the bridge as root.`,
    );
  if (step === "find") return new UsageError(`There is no device ${name}. Make it with ${make()}.`);
  if (step === "driver")
    return new UsageError(
      isDenied
        ? `No right to open /dev/net/tun (${code}). Run the bridge as root, or give its user access to that file.`
        : `Cannot open /dev/net/tun (${code}). Load the driver with "modprobe tun", or pass it into the container.`,
    );
  if (isDenied)
    return new UsageError(
      `No right to use ${name} (${code}).\nRun the bridge as root or with CAP_NET_ADMIN, or have the device made yours: ${make(" user $USER")}.`,
    );
  if (errno === EBUSY)
    return new UsageError(`${name} is in use. Stop the program that has it open, or name another device.`);
  if (errno === EINVAL)
    return new UsageError(
      `${name} is not a TAP device with one queue. Name one that was made with "ip tuntap add dev NAME mode tap".`,
    );
  return new UsageError(`Cannot attach to ${name} (${code}). Check it with "ip -details link show".`);
}
