// The guest's access to the card's configuration space.
import type { Host } from "./host.js";

export const CARD_SLOT = "04.0";
/** The card's folder in the guest. */
export const CARD_DEVICE = `/sys/bus/pci/devices/0000:00:${CARD_SLOT}`;

export async function writeConfig(guest: Host, offset: number, dword: number): Promise<void> {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(dword);
  const write = `dd of=${CARD_DEVICE}/config bs=4 seek=${offset / 4} conv=notrunc status=none`;
  await guest.run(`echo ${bytes.toString("hex")} | xxd -r -p | ${write}`);
}

export async function readConfigByte(guest: Host, offset: number): Promise<number> {
  const [hex] = await guest.run(
    `dd if=${CARD_DEVICE}/config bs=1 skip=${offset} count=1 status=none | xxd -p`,
  );
  return parseInt(hex, 16);
}
